"""Machining centres and indexers: an input buffer, a table and an output buffer."""

from collections.abc import Iterable

from controller.handshake import Action, Command, Result
from simulator_plc.plant.device import Device, Interlock, Work, out_of_order
from simulator_plc.plant.floor import Carrier, Floor, Pallet


class Indexer(Device):
    def __init__(self, floor: Floor, name: str) -> None:
        super().__init__(floor, name)
        self.input, self.table, self.output = self.places
        #: The pallet on the table, once its cycle is complete.
        self.done: Pallet | None = None
        floor.on_cleared[self.output] = self.wake

    def work(self, command: Command) -> Work:
        if self.done and self.done.name == command.carrier:
            return (yield from self._eject(self.done, command))
        pallet = self.clamp_fixture(command, self.input, self.table)
        step = pallet.next_step
        if not step or step.indexer != self.name:
            raise out_of_order(pallet, self.name)
        return (yield from self._cycle(pallet, command, "index", step.minutes))

    def _cycle(self, pallet: Pallet, command: Command, activity: str, minutes: float) -> Work:
        other = self.floor.occupant.get(self.table, pallet)
        if other is not pallet:
            raise Interlock(
                Result.PLACE_TAKEN, f"{other.name} is on the table", excused=self.is_astray(other)
            )
        self.floor.put(pallet, self.table)
        self.begin(activity, pallet, command.operation)
        yield self.varied(minutes)
        pallet.steps_done += 1
        self.done = pallet
        return (yield from self._eject(pallet, command))

    def _eject(self, pallet: Pallet, command: Command) -> Work:
        if self.output in self.floor.occupant:
            self.begin("blocked", pallet, command.operation)
        while self.output in self.floor.occupant:
            yield None
        self.done = None
        self.floor.put(pallet, self.output)
        return Result.OK

    def wake(self) -> None:
        # The pallet changer needs no command, so it works even after a restart that forgot one.
        if self.done and not self.job and self.is_running and self.output not in self.floor.occupant:
            pallet, self.done = self.done, None
            self.floor.put(pallet, self.output)
        super().wake()

    def result_without_carrier(self, place: str) -> Result:
        return Result.OK if self.done else Result.ABORTED

    def carrier_taken(self, carrier: Carrier, place: str) -> None:
        super().carrier_taken(carrier, place)
        if carrier is self.done:
            self.done = None


class Machine(Indexer):
    ACTIONS = (Action.RUN, Action.RETOOL)

    def __init__(self, floor: Floor, name: str) -> None:
        super().__init__(floor, name)
        self.operations: frozenset[str] = frozenset()

    def fit(self, cutters: Iterable[str]) -> None:
        held = set(cutters)
        self.magazine = tuple(sorted(held))
        self.operations = frozenset(self.floor.line.tooling.operations_of(held))
        self.floor.changed[self.name] = None

    def work(self, command: Command) -> Work:
        if command.action is Action.RETOOL:
            return (yield from self._retool(command))
        if self.done and self.done.name == command.carrier:
            return (yield from self._eject(self.done, command))
        pallet = self.clamp(Pallet, command.carrier, self.input, self.table)
        step = pallet.next_step
        if not step or step.operation != command.operation:
            raise out_of_order(pallet, f"operation {command.operation}")
        if command.operation not in self.operations:
            reason = f"it lacks cutters for operation {command.operation}"
            raise Interlock(Result.NO_CUTTERS, reason, excused=Result.NO_CUTTERS in self.excuses)
        return (yield from self._cycle(pallet, command, "machine", step.minutes))

    def _retool(self, command: Command) -> Work:
        line = self.floor.line
        slots = line.tooling.slots_of(self._after(command))
        if slots > line.machines[self.name].slots:
            reason = f"{slots} slots are more than its magazine has"
            raise Interlock(Result.REFUSED, reason, excused=Result.NO_CUTTERS in self.excuses)
        changes = max(len(command.take_off), len(command.put_on))
        activity = self.begin("retool")
        yield self.varied(changes * line.cutter_change_minutes)
        activity.cutter_changes = changes
        self.fit(self._after(command))
        return Result.OK

    def _after(self, command: Command) -> set[str]:
        return set(self.magazine).difference(command.take_off).union(command.put_on)
