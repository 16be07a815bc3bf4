"""A shop by numbers, for fast questions about magazine space.

A pattern is a set of operations for one magazine, as an integer with a bit for each operation.
A layout is a pattern for each machine.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from controller.planning.loading.shop import Magazines, Shop

Layout = list[int]

REMEMBERED = 200_000  # answers about patterns; a long search would otherwise fill the memory


def bits(number: int) -> Iterator[int]:
    while number:
        lowest = number & -number
        yield lowest.bit_length() - 1
        number ^= lowest


def pattern_of(operations: Iterable[int]) -> int:
    return sum(1 << operation for operation in operations)


class Space:
    def __init__(self, shop: Shop, magazines: Magazines | None = None) -> None:
        self.shop = shop
        self.operations = list(shop.workload)
        self.work = list(shop.workload.values())
        self.busy = [operation for operation, minutes in enumerate(self.work) if minutes > 0]
        self.sizes = list(shop.slots.values())
        self.machines = range(len(self.sizes))
        limited = [
            (index, shop.pace[name]) for index, name in enumerate(self.operations) if name in shop.pace
        ]
        #: The operations that each machine may not run.
        self.barred = [
            pattern_of(index for index, pace in limited if name not in pace) for name in shop.slots
        ]
        self._limited = {index for index, _ in limited}

        present = [set((magazines or {}).get(machine, ())) for machine in shop.slots]
        names = sorted(shop.tooling.cutters_for(self.operations).union(*present))
        number = {name: index for index, name in enumerate(names)}
        #: The cutters of each operation, a bit for each.
        self.cutters = [pattern_of(number[name] for name in shop.tooling.cutters[o]) for o in self.operations]
        self._present = [pattern_of(number[name] for name in magazine) for magazine in present]
        by_size: dict[int, int] = {}
        for name in names:
            size = shop.tooling.slots_of([name])
            by_size[size] = by_size.get(size, 0) | 1 << number[name]
        self._by_size = sorted(by_size.items(), reverse=True)

        seen = shared = 0
        for needs in self.cutters:
            seen, shared = seen | needs, shared | seen & needs
        #: For each operation, the slots of the cutters that no other uses.
        self.own_slots = [self.cutter_slots(needs & ~shared) for needs in self.cutters]

        #: What each machine can run with the cutters it has.
        self.today: Layout = [
            pattern_of(operation for operation, needs in enumerate(self.cutters) if needs & magazine == needs)
            & ~barred
            for magazine, barred in zip(self._present, self.barred, strict=True)
        ]
        self.is_new = not any(self._present)
        self.slots = lru_cache(REMEMBERED)(self._pattern_slots)
        self.changes = lru_cache(REMEMBERED)(self._changes)
        self._ascending = sorted(self.sizes)
        #: Whether every magazine could hold every operation that has work.
        self.is_roomy = self.slots(pattern_of(self.busy)) <= min(self.sizes, default=0)

    def cutters_of(self, pattern: int) -> int:
        cutters = 0
        for operation in bits(pattern):
            cutters |= self.cutters[operation]
        return cutters

    def cutter_slots(self, cutters: int) -> int:
        slots = 0
        for size, these in self._by_size:
            slots += size * (cutters & these).bit_count()
        return slots

    def _pattern_slots(self, pattern: int) -> int:
        return self.cutter_slots(self.cutters_of(pattern))

    def _changes(self, machine: int, pattern: int) -> int:
        """The count of `cutter_changes`, without making its lists."""
        needed, present = self.cutters_of(pattern), self._present[machine]
        excess = self.cutter_slots(needed | present) - self.sizes[machine]
        taken = 0
        for size, these in self._by_size:
            if excess > 0:
                count = min((present & ~needed & these).bit_count(), -(-excess // size))
                taken += count
                excess -= count * size
        return max(taken, (needed & ~present).bit_count())

    def fits(self, machine: int, pattern: int) -> bool:
        return not pattern & self.barred[machine] and self.slots(pattern) <= self.sizes[machine]

    def machines_fitting(self, operation: int) -> int:
        """How many may run it and have a magazine large enough."""
        if operation in self._limited:
            return sum([self.fits(machine, 1 << operation) for machine in self.machines])
        return self.magazines_fitting(operation)

    def magazines_fitting(self, operation: int) -> int:
        return len(self.sizes) - bisect_left(self._ascending, self.slots(1 << operation))

    def slots_for_copies(self, copies: Sequence[int]) -> int:
        """The least space for each operation on so many machines, if all that can be shared were."""
        return sum(
            self.slots(pattern_of(operation for operation, count in enumerate(copies) if count > copy))
            for copy in range(max(copies, default=0))
        )

    def minutes(self, pattern: int) -> float:
        return sum([self.work[operation] for operation in bits(pattern)])

    def changes_to(self, layout: Layout) -> int:
        return sum(map(self.changes, self.machines, layout))

    def holders(self, layout: Layout) -> dict[int, list[int]]:
        holders: dict[int, list[int]] = {operation: [] for operation in range(len(self.work))}
        for machine, pattern in enumerate(layout):
            for operation in bits(pattern):
                holders[operation].append(machine)
        return holders

    def tooled(self, layout: Layout) -> dict[str, list[str]]:
        return {
            machine: [self.operations[operation] for operation in bits(pattern)]
            for machine, pattern in zip(self.shop.slots, layout, strict=True)
        }

    def layout_of(self, tooled: Mapping[str, Iterable[str]]) -> Layout:
        """Of the operations that have work."""
        number = {self.operations[operation]: operation for operation in self.busy}
        return [
            pattern_of(number[name] for name in tooled.get(machine, ()) if name in number)
            for machine in self.shop.slots
        ]

    def patterns(self, size: int, operations: Iterable[int], most: int) -> list[int] | None:
        """Every set of these operations that fits a magazine; None if there are more than `most`."""
        found = [0]
        for operation in operations:
            found += [more for pattern in found if self.slots(more := pattern | 1 << operation) <= size]
            if len(found) > most:
                return None
        return found
