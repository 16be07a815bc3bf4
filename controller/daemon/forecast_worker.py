"""The forecaster's process. It reads the state from the journal, so the daemon need not copy it."""

from controller.daemon.worker import serve

if __name__ == "__main__":
    serve("forecast", "controller.daemon.forecasting:answer", niceness=10)
