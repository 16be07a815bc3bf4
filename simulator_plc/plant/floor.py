"""Everything that devices share: the clock, the carriers and their places, the parts, and the tallies."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import simpy

from controller.line.layout import Layout, rack_after
from controller.line.model import Line
from controller.line.setups import PalletType, Setup, Step
from simulator_plc.plant.record import Activity, Drive, Handover, Refusal


@dataclass(eq=False, slots=True)
class Holder:
    """A rack or the shelf, and what they have in common with a carrier."""

    name: str
    parts: dict[str, "Part"] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class Part:
    serial: str
    setup: Setup  # that it is in, or is to go into next
    started_minute: float
    holder: Holder
    face: int = 0  # from 0, while it is on a pallet
    needs_manual_work: bool = False
    rejected: bool = False

    @property
    def moves_up(self) -> bool:
        """Whether the next station visit takes it to the next face, and not off its pallet."""
        return self.face + 1 < len(self.setup.mounts)


@dataclass(eq=False, slots=True)
class Carrier(Holder):
    """One that is neither a `Pallet` nor a `Tray` does not belong to the line."""

    place: str = ""
    #: No report need have shown how it got here: a hand moved it, or a device forgot having done so.
    astray: bool = False
    astray_minute: float = float("-inf")


@dataclass(eq=False, slots=True)
class Tray(Carrier):
    pass


@dataclass(eq=False, slots=True, kw_only=True)
class Pallet(Carrier):
    kind: PalletType
    only_part: str  # of a dedicated pallet
    steps_done: dict[Setup, int] = field(default_factory=lambda: defaultdict(int))  # on this trip
    washed: bool = False
    inspected: bool = False

    def next_steps(self, parts: Iterable[Part] | None = None) -> dict[Setup, Step]:
        """For each setup that has one left, among its parts or these."""
        setups = {part.setup: None for part in (self.parts.values() if parts is None else parts)}
        done = self.steps_done
        return {setup: setup.steps[done[setup]] for setup in setups if done[setup] < len(setup.steps)}

    @property
    def is_machined(self) -> bool:
        """One finished setup is enough, since the parts of the others may have been scrapped."""
        return any(self.steps_done[part.setup] >= len(part.setup.steps) for part in self.parts.values())

    def advance(self, setups: Iterable[Setup]) -> None:
        """Each has had its next step."""
        for setup in setups:
            self.steps_done[setup] += 1

    def part_with(self, setups: Iterable[Setup] = ()) -> str:
        """The one part type that it carries, with these setups too; empty if there are several."""
        if self.only_part:
            return self.only_part
        parts = {part.setup.part for part in self.parts.values()} | {setup.part for setup in setups}
        return parts.pop() if len(parts) == 1 else ""


def new_pallet(layout: Layout, name: str) -> Pallet:
    kind = layout.pallet_types[layout.pallets[name]]
    return Pallet(
        name, kind=kind, only_part=layout.setups[kind.dedicated_to].part if kind.dedicated_to else ""
    )


class Floor:
    def __init__(self, line: Line, start_minute: float, seed: int) -> None:
        self.line = line
        self.layout = layout = Layout(line)
        self.seed = seed
        self.clock = simpy.Environment(start_minute)

        self.pallets = {name: new_pallet(layout, name) for name in layout.pallets}
        self.carriers: dict[str, Carrier] = {**self.pallets, **{name: Tray(name) for name in layout.trays}}
        self.occupant: dict[str, Carrier] = {}
        #: The devices whose status has changed, in order.
        self.changed: dict[str, None] = {}
        #: What to call when a place is cleared.
        self.on_cleared: dict[str, Callable[[], None]] = {}
        #: For each carrier that is being worked on, the device.
        self.clamped: dict[str, str] = {}
        for name, stand in layout.homes.items():
            self.put(self.carriers[name], stand)

        racks = [rack_after(name) for name, setup in layout.setups.items() if setup.sink == "rack"]
        self.racks = {name: Holder(name) for name in racks}
        self.shelf = Holder("shelf")
        #: Every part in process or on the shelf.
        self.parts: dict[str, Part] = {}
        #: The castings left, for part types that do not have an endless supply.
        self.castings: dict[str, int] = {}
        self.started = dict.fromkeys(line.parts, 0)
        self.good = dict.fromkeys(line.parts, 0)
        self.reject_rate = line.mock.reject_rate
        self.flawed: set[str] = set()

        self.violations: list[Refusal] = []
        self.excused: list[Refusal] = []
        self.repeats = 0
        #: Whether people go home. They can only if the controller goes by this same clock.
        self.keeps_staffed_hours = True
        self.on_activity: Callable[[Activity], None] | None = None
        self.on_drive: Callable[[Drive], None] | None = None
        #: The vehicles that hold each node of the track, and when any was last moved by hand.
        self.on_node: dict[str, list[str]] = {}
        self.pushed_minutes: dict[str, float] = {}
        self.external: frozenset[str] = frozenset()
        self.handovers: list[Handover] = []
        #: What each setup of an earlier configuration became at the next, for work that was under way then.
        self.became: dict[Setup, Setup] = {}

    def as_now(self, setup: Setup) -> Setup:
        while setup in self.became:
            setup = self.became[setup]
        return setup

    def put(self, carrier: Carrier, place: str) -> None:
        left, carrier.place = carrier.place, place
        if left:
            del self.occupant[left]
            self._sense(left)
        if place:
            self.occupant[place] = carrier
            self._sense(place)
        if left in self.on_cleared:
            self.on_cleared[left]()

    def carry(self, carrier: Carrier, place: str) -> None:
        """As `put`, for a move that an external device's sensors cannot see."""
        for each, there in ((carrier.place, ""), (place, carrier.name)):
            if each and (device := self.layout.places[each].device) in self.external:
                self.handovers.append(Handover(device, self.layout.places_of[device].index(each), there))
        self.put(carrier, place)

    def _sense(self, place: str) -> None:
        if device := self.layout.places[place].device:
            self.changed[device] = None

    def name_at(self, place: str) -> str:
        carrier = self.occupant.get(place)
        return carrier.name if carrier else ""

    def lose_track_of(self, carrier: Carrier) -> None:
        carrier.astray, carrier.astray_minute = True, self.clock.now

    def hand_to(self, part: Part, holder: Holder) -> None:
        del part.holder.parts[part.serial]
        part.holder = holder
        holder.parts[part.serial] = part

    def set_aside(self, part: Part) -> None:
        """A part that still lacks its manual work can only get it by going through its last fixture again."""
        if part.needs_manual_work and part.setup.previous:
            part.setup = self.layout.setups[part.setup.previous]
        part.needs_manual_work = part.rejected = False
        self.hand_to(part, self.shelf)

    def is_washed(self, pallet: Pallet) -> bool:
        """Whether it has had all of its trip that comes before inspection and unloading."""
        return pallet.is_machined and (pallet.washed or not self.line.washers)
