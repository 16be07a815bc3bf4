"""A hand on one device's tags, for the conformance trial: it sends anything, and waits for what follows."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import Callable
from functools import partial
from typing import Self

from controller.devices.commissioning.survey import POLL_SECONDS
from controller.devices.opcua.codec import LinkError
from controller.devices.opcua.connection import DeviceConnection, Reading, next_handover_id
from controller.devices.opcua.credentials import Credentials
from controller.errors import CannotError
from controller.handshake import Status
from controller.line.layout import Layout

SIGNATURE = "cellctl bench conform"


class Probe:
    """An async context manager. It signs the device while it has it, and refuses one that is in use."""

    def __init__(self, layout: Layout, device: str, credentials: Credentials | None) -> None:
        self._connect = partial(DeviceConnection, layout, device, credentials)
        self._device, self._links = device, layout.line.links
        self._stack = contextlib.AsyncExitStack()
        self._beats = itertools.cycle(range(2**15))
        self._last: Reading | None = None
        #: Whether the status has ever changed with no new Sequence.
        self.changed_unannounced = False

    async def __aenter__(self) -> Self:
        async with contextlib.AsyncExitStack() as undo:
            undo.push_async_callback(self._stack.aclose)
            await self.reconnect()
            first = await self.connection.look()
            if first.controller_id:
                await asyncio.sleep(self._links.takeover_seconds)
                if (await self.connection.look()).controller_heartbeat != first.controller_heartbeat:
                    raise CannotError(f"{first.controller_id} is commanding {self._device}. Stop it first.")
            await self.connection.write({"ControllerId": SIGNATURE})
            undo.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        with contextlib.suppress(LinkError):
            await self.connection.write({"ControllerId": ""})
        await self._stack.aclose()

    async def reconnect(self) -> None:
        await self._stack.aclose()
        self.connection = await self._stack.enter_async_context(self._connect())

    async def status(self) -> Status:
        return await self.wait(lambda _: True, "a whole status")

    async def wait(self, condition: Callable[[Status], bool], what: str, seconds: float = 0) -> Status:
        seconds = seconds or self._links.timeout_seconds
        if status := await self.watch(condition, seconds):
            return status
        raise LinkError(f"it did not show {what} within {seconds:g} s")

    async def watch(self, condition: Callable[[Status], bool], seconds: float) -> Status | None:
        """The first status that meets the condition, if any does in that time."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            await self.connection.write({"ControllerHeartbeat": next(self._beats)})
            await self.connection.session.keep_channel()
            reading = await self.connection.look()
            if reading.status:
                self._note(reading, reading.status)
                if condition(reading.status):
                    return reading.status
            await asyncio.sleep(POLL_SECONDS)
        return None

    def _note(self, reading: Reading, status: Status) -> None:
        last, self._last = self._last, reading
        if last and last.status and last.sequence == reading.sequence and last.status.health == status.health:
            self.changed_unannounced |= last.status != status

    async def hand_over(self, place_index: int, carrier: str) -> bool:
        """Has the device show a pretended carrier, or none. False if it has no handover tags."""
        try:
            done = await self.connection.value("HandoverDone")
        except LinkError:
            return False
        assert isinstance(done, int)
        await self.connection.offer_handover(place_index, carrier, next_handover_id(done))
        await self.wait(lambda status: status.places[place_index] == carrier, "the handover in Places")
        return True
