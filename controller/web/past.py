"""Hands each request about the past, and each export, to an archivist process, one at a time."""

import asyncio
import contextlib
import os
import pickle
import sys
from asyncio.subprocess import PIPE

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from controller.cell.running import RunningCell

_EXPORTS = ("/orders.csv", "/schedule.csv", "/orders.xlsx")
PATHS = ("/history", "/story", "/report.html", "/report.csv", "/api/v1/report", "/api/v1/story", *_EXPORTS)
_ARCHIVIST = (sys.executable, "-P", "-m", "controller.web.archivist")
_NICENESS = 10
_MOST_WAITING = 8
_LIMIT_SECONDS = 60


class Past:
    def __init__(self, port: RunningCell) -> None:
        self._port = port
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def answer(self, request: Request) -> Response:
        if self._waiting >= _MOST_WAITING:
            raise HTTPException(
                503, "Too many are asking for history at once. Try again.", {"Retry-After": "5"}
            )
        self._waiting += 1
        asking, leaving = asyncio.create_task(self._in_turn(request)), asyncio.create_task(_gone(request))
        try:
            await asyncio.wait([asking, leaving], return_when=asyncio.FIRST_COMPLETED)
        finally:
            # A query ends with its connection, or the daemon's stop would wait for it.
            asking.cancel()
            leaving.cancel()
            await asyncio.wait([asking, leaving])
            self._waiting -= 1
        return Response(status_code=503) if asking.cancelled() else asking.result()

    async def _in_turn(self, request: Request) -> Response:
        try:
            async with self._turn, asyncio.timeout(_LIMIT_SECONDS):
                view, path = self._port.view(), request.scope["path"]
                if path in _EXPORTS and view.forecast is None:
                    raise HTTPException(503, "There is no forecast yet.", {"Retry-After": "5"})
                forecast = view.forecast if path in _EXPORTS else None
                question = self._port.line, view.now, path, dict(request.query_params), forecast
                body, media_type, status, headers = pickle.loads(await _ask(pickle.dumps(question)))
        except (TimeoutError, OSError, EOFError):
            raise HTTPException(503, "The history could not be read. The daemon's log may say why.") from None
        return Response(body, status, headers, media_type)


async def _gone(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


async def _ask(question: bytes) -> bytes:
    archivist = await asyncio.create_subprocess_exec(
        *_ARCHIVIST, stdin=PIPE, stdout=PIPE, start_new_session=True
    )
    try:
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, archivist.pid, _NICENESS)
        return (await archivist.communicate(question))[0]
    finally:
        if archivist.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                archivist.kill()
            await archivist.communicate()
