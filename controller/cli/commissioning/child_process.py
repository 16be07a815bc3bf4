"""Runs a `cellctl` command that stops when its standard input closes, and so cannot outlive its starter."""

import os
import signal
import sys
import threading

from controller.cli.main import main

COMMAND = (sys.executable, "-P", "-m", "controller.cli.commissioning.child_process")


def _stop_with_the_parent() -> None:
    while os.read(0, 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def child_main() -> None:
    threading.Thread(target=_stop_with_the_parent, daemon=True).start()
    main()


if __name__ == "__main__":
    child_main()
