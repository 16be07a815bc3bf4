"""What the running cell asks of the planner, and what it gets back. Both are stored in the journal."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

Method = Literal["loading", "reload", "retool"]


@dataclass(frozen=True, slots=True)
class Outage:
    """A device that is out now, or will be for maintenance. Minutes count from the situation's moment."""

    device: str
    starts_in_minutes: float
    minutes: float | None  # still to go, if anyone has said


#: `ready` parts could be loaded now, and `next` ones are on a pallet for the setup before.
Stage = Literal["on pallets", "ready", "next", "later"]


@dataclass(frozen=True, slots=True)
class Batch:
    """Parts that are equally near to being machined in one setup."""

    setup: str
    stage: Stage
    parts: int  # not counted if it is for later
    slack_days: float  # from now, until the first of them must come off
    rush: bool = False
    steps_done: int = 0
    has_pallet: bool = False  # for one that is ready: a pallet is free for it, or about to be


@dataclass(frozen=True, slots=True)
class WorkInHand:
    """What the magazines have to serve, and the time that there is to change them."""

    batches: tuple[Batch, ...]
    #: By machine, what is left of the shift once it has finished the pallets that it has called.
    change_minutes: dict[str, float]
    busy_minutes: dict[str, float] = field(default_factory=dict)  # until it has finished those
    idle: tuple[str, ...] = ()  # machines with no pallet waiting for them, and none on its way round
    briefly_out: tuple[str, ...] = ()  # machines that may be back in a moment
    closing: bool = False  # the shift is near its end

    @property
    def gist(self) -> list[str]:
        """What must differ before the magazines are worth planning again."""
        work = {
            f"{each.setup} {each.steps_done}"
            for each in self.batches
            if each.stage in ("on pallets", "ready")
        }
        if self.idle:
            work = {
                f"{each.setup} {each.steps_done} {each.stage}"
                for each in self.batches
                if each.stage != "later"
            }
        machines = [f"{name} free" for name in self.change_minutes] + [f"{name} idle" for name in self.idle]
        return [*sorted(work), *machines, *self.briefly_out, *["closing"] * self.closing]


@dataclass(frozen=True, slots=True)
class Situation:
    day: date
    minutes_left: float  # of this production day
    #: Demand by part: first today's, with all that is overdue or rush, then each working day to come.
    demand: tuple[dict[str, int], ...]
    stock: dict[str, int]
    #: For each setup, the parts on it or waiting for it. The two differ in `trips_done`.
    in_process: dict[str, int]
    #: For each setup, how much of its work those parts have had, in full trips.
    trips_done: dict[str, float]
    #: The cutters of each machine, as last reported. All empty on a new line.
    magazines: dict[str, tuple[str, ...]]
    outages: tuple[Outage, ...] = ()
    #: Cutters that broke, by machine. Putting one back is a cutter change like any other.
    broken: dict[str, tuple[str, ...]] = field(default_factory=dict)
    may_retool: bool = True
    makeshift: bool = False  # as the plan before said
    #: The part of each day's `demand` whose material is released after today.
    awaiting_material: tuple[dict[str, int], ...] = ()
    in_hand: WorkInHand | None = None  # only where cutters may have to move for it


@dataclass(frozen=True, slots=True)
class CutterChange:
    take_out: tuple[str, ...]
    put_in: tuple[str, ...]

    @property
    def count(self) -> int:
        """One cutter out and one in is a single change."""
        return max(len(self.take_out), len(self.put_in))


@dataclass(frozen=True, slots=True)
class Plan:
    method: Method
    #: For each working machine, the minutes planned for every operation it is tooled for after `changes`.
    #: They share today's remaining work or, once that is done, the work ahead.
    minutes: dict[str, dict[str, float]]
    changes: dict[str, CutterChange]
    produce: dict[str, int]  # of what today still needs
    elsewhere: dict[str, int]
    limit: str  # the resource that sets the day's capacity
    ahead_days: float  # how far the line may work ahead
    #: The busiest machine's minutes if each machine failed and no cutter changed; None if an operation stops.
    if_down: dict[str, float | None]
    #: Whether moving cutters would help, though the situation did not allow it.
    wants_retool: bool = False
    summary: str = ""  # why this method, in a sentence
    warnings: tuple[str, ...] = ()
    #: Whether cutters have moved for a passing need, so that the loading is looked at again once it is over.
    makeshift: bool = False
