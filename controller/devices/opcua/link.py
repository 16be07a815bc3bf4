"""The link to one device: connects again and again, reports the status, and delivers the command.

The subscription is only a doorbell. What is reported always comes from a read, which `Sequence` shows to be
whole; and since the device is also read at every heartbeat, a doorbell that has gone dead costs only time.
Waits are counted in heartbeats, not by the clock, so that a stall of this process is not blamed on a device.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import structlog

from controller.devices.opcua.codec import LinkError
from controller.devices.opcua.connection import DeviceConnection, Reading
from controller.devices.opcua.credentials import Credentials
from controller.devices.opcua.ownership import Holdings, Ownership, Standing
from controller.devices.opcua.tags import tags_of
from controller.handshake import Command, Status
from controller.line.layout import Layout

log = structlog.get_logger()

_FIRST_RETRY_SECONDS = 0.05
_RELEASE_SECONDS = 1
_DOORBELL_BEATS = 3
_TURNS_TO_A_COMMAND = 2  # of the event loop; a command goes out before the doorbell is set again
_MOST_REASONS_PER_LOSS = 10  # each ends up in the journal
_HEARTBEAT_WRAP = 2**15  # fits an INT


@dataclass(frozen=True, slots=True)
class Shared:
    """What all links of one controller have in common."""

    layout: Layout
    holdings: Holdings
    shadow: bool
    on_report: Callable[[str, Status], None]
    on_lost: Callable[[str, str], None]
    on_rival: Callable[[str, str | None], None]


class Link:
    def __init__(self, shared: Shared, device: str, credentials: Credentials | None, phase: float) -> None:
        """`phase` is when its heartbeats fall, as a share of their period."""
        self._shared, self._device, self._credentials, self._phase = shared, device, credentials, phase
        self._settings = shared.layout.line.links
        self._ownership = Ownership(device, shared.holdings, self._beats(self._settings.takeover_seconds))
        self._patience_beats = self._beats(self._settings.timeout_seconds)
        self._command: Command | None = None
        self._command_due = asyncio.Event()
        self._looking = asyncio.Lock()
        self._reasons_told: list[str] = []
        self._rival_told: str | None = None
        self._heartbeat: int | None = None
        self._heartbeat_still_beats = 0
        self._forget_connection()

    def _forget_connection(self) -> None:
        self._reading: Reading | None = None
        self._read_at = -math.inf
        self._status: Status | None = None
        self._reported: Status | None = None
        self._torn_beats = 0
        self._unrung_beats: int | None = None  # since a change was read of which the doorbell has not told
        self._untaken_beats = 0

    def send(self, command: Command) -> None:
        self._command, self._untaken_beats = command, 0
        self._command_due.set()

    def withdraw(self) -> None:
        self._command = None

    async def run(self) -> None:
        pause_seconds = _FIRST_RETRY_SECONDS
        while True:
            async with contextlib.AsyncExitStack() as stack:
                try:
                    connection = DeviceConnection(self._shared.layout, self._device, self._credentials)
                    await self._serve(await stack.enter_async_context(connection))
                except* LinkError as errors:
                    reason = str(errors.exceptions[0])
                # A TaskGroup swallows a cancellation that comes in the same instant as an error.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError
                self._lose(reason)
            if self._reported:
                pause_seconds = _FIRST_RETRY_SECONDS
            self._forget_connection()
            await asyncio.sleep(min(pause_seconds, self._settings.retry_seconds))
            pause_seconds = min(2 * pause_seconds, self._settings.retry_seconds)

    def _lose(self, reason: str) -> None:
        if self._reasons_told[-1:] != [reason] and len(self._reasons_told) < _MOST_REASONS_PER_LOSS:
            self._reasons_told.append(reason)
            self._shared.on_lost(self._device, reason)
        self._ownership.disconnected()
        self._tell_of_rival()

    async def _serve(self, connection: DeviceConnection) -> None:
        if not self._shared.shadow:
            await connection.learn_shapes([tag.name for tag in tags_of(connection.kind) if tag.writable])
        await self._look(connection)
        granted_ms = await connection.subscribe()
        try:
            # Before the first report, so that a device which refuses writes stays lost and does not flicker.
            await self._claim(connection)
            await self._write_command(connection)
            self._report()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._answer_doorbell(connection))
                tasks.create_task(self._deliver(connection))
                await self._keep_time(connection, _DOORBELL_BEATS + self._beats(min(granted_ms / 1000, 60)))
        except asyncio.CancelledError:
            with contextlib.suppress(LinkError, TimeoutError):
                async with asyncio.timeout(_RELEASE_SECONDS):
                    await self._look(connection)
                    await self._release(connection)
            raise

    async def _answer_doorbell(self, connection: DeviceConnection) -> None:
        while True:
            await connection.session.changed()
            async with self._looking:
                self._take_in(await connection.glance())
            self._unrung_beats = None
            self._report()
            for _ in range(_TURNS_TO_A_COMMAND):
                await asyncio.sleep(0)

    async def _deliver(self, connection: DeviceConnection) -> None:
        while True:
            await self._command_due.wait()
            await self._write_command(connection)

    async def _keep_time(self, connection: DeviceConnection, doorbell_beats: int) -> None:
        period = self._settings.heartbeat_seconds
        await asyncio.sleep(period / 2)
        while True:
            # Each link has its own instant: all at once, they would hold up a command that came just then.
            await asyncio.sleep(period - (time.monotonic() - self._phase * period) % period)
            self._heartbeat_still_beats += 1
            self._torn_beats += 1
            self._ownership.beat()
            await self._look(connection)
            await self._claim(connection)
            self._report()
            await connection.session.keep_channel()

            if self._command:
                self._untaken_beats += 1
                if self._untaken_beats > 1:
                    self._command_due.set()
            if self._unrung_beats is not None:
                self._unrung_beats += 1
                if self._unrung_beats > doorbell_beats:
                    log.warning("subscription silent, making a new one", device=self._device)
                    self._unrung_beats = None
                    await connection.subscribe()

    async def _look(self, connection: DeviceConnection) -> None:
        async with self._looking:  # or an older reading could overtake a newer one
            asked_at = time.monotonic()
            reading = await connection.look()
        self._reading, self._read_at = reading, asked_at
        if self._status and reading.status not in (None, self._status) and self._unrung_beats is None:
            self._unrung_beats = 0

        if reading.heartbeat != self._heartbeat:
            self._heartbeat, self._heartbeat_still_beats = reading.heartbeat, 0
        elif self._heartbeat_still_beats >= self._patience_beats:
            raise LinkError("its Heartbeat stands still: the program has stopped")
        self._take_in(reading.status)
        if not self._shared.shadow:
            self._ownership.see(reading.controller_id, reading.controller_heartbeat)
            self._tell_of_rival()

    def _take_in(self, status: Status | None) -> None:
        if status:
            self._status, self._torn_beats = status, 0
            self._drop_spent_command()
        elif self._torn_beats >= self._patience_beats:
            raise LinkError("its Sequence stays odd, or changes during every read")

    def _tell_of_rival(self) -> None:
        if self._ownership.rival != self._rival_told:
            self._rival_told = self._ownership.rival
            self._shared.on_rival(self._device, self._rival_told)

    def _report(self) -> None:
        # Until it is known whether another controller is alive, the cell must not start to decide.
        unsure = self._ownership.standing is Standing.UNSURE
        if self._status and self._status != self._reported and not unsure:
            self._reported = self._status
            self._reasons_told.clear()
            self._shared.on_report(self._device, self._status)

    async def _claim(self, connection: DeviceConnection) -> None:
        if self._shared.shadow or not self._ownership.may_write:
            await self._release(connection)
            return
        assert self._reading
        heartbeat = (self._reading.controller_heartbeat + 1) % _HEARTBEAT_WRAP
        if self._ownership.standing is Standing.OURS:
            await connection.write({"ControllerHeartbeat": heartbeat})
            return
        signature = self._shared.holdings.signature
        await connection.write({"ControllerId": signature, "ControllerHeartbeat": heartbeat})
        await self._look(connection)  # of two that claim at once, the later has it
        shown = self._reading.controller_id
        if shown and shown != signature and signature.startswith(shown):
            raise LinkError(f"ControllerId cuts off text: it must hold {len(signature)} characters")
        self._command_due.set()

    async def _release(self, connection: DeviceConnection) -> None:
        if self._ownership.standing is Standing.OURS:
            await connection.write({"ControllerId": ""})

    async def _write_command(self, connection: DeviceConnection) -> None:
        self._command_due.clear()
        if self._command and time.monotonic() - self._read_at > self._settings.takeover_seconds / 2:
            await self._look(connection)  # this process has stalled, and another may have taken over
        self._drop_spent_command()
        ours = self._ownership.standing is Standing.OURS and self._ownership.may_write
        if self._command and self._status and ours:
            await connection.send(self._command)

    def _drop_spent_command(self) -> None:
        command, status = self._command, self._status
        if command and status and (status.accepted >= command.id or status.boot != command.boot):
            self._command = None

    def _beats(self, seconds: float) -> int:
        return math.ceil(seconds / self._settings.heartbeat_seconds)
