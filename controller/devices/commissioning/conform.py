"""Takes one device through docs/handshake.md, rule by rule."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import Literal

from controller.devices.commissioning.probe import Probe
from controller.devices.commissioning.survey import survey
from controller.devices.commissioning.trial_path import with_path
from controller.devices.commissioning.trial_work import SkippedError, sample_tasks, trial_carrier, trial_work
from controller.devices.opcua.codec import command_values
from controller.devices.opcua.credentials import Keyring
from controller.devices.opcua.errors import LinkError
from controller.errors import CannotError
from controller.handshake import Action, Command, Health, Kind, Result, Status
from controller.line.layout import Layout

ABSENT = "NO-SUCH-CARRIER"
_ACTIONS = {Kind.VEHICLE: Action.MOVE, Kind.STATION: Action.LOAD}


@dataclass(frozen=True, slots=True)
class Trial:
    """The one real piece of work."""

    carrier: str = ""
    operation: str = ""
    source: str = ""
    destination: str = ""
    work_seconds: float = 3600  # the longest that it may take
    quiet_seconds: float = 2  # for which a command must be seen to be ignored
    #: Restarts the device, or asks a person to. Returns False if neither can be done.
    restart: Callable[[], Awaitable[bool]] | None = None
    restart_seconds: float = 600  # until it must be back
    face: int | None = None  # of a shared pallet


@dataclass(frozen=True, slots=True)
class Verdict:
    check: str
    outcome: Literal["pass", "fail", "skipped"]
    detail: str
    seconds: float


async def conform(layout: Layout, device: str, trial: Trial, tell: Callable[[Verdict], None]) -> None:
    """Raises `CannotError` if the device cannot be reached, or another controller has it."""
    keyring, began = Keyring(layout.line), time.monotonic()
    found = await survey(layout, device, keyring)
    if not found.reachable:
        raise CannotError(f"{device}: {found.problems[0]}.")
    outcome: Literal["pass", "fail"] = "fail" if found.problems else "pass"
    tell(
        Verdict("has every tag and a heartbeat", outcome, "; ".join(found.problems), time.monotonic() - began)
    )
    if found.problems:
        return
    try:
        async with Probe(layout, device, keyring) as probe:
            for name, check in _Checks(layout, device, trial, probe).in_order():
                tell(verdict := await _judge(name, check))
                if verdict.outcome == "fail" and not _is_ready(await probe.status()):
                    return  # whatever it is doing, more commands would only confuse
    except LinkError as error:
        tell(Verdict("keeps its link", "fail", str(error), 0))


async def _judge(name: str, check: Callable[[], Awaitable[None]]) -> Verdict:
    began = time.monotonic()
    try:
        await check()
    except (LinkError, SkippedError) as error:
        outcome: Literal["fail", "skipped"] = "fail" if isinstance(error, LinkError) else "skipped"
        return Verdict(name, outcome, str(error), time.monotonic() - began)
    return Verdict(name, "pass", "", time.monotonic() - began)


def _is_ready(status: Status) -> bool:
    return status.health is Health.UP and status.accepted == status.finished


def _expect(holds: bool, otherwise: str) -> None:
    if not holds:
        raise LinkError(otherwise)


class _Checks:
    def __init__(self, layout: Layout, device: str, trial: Trial, probe: Probe) -> None:
        self._layout, self._device, self._trial, self._probe = layout, device, trial, probe
        self._kind = layout.kinds[device]
        self._action = _ACTIONS.get(self._kind, Action.RUN)
        self._tasks = sample_tasks(layout, device)
        self._last: Command | None = None
        self._old_boot: int | None = None

    def in_order(self) -> list[tuple[str, Callable[[], Awaitable[None]]]]:
        of_tasks = [
            ("takes a command with tasks", self._takes_tasks),
            ("ignores a command whose tasks are half written", self._ignores_torn_tasks),
        ]
        return [
            ("is up and idle", self._is_idle),
            ("refuses a carrier that is not there", self._refuses_an_absent_carrier),
            ("refuses an action that it does not have", self._refuses_a_foreign_action),
            ("ignores a command for another boot", self._ignores_another_boot),
            ("ignores a command with a wrong checksum", self._ignores_a_torn_command),
            *(of_tasks if self._tasks else ()),
            ("finishes its work while the link is cut", self._works),
            ("ignores a repeated id", self._ignores_a_repeat),
            ("ignores an older id", self._ignores_an_older_id),
            ("keeps its status over a new session", self._keeps_its_status),
            ("announces each change by Sequence", self._announces),
            ("counts a restart, and keeps or clears its ids", self._restarts),
            ("ignores a command from before the restart", self._ignores_the_old_boot),
            ("takes a command after the restart", self._takes_the_new_boot),
        ]

    async def _next(self, action: Action | None = None) -> Command:
        """Harmless as it stands, since no device has that carrier."""
        status = await self._probe.status()
        command = Command(status.accepted + 1, status.boot, action or self._action, ABSENT)
        if self._kind is Kind.VEHICLE:
            command = replace(command, source=self._device, destination=self._layout.stands[0])
            return replace(command, path=(status.node,), released=1) if status.node else command
        return command

    async def _carry_out(
        self, command: Command, result: Result, *, seconds: float = 0, cut: bool = False
    ) -> Status:
        self._last = command
        await self._probe.connection.send(command)
        await self._probe.wait(lambda status: status.accepted == command.id, f"Accepted = {command.id}")
        if cut:
            self._probe.connection.session.close()
            await self._probe.reconnect()
        status = await self._probe.wait(
            lambda it: it.finished == command.id, f"Finished = {command.id}", seconds
        )
        refused = result is Result.OK and status.result is Result.REFUSED
        hint = "; see whether an interlock rightly stopped it, as for an empty pallet" if refused else ""
        _expect(status.result is result, f"Result is {status.result.name}, not {result.name}{hint}")
        return status

    async def _ignores(self, write: Awaitable[None], before: Status) -> None:
        await write
        after = await self._probe.watch(lambda status: status != before, self._trial.quiet_seconds)
        if after:
            fields = [name for name in Status.__slots__ if getattr(after, name) != getattr(before, name)]
            raise LinkError(f"it acted on it: {', '.join(name.title() for name in fields)} changed")

    async def _is_idle(self) -> None:
        status = await self._probe.status()
        _expect(
            _is_ready(status),
            f"Health is {status.health.name}, Accepted {status.accepted}, Finished {status.finished}",
        )

    async def _refuses_an_absent_carrier(self) -> None:
        await self._carry_out(await self._next(), Result.NO_CARRIER)

    async def _refuses_a_foreign_action(self) -> None:
        await self._carry_out(
            await self._next(Action.LOAD if self._action is Action.RUN else Action.RUN), Result.REFUSED
        )

    async def _ignores_another_boot(self) -> None:
        command, before = await self._next(), await self._probe.status()
        # Not the next boot, for which it would lie in wait.
        await self._ignores(
            self._probe.connection.send(replace(command, boot=command.boot - 1 if command.boot else 100)),
            before,
        )

    async def _ignores_a_torn_command(self) -> None:
        command, before = await self._next(), await self._probe.status()
        torn = command_values(self._probe.connection.profile, command)
        torn["CommandCarrier"] = ABSENT.lower()
        await self._ignores(self._probe.connection.write(torn), before)

    async def _takes_tasks(self) -> None:
        await self._carry_out(replace(await self._next(), tasks=self._tasks), Result.NO_CARRIER)

    async def _ignores_torn_tasks(self) -> None:
        command, before = replace(await self._next(), tasks=self._tasks), await self._probe.status()
        torn = command_values(self._probe.connection.profile, command)
        torn["TaskQuantity"] = tuple(task.quantity + 1 for task in self._tasks)
        await self._ignores(self._probe.connection.write(torn), before)

    async def _ignores_a_repeat(self) -> None:
        assert self._last
        command, before = self._last, await self._probe.status()

        async def write_again() -> None:
            # By way of another id, for a device that wrongly starts on any change of it.
            await self._probe.connection.write({"CommandId": 0})
            await self._probe.watch(lambda _: False, self._trial.quiet_seconds / 4)
            await self._probe.connection.send(command)

        await self._ignores(write_again(), before)

    async def _ignores_an_older_id(self) -> None:
        command, before = await self._next(), await self._probe.status()
        await self._ignores(
            self._probe.connection.send(replace(command, id=max(0, before.accepted - 1))), before
        )

    async def _keeps_its_status(self) -> None:
        before = await self._probe.status()
        await self._probe.reconnect()
        _expect(await self._probe.status() == before, "its status changed")

    async def _announces(self) -> None:
        connection, seconds = self._probe.connection, self._layout.line.links.timeout_seconds
        await connection.subscribe()  # if it grants none, the doorbell rings by the clock
        try:
            async with asyncio.timeout(seconds):
                await connection.doorbell.ring()  # the first values
                await self._refuses_an_absent_carrier()
                await connection.doorbell.ring()
        except TimeoutError:
            raise LinkError(f"a subscription to Sequence told nothing within {seconds:g} s") from None
        _expect(not self._probe.changed_unannounced, "its status changed while Sequence stayed the same")

    async def _restarts(self) -> None:
        trial, before = self._trial, await self._probe.status()
        if not (trial.restart and await trial.restart()):
            raise SkippedError("give --restart, and restart the device when asked")
        if not (after := await self._probe.wait_for_restart(before, trial.restart_seconds)):
            raise LinkError(
                f"it did not show a new Boot within {trial.restart_seconds:g} s; "
                "if it did restart, add 1 to Boot at each start"
            )
        _expect(after.boot > before.boot, f"Boot went from {before.boot} to {after.boot}; make it retentive")
        self._old_boot = before.boot
        kept = (after.accepted, after.finished, after.result) == (
            before.accepted,
            before.finished,
            before.result,
        )
        _expect(
            kept or after.accepted == after.finished == 0,
            f"Accepted is {after.accepted}, Finished {after.finished} and Result {after.result.name}; "
            "keep all three over a restart, or set both ids to 0",
        )

    async def _ignores_the_old_boot(self) -> None:
        if self._old_boot is None:
            raise SkippedError("no restart was seen")
        command = replace(await self._next(), boot=self._old_boot)
        await self._probe.connection.send(command)
        # Only Accepted, since Health and Places may still be settling after the start.
        taken = await self._probe.watch(lambda it: it.accepted == command.id, self._trial.quiet_seconds)
        _expect(not taken, "it took a command whose CommandBoot is the old one")

    async def _takes_the_new_boot(self) -> None:
        if self._old_boot is None:
            raise SkippedError("no restart was seen")
        command = await self._next()
        await self._probe.connection.send(command)
        status = await self._probe.wait(lambda it: it.finished == command.id, f"Finished = {command.id}")
        # Many a device comes up in manual.
        refused = status.result in (Result.NO_CARRIER, Result.NOT_READY)
        _expect(refused, f"Result is {status.result.name} for a carrier that is not there")

    async def _works(self) -> None:
        trial, probe = self._trial, self._probe
        if self._kind is Kind.VEHICLE:
            if not (trial.carrier and trial.source and trial.destination):
                raise SkippedError("give --carrier, --source and --destination")
            move = replace(
                await self._next(), carrier=trial.carrier, source=trial.source, destination=trial.destination
            )
            if self._layout.stops:
                move = await self._waits_for_its_release(move)
            status = await self._carry_out(move, Result.OK, seconds=trial.work_seconds, cut=True)
            _expect(not status.places[0], "it finished with the carrier still aboard")
            there = not move.path or (status.node, status.reached) == (move.path[-1], len(move.path))
            _expect(there, f"it finished with Node = {status.node} and Reached = {status.reached}")
            return
        ends_at = 2 if self._kind in (Kind.MACHINE, Kind.INDEXER) else 0
        async with contextlib.AsyncExitStack() as tidy:
            if not (carrier := (await probe.status()).places[0]):
                carrier = trial.carrier or trial_carrier(self._layout, self._device, trial.operation)
                if not await probe.hand_over(0, carrier):
                    raise SkippedError(
                        f"put a carrier that is due for work on {self._layout.places_of[self._device][0]}"
                    )
                for index in {0, ends_at}:
                    tidy.push_async_callback(probe.hand_over, index, "")
            operation, tasks = trial_work(self._layout, self._device, carrier, trial.operation, trial.face)
            if self._kind is Kind.MACHINE:
                await self._tool_up(operation)
            command = replace(await self._next(), carrier=carrier, operation=operation, tasks=tasks)
            status = await self._carry_out(command, Result.OK, seconds=trial.work_seconds, cut=True)
            _expect(status.places[ends_at] == carrier, f"it finished with Places = {list(status.places)}")

    async def _waits_for_its_release(self, move: Command) -> Command:
        """Returns the move with its whole path released."""
        assert self._layout.stops
        start = (await self._probe.status()).node
        _expect(start in self._layout.stops.track.nodes, f"Node is {start!r}, which is not on the track")
        if not (routed := with_path(self._layout.stops, move, start)):
            raise SkippedError(f"the track has no way from {start} by {move.source} to {move.destination}")
        await self._probe.connection.send(routed)
        await self._probe.wait(lambda status: status.accepted == move.id, f"Accepted = {move.id}")
        left = await self._probe.watch(lambda status: status.node != start, 3 * self._trial.quiet_seconds)
        _expect(not left, "it drove to a node that was not released")
        return routed.revised(len(routed.path), cut_short=False)

    async def _tool_up(self, operation: str) -> None:
        """A machine with an empty magazine is first given that operation's cutters."""
        cutters = tuple(sorted(self._layout.line.tooling.cutters.get(operation, ())))
        if cutters and not (await self._probe.status()).magazine:
            retool = replace(await self._next(Action.RETOOL), carrier="", put_on=cutters)
            status = await self._carry_out(retool, Result.OK, seconds=self._trial.work_seconds)
            _expect(
                set(status.magazine) == set(cutters), "it finished retooling, but Magazine does not show it"
            )
