"""The link to one device: connects again and again, reports the status, and delivers the command.

The subscription is only a doorbell. What is reported always comes from a read, which `Sequence` shows to be
whole; and since the device is also read at every heartbeat, a doorbell that has gone dead costs only time.
Waits are counted in heartbeats, not by the clock, so that a stall of this process is not blamed on a device.
"""

import asyncio
import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import structlog

from controller.devices.codec import LinkError, command_values
from controller.devices.connection import DeviceConnection, Reading
from controller.devices.credentials import Credentials
from controller.devices.ownership import Ownership, Standing
from controller.devices.tags import Value, tags_of
from controller.handshake import Command, Status
from controller.line.layout import Layout
from controller.line.settings.links import TagName

log = structlog.get_logger()

_FIRST_RETRY_SECONDS = 0.05
_RELEASE_SECONDS = 1
_DOORBELL_BEATS = 3
_HEARTBEAT_WRAP = 2**15  # fits an INT


@dataclass(frozen=True, slots=True)
class Listeners:
    on_report: Callable[[str, Status], None]
    on_lost: Callable[[str, str], None]
    on_rival: Callable[[str, str | None], None]


class Link:
    def __init__(
        self,
        layout: Layout,
        device: str,
        credentials: Credentials | None,
        listeners: Listeners,
        signature: str | None,
    ) -> None:
        """Without a signature it only reads."""
        self._layout, self._device, self._credentials = layout, device, credentials
        self._listeners = listeners
        self._settings = layout.line.links
        self._shadow = signature is None
        self._ownership = Ownership(signature or "", self._beats(self._settings.takeover_seconds))
        self._patience_beats = self._beats(self._settings.timeout_seconds)
        self._command: Command | None = None
        self._command_due = asyncio.Event()
        self._looking = asyncio.Lock()
        self._lost_because: str | None = None
        self._heartbeat: int | None = None
        self._heartbeat_still_beats = 0
        self._forget_connection()

    def _forget_connection(self) -> None:
        self._reading: Reading | None = None
        self._status: Status | None = None
        self._reported: Status | None = None
        self._written: dict[TagName, Value] = {}
        self._torn_beats = 0
        self._unrung_beats: int | None = None  # since a change was read of which the doorbell has not told
        self._untaken_beats = 0
        self._ownership.connected()

    def send(self, command: Command) -> None:
        self._command, self._untaken_beats = command, 0
        self._command_due.set()

    async def run(self) -> None:
        pause_seconds = _FIRST_RETRY_SECONDS
        while True:
            async with contextlib.AsyncExitStack() as stack:
                try:
                    connection = DeviceConnection(self._layout, self._device, self._credentials)
                    await self._serve(await stack.enter_async_context(connection))
                except* LinkError as errors:
                    self._lose(str(errors.exceptions[0]))
            if self._reported:
                pause_seconds = _FIRST_RETRY_SECONDS
            self._forget_connection()
            await asyncio.sleep(min(pause_seconds, self._settings.retry_seconds))
            pause_seconds = min(2 * pause_seconds, self._settings.retry_seconds)

    def _lose(self, reason: str) -> None:
        before, self._lost_because = self._lost_because, reason
        if before is None:
            self._listeners.on_lost(self._device, reason)
        elif before != reason:
            log.info("device still lost", device=self._device, reason=reason)

    async def _serve(self, connection: DeviceConnection) -> None:
        if not self._shadow:
            await connection.learn_shapes([tag.name for tag in tags_of(connection.kind) if tag.writable])
        await self._look(connection)
        granted_ms = await connection.subscribe()
        # Before the first report, so that a device which refuses these writes stays lost and does not flicker.
        await self._claim(connection)
        await self._write_command(connection)
        self._report()
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._answer_doorbell(connection))
                tasks.create_task(self._deliver(connection))
                await self._keep_time(connection, _DOORBELL_BEATS + self._beats(min(granted_ms / 1000, 60)))
        except asyncio.CancelledError:
            await self._release(connection)
            raise

    async def _answer_doorbell(self, connection: DeviceConnection) -> None:
        while True:
            await connection.session.changed()
            await self._look(connection)
            self._unrung_beats = None
            self._report()

    async def _deliver(self, connection: DeviceConnection) -> None:
        while True:
            await self._command_due.wait()
            await self._write_command(connection)

    async def _keep_time(self, connection: DeviceConnection, doorbell_beats: int) -> None:
        while True:
            await asyncio.sleep(self._settings.heartbeat_seconds)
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
                    self._written = {}  # something else may have written to the block
                    self._command_due.set()
            if self._unrung_beats is not None:
                self._unrung_beats += 1
                if self._unrung_beats > doorbell_beats:
                    log.warning("subscription silent, making a new one", device=self._device)
                    self._unrung_beats = None
                    await connection.subscribe()

    async def _look(self, connection: DeviceConnection) -> None:
        async with self._looking:  # or an older reading could overtake a newer one
            reading = await connection.look()
        before, self._reading = self._reading, reading
        if before and before.sequence != reading.sequence and self._unrung_beats is None:
            self._unrung_beats = 0

        if reading.heartbeat != self._heartbeat:
            self._heartbeat, self._heartbeat_still_beats = reading.heartbeat, 0
        elif self._heartbeat_still_beats >= self._patience_beats:
            raise LinkError("its Heartbeat stands still: the program has stopped")
        if reading.status:
            if self._status and self._status.boot != reading.status.boot:
                self._written = {}
                self._command_due.set()
            self._status, self._torn_beats = reading.status, 0
        elif self._torn_beats >= self._patience_beats:
            raise LinkError("its Sequence stays odd, or changes during every read")

        if not self._shadow:
            rival = self._ownership.rival
            self._ownership.see(reading.controller_id, reading.controller_heartbeat)
            if self._ownership.rival != rival:
                self._listeners.on_rival(self._device, self._ownership.rival)

    def _report(self) -> None:
        # Until it is known whether another controller is alive, the cell must not start to decide.
        if (
            self._status
            and self._status != self._reported
            and self._ownership.standing is not Standing.UNSURE
        ):
            self._reported, self._lost_because = self._status, None
            self._listeners.on_report(self._device, self._status)

    async def _claim(self, connection: DeviceConnection) -> None:
        if self._shadow or self._ownership.standing not in (Standing.FREE, Standing.OURS):
            return
        assert self._reading
        heartbeat = (self._reading.controller_heartbeat + 1) % _HEARTBEAT_WRAP
        if self._ownership.standing is Standing.OURS:
            await connection.write({"ControllerHeartbeat": heartbeat})
            return
        signature = self._ownership.signature
        await connection.write({"ControllerId": signature, "ControllerHeartbeat": heartbeat})
        await self._look(connection)  # of two that claim at once, the later has it
        shown = self._reading.controller_id
        if shown and shown != signature and signature.startswith(shown):
            raise LinkError(f"ControllerId cuts off text: it must hold {len(signature)} characters")
        self._written = {}
        self._command_due.set()

    async def _release(self, connection: DeviceConnection) -> None:
        if not self._shadow and self._ownership.standing is Standing.OURS:
            with contextlib.suppress(LinkError, TimeoutError):
                async with asyncio.timeout(_RELEASE_SECONDS):
                    await connection.write({"ControllerId": ""})

    async def _write_command(self, connection: DeviceConnection) -> None:
        self._command_due.clear()
        command, status = self._command, self._status
        if command is None or status is None or self._shadow:
            return
        if status.accepted >= command.id or status.boot != command.boot:
            self._command = None
        elif self._ownership.standing is Standing.OURS:
            values = command_values(connection.kind, command)
            # Only what differs is written. If the block has changed meanwhile, CommandCheck will not match.
            changes = {name: value for name, value in values.items() if self._written.get(name) != value}
            self._written = values
            await connection.write(changes)

    def _beats(self, seconds: float) -> int:
        return math.ceil(seconds / self._settings.heartbeat_seconds)
