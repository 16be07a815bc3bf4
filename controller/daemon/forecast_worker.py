"""The forecaster's process. It reads the state from the journal, so the daemon need not copy it."""

import os
from contextlib import suppress
from pathlib import Path

from controller.daemon.worker import serve


def main(niceness: int = 10) -> None:
    # Outside a control group, Linux may share time between sessions first, each by a niceness of its own.
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(niceness))
    serve("forecast", "controller.daemon.forecasting:answer", niceness)


if __name__ == "__main__":
    main()
