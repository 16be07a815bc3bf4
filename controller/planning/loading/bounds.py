"""What no loading can beat, by counting alone."""

import math

from controller.planning.loading.goal import knots
from controller.planning.loading.space import Space, pattern_of


def lightest_possible(space: Space, *, failures: int, least: int = 1) -> float:
    """A bound on the busiest machine after the worst `failures`, with each operation on `least` or more."""

    def level(minutes: float, machines: int) -> float:
        return minutes / (machines - failures) if machines > failures else math.inf

    bound = 0.0
    for operation in space.busy:
        # This operation has only so many machines, and all that are as large share those that hold it.
        size, machines = space.slots(1 << operation), space.machines_fitting(operation)
        as_large = sum(space.work[other] for other in space.busy if space.slots(1 << other) >= size)
        alone = level(space.work[operation], min(machines, space.shop.max_machines))
        bound = max(bound, alone, level(as_large, machines))

    # Operations that can never share a magazine, even by way of others, divide whole machines among them.
    largest = max(space.sizes, default=0)
    companions = [
        pattern_of(other for other in space.busy if space.slots(1 << operation | 1 << other) <= largest)
        for operation in space.busy
    ]
    minutes = [space.minutes(knot) for knot in knots(companions)]
    shares = [least] * len(minutes)
    for _ in range(len(space.sizes) - sum(shares) if minutes else 0):
        shares[max(range(len(minutes)), key=lambda group: level(minutes[group], shares[group]))] += 1
    return max([bound, *map(level, minutes, shares)])
