"""Keeps the server from holding the event loop, which it may share with the control of the line."""

import asyncio
from collections.abc import Callable, Coroutine
from time import perf_counter
from typing import Any

SLICE_SECONDS = 0.001
#: Runs a task that ends with the server.
Spawn = Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]]


class Pace:
    """All of the server's work shares one slice of each turn of the loop, and then rests for as long."""

    def __init__(self) -> None:
        self._slice_ends: float | None = None
        self._queue = asyncio.Lock()

    async def breathe(self) -> None:
        """To be awaited before each small piece of work. It suspends only when the slice is spent."""
        if self._slice_ends is None:
            self._begin()
        elif perf_counter() > self._slice_ends:
            async with self._queue:
                await asyncio.sleep(SLICE_SECONDS)
            self._begin()

    def _begin(self) -> None:
        self._slice_ends = perf_counter() + SLICE_SECONDS
        asyncio.get_running_loop().call_soon(self._end)

    def _end(self) -> None:
        self._slice_ends = None
