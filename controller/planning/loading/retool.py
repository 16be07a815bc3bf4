"""Retooling: the fewest cutter changes that let the day be met."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from statistics import median

from controller.errors import CannotError
from controller.planning.deadline import Deadline, NotFoundInTimeError
from controller.planning.loading.cutters import changes_for, tooled_after
from controller.planning.loading.exact import Verdict
from controller.planning.loading.flow import Flow
from controller.planning.loading.goal import Goal
from controller.planning.loading.packing import Packing
from controller.planning.loading.placing import Placing
from controller.planning.loading.reload import share_work
from controller.planning.loading.shop import Loading, Magazines, Shop
from controller.planning.loading.space import Layout, Space, bits, pattern_of
from controller.planning.solver import Program, total

_MOST_PATTERNS = 1000  # for one magazine
_SEARCH_LEVEL = 0.97  # of a machine's minutes; the rest is left for the changes


def fewest_changes(
    shop: Shop,
    magazines: Magazines,
    available_minutes: Mapping[str, float],
    change_minutes: float,
    deadline: Deadline,
) -> Loading | None:
    """Each machine's work and changes must fit its available minutes.

    The loading's `changes` are the lists, and its `peak_share` is of the minutes left after them.
    None if it is proved that no retooling does that. Raises NotFoundInTimeError if it is left open.
    """
    space = Space(shop, magazines)
    available = [available_minutes.get(machine, 0.0) for machine in shop.slots]
    if _ruled_out(space, available):
        return None

    def carry_out(layout: Layout) -> Loading:
        changes = changes_for(shop, magazines, space.tooled(layout))
        left = dict(available_minutes)
        for name, change in changes.items():
            left[name] = left.get(name, 0) - change_minutes * change.count
        loading = share_work(shop.workload, tooled_after(shop, magazines, changes), left, shop.pace)
        fits = min(left.values(), default=0) >= -1e-6
        peak_share = loading.peak_share if fits else math.inf
        return replace(loading, status="feasible", changes=changes, peak_share=peak_share)

    every = {size: space.patterns(size, space.busy, _MOST_PATTERNS) for size in set(space.sizes)}
    if all(every.values()):
        options = [
            [pattern for pattern in every[size] or () if not pattern & barred]
            for size, barred in zip(space.sizes, space.barred, strict=True)
        ]
        verdict = _choose(space, options, available, change_minutes, deadline)
        if verdict.layout is not None:
            return replace(carry_out(verdict.layout), status="optimal" if verdict.proved else "feasible")
        if verdict.proved:
            return None
        raise NotFoundInTimeError("No retooling was found within the time limit.")

    # A large shop: the search finds some way, and a program over a few patterns may find a shorter one.
    found = []
    placing = Placing(space, deadline)
    for level in (math.inf, _SEARCH_LEVEL * median(available) or math.inf):
        if (layout := _search(placing, level, deadline.share(0.4))) is not None:
            with suppress(CannotError):  # an operation's only machine has no minutes left
                if ((loading := carry_out(layout)).peak_share or 0) <= 1:
                    found.append(loading)
                    break
    with suppress(NotFoundInTimeError):
        options = _near_today(space, available, deadline.share(0.25))
        if (layout := _choose(space, options, available, change_minutes, deadline).layout) is not None:
            found.insert(0, carry_out(layout))
    if not found:
        raise NotFoundInTimeError("No retooling was found within the time limit.")
    return min(found, key=lambda loading: sum(change.count for change in loading.changes.values()))


def _ruled_out(space: Space, available: list[float]) -> bool:
    return (
        sum(space.work) > sum(available) + 1e-6
        or space.slots(pattern_of(space.busy)) > sum(space.sizes)
        or not all(map(space.machines_fitting, space.busy))
    )


def _search(placing: Placing, level: float, deadline: Deadline) -> Layout | None:
    packing = Packing(placing.space, placing.today)
    packing.tuck_in(placing.space.busy, 1)
    goal = Goal(placing.floors(1), all_up=level)
    return placing.search.repair(packing.layout, goal, placing.attempt, deadline, change_weight=0.05)


def _choose(
    space: Space, options: list[list[int]], available: list[float], change_minutes: float, deadline: Deadline
) -> Verdict:
    """One of its options for each machine. Raises NotFoundInTimeError if the program is too large."""
    program = Program(deadline)
    chosen = [{pattern: program.variable(high=1, whole=True) for pattern in each} for each in options]
    shares = {operation: [total([])] for operation in space.busy}
    counts = []
    for machine, (name, choice) in enumerate(zip(space.shop.slots, chosen, strict=True)):
        program.require(total(choice.values()) == 1)
        counts.append(total(space.changes(machine, pattern) * pick for pattern, pick in choice.items()))
        load = [change_minutes * counts[-1]]
        for operation in space.busy:
            if holds := [pick for pattern, pick in choice.items() if pattern >> operation & 1]:
                minutes = program.variable()
                program.require(minutes <= min(space.work[operation], available[machine]) * total(holds))
                shares[operation].append(minutes)
                load.append(space.shop.pace_on(name, space.operations[operation]) * minutes)
        program.require(total(load) <= available[machine])
    if any(len(each) == 1 for each in shares.values()):
        return Verdict(None, proved=True)
    for operation, each in shares.items():
        program.require(total(each) == space.work[operation])
    answer = program.minimise(total(counts))
    if not answer.found:
        return Verdict(None, answer.proved)
    layout = [next(p for p, pick in choice.items() if answer.value(pick) > 0.5) for choice in chosen]
    return Verdict(layout, answer.proved)


def _near_today(space: Space, available: list[float], deadline: Deadline) -> list[list[int]]:
    """Each machine keeps some of what it has, and may take on one operation that lacks time."""
    work = {operation: space.work[operation] for operation in space.busy}
    pressed = Flow(work, space.holders(space.today), dict(enumerate(available))).fill(1.0)
    options = []
    for machine, size in enumerate(space.sizes):
        today = space.today[machine] & pattern_of(space.busy)
        kept = space.patterns(size, bits(today), _MOST_PATTERNS) or [today]
        taking = []
        for pattern in kept:
            deadline.check()
            taking += [more for each in pressed if space.fits(machine, more := pattern | 1 << each)]
        options.append(list(dict.fromkeys([*kept, *taking])))
    return options
