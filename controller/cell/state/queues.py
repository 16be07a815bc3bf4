"""What each pallet needs next, and which devices can do that."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from controller.cell.agenda import Agenda
from controller.cell.state.carriers import Face, Need, Pallet
from controller.cell.state.devices import Devices
from controller.cell.state.magazines import Magazines, too_worn
from controller.line.layout import Layout
from controller.line.setups import Setup, Step


class Cut(NamedTuple):
    """One step, on all the faces of a pallet that are ready for it."""

    setup: Setup
    step: Step
    faces: list[Face]


@dataclass(slots=True)
class Cycle:
    """What a device would do to a pallet in one visit."""

    cuts: list[Cut]
    minutes: float
    whole: bool  # it leaves nothing that a better tooled machine could have done too
    #: The tools whose wear keeps a step out of `cuts`, which may then be empty, and the life that each needs.
    short: dict[str, float]


class Reach(NamedTuple):
    """Where a setup can be machined."""

    whole: frozenset[str]  # the working machines that can do all its steps
    stranded: bool  # one of its steps has no working device


class Queues:
    def __init__(
        self,
        layout: Layout,
        pallets: Iterable[Pallet],
        devices: Devices,
        magazines: Magazines,
        agenda: Agenda,
    ) -> None:
        self._magazines = magazines
        self._layout, self._devices, self._agenda = layout, devices, agenda
        self._pallets = list(pallets)
        #: The pallets whose next step each machine, indexer, washer and inspector could do.
        self.waiting: dict[str, dict[str, Pallet]] = {name: {} for name in devices}
        #: Those devices, by pallet.
        self.servers: dict[str, tuple[str, ...]] = {}
        #: The pallets that need a station, by type.
        self.for_stations: dict[str, dict[str, Pallet]] = {name: {} for name in layout.pallet_types}
        #: What each machine is tooled for.
        self.operations: dict[str, frozenset[str]] = {}
        self._cycles: dict[str, dict[str, Cycle]] = {}
        self._minutes: dict[str, float] = {}
        self.retool(*layout.line.machines)

    def retool(self, *machines: str) -> None:
        """To be called when magazines have changed."""
        tooling = self._layout.line.tooling
        for name in machines:
            self.operations[name] = frozenset(tooling.operations_of(self._magazines.usable(name)))
        #: Whether all machines can do the same.
        self.alike = len(set(self.operations.values())) == 1
        self._able: dict[Step, tuple[str, ...]] = {}
        self.review()
        for pallet in self._pallets:
            self.set_need(pallet, pallet.need)

    def reconsider(self, machine: str) -> None:
        """To be called when the life of its cutters has changed."""
        for name in self.waiting[machine]:
            self._cycles[name].pop(machine, None)

    def review(self) -> None:
        """To be called when a device has gone out of use or come back, or a retooling is ordered."""
        self._reaches: dict[Setup, Reach | None] = {}
        self._stopped: list[tuple[Setup, Step]] | None = None

    def reach(self, setup: Setup) -> Reach | None:
        """None if no machine has, and is to keep, the cutters for one of its steps.

        Where they are too many for one magazine, the later steps get theirs once the pallet waits for them.
        """
        if setup not in self._reaches:
            able = [self.staying_able(step) for step in setup.steps]
            working = [{name for name in each if not self._devices[name].out} for each in able]
            machining = [each for each, step in zip(working, setup.steps, strict=True) if not step.indexer]
            whole = frozenset(self.operations).intersection(*machining)
            can_start = all(able) or (able[0] and self._takes_turns(setup))
            self._reaches[setup] = Reach(whole, not all(working)) if can_start else None
        return self._reaches[setup]

    def _takes_turns(self, setup: Setup) -> bool:
        line = self._layout.line
        slots = line.tooling.slots_for(step.operation for step in setup.steps if not step.indexer)
        return slots > min(machine.slots for machine in line.machines.values())

    def staying_able(self, step: Step) -> list[str]:
        """Those that are `able`, less the machines whose cutters for it are to come out."""
        devices, cutters = self._devices, self._layout.line.tooling.cutters.get(step.operation, frozenset())
        return [
            name
            for name in self.able(step)
            if (target := devices[name].target) is None or (cutters & devices.magazine(name)).issubset(target)
        ]

    def stopped(self) -> list[tuple[Setup, Step]]:
        """The operations that no working machine can do."""
        if self._stopped is None:
            self._stopped = [
                (setup, step)
                for setup in self._layout.setups.values()
                for step in setup.steps
                if not step.indexer and all(self._devices[name].out for name in self.able(step))
            ]
        return self._stopped

    def able(self, step: Step) -> tuple[str, ...]:
        """The devices that may do a step and have its cutters, working or not."""
        able = self._able.get(step)
        if able is None:
            tooled = (n for n, each in self.operations.items() if step.operation in each and step.on(n))
            able = self._able[step] = (step.indexer,) if step.indexer else tuple(sorted(tooled))
        return able

    def next_steps(self, pallet: Pallet) -> list[Step]:
        setups, steps = self._layout.setups, []
        for face in pallet.faces:
            own = setups[face.setup].steps
            if face.steps_done < len(own) and own[face.steps_done] not in steps:
                steps.append(own[face.steps_done])
        return steps

    def set_need(self, pallet: Pallet, need: Need) -> None:
        """To be called, too, when its faces have changed."""
        name, line = pallet.name, self._layout.line
        for device in self.servers.get(name, ()):
            del self.waiting[device][name]
        self.for_stations[pallet.type].pop(name, None)
        pallet.need = need
        servers: tuple[str, ...] = ()
        if need == "cycle":
            servers = tuple({each: None for step in self.next_steps(pallet) for each in self.able(step)})
        elif need == "station":
            self.for_stations[pallet.type][name] = pallet
        else:
            servers = tuple(line.washers if need == "wash" else line.inspectors)
        for device in servers:
            self.waiting[device][name] = pallet
        self.servers[name], self._cycles[name] = servers, {}
        self._minutes.pop(name, None)
        self._agenda.focus.carriers[name] = None

    def cycle(self, pallet: Pallet, device: str) -> Cycle:
        """Each face has as many of its steps as the device can do in a row."""
        known = self._cycles[pallet.name]
        if device not in known:
            groups: dict[tuple[str, int], list[Face]] = {}
            for face in pallet.faces:
                groups.setdefault((face.setup, face.steps_done), []).append(face)
            cuts, minutes, whole = [], 0.0, True
            taken: dict[str, float] = {}
            short: dict[str, float] = {}
            wears = self._magazines.spare.get(device)
            for (name, done), faces in groups.items():
                setup, parts = self._layout.setups[name], sum([len(face.serials) for face in faces])
                for step in setup.steps[done:]:
                    if device not in self.able(step):
                        whole &= bool(step.indexer) or device in self._layout.line.indexers
                        break
                    if wears and not self._take_life(device, self.wear_of(pallet, step, faces), taken, short):
                        whole = False
                        break
                    cuts.append(Cut(setup, step, faces))
                    minutes += step.minutes(parts, device)
                    if step.ends_visit:
                        break
            known[device] = Cycle(cuts, minutes, whole, short)
        return known[device]

    def wear_of(self, pallet: Pallet, step: Step, faces: list[Face]) -> dict[str, float]:
        """What a step takes from each tool. A scrapped part is cut too, as long as it is still clamped."""
        wear, parts = self._magazines.wear, sum([len(face.serials) for face in faces])
        clamped = max(parts, min(parts + len(pallet.set_aside), wear.most_parts(step.operation)))
        return {tool: clamped * each for tool, each in wear.cut_minutes(step.operation).items()}

    def _take_life(
        self, machine: str, wear: dict[str, float], taken: dict[str, float], short: dict[str, float]
    ) -> bool:
        """Adds a step's wear to `taken` if the cutters can finish it, or else notes what is `short`."""
        magazines = self._magazines
        needed = {tool: taken.get(tool, 0.0) + minutes for tool, minutes in wear.items()}
        lacking = too_worn(magazines.spare[machine], needed)
        for tool in lacking:
            # What even new cutters could not do in one visit is left for the next.
            is_too_much = needed[tool] > len(magazines.sisters[machine][tool]) * magazines.wear.new_minutes(
                tool
            )
            short[tool] = max(short.get(tool, 0.0), wear[tool] if is_too_much else needed[tool])
        if not lacking:
            taken |= needed
        return not lacking

    def minutes(self, pallet: Pallet, device: str) -> float:
        """What its next step takes on one of its `servers`."""
        if pallet.need == "cycle":
            return self.cycle(pallet, device).minutes
        line = self._layout.line
        return (line.washers[device] if pallet.need == "wash" else line.inspectors[device]).cycle_minutes

    def machine_minutes(self, pallet: Pallet) -> float:
        """All that machines still have to do on this trip, each step on the quickest."""
        if pallet.name not in self._minutes:
            self._minutes[pallet.name] = self._machine_minutes(pallet)
        return self._minutes[pallet.name]

    def _machine_minutes(self, pallet: Pallet) -> float:
        setups, parts = self._layout.setups, dict[Step, int]()
        for face in pallet.faces:
            for step in setups[face.setup].steps[face.steps_done :]:
                if not step.indexer:
                    parts[step] = parts.get(step, 0) + len(face.serials)
        return sum([step.minutes(count) for step, count in parts.items()])
