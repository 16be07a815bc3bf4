"""The link to one device: connects again and again, reports the status, and delivers the command.

The subscription is only a doorbell. What is reported always comes from a read, which `Sequence` shows to be
whole; and since the device is also read at every heartbeat, a doorbell that has gone dead costs only time.
Waits are counted in heartbeats, not by the clock, so that a stall of this process is not blamed on a device.

A device whose server answers, but whose tags are of no use, is lost and yet keeps its session: a PLC in STOP
should not have to bear a login every second. It is examined afresh at each heartbeat.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import structlog

from controller.devices.opcua.codec import command_values, difference
from controller.devices.opcua.connection import DeviceConnection, Reading
from controller.devices.opcua.credentials import Keyring
from controller.devices.opcua.errors import LinkError, TagError
from controller.devices.opcua.ownership import Holdings, Ownership, Standing
from controller.devices.opcua.retries import Backoff, Retries
from controller.handshake import Command, Health, Status
from controller.line.layout import Layout

log = structlog.get_logger()

_RELEASE_SECONDS = 1
_DOORBELL_BEATS = 3
_TURNS_TO_A_COMMAND = 2  # of the event loop; a command goes out before the doorbell is set again
_MOST_REASONS_PER_LOSS = 10  # each ends up in the journal
_NEW_SESSION_SECONDS = 30, 600  # for a device that stays lost: at first, and at the rarest
_RESUBSCRIBE_SECONDS = 1, 60


class _StaleSessionError(Exception):
    """A new session is worth a try, though the old one has not failed."""


@dataclass(frozen=True, slots=True)
class Shared:
    """What all links of one controller have in common."""

    layout: Layout
    keyring: Keyring
    holdings: Holdings
    shadow: bool
    on_report: Callable[[str, Status], None]
    on_lost: Callable[[str, str], None]
    on_rival: Callable[[str, str | None], None]


class Link:
    def __init__(self, shared: Shared, device: str, phase: float) -> None:
        """`phase` is when its heartbeats fall, as a share of their period."""
        self._shared, self._device, self._phase = shared, device, phase
        self._settings = shared.layout.line.links
        self._ownership = Ownership(device, shared.holdings, self._beats(self._settings.takeover_seconds))
        self._patience_beats = self._beats(self._settings.timeout_seconds)
        self._new_session = Backoff(*map(self._beats, _NEW_SESSION_SECONDS))
        self._command: Command | None = None
        self._command_due = asyncio.Event()
        self._looking = asyncio.Lock()
        self._reasons_told: list[str] = []
        self._rival_told: str | None = None
        self._heartbeat: int | None = None
        self._heartbeat_still_beats = 0
        self._untaken_beats = 0
        self._unkept_claims = 0  # since the signature was last seen to stand
        self._forget_connection()

    def _forget_connection(self) -> None:
        self._resubscribe = Backoff(*map(self._beats, _RESUBSCRIBE_SECONDS))
        self._refusal_told = ""
        self._torn_beats = 0
        self._has_reported = False
        self._forget_status()

    def _forget_status(self) -> None:
        self._believed = False
        self._read_at = -math.inf
        self._status: Status | None = None
        self._reported: Status | None = None
        self._unrung_beats: int | None = None  # since a change was read of which the doorbell has not told

    def send(self, command: Command) -> None:
        self._command, self._untaken_beats = command, 0
        self._command_due.set()

    def withdraw(self) -> None:
        self._command = None

    async def run(self) -> None:
        shared = self._shared
        retries = Retries(shared.layout, self._device, shared.keyring)
        while True:
            reason = ""
            async with contextlib.AsyncExitStack() as stack:
                try:
                    await self._serve(await stack.enter_async_context(retries.connection()))
                except* _StaleSessionError:
                    pass
                except* LinkError as errors:
                    reason = str(errors.exceptions[0])
                # A TaskGroup swallows a cancellation that comes in the same instant as an error.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError
                if reason:
                    self._lose(reason)
            was_of_use = self._has_reported
            self._forget_connection()
            await retries.pause(was_of_use=was_of_use or not reason)

    def _lose(self, reason: str) -> None:
        self._forget_status()
        if self._reasons_told[-1:] != [reason] and len(self._reasons_told) < _MOST_REASONS_PER_LOSS:
            self._reasons_told.append(reason)
            self._shared.on_lost(self._device, reason)
        self._ownership.disconnected()
        self._tell_of_rival()

    @contextlib.contextmanager
    def _keeping_the_session(self) -> Iterator[None]:
        try:
            yield
        except TagError as error:
            self._lose(str(error))

    async def _serve(self, connection: DeviceConnection) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._answer_doorbell(connection))
                tasks.create_task(self._deliver(connection))
                await self._keep_time(connection)
        except asyncio.CancelledError:
            with contextlib.suppress(LinkError, TimeoutError):
                async with asyncio.timeout(_RELEASE_SECONDS):
                    await self._look(connection)
                    await self._release(connection)
            raise

    async def _answer_doorbell(self, connection: DeviceConnection) -> None:
        while True:
            await connection.doorbell.ring()
            if not self._believed and connection.doorbell.interval_ms is None:
                continue
            with self._keeping_the_session():
                async with self._looking:
                    self._take_in(await connection.glance())
                self._unrung_beats = None
                self._report()
            for _ in range(_TURNS_TO_A_COMMAND):
                await asyncio.sleep(0)

    async def _deliver(self, connection: DeviceConnection) -> None:
        while True:
            await self._command_due.wait()
            self._command_due.clear()
            with self._keeping_the_session():
                await self._write_command(connection)

    async def _keep_time(self, connection: DeviceConnection) -> None:
        period = self._settings.heartbeat_seconds
        with self._keeping_the_session():
            await self._examine(connection)
        await asyncio.sleep(period / 2)
        while True:
            # Each link has its own instant: all at once, they would hold up a command that came just then.
            await asyncio.sleep(period - (time.monotonic() - self._phase * period) % period)
            self._heartbeat_still_beats += 1
            self._torn_beats += 1
            self._ownership.beat()
            with self._keeping_the_session():
                if self._believed:
                    await self._beat(connection)
                elif self._new_session.is_due() or await connection.session.is_renumbered():
                    raise _StaleSessionError
                else:
                    await self._examine(connection)

    async def _examine(self, connection: DeviceConnection) -> None:
        """Tries all that the device must do before it is reported, so that a faulty one does not flicker."""
        if not self._shared.shadow:
            await connection.learn_shapes([tag.name for tag in connection.profile.tags() if tag.writable])
        reading = await self._look(connection)
        await self._mind_doorbell(connection)
        await self._claim(connection, reading)
        await self._mind_command(connection)
        self._believed = True
        self._report()

    async def _beat(self, connection: DeviceConnection) -> None:
        await self._claim(connection, await self._look(connection))
        await self._mind_command(connection)
        self._report()
        await self._mind_doorbell(connection)

    async def _mind_doorbell(self, connection: DeviceConnection) -> None:
        doorbell = connection.doorbell
        if doorbell.interval_ms is None:
            if not doorbell.refusal or self._resubscribe.is_due():
                await connection.subscribe()
        elif self._unrung_beats is not None:
            self._unrung_beats += 1
            if self._unrung_beats > _DOORBELL_BEATS + self._beats(min(60, doorbell.interval_ms / 1000)):
                log.warning("subscription silent, making a new one", device=self._device)
                self._unrung_beats = None
                await connection.subscribe()
        refusal = doorbell.refusal if doorbell.interval_ms is None else ""
        if refusal and refusal != self._refusal_told:
            log.warning("no subscription, polling instead", device=self._device, refusal=refusal)
        self._refusal_told = refusal

    async def _mind_command(self, connection: DeviceConnection) -> None:
        """Writes again a command that has not been taken, and in the end finds out why it is not."""
        command = self._command
        if not (command and self._status and self._may_command):
            return
        if self._status.accepted == command.id:
            # A vehicle does not acknowledge what is released to it, and a restart may have wiped that.
            await self._write_command(connection)
            return
        self._untaken_beats += 1
        if self._untaken_beats > 1 or not self._believed:
            await self._write_command(connection)
        # One beat more than for the heartbeat, whose standing still is the better reason.
        if (
            self._untaken_beats > self._patience_beats + 1
            and self._status
            and self._status.health is Health.UP
        ):
            faults = await connection.read_back(command_values(connection.profile, command))
            why = next(iter(faults.values()), "its tags hold it whole, so check the program's CommandCheck")
            if self._command is command:
                raise TagError(f"it has not accepted command {command.id}: {why}")

    async def _look(self, connection: DeviceConnection) -> Reading:
        async with self._looking:  # or an older reading could overtake a newer one
            asked_at = time.monotonic()
            reading = await connection.look()
        self._read_at = asked_at
        if self._status and reading.status not in (None, self._status) and self._unrung_beats is None:
            self._unrung_beats = 0

        if reading.heartbeat != self._heartbeat:
            self._heartbeat, self._heartbeat_still_beats = reading.heartbeat, 0
        elif self._heartbeat_still_beats >= self._patience_beats:
            raise TagError("its Heartbeat stands still: the program has stopped")
        self._take_in(reading.status)
        if not self._shared.shadow:
            self._ownership.see(reading.controller_id, reading.controller_heartbeat)
            self._tell_of_rival()
            if self._ownership.standing in (Standing.OURS, Standing.RIVAL):
                self._unkept_claims = 0
        return reading

    def _take_in(self, status: Status | None) -> None:
        if status:
            self._status, self._torn_beats = status, 0
            self._drop_spent_command()
        elif self._torn_beats >= self._patience_beats:
            raise TagError("its Sequence stays odd, or changes during every read")

    def _tell_of_rival(self) -> None:
        if self._ownership.rival != self._rival_told:
            self._rival_told = self._ownership.rival
            self._shared.on_rival(self._device, self._rival_told)

    def _report(self) -> None:
        # Until it is known whether another controller is alive, the cell must not start to decide.
        unsure = self._ownership.standing is Standing.UNSURE
        unproven = self._unkept_claims and not self._reported
        if self._believed and self._status and self._status != self._reported and not (unsure or unproven):
            self._reported, self._has_reported = self._status, True
            self._reasons_told.clear()
            self._new_session.reset()
            self._shared.on_report(self._device, self._status)

    async def _claim(self, connection: DeviceConnection, reading: Reading) -> None:
        if self._shared.shadow or not self._ownership.may_write:
            if self._ownership.standing is Standing.FREE:
                self._unkept_claims = 0
            await self._release(connection)
            return
        heartbeat = await connection.count_after("ControllerHeartbeat", reading.controller_heartbeat)
        if self._ownership.standing is Standing.OURS:
            await connection.write({"ControllerHeartbeat": heartbeat})
            return
        signature = self._shared.holdings.signature
        await connection.write({"ControllerId": signature, "ControllerHeartbeat": heartbeat})
        self._unkept_claims += 1
        reading = await self._look(connection)  # of two that claim at once, the later has it
        # Not at the first, since a server may show a write only after the program's next cycle.
        if self._unkept_claims > self._patience_beats:
            raise TagError(difference("ControllerId", signature, reading.controller_id))
        self._command_due.set()

    async def _release(self, connection: DeviceConnection) -> None:
        if self._ownership.standing is Standing.OURS:
            await connection.write({"ControllerId": ""})

    @property
    def _may_command(self) -> bool:
        return self._ownership.standing is Standing.OURS and self._ownership.may_write

    async def _write_command(self, connection: DeviceConnection) -> None:
        stalled = time.monotonic() - self._read_at > self._settings.takeover_seconds / 2
        if self._command and self._status and stalled:
            await self._look(connection)  # another controller may have taken over meanwhile
        self._drop_spent_command()
        if self._command and self._status and self._may_command:
            await connection.send(self._command)

    def _drop_spent_command(self) -> None:
        command, status = self._command, self._status
        if not (command and status) or (command.path and status.accepted == command.id != status.finished):
            return
        if status.accepted >= command.id or status.boot != command.boot:
            self._command = None

    def _beats(self, seconds: float) -> int:
        return math.ceil(seconds / self._settings.heartbeat_seconds)
