"""Has plans made in a worker process, so that a solve never holds up a dispatch."""

import asyncio
import contextlib
import sys
from collections.abc import Callable

from controller.cell.events import PlanRequested
from controller.daemon.worker_process import NoAnswerError, WorkerProcess
from controller.line.model import Line
from controller.planning.plan import Plan, Situation

WORKER = (sys.executable, "-P", "-m", "controller.daemon.worker")
# The planner keeps to its own time limit. This much more is for a worker that hangs, or a busy host.
_SPARE_SHARE = 0.5
_SPARE_SECONDS = 30


def _limit_seconds(line: Line) -> float:
    return (1 + _SPARE_SHARE) * line.planning.time_limit_seconds + _SPARE_SECONDS


class Solver:
    def __init__(self, line: Line) -> None:
        self.limit_seconds = _limit_seconds(line)
        self._requests: asyncio.Queue[PlanRequested] = asyncio.Queue()
        self._worker = WorkerProcess("solver", WORKER, line)

    def follow(self, line: Line) -> None:
        """Requests from now on are of this line. The answer to an earlier one is of no more use."""
        self.limit_seconds = _limit_seconds(line)
        self._worker.follow(line)
        while not self._requests.empty():
            self._requests.get_nowait()

    def ask(self, request: PlanRequested) -> None:
        """Takes the place of any request that has not been started on."""
        while not self._requests.empty():
            self._requests.get_nowait()
        self._requests.put_nowait(request)

    async def run(self, on_answer: Callable[[int, Plan | str], None]) -> None:
        """`on_answer` gets the request's number, and the plan or the reason why there is none."""
        try:
            with contextlib.suppress(OSError):  # the first request will tell of it
                await self._worker.start()
            while True:
                request = await self._requests.get()
                on_answer(request.request, await self._solve(request.situation))
        finally:
            await self._worker.stop()

    async def _solve(self, situation: Situation) -> Plan | str:
        try:
            answer: Plan | str = await self._worker.ask(situation, self.limit_seconds)
        except NoAnswerError as error:
            return str(error)
        return answer
