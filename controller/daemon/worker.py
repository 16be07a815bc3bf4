"""A worker process. It reads a line, and then answers one request after another. `main` is the solver's.

It ends when its standard input does, even in mid-solve, so it cannot outlive the daemon however that dies.
"""

import os
import pickle
import pkgutil
import queue
import sys
import threading
import traceback
from typing import Any

from controller.errors import BadInputError, CannotError


def _listen(requests: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def serve(name: str, function: str, niceness: int) -> None:
    """`function` takes the line and a request. Where it fails, the answer is the reason, as a text."""
    os.nice(niceness)  # dispatch comes first, also before the slow imports
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    work = pkgutil.resolve_name(function)

    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    line = requests.get()
    while True:
        request = requests.get()
        answer: object
        try:
            answer = work(line, request)
        except (CannotError, BadInputError) as error:
            answer = str(error)
        except Exception as error:  # the cell goes on with the last answer
            traceback.print_exc()
            answer = f"the {name} failed with {error!r}."
        message = pickle.dumps(answer)
        answers.write(len(message).to_bytes(4) + message)
        answers.flush()


def main() -> None:
    serve("planner", "controller.planning.replanning:replan", niceness=5)


if __name__ == "__main__":
    main()
