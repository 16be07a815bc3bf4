"""Rung 2 of the breakdown ladder: the fewest cutter changes that let the day be met."""

from collections.abc import Mapping
from dataclasses import replace

from controller.planning.loading.cutters import changes_for
from controller.planning.loading.reload import share_work
from controller.planning.loading.shop import Loading, Magazines, Shop
from controller.planning.loading.space import Space
from controller.planning.solver import Program, total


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
    program = Program()
    chosen = [
        {p: program.variable(high=1, whole=True) for p in space.patterns(size, space.busy, 10**5) or [0]}
        for size in space.sizes
    ]
    minutes = {(o, m): program.variable() for o in space.busy for m in space.machines}
    counts = []
    for machine, choice in enumerate(chosen):
        program.require(total(choice.values()) == 1)
        counts.append(total(space.changes(machine, pattern) * pick for pattern, pick in choice.items()))
        load = total(minutes[operation, machine] for operation in space.busy)
        program.require(load + change_minutes * counts[-1] <= available[machine])
        for operation in space.busy:
            holds = total(pick for pattern, pick in choice.items() if pattern >> operation & 1)
            program.require(
                minutes[operation, machine] <= min(space.work[operation], available[machine]) * holds
            )
    for operation in space.busy:
        program.require(total(minutes[operation, m] for m in space.machines) == space.work[operation])
    answer = program.minimise(total(counts), seconds=time_limit_seconds)
    if not answer.found:
        return None
    layout = [next(p for p, pick in choice.items() if answer.value(pick) > 0.5) for choice in chosen]
    changes = changes_for(shop, magazines, space.tooled(layout))
    after = {machine: set(magazines.get(machine, ())) for machine in shop.slots}
    left = dict(available_minutes)
    for name, change in changes.items():
        after[name] = after[name].difference(change.take_out).union(change.put_in)
        left[name] -= change_minutes * change.count
    tooled = {name: shop.tooling.operations_of(magazine) for name, magazine in after.items()}
    loading = share_work(shop.workload, tooled, left)
    return replace(loading, status="optimal" if answer.proved else "feasible", changes=changes)
