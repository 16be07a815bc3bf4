"""Aggregate planning (Stecke 1990, §4.1): what the line makes when it cannot make all that is needed."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Literal

from controller.planning.deadline import Deadline, NotFoundInTimeError
from controller.planning.pools import Pool, Use, fits
from controller.planning.requirements import Lot, PartFilled, Work
from controller.planning.solver import Expression, Program, total

Shed = Literal["drop", "scale", "best"]
Quantities = dict[str, float]

_EXACT_NODES = 2000
_PART_BONUS_MINUTES = 1e-3  # of equal work, the plan that sends fewer parts elsewhere wins


def shed(
    rule: Shed,
    work: Work,
    need: Mapping[str, int],
    pools: Sequence[Pool],
    deadline: Deadline | None = None,
    *,
    exact: bool = False,
) -> dict[str, int]:
    """What to make of each part. The first of the pools is the machines as a whole.

    Unless `exact`, `best` rounds a linear program, and may fall short of the most work by a few parts.
    Once the deadline has passed, it gives what `scale` does.
    """
    trips = work.trips(need)
    # What has room for the whole need has room for any part of it.
    if not (pressed := [pool for pool in pools if pool.use(trips).overloaded]):
        return dict(need)
    pools = pressed if pressed[0] is pools[0] else [pools[0], *pressed]
    if rule == "best":
        return _best(work, need, pools, deadline or Deadline(), exact=exact)
    kept = _relieve(work, need, pools, _drop if rule == "drop" else _scale_down)
    return {part: int(quantity) for part, quantity in kept.items()}


def scale_to_fit(work: Work, quantities: Mapping[str, float], pools: Sequence[Pool]) -> Quantities:
    """The `scale` rule without its rounding, for rates."""
    return _relieve(work.as_rate(), quantities, pools, _scale)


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
    return sum(trips * use.trip_minutes.get(name, 0) for name, trips in work.trips(quantities).items())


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


def _best(
    work: Work, need: Mapping[str, int], pools: Sequence[Pool], deadline: Deadline, *, exact: bool
) -> dict[str, int]:
    kept = dict(need)
    with suppress(NotFoundInTimeError):
        kept = _most_work(work, need, pools, deadline.share(0.5), exact=exact)
    # The program may have counted trips in fractions, let one part too many through, or found nothing.
    kept = shed("scale", work, kept, pools)
    for part in sorted(need, key=lambda part: -work.part_minutes[part]):
        step = 1
        while step and kept[part] < need[part] and not deadline.passed:
            more = min(need[part], kept[part] + step)
            if fits(pools, work.trips(kept | {part: more})):
                kept[part], step = more, 2 * step
            else:
                step //= 2
    return kept


def _most_work(
    work: Work, need: Mapping[str, int], pools: Sequence[Pool], deadline: Deadline, *, exact: bool
) -> dict[str, int]:
    program = Program(deadline)
    made: dict[str, list[Expression]] = {}
    trips: dict[str, list[Expression]] = defaultdict(list)
    for part, quantity in need.items():
        lots = [(lot, program.variable(high=lot.count, whole=exact)) for lot in work.lots(part, quantity)]
        made[part] = [count for _, count in lots]
        for lot, count in lots:
            for fixture, each in lot.trips.items():
                trips[fixture].append(each * count)
        for filled in work.in_whole_trips(part):
            if riding := [(lot, count) for lot, count in lots if filled.setup.name in lot.trips]:
                trips[filled.name].append(_empty_trips(program, filled, riding, exact=exact))
    wanted = work.trips(need)
    for pool in pools:
        if pool.use(wanted).overloaded:
            _keep_within(program, pool, trips)
    value = total((work.part_minutes[part] + _PART_BONUS_MINUTES) * total(made[part]) for part in need)
    # Presolving a few hundred parts can take HiGHS seconds, whatever its time limit.
    answer = program.minimise(-value, nodes=_EXACT_NODES, mip_abs_gap=0.05, presolve="off")
    if not answer.found:
        raise NotFoundInTimeError
    return {part: math.floor(sum(map(answer.value, counts)) + 1e-5) for part, counts in made.items()}


def _empty_trips(
    program: Program, part_filled: PartFilled, riding: list[tuple[Lot, Expression]], *, exact: bool
) -> Expression:
    """What `Work.trips` adds for the mounts that ride empty."""
    setup, _, full = part_filled
    count = total(count for _, count in riding)
    loads, any_made = program.variable(whole=exact), program.variable(high=1, whole=exact)
    program.require(count <= full * loads)
    program.require(count <= sum(lot.count for lot, _ in riding) * any_made)
    whole = loads + (len(setup.mounts) - 1) * any_made
    return (full * whole - count) * max(lot.trips[setup.name] for lot, _ in riding)


def _keep_within(program: Program, pool: Pool, trips: Mapping[str, list[Expression]]) -> None:
    given: dict[str, list[Expression]] = defaultdict(list)
    for job, trip_minutes in pool.jobs.items():
        if calls := [minutes * total(trips[name]) for name, minutes in trip_minutes.items() if name in trips]:
            shares = {device: program.variable() for device in pool.holders[job]}
            program.require(total(calls) - total(shares.values()) <= 0)
            for device, share in shares.items():
                given[device].append(pool.pace_on(device, job) * share)
    for device, terms in given.items():
        program.require(total(terms) <= pool.available_minutes[device])
