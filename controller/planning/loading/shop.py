"""The question that every loading method is asked, and the form of its answer."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

from controller.line.tooling import Tooling
from controller.planning.plan import CutterChange

Magazines = Mapping[str, Collection[str]]  # the cutters now in each machine


@dataclass(frozen=True)
class Shop:
    tooling: Tooling
    #: Minutes by operation. One with none is tooled where it fits; one that is not listed is left out.
    workload: dict[str, float]
    slots: dict[str, int]  # the magazine size of each working machine
    min_machines: int = 2
    max_machines: int = 3
    #: For an operation that is not the same on every machine: the only machines that may run it, and the
    #: minutes that each takes for one of the workload's. The workload is in the quickest's minutes.
    pace: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def pace_on(self, machine: str, operation: str) -> float:
        """0 if the machine may not run it."""
        return self.pace[operation].get(machine, 0.0) if operation in self.pace else 1.0

    def machines_for(self, operation: str) -> list[str]:
        """Those that may run it."""
        return [machine for machine in self.slots if self.pace_on(machine, operation)]


@dataclass(frozen=True)
class Loading:
    status: Literal["optimal", "feasible"]
    #: For each machine, the minutes of every operation it is tooled for, even if none.
    minutes: dict[str, dict[str, float]]
    bottleneck_minutes: float
    bound_minutes: float  # no loading has a lighter busiest machine
    #: The busiest machine's minutes if each machine failed and no cutter changed; None if an operation stops.
    if_down: dict[str, float | None]
    worst_single_failure_minutes: float | None
    warnings: tuple[str, ...] = ()
    #: The way from the magazines that were given to this loading, for the machines that change.
    changes: dict[str, CutterChange] = field(default_factory=dict)
    #: The largest share of its available minutes that any machine needs, if those were given.
    peak_share: float | None = None
    #: Operations on fewer than `min_machines`: those proved not to have room for one more copy each,
    #: and those for which the search found none, though there may be some.
    copies_without_room: tuple[str, ...] = ()
    copies_not_found: tuple[str, ...] = ()

    def machines_for(self, operation: str) -> list[str]:
        return [machine for machine, minutes in self.minutes.items() if operation in minutes]


def named(noun: str, names: Collection[str], most: int = 12) -> str:
    """Such as `operation 3`, or `operations 3, 6 and 7`."""
    *others, last = names if len(names) <= most else [*list(names)[:most], f"{len(names) - most} more"]
    return f"{noun}s {', '.join(others)} and {last}" if others else f"{noun} {last}"
