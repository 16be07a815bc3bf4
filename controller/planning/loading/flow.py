"""Sharing minutes among tooled machines. The linear program is a network flow, and is solved as one.

A machine at `level` may take `level × capacity` minutes. The lowest level at which all work fits is the
largest, over sets of operations, of their minutes over the capacity of the machines tooled for any of them.
When work does not fit, the flow ends holding such a set.
"""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, Self, TypeVar

Key = TypeVar("Key", str, int)  # operations and machines go by name, or by number in the search

_DUST = 1e-12  # of all the work


class Flow(Generic[Key]):
    def __init__(
        self, work: Mapping[Key, float], holders: Mapping[Key, Sequence[Key]], capacity: Mapping[Key, float]
    ) -> None:
        self.work: Mapping[Key, float] = work
        self.holders: dict[Key, Sequence[Key]] = {operation: holders[operation] for operation in work}
        self.capacity: Mapping[Key, float] = capacity
        self.minutes: dict[Key, dict[Key, float]] = {machine: {} for machine in capacity}
        self._load: dict[Key, float] = dict.fromkeys(capacity, 0.0)
        self._left: dict[Key, float] = dict(work)
        self._dust = _DUST * sum(work.values())

    def machines_of(self, operations: Iterable[Key]) -> list[Key]:
        return list({machine: None for operation in operations for machine in self.holders[operation]})

    def level_of(self, operations: Sequence[Key]) -> float:
        """The level if these operations were spread evenly over their machines, with no other work."""
        capacity = sum(self.capacity[machine] for machine in self.machines_of(operations))
        return sum(self.work[operation] for operation in operations) / capacity if capacity else math.inf

    def give(self, operation: Key, machine: Key, minutes: float) -> None:
        self.minutes[machine][operation] = self.minutes[machine].get(operation, 0.0) + minutes
        self._load[machine] += minutes
        self._left[operation] -= minutes

    def without(self, failed: Key) -> Self:
        """A copy in which the failed machine's work is waiting to be placed again."""
        other = copy.copy(self)
        other.minutes = {machine: minutes.copy() for machine, minutes in self.minutes.items()}
        other._load, other._left = self._load.copy(), self._left.copy()
        other.holders = self.holders.copy()
        for operation, machines in self.holders.items():
            if failed in machines:
                other.holders[operation] = [machine for machine in machines if machine != failed]
        for operation, minutes in self.minutes[failed].items():
            other.give(operation, failed, -minutes)
        return other

    def lowest_level(self, at_least: float = 0.0) -> float:
        """Places all work, as low as it will go. Infinite if an operation has no machine."""
        level = at_least
        while level < math.inf and (stuck := self.fill(level)):
            needed = self.level_of(stuck)
            if needed <= level:  # only rounding is left over
                break
            level = needed
        return level

    def fill(self, level: float) -> list[Key]:
        """Places what fits at this level. Returns operations that together overfill their machines."""
        self._place_directly(level)
        while waiting := [operation for operation, left in self._left.items() if left > self._dust]:
            if stuck := self._sweep(waiting, level):
                return stuck
        return []

    def _place_directly(self, level: float) -> None:
        """A sweep enters each machine once, and so would take a round for each of its many operations."""
        dust, left, load, capacity = self._dust, self._left, self._load, self.capacity
        for operation in [operation for operation, minutes in left.items() if minutes > dust]:
            for machine in self.holders[operation]:
                if (room := level * capacity[machine] - load[machine]) > dust:
                    self.give(operation, machine, min(room, left[operation]))
                    if left[operation] <= dust:
                        break

    def _sweep(self, operations: list[Key], level: float) -> list[Key]:
        """One breadth-first search for room. Returns all that it reached if there was none."""
        dust, load, capacity = self._dust, self._load, self.capacity
        leaves: dict[Key, Key | None] = dict.fromkeys(operations)  # the machine that an operation can leave
        enters: dict[Key, Key] = {}  # the operation that can enter a machine
        unplaced = sum(self._left[operation] for operation in operations)
        moved = False
        for operation in operations:
            if len(enters) == len(capacity):
                break
            for machine in self.holders[operation]:
                if machine in enters:
                    continue
                enters[machine] = operation
                for other, minutes in self.minutes[machine].items():
                    if minutes > dust and other not in leaves:
                        leaves[other] = machine
                        operations.append(other)
                room = level * capacity[machine] - load[machine]
                if room > dust and (shifted := self._shift(machine, room, enters, leaves)):
                    moved = True
                    unplaced -= shifted
                    if unplaced <= dust:
                        return []
        return [] if moved else operations

    def _shift(
        self, last: Key, amount: float, enters: dict[Key, Key], leaves: dict[Key, Key | None]
    ) -> float:
        """Moves minutes along the chain of machines that ends at `last`, to place waiting work."""
        minutes = self.minutes
        operation = enters[last]
        chain = []
        machine = last
        while (source := leaves[operation]) is not None:
            if minutes[source][operation] < amount:
                amount = minutes[source][operation]
                if amount <= self._dust:
                    return 0.0
            chain.append((operation, source, machine))
            machine, operation = source, enters[source]
        amount = min(amount, self._left[operation])
        if amount <= self._dust:
            return 0.0
        for moving, source, target in chain:
            minutes[source][moving] -= amount
            minutes[target][moving] = minutes[target].get(moving, 0.0) + amount
        minutes[machine][operation] = minutes[machine].get(operation, 0.0) + amount
        self._left[operation] -= amount
        self._load[last] += amount
        return amount
