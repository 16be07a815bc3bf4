"""What a layout must achieve, put as the number of machines that each set of operations needs.

The busiest machine stays within T minutes exactly if every set of operations is on at least
minutes / T machines between them, and stays within T after any failure exactly if it is on one more.
There are too many sets to list. `Cuts` holds those that some layout has been seen to fall short on.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

from controller.planning.deadline import Deadline
from controller.planning.loading.flow import Flow
from controller.planning.loading.space import Layout, Space, bits, pattern_of

#: Loads closer than this share of themselves count as equal.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Quota:
    """At least `count` of these operations are on `copies` machines or more."""

    operations: tuple[int, ...]
    copies: int
    count: int


@dataclass(frozen=True)
class Goal:
    floors: tuple[int, ...]  # the fewest machines for each operation
    all_up: float = math.inf
    after_failure: float = math.inf
    quotas: tuple[Quota, ...] = ()

    def with_floor(self, operations: Iterable[int], copies: int) -> Self:
        floors = list(self.floors)
        for operation in operations:
            floors[operation] = max(floors[operation], copies)
        return replace(self, floors=tuple(floors))

    def machines_needed(self, operations: int, minutes: float) -> int:
        minutes /= 1 + TOLERANCE
        needed = math.ceil(minutes / self.all_up)
        if minutes and self.after_failure < math.inf:
            needed = max(needed, math.ceil(minutes / self.after_failure) + 1)
        if operations.bit_count() == 1:
            needed = max(needed, self.floors[operations.bit_length() - 1])
        return needed


def flow_of(space: Space, layout: Layout) -> Flow[int]:
    work = {operation: space.work[operation] for operation in space.busy}
    return Flow(work, space.holders(layout), dict.fromkeys(space.machines, 1.0))


def all_up(space: Space, layout: Layout) -> float:
    return flow_of(space, layout).lowest_level()


def after_failure(space: Space, layout: Layout) -> float:
    flow = flow_of(space, layout)
    worst = flow.lowest_level()
    for machine in space.machines:
        worst = flow.without(machine).lowest_level(worst)
    return worst


class Cuts:
    def __init__(self, space: Space) -> None:
        self._space = space
        self.minutes: dict[int, float] = {}  # by set of operations, in the order found
        #: For each operation, the sets that it is in: a bit for each, in that order.
        self.containing = [0] * len(space.work)
        for operation in range(len(space.work)):
            self._add(1 << operation)
        self._add(pattern_of(space.busy))

    def _add(self, operations: int) -> None:
        if operations not in self.minutes:
            for operation in bits(operations):
                self.containing[operation] |= 1 << len(self.minutes)
            self.minutes[operations] = self._space.minutes(operations)

    def learn_from(self, layout: Layout, goal: Goal, deadline: Deadline) -> bool:
        """Adds sets that this layout falls short on. False only if it is sure that there are no new ones."""
        known = len(self.minutes)
        flow = flow_of(self._space, layout)
        if goal.all_up < math.inf:
            self._learn(layout, goal, flow.fill(goal.all_up * (1 + TOLERANCE)))
        if goal.after_failure < math.inf and len(self.minutes) == known:
            level = goal.after_failure * (1 + TOLERANCE)
            flow.fill(level)
            for machine in self._space.machines:
                if deadline.passed:
                    return True
                self._learn(layout, goal, flow.without(machine).fill(level))
        return len(self.minutes) > known

    def _learn(self, layout: Layout, goal: Goal, stuck: list[int]) -> None:
        """One jam may hide several: separate knots of heavy work, or of machines with too little."""
        if not stuck:
            return
        jam, busy = pattern_of(stuck), pattern_of(self._space.busy)
        heavy = knots([pattern & jam for pattern in layout])
        light = knots([pattern & busy for pattern in layout if not pattern & jam])
        for operations in [jam, *heavy, *(busy & ~knot for knot in light)]:
            machines = sum(1 for pattern in layout if pattern & operations)
            if machines < goal.machines_needed(operations, self._space.minutes(operations)):
                self._add(operations)


def knots(patterns: list[int]) -> Iterator[int]:
    """The sets of operations that overlapping patterns tie together."""
    loose = [pattern for pattern in patterns if pattern]
    while loose:
        knot, before = loose[0], 0
        while knot != before:
            before = knot
            for pattern in loose:
                if pattern & knot:
                    knot |= pattern
        loose = [pattern for pattern in loose if not pattern & knot]
        yield knot
