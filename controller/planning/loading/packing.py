"""Layouts made in one pass, with no going back. They take so little time that no limit cuts them short."""

from collections.abc import Iterable, Sequence

from controller.planning.deadline import Deadline
from controller.planning.loading.space import Layout, Space


class Packing:
    """A layout to which operations are added where they fit. `floors` are the machines that each wants."""

    def __init__(self, space: Space, layout: Layout) -> None:
        self._space = space
        self.layout = list(layout)
        self._holders = space.holders(layout)
        self._cutters = [space.cutters_of(pattern) for pattern in layout]
        self._free = [size - space.slots(pattern) for size, pattern in zip(space.sizes, layout, strict=True)]

    def missing(self, floors: Sequence[int]) -> int:
        return sum(max(0, floor - len(self._holders[operation])) for operation, floor in enumerate(floors))

    def spread(self, floors: Sequence[int], operations: Iterable[int]) -> None:
        """Each copy goes to a machine with little work, and little of it shared with the other holders."""
        space = self._space
        load = [0.0] * len(space.sizes)
        shared = [[0.0] * len(space.sizes) for _ in space.machines]

        def book(operation: int, machine: int, others: list[int]) -> None:
            minutes = space.work[operation] / max(floors[operation], len(self._holders[operation]))
            load[machine] += minutes
            for other in others:
                shared[machine][other] += minutes
                shared[other][machine] += minutes

        for operation, holders in self._holders.items():
            for index, machine in enumerate(holders):
                book(operation, machine, holders[:index])
        for operation in operations:
            holders = self._holders[operation]
            while len(holders) < floors[operation]:
                # Machines that always go together have nowhere to turn when one of them fails.
                cost = load
                for holder in holders if floors[operation] < len(load) else ():
                    cost = [own + both for own, both in zip(cost, shared[holder], strict=True)]
                lightest = sorted(space.machines, key=cost.__getitem__)
                chosen = next((each for each in lightest if self._has_room(each, operation)), None)
                if chosen is None:
                    break
                book(operation, chosen, holders)
                self._put(operation, chosen)

    def tuck_in(self, operations: Iterable[int], copies: int) -> None:
        """Each goes where its cutters are already, or else where it takes least of the room that is left."""
        today = self._space.today

        def cost(operation: int, machine: int) -> tuple[bool, float]:
            taken = self._added(machine, operation) / (self._free[machine] + 1)
            return not today[machine] >> operation & 1, taken

        for operation in operations:
            if (wanted := copies - len(self._holders[operation])) > 0:
                able = [machine for machine in self._space.machines if self._has_room(machine, operation)]
                for _, machine in sorted((cost(operation, machine), machine) for machine in able)[:wanted]:
                    self._put(operation, machine)

    def fill(self, floors: Sequence[int], deadline: Deadline) -> None:
        """One magazine after another is filled, with large operations and those that share its cutters."""
        space = self._space
        worth = [space.slots(1 << operation) ** 1.5 for operation in range(len(floors))]
        for machine in sorted(space.machines, key=lambda machine: -space.sizes[machine]):
            wanted = {
                operation: (floor - len(holders)) * worth[operation]
                for operation, floor in enumerate(floors)
                if len(holders := self._holders[operation]) < floor and machine not in holders
                if not space.barred[machine] >> operation & 1
            }
            while wanted and not deadline.passed:
                added = {operation: self._added(machine, operation) for operation in wanted}
                wanted = {each: value for each, value in wanted.items() if added[each] <= self._free[machine]}
                if wanted:
                    _, best = max((value / (added[each] + 0.5), each) for each, value in wanted.items())
                    self._put(best, machine)
                    del wanted[best]

    def _added(self, machine: int, operation: int) -> int:
        needs = self._space.cutters[operation]
        return self._space.cutter_slots(needs ^ needs & self._cutters[machine])

    def _has_room(self, machine: int, operation: int) -> bool:
        taken = self.layout[machine] | self._space.barred[machine]
        if self._space.own_slots[operation] > self._free[machine] or taken >> operation & 1:
            return False
        return self._added(machine, operation) <= self._free[machine]

    def _put(self, operation: int, machine: int) -> None:
        self._free[machine] -= self._added(machine, operation)
        self._cutters[machine] |= self._space.cutters[operation]
        self.layout[machine] |= 1 << operation
        self._holders[operation].append(machine)
