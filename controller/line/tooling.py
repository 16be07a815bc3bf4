"""Which cutters each operation needs, and the magazine space they take."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Tooling:
    """A sister tool is a cutter of its own, named `NAME#2`, `NAME#3`, so that a magazine is a plain set."""

    cutters: dict[str, frozenset[str]]  # by operation
    slots: dict[str, int]  # by cutter
    # What one part takes from a tool's life, and the life of a new one. A tool's name covers its sisters.
    cut_minutes: dict[str, dict[str, float]] = field(default_factory=dict)  # by operation, then tool
    life_minutes: dict[str, float] = field(default_factory=dict)  # by tool

    def cutters_for(self, operations: Iterable[str]) -> frozenset[str]:
        return frozenset().union(*(self.cutters[operation] for operation in operations))

    def slots_of(self, cutters: Iterable[str]) -> int:
        """A cutter that the tooling list does not know is taken to fill one slot."""
        return sum(self.slots.get(cutter, 1) for cutter in cutters)

    def slots_for(self, operations: Iterable[str]) -> int:
        """The space that these operations take together, shared cutters counted once."""
        return self.slots_of(self.cutters_for(operations))

    def operations_of(self, magazine: Set[str]) -> list[str]:
        """The operations that a machine holding these cutters can run."""
        return [operation for operation, cutters in self.cutters.items() if cutters <= magazine]
