"""A hand on one device's tags, for the conformance trial: it sends anything, and waits for what follows."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from functools import partial
from typing import Self

from controller.devices.commissioning.write_trial import POLL_SECONDS
from controller.devices.opcua.connection import DeviceConnection, Reading
from controller.devices.opcua.credentials import Keyring
from controller.devices.opcua.errors import LinkError, TagError
from controller.devices.opcua.ownership import TRIAL_MARK
from controller.errors import CannotError
from controller.handshake import Status
from controller.line.layout import Layout

SIGNATURE = "cellctl bench conform"


class Probe:
    """An async context manager. It signs the device while it has it, and refuses one that is in use."""

    def __init__(self, layout: Layout, device: str, keyring: Keyring) -> None:
        self._connect = partial(DeviceConnection, layout, device, keyring)
        self._device, self._links = device, layout.line.links
        self._stack = contextlib.AsyncExitStack()
        self._beat = 0
        self._last: Reading | None = None
        #: Whether the status has ever changed with no new Sequence.
        self.changed_unannounced = False

    async def __aenter__(self) -> Self:
        async with contextlib.AsyncExitStack() as undo:
            undo.push_async_callback(self._stack.aclose)
            await self.reconnect()
            first = await self.connection.look()
            # A server that shows writes late may still show the trial value of the survey just made.
            if first.controller_id and not first.controller_id.startswith(TRIAL_MARK):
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
            self._beat = await self.connection.count_after("ControllerHeartbeat", self._beat)
            await self.connection.write({"ControllerHeartbeat": self._beat})
            reading = await self.connection.look()
            if reading.status:
                self._note(reading, reading.status)
                if condition(reading.status):
                    return reading.status
            await asyncio.sleep(POLL_SECONDS)
        return None

    async def wait_for_restart(self, before: Status, seconds: float) -> Status | None:
        """The first status with another boot count or other ids, however often the link breaks first."""
        deadline, connected = time.monotonic() + seconds, True
        while time.monotonic() < deadline:
            try:
                if not connected:
                    await self.reconnect()
                    connected = True
                status = (await self.connection.look()).status
                if status and (status.boot, status.accepted) != (before.boot, before.accepted):
                    await self.connection.write({"ControllerId": SIGNATURE})
                    self._last = None  # Sequence may have started again
                    return status
            except TagError:  # its server is up before its program
                connected = not await self._is_renumbered()
            except LinkError:
                connected = False
            await asyncio.sleep(POLL_SECONDS if connected else self._links.retry_seconds)
        return None

    async def _is_renumbered(self) -> bool:
        try:
            return await self.connection.session.is_renumbered()
        except LinkError:
            return True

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
        handover_id = await self.connection.count_after("HandoverId", done)
        await self.connection.offer_handover(place_index, carrier, handover_id)
        await self.wait(lambda status: status.places[place_index] == carrier, "the handover in Places")
        return True
