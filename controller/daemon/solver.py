"""Has plans made in a worker process, so that a solve never holds up a dispatch."""

import asyncio
import contextlib
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable

import structlog

from controller.cell.events import PlanRequested
from controller.line.model import Line
from controller.planning.plan import Plan, Situation

log = structlog.get_logger()

WORKER = (sys.executable, "-P", "-m", "controller.daemon.worker")
# The planner keeps to its own time limit. This much more is for a worker that hangs, or a busy host.
_SPARE_SHARE = 0.5
_SPARE_SECONDS = 30
_ATTEMPTS = 2


class Solver:
    def __init__(self, line: Line) -> None:
        self._line = line
        self.limit_seconds = (1 + _SPARE_SHARE) * line.planning.time_limit_seconds + _SPARE_SECONDS
        self._requests: asyncio.Queue[PlanRequested] = asyncio.Queue()
        self._worker: Process | None = None

    def ask(self, request: PlanRequested) -> None:
        """Takes the place of any request that has not been started on."""
        while not self._requests.empty():
            self._requests.get_nowait()
        self._requests.put_nowait(request)

    async def run(self, on_answer: Callable[[int, Plan | str], None]) -> None:
        """`on_answer` gets the request's number, and the plan or the reason why there is none."""
        try:
            with contextlib.suppress(OSError):  # the first request will tell of it
                await self._start()
            while True:
                request = await self._requests.get()
                on_answer(request.request, await self._solve(request.situation))
        finally:
            await self._stop()

    async def _solve(self, situation: Situation) -> Plan | str:
        for _ in range(_ATTEMPTS):
            try:
                async with asyncio.timeout(self.limit_seconds):
                    return await self._exchange(self._worker or await self._start(), situation)
            except TimeoutError:
                await self._stop()
                return f"the solver gave no answer within {self.limit_seconds:.0f} seconds."
            except (OSError, EOFError):
                log.warning("the solver's process has gone; starting another")
                await self._stop()
        return "the solver's process keeps dying. Check the host's memory."

    async def _exchange(self, worker: Process, situation: Situation) -> Plan | str:
        assert worker.stdin and worker.stdout
        worker.stdin.write(pickle.dumps(situation))
        await worker.stdin.drain()
        size = int.from_bytes(await worker.stdout.readexactly(4))
        answer: Plan | str = pickle.loads(await worker.stdout.readexactly(size))
        return answer

    async def _start(self) -> Process:
        # In a session of its own, so that Ctrl-C reaches only the daemon, which then ends it.
        self._worker = worker = await asyncio.create_subprocess_exec(
            *WORKER,
            stdin=PIPE,
            stdout=PIPE,
            start_new_session=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        assert worker.stdin
        worker.stdin.write(pickle.dumps(self._line))
        return worker

    async def _stop(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            with contextlib.suppress(ProcessLookupError):
                worker.kill()
            await worker.communicate()
