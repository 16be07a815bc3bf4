"""The solver's process. It reads a line, and then one situation after another, and answers each with a plan.

It ends when its standard input does, even in mid-solve, so it cannot outlive the daemon however that dies.
"""

import os
import pickle
import queue
import sys
import threading
import traceback
from typing import Any

_NICENESS = 5  # dispatch comes first


def _listen(requests: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    os.nice(_NICENESS)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers

    from controller.errors import BadInputError, CannotError
    from controller.planning.replanning import replan

    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    line = requests.get()
    while True:
        situation = requests.get()
        answer: object
        try:
            answer = replan(line, situation)
        except (CannotError, BadInputError) as error:
            answer = str(error)
        except Exception as error:  # the cell goes on under its last plan
            traceback.print_exc()
            answer = f"the planner failed with {error!r}."
        message = pickle.dumps(answer)
        answers.write(len(message).to_bytes(4) + message)
        answers.flush()


if __name__ == "__main__":
    main()
