"""Runs a function in a process of its own, and again whenever that is killed, as a service manager would."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection

from controller.errors import BadInputError, CannotError

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def keep_running(work: Callable[[], None]) -> None:
    """Until it returns, fails or is told to stop. A signal to stop is passed on to it as SIGTERM."""
    context, stopping = multiprocessing.get_context("fork"), threading.Event()
    before = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
    for number, handler in before.items():
        # nohup is respected. SIGINT is ignored in a script's background job, yet stops the daemon there too.
        if number != signal.SIGHUP or handler is not signal.SIG_IGN:
            signal.signal(number, lambda *_: stopping.set())
    try:
        while not stopping.is_set():
            errors, sender = context.Pipe(duplex=False)
            child = context.Process(target=_in_the_child, args=(work, sender))
            child.start()
            while child.is_alive():
                if stopping.is_set():
                    child.terminate()
                child.join(0.2)
            if errors.poll():
                raise errors.recv()
            if child.exitcode == 0 or stopping.is_set():
                return
            if child.exitcode != -signal.SIGKILL:
                raise CannotError(f"The controller ended with code {child.exitcode}.")
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _in_the_child(work: Callable[[], None], errors: Connection) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_stop_with_the_parent, daemon=True).start()
    try:
        work()
    except (BadInputError, CannotError) as error:
        errors.send(error)


def _stop_with_the_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
