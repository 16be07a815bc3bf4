"""Machining centres and indexers: an input buffer, a table and an output buffer."""

from collections import defaultdict
from collections.abc import Generator, Iterable
from dataclasses import replace
from typing import NamedTuple

from controller.handshake import Action, Command, Health, Result
from controller.line.setups import Setup, Step
from simulator_plc.plant.cutters import Cutters
from simulator_plc.plant.device import Device, Interlock, Work, out_of_order
from simulator_plc.plant.floor import Carrier, Floor, Pallet
from simulator_plc.plant.record import Activity


class Cut(NamedTuple):
    """One step of a cycle, on all the pallet's parts of one setup."""

    setup: Setup
    step: Step
    parts: int


class Indexer(Device):
    ACTIVITY = "index"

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
        return (yield from self._cycle(pallet, command, self.cuts(pallet, command)))

    def cuts(self, pallet: Pallet, command: Command) -> list[Cut]:
        """The steps that a command asks for, if each is the next of its setup and can be done here."""
        held = [part.setup for part in pallet.parts.values()]
        asked: list[tuple[Setup, str | None]]
        if pallet.kind.dedicated_to:
            operation = command.operation if self.name in self.floor.line.machines else None
            asked = [(setup, operation) for setup in dict.fromkeys(held)]
        else:
            asked = self._asked(pallet, command)
        if not asked:
            raise out_of_order(pallet, self.name)
        done, cuts = defaultdict(int, pallet.steps_done), []
        for setup, operation in asked:
            step = setup.steps[done[setup]] if done[setup] < len(setup.steps) else None
            if not step or operation not in (None, step.operation) or not self._can_do(step):
                raise out_of_order(pallet, f"operation {operation} here" if operation else self.name)
            done[setup] += 1
            cuts.append(Cut(setup, step, held.count(setup)))
        return cuts

    def _asked(self, pallet: Pallet, command: Command) -> list[tuple[Setup, str | None]]:
        """The rows of one step follow each other, a row for each face."""
        asked: list[tuple[Setup, str | None]] = []
        faces: set[int] = set()
        for task in command.tasks:
            there = [part for part in pallet.parts.values() if part.face == task.face - 1]
            revision = there[0].setup.revision if there else ""
            setup = self.floor.layout.setup_numbered(task.part, task.setup, revision)
            # A part that has been scrapped stays on its face until a station takes it off.
            if setup is None or not 0 < task.quantity <= len(there) or there[0].setup is not setup:
                what = f"{task.quantity} of part {task.part} in setup {task.setup}"
                raise Interlock(Result.REFUSED, f"face {task.face} of {pallet.name} does not hold {what}")
            if asked[-1:] != [(setup, task.operation)] or task.face in faces:
                asked.append((setup, task.operation))
                faces = set()
            faces.add(task.face)
        return asked

    def _can_do(self, step: Step) -> bool:
        return step.indexer == self.name

    def _cycle(self, pallet: Pallet, command: Command, cuts: list[Cut]) -> Work:
        other = self.floor.occupant.get(self.table, pallet)
        if other is not pallet:
            raise Interlock(
                Result.PLACE_TAKEN, f"{other.name} is on the table", excused=self.is_astray(other)
            )
        self.floor.put(pallet, self.table)
        for cut in cuts:
            self.begin(self.ACTIVITY, pallet, cut.step.operation or command.operation).part = cut.setup.part
            yield from self._cut(cut, self.varied(cut.step.minutes(cut.parts, self.name)))
        pallet.advance([self.floor.as_now(cut.setup) for cut in cuts])
        self.done = pallet
        return (yield from self._eject(pallet, command))

    def _cut(self, cut: Cut, minutes: float) -> Generator[float]:
        yield minutes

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
    ACTIVITY = "machine"

    def __init__(self, floor: Floor, name: str) -> None:
        super().__init__(floor, name)
        self.cutters = Cutters(floor.line)
        self.operations = frozenset(floor.line.tooling.operations_of(set()))
        self._stopped_job = 0  # the last command whose cycle stopped for a cutter
        self._is_new_stop = False
        self._help: object = None  # the moment at which someone will have changed the cutter

    def fit(self, cutters: Iterable[str], new: Iterable[str] = ()) -> list[float]:
        """Those that stay keep their wear, unless they are `new`. Returns the life used by each that went."""
        held = set(cutters)
        self.magazine = tuple(sorted(held))
        used = self.cutters.fit(held, new)
        self.operations = frozenset(filter(self.cutters.can_run, self.floor.line.tooling.cutters))
        self.floor.changed[self.name] = None
        self.show_life()
        return used

    def show_life(self) -> None:
        if self.floor.line.machines[self.name].reports_life:
            self.lives = self.cutters.lives()
            self.floor.changed[self.name] = None

    def _cut(self, cut: Cut, minutes: float) -> Generator[float]:
        needs = self.cutters.needs(cut.step.operation, cut.parts) if self.cutters.left else {}
        while needs:
            share = self.cutters.share_possible(needs)
            self.cutters.cut(needs, share)
            self.show_life()
            if share == 1:
                break
            yield minutes * share
            minutes, needs = minutes * (1 - share), {tool: each * (1 - share) for tool, each in needs.items()}
            spent = self.cutters.spent(needs)
            self._stop_for(spent)
            yield 0.0  # ends once it runs again
            assert self.activity
            self.activity.life_used += tuple(self.fit(self.magazine, new=spent))
            self.activity.cutter_changes += len(spent)
        yield minutes

    def _stop_for(self, spent: list[str]) -> None:
        """It is down until a person has come and changed them."""
        assert self.job
        assert self.activity
        clock = self.floor.clock
        self.set_health(Health.DOWN)
        self.activity.cutter_changes, self.activity.life_used = 0, ()  # the record has them now
        self._is_new_stop, self._stopped_job = self._stopped_job != self.job.id, self.job.id
        wait = max(0.0, self.floor.layout.staffing.shift(clock.now)[0] - clock.now)
        self._help = done = clock.timeout(wait + len(spent) * self.floor.line.cutter_change_minutes)
        done.callbacks.append(lambda _: self.set_health(Health.UP) if self._help is done else None)

    def set_health(self, health: Health) -> None:
        self._help = None  # whoever sets it has the machine in hand
        super().set_health(health)
        self._is_new_stop &= health is not Health.UP

    def stretch(self) -> Activity | None:
        done = super().stretch()
        return replace(done, tool_stops=1) if done and self._is_new_stop and done.activity == "down" else done

    def work(self, command: Command) -> Work:
        if command.action is Action.RETOOL:
            return (yield from self._retool(command))
        if self.done and self.done.name == command.carrier:
            return (yield from self._eject(self.done, command))
        pallet = self.clamp(Pallet, command.carrier, self.input, self.table)
        cuts = self.cuts(pallet, command)
        for _, step, _ in cuts:
            if step.operation not in self.operations:
                reason = f"it lacks cutters for operation {step.operation}"
                raise Interlock(Result.NO_CUTTERS, reason, excused=Result.NO_CUTTERS in self.excuses)
        return (yield from self._cycle(pallet, command, cuts))

    def _can_do(self, step: Step) -> bool:
        return not step.indexer and step.on(self.name) is not None

    def _retool(self, command: Command) -> Work:
        line = self.floor.line
        slots = line.tooling.slots_of(self._after(command))
        if slots > line.machines[self.name].slots:
            reason = f"{slots} slots are more than its magazine has"
            raise Interlock(Result.REFUSED, reason, excused=Result.NO_CUTTERS in self.excuses)
        changes = max(len(command.take_off), len(command.put_on))
        self.need_people(changes * line.cutter_change_minutes)
        activity = self.begin("retool")
        yield self.varied(changes * line.cutter_change_minutes)
        activity.cutter_changes = changes
        activity.life_used = tuple(self.fit(self._after(command), new=command.take_off))
        return Result.OK

    def _after(self, command: Command) -> set[str]:
        return set(self.magazine).difference(command.take_off).union(command.put_on)
