"""Runs a `cellctl` command that stops when its standard input closes, and so cannot outlive its starter."""

import os
import signal
import sys
import threading

from controller.cli.main import main

COMMAND = (sys.executable, "-P", "-m", "controller.cli.tether")


def _stop_when_let_go() -> None:
    while os.read(0, 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def tethered_main() -> None:
    threading.Thread(target=_stop_when_let_go, daemon=True).start()
    main()


if __name__ == "__main__":
    tethered_main()
