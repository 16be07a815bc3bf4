"""What no loading can beat, by counting alone."""

import math
from collections.abc import Iterator

from controller.planning.loading.reload import share_work
from controller.planning.loading.space import Space


def lightest_possible(space: Space, *, failures: int, least: int = 1) -> float:
    """A bound on the busiest machine after the worst `failures`, with each operation on `least` or more."""

    def level(minutes: float, machines: int) -> float:
        return minutes / (machines - failures) if machines > failures else math.inf

    bound = as_large = 0.0
    for operation in sorted(space.busy, key=lambda operation: -space.slots(1 << operation)):
        # This operation has only so many machines, and all that are as large share those that hold it.
        as_large += space.work[operation]
        alone = level(space.work[operation], min(space.machines_fitting(operation), space.shop.max_machines))
        bound = max(bound, alone, level(as_large, space.magazines_fitting(operation)))

    if (shop := space.shop).pace and space.busy:
        # No loading beats one with every operation on all the machines that may run it.
        anywhere = share_work(shop.workload, dict.fromkeys(shop.slots, shop.workload), pace=shop.pace)
        worst = anywhere.worst_single_failure_minutes
        bound = max(
            bound, (math.inf if worst is None else worst) if failures else anywhere.bottleneck_minutes
        )

    # Operations that can never share a magazine, even by way of others, divide whole machines among them.
    minutes = [sum(space.work[operation] for operation in group) for group in _companions(space)]
    shares = [least] * len(minutes)
    for _ in range(len(space.sizes) - sum(shares) if minutes else 0):
        shares[max(range(len(minutes)), key=lambda group: level(minutes[group], shares[group]))] += 1
    return max([bound, *map(level, minutes, shares)])


def _companions(space: Space) -> Iterator[list[int]]:
    largest = max(space.sizes, default=0)
    loose = space.busy
    while loose:
        group, loose = loose[:1], loose[1:]
        for operation in group:  # which grows on the way
            fitting = {other for other in loose if space.slots(1 << operation | 1 << other) <= largest}
            group += sorted(fitting)
            loose = [other for other in loose if other not in fitting]
        yield group
