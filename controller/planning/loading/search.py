"""Local search for a layout that meets a goal. It is quick, and proves nothing.

Each step takes a set of operations that is on too few machines, and puts one of them on another machine,
pushing out what it must. A set that stays short gains weight until it gets its way. Once no known set
is short, the flow either passes the layout or names more sets. Sets are handled as the bits of integers.
"""

import random
from collections.abc import Iterator
from functools import cache, lru_cache

from controller.planning.deadline import Deadline
from controller.planning.loading.goal import Cuts, Goal
from controller.planning.loading.space import REMEMBERED, Layout, Space, bits

Move = tuple[tuple[int, int], ...]  # machines and their new patterns

_PACK = 1
_FEED = 3
_H = 2
_TRIES = 24  # pairs of operation and machine weighed in one step
_WAYS = 8  # of making room in one magazine
_REST_STEPS = 4  # for which a move may not be undone


class Search:
    def __init__(self, space: Space, cuts: Cuts) -> None:
        self.space, self.cuts = space, cuts
        self.random = random.Random(0)
        self.steps = 0  # taken so far: the measure of effort that is the same on every computer
        self.merit = lru_cache(REMEMBERED)(self._merit)
        self._mean_minutes = sum(space.work) / max(1, len(space.sizes)) or 1.0
        self.with_room_for = lru_cache(REMEMBERED)(self._with_room_for)

    def repair(
        self, start: Layout, goal: Goal, steps: int, deadline: Deadline, change_weight: float = 0.0
    ) -> Layout | None:
        """A layout near `start` that meets the goal, quotas apart, if one is found in so many steps."""
        if deadline.passed:
            return None
        walk = _Walk(self, start, goal, change_weight)
        last = self.steps + steps
        while self.steps < last and not deadline.passed:
            self.steps += 1
            if walk.short:
                walk.step(deadline)
            elif self.cuts.learn_from(walk.layout, goal, deadline):
                walk.count_new_sets()
            else:
                return walk.layout
        return None

    def _merit(self, pattern: int, size: int) -> float:
        """Between equal moves: a full magazine is good, and one with little work to draw on is bad."""
        fullness = self.space.slots(pattern) / size
        hunger = max(0.0, 1 - self.space.minutes(pattern) / (_H * self._mean_minutes))
        return _PACK * fullness * fullness - _FEED * hunger * hunger

    def _with_room_for(self, operation: int, pattern: int, size: int) -> list[int]:
        """Some ways to add an operation to a magazine, each keeping as much as still fits."""
        space, slots, added = self.space, self.space.slots, 1 << operation
        if slots(pattern | added) <= size:
            return [pattern | added]
        if slots(added) > size:
            return []
        others, ways = list(bits(pattern)), []
        for first in range(0, len(others), -(-len(others) // _WAYS)):
            way, cutters = added, space.cutters[operation]
            for other in others[first:] + others[:first]:
                if space.cutter_slots(more := cutters | space.cutters[other]) <= size:
                    way, cutters = way | 1 << other, more
            ways.append(way)
        return sorted(set(ways))


class _Walk:
    def __init__(self, search: Search, start: Layout, goal: Goal, change_weight: float) -> None:
        self._search, self._space, self._goal, self._change_weight = search, search.space, goal, change_weight
        self.layout = list(start)
        self._holders = self._space.holders(start)
        self._sets: list[int] = []
        self._spare: list[int] = []  # for each set, its machines beyond those it needs
        self.short = 0  # the sets with too few
        self._tight = 0  # the sets with none to spare
        self._weights = [0]  # the sets whose weight has bit 0, bit 1, and so on
        self._rests_until: dict[tuple[int, int], int] = {}
        self.count_new_sets()

    def count_new_sets(self) -> None:
        for operations, minutes in list(self._search.cuts.minutes.items())[len(self._sets) :]:
            bit = 1 << len(self._sets)
            machines = len([pattern for pattern in self.layout if pattern & operations])
            spare = machines - self._goal.machines_needed(operations, minutes)
            self._sets.append(operations)
            self._spare.append(spare)
            self._weights[0] |= bit
            self.short |= bit * (spare < 0)
            self._tight |= bit * (spare <= 0)
        self._served = cache(self._sets_served)

    def _sets_served(self, pattern: int) -> int:
        served = 0
        for operation in bits(pattern):
            served |= self._search.cuts.containing[operation]
        return served

    def step(self, deadline: Deadline) -> None:
        wanting = self._sets[self._search.random.choice(list(bits(self.short)))]
        move = max(self._moves(wanting, deadline), key=self._gain, default=())
        gain = self._gain(move)
        if gain < 0.5:
            self._add_weight(self.short)
        if gain > -0.5:
            for machine, pattern in move:
                self._set(machine, pattern)

    def _moves(self, wanting: int, deadline: Deadline) -> Iterator[Move]:
        """Ways to get one of these operations onto one more machine."""
        search, space, layout = self._search, self._space, self.layout
        operations = list(bits(wanting))
        machines = [machine for machine, pattern in enumerate(layout) if not pattern & wanting]
        pairs = len(operations) * len(machines)
        for pair in search.random.sample(range(pairs), min(pairs, _TRIES)):
            if deadline.passed:
                return
            operation, machine = operations[pair % len(operations)], machines[pair // len(operations)]
            if self._rests_until.get((operation, machine), 0) > search.steps:
                continue
            if space.barred[machine] >> operation & 1:
                continue
            holders = self._holders[operation]
            for pattern in search.with_room_for(operation, layout[machine], space.sizes[machine]):
                if len(holders) < space.shop.max_machines:
                    yield ((machine, pattern),)
                # Or it leaves a machine, and what it pushes out takes its place there.
                for source in holders:
                    left = layout[source] ^ 1 << operation
                    swapped = left | layout[machine] & ~pattern
                    if space.fits(source, swapped):
                        yield (machine, pattern), (source, swapped)
                    elif len(holders) >= space.shop.max_machines:
                        yield (machine, pattern), (source, left)

    def _gain(self, move: Move) -> float:
        space, merit = self._space, self._search.merit
        won = lost = 0
        nudge = 0.0
        for machine, pattern in move:
            now = self.layout[machine]
            before, after = self._served(now), self._served(pattern)
            won, lost = won | after & ~before, lost | before & ~after
            nudge += merit(pattern, space.sizes[machine]) - merit(now, space.sizes[machine])
            if self._change_weight:
                nudge -= self._change_weight * (space.changes(machine, pattern) - space.changes(machine, now))
        return self._weight(won & ~lost & self.short) - self._weight(lost & ~won & self._tight) + nudge

    def _weight(self, sets: int) -> int:
        weight = 0
        if sets:
            for place, plane in enumerate(self._weights):
                weight += (sets & plane).bit_count() << place
        return weight

    def _add_weight(self, sets: int) -> None:
        carry = sets
        for place, plane in enumerate(self._weights):
            self._weights[place], carry = plane ^ carry, plane & carry
        if carry:
            self._weights.append(carry)

    def _set(self, machine: int, pattern: int) -> None:
        old, self.layout[machine] = self.layout[machine], pattern
        for operation in bits(pattern & ~old):
            self._holders[operation].append(machine)
        for operation in bits(old & ~pattern):
            self._holders[operation].remove(machine)
            self._rests_until[operation, machine] = self._search.steps + _REST_STEPS
        before, after = self._served(old), self._served(pattern)
        for index in bits(after & ~before):
            self._spare[index] += 1
            if self._spare[index] == 0:
                self.short ^= 1 << index
            elif self._spare[index] == 1:
                self._tight ^= 1 << index
        for index in bits(before & ~after):
            self._spare[index] -= 1
            if self._spare[index] == -1:
                self.short ^= 1 << index
            elif self._spare[index] == 0:
                self._tight ^= 1 << index
