"""One magazine while it is being planned: what it holds, and what the work has claimed of it."""

import math
from collections.abc import Callable, Set

from controller.line.tooling import Tooling
from controller.planning.plan import CutterChange


class Magazine:
    def __init__(
        self, name: str, tooling: Tooling, size: int, held: frozenset[str], most_changes: float
    ) -> None:
        self.name, self.size, self.held = name, size, held
        self._tooling, self._most_changes = tooling, most_changes
        self.claimed: set[str] = set()
        self._claimed_slots = self._new = 0

    def holds(self, operation: str) -> bool:
        """Whether it can run it with the cutters that it has today."""
        return self._tooling.cutters[operation] <= self.held

    def changes_for(self, operation: str) -> int:
        return len(self._tooling.cutters[operation] - self.held - self.claimed)

    def can_take(self, operation: str) -> bool:
        more = self._tooling.cutters[operation] - self.claimed
        if self._claimed_slots + self._tooling.slots_of(more) > self.size:
            return False
        new = len(more - self.held)
        return not new or self._new + new <= self._most_changes

    def crowding(self, operation: str, wanted: Set[str]) -> int:
        """The slots of these cutters, of those that it holds, that would have to come out for it."""
        cutters = self._tooling.cutters[operation].union(self.claimed, self.held & wanted)
        return max(0, self._tooling.slots_of(cutters) - self.size)

    def claim(self, operation: str) -> None:
        more = self._tooling.cutters[operation] - self.claimed
        self._claimed_slots += self._tooling.slots_of(more)
        self._new += len(more - self.held)
        self.claimed |= more

    def lift_limit(self) -> None:
        """For an operation whose cutters no one shift could change."""
        self._most_changes = math.inf

    def change(self, next_use: Callable[[str], tuple[float, ...]]) -> CutterChange:
        """Only what must make room comes out, and of that, what is needed last.

        For cutters of one size and a fixed sequence, that is the fewest changes (Tang and Denardo 1988).
        """
        put_in = self.claimed - self.held
        excess = self._tooling.slots_of(self.held | put_in) - self.size if put_in else 0
        size = {cutter: self._tooling.slots_of([cutter]) for cutter in sorted(self.held - self.claimed)}
        take_out = []
        for cutter in sorted(size, key=lambda cutter: (next_use(cutter), size[cutter]), reverse=True):
            if excess > 0:
                take_out.append(cutter)
                excess -= size[cutter]
        for cutter in take_out[::-1]:  # a large one may have made the small ones before it needless
            if excess + size[cutter] <= 0:
                take_out.remove(cutter)
                excess += size[cutter]
        return CutterChange(tuple(sorted(take_out)), tuple(sorted(put_in)))
