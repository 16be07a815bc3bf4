"""Retooling: the fewest cutter changes that let the day be met."""

from collections.abc import Mapping
from dataclasses import replace

from controller.planning.loading.cutters import changes_for, tooled_after
from controller.planning.loading.flow import Flow
from controller.planning.loading.reload import share_work
from controller.planning.loading.shop import Loading, Magazines, Shop
from controller.planning.loading.space import Space, bits
from controller.planning.solver import Program, total

_MOST_PATTERNS = 1000  # for one magazine


def fewest_changes(
    shop: Shop,
    magazines: Magazines,
    available_minutes: Mapping[str, float],
    change_minutes: float,
    time_limit_seconds: float = 10,
) -> Loading | None:
    """Each machine's work and changes must fit its available minutes. None if no retooling does that.

    The loading's `changes` are the lists, and its `peak_share` is of the minutes left after them.
    """
    space = Space(shop, magazines)
    available = [available_minutes.get(machine, 0.0) for machine in shop.slots]
    options, complete = _options(space, available)
    program = Program()
    chosen = [{pattern: program.variable(high=1, whole=True) for pattern in each} for each in options]
    shares = {operation: [total([])] for operation in space.busy}
    counts = []
    for machine, choice in enumerate(chosen):
        program.require(total(choice.values()) == 1)
        counts.append(total(space.changes(machine, pattern) * pick for pattern, pick in choice.items()))
        load = [change_minutes * counts[-1]]
        for operation in space.busy:
            if holds := [pick for pattern, pick in choice.items() if pattern >> operation & 1]:
                minutes = program.variable()
                program.require(minutes <= min(space.work[operation], available[machine]) * total(holds))
                shares[operation].append(minutes)
                load.append(minutes)
        program.require(total(load) <= available[machine])
    if any(len(each) == 1 for each in shares.values()):
        return None  # an operation fits no magazine
    for operation, each in shares.items():
        program.require(total(each) == space.work[operation])
    answer = program.minimise(total(counts), seconds=time_limit_seconds)
    if not answer.found:
        return None

    layout = [next(p for p, pick in choice.items() if answer.value(pick) > 0.5) for choice in chosen]
    changes = changes_for(shop, magazines, space.tooled(layout))
    left = dict(available_minutes)
    for name, change in changes.items():
        left[name] -= change_minutes * change.count
    loading = share_work(shop.workload, tooled_after(shop, magazines, changes), left)
    return replace(loading, status="optimal" if answer.proved and complete else "feasible", changes=changes)


def _options(space: Space, available: list[float]) -> tuple[list[list[int]], bool]:
    """The patterns that each machine may be given, and whether those are all that there are.

    In a large shop a machine keeps some of what it has, and takes on one operation that lacks time.
    """
    every = {size: space.patterns(size, space.busy, _MOST_PATTERNS) for size in set(space.sizes)}
    if all(every.values()):
        return [every[size] or [] for size in space.sizes], True
    holders = space.holders(space.today)
    work = {operation: space.work[operation] for operation in space.busy}
    pressed = Flow(work, holders, dict(enumerate(available))).fill(1.0)
    options = []
    for machine, size in enumerate(space.sizes):
        kept = space.patterns(size, bits(space.today[machine]), _MOST_PATTERNS) or [space.today[machine]]
        taking = (pattern | 1 << operation for pattern in kept for operation in pressed)
        options.append(list(dict.fromkeys([*kept, *(p for p in taking if space.fits(machine, p))])))
    return options, False
