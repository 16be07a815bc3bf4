"""Everything that devices share: the clock, the carriers and their places, the parts, and the tallies."""

from collections.abc import Callable
from dataclasses import dataclass, field

import simpy

from controller.line.layout import Layout, Stage, rack_after
from controller.line.model import Line, Step
from simulator_plc.plant.record import Activity, Handover, Refusal


@dataclass(eq=False, slots=True)
class Holder:
    """A rack or the shelf, and what they have in common with a carrier."""

    name: str
    parts: dict[str, "Part"] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class Part:
    serial: str
    stage: Stage  # the fixture type that it is on, or is to go on next
    started_minute: float
    holder: Holder
    mount: int = 0
    needs_manual_work: bool = False
    rejected: bool = False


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
    stage: Stage
    steps_done: int = 0
    washed: bool = False
    inspected: bool = False

    @property
    def next_step(self) -> Step | None:
        steps = self.stage.fixture.steps
        return steps[self.steps_done] if self.parts and self.steps_done < len(steps) else None


class Floor:
    def __init__(self, line: Line, start_minute: float, seed: int) -> None:
        self.line = line
        self.layout = layout = Layout(line)
        self.seed = seed
        self.clock = simpy.Environment(start_minute)

        self.pallets = {name: Pallet(name, stage=layout.stages[of]) for name, of in layout.pallets.items()}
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

        racks = [rack_after(name) for name, stage in layout.stages.items() if stage.sink == "rack"]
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
        self.on_activity: Callable[[Activity], None] | None = None
        self.external: frozenset[str] = frozenset()
        self.handovers: list[Handover] = []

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
        if part.needs_manual_work and part.stage.previous:
            part.stage = self.layout.stages[part.stage.previous]
        part.needs_manual_work = part.rejected = False
        self.hand_to(part, self.shelf)

    def is_washed(self, pallet: Pallet) -> bool:
        """Whether it has had all of its trip that comes before inspection and unloading."""
        return pallet.next_step is None and (pallet.washed or not self.line.washers)
