"""A worker process, from the daemon's side: one request at a time, and a new process if it hangs or dies."""

import asyncio
import contextlib
import os
import pickle
from asyncio.subprocess import PIPE, Process
from collections.abc import Sequence
from typing import Any

import structlog

from controller.errors import CannotError
from controller.line.model import Line

log = structlog.get_logger()

_ATTEMPTS = 2


class NoAnswerError(CannotError):
    pass


class WorkerProcess:
    def __init__(self, name: str, command: Sequence[str], line: Line) -> None:
        self._name, self._command, self._line = name, command, line
        self._process: Process | None = None
        self._started_with = line

    def follow(self, line: Line) -> None:
        """The next request gets a new process, for this line."""
        self._line = line

    async def ask(self, request: object, limit_seconds: float) -> Any:
        """Raises `NoAnswerError`."""
        if self._line is not self._started_with:
            await self.stop()
        for _ in range(_ATTEMPTS):
            try:
                async with asyncio.timeout(limit_seconds):
                    return await _exchange(self._process or await self.start(), request)
            except TimeoutError:
                await self.stop()
                reason = f"the {self._name} gave no answer within {limit_seconds:.0f} seconds."
                raise NoAnswerError(reason) from None
            except (OSError, EOFError):
                log.warning(f"the {self._name}'s process has gone; starting another")
                await self.stop()
        raise NoAnswerError(f"the {self._name}'s process keeps dying. Check the host's memory.")

    async def start(self) -> Process:
        self._started_with = line = self._line
        # In a session of its own, so that Ctrl-C reaches only the daemon, which then ends it.
        self._process = process = await asyncio.create_subprocess_exec(
            *self._command,
            stdin=PIPE,
            stdout=PIPE,
            start_new_session=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        assert process.stdin
        process.stdin.write(pickle.dumps(line))
        return process

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate()


async def _exchange(process: Process, request: object) -> Any:
    assert process.stdin and process.stdout
    process.stdin.write(pickle.dumps(request))
    await process.stdin.drain()
    size = int.from_bytes(await process.stdout.readexactly(4))
    return pickle.loads(await process.stdout.readexactly(size))
