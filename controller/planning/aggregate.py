"""Aggregate planning (Stecke 1990, §4.1): what the line makes when it cannot make all that is needed."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

from controller.planning.requirements import Work
from controller.planning.resources import Pool, Use, fits
from controller.planning.solver import Expression, Program, total

Shed = Literal["drop", "scale", "best"]
Quantities = dict[str, float]

_SOLVE_SECONDS = 60  # never reached in practice: the program is linear, or its search is limited by nodes
_EXACT_NODES = 2000
_PART_BONUS_MINUTES = 1e-3  # of equal work, the plan that sends fewer parts elsewhere wins


def shed(
    rule: Shed, work: Work, need: Mapping[str, int], pools: Sequence[Pool], *, exact: bool = False
) -> dict[str, int]:
    """What to make of each part. The first of the pools is the machines as a whole.

    Unless `exact`, `best` rounds a linear program, and may fall short of the most work by a few parts.
    """
    if fits(pools, work.trips(need)):
        return dict(need)
    if rule == "best":
        return _best(work, need, pools, exact=exact)
    kept = _relieve(work, need, pools, _drop if rule == "drop" else _scale_down)
    return {part: int(quantity) for part, quantity in kept.items()}


def scale_to_fit(work: Work, quantities: Mapping[str, float], pools: Sequence[Pool]) -> Quantities:
    """The `scale` rule without its rounding, for rates."""
    return _relieve(work, quantities, pools, _scale)


def left_over(need: Mapping[str, int], produce: Mapping[str, int]) -> dict[str, int]:
    """Only the parts of which something is left."""
    return {part: quantity - produce[part] for part, quantity in need.items() if quantity > produce[part]}


def _relieve(
    work: Work,
    need: Mapping[str, float],
    pools: Sequence[Pool],
    rule: Callable[[Work, Quantities, Use], Quantities],
) -> Quantities:
    """Takes out what cannot be made, then applies the rule to the parts of each overloaded resource."""
    kept = dict(need)
    trips = work.trips(kept)
    pressed = sorted(
        ((use.share, pool) for pool in pools if (use := pool.use(trips)).overloaded),
        key=lambda pair: (pair[1] is not pools[0], -pair[0]),
    )
    for _, pool in pressed:
        if (use := pool.use(trips)).share == math.inf:
            for part, quantity in kept.items():
                lots = work.lots(part, quantity)
                kept[part] = sum(lot.count for lot in lots if not use.minutes_for(lot.trips))
    for _, pool in pressed:
        while (use := pool.use(work.trips(kept))).overloaded:
            users = {part: count for part, count in kept.items() if _call(work, {part: count}, use)}
            kept |= rule(work, users, use)
    return kept


def _call(work: Work, quantities: Mapping[str, float], use: Use) -> float:
    return use.minutes_for(work.trips(quantities))


def _drop(work: Work, users: Quantities, use: Use) -> Quantities:
    """Step 3: the smallest part type whose going is enough or, if none is, the smallest."""
    calls = {part: _call(work, {part: quantity}, use) for part, quantity in users.items()}
    enough = [
        part for part, minutes in calls.items() if use.minutes - minutes <= use.available_minutes + 1e-9
    ]
    return {min(enough or calls, key=calls.__getitem__): 0}


def _scale(work: Work, users: Quantities, use: Use) -> Quantities:
    def times(factor: float) -> Quantities:
        return {part: quantity * factor for part, quantity in users.items()}

    low, high = use.available_minutes / use.minutes, 1.0
    # Parts in process need less than their share of the work, so a larger factor may fit.
    if _call(work, times(low), use) < use.available_minutes * (1 - 1e-9):
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if _call(work, times(middle), use) <= use.available_minutes else (low, middle)
            )
    return times(low)


def _scale_down(work: Work, users: Quantities, use: Use) -> Quantities:
    """Step 3′: all in proportion, rounded down."""
    scaled = _scale(work, users, use)
    return {part: min(users[part] - 1, math.floor(quantity + 1e-9)) for part, quantity in scaled.items()}


def _best(work: Work, need: Mapping[str, int], pools: Sequence[Pool], *, exact: bool) -> dict[str, int]:
    program = Program()
    made: dict[str, list[Expression]] = {part: [] for part in need}
    trips: dict[str, list[Expression]] = defaultdict(list)
    for part, quantity in need.items():
        for lot in work.lots(part, quantity):
            made[part].append(count := program.variable(high=lot.count, whole=exact))
            for fixture, each in lot.trips.items():
                trips[fixture].append(each * count)
    wanted = work.trips(need)
    for pool in pools:
        if pool.use(wanted).overloaded:
            _keep_within(program, pool, {fixture: total(terms) for fixture, terms in trips.items()})
    value = total((work.part_minutes[part] + _PART_BONUS_MINUTES) * total(made[part]) for part in need)
    answer = program.minimise(-value, seconds=_SOLVE_SECONDS, nodes=_EXACT_NODES, mip_abs_gap=0.05)
    kept = {part: math.floor(sum(map(answer.value, counts)) + 1e-5) for part, counts in made.items()}
    kept = shed("scale", work, kept, pools)  # in case the solver's tolerance let one part too many through
    for part in sorted(need, key=lambda part: -work.part_minutes[part]):
        while kept[part] < need[part] and fits(pools, work.trips(kept | {part: kept[part] + 1})):
            kept[part] += 1
    return kept


def _keep_within(program: Program, pool: Pool, trips: Mapping[str, Expression]) -> None:
    given: dict[str, list[Expression]] = defaultdict(list)
    for job, trip_minutes in pool.jobs.items():
        if calls := [minutes * trips[name] for name, minutes in trip_minutes.items() if name in trips]:
            shares = {device: program.variable() for device in pool.holders[job]}
            program.require(total(calls) - total(shares.values()) <= 0)
            for device, share in shares.items():
                given[device].append(share)
    for device, terms in given.items():
        program.require(total(terms) <= pool.available_minutes[device])
