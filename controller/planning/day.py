"""One day planned at a desk: what to make, what goes elsewhere, and magazines planned afresh for it."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from controller.line.model import Line
from controller.planning.aggregate import Shed, left_over, shed
from controller.planning.deadline import Deadline
from controller.planning.horizon import Horizon
from controller.planning.loading import Loading
from controller.planning.loading.shop import named
from controller.planning.magazines import FreshLoading, load_afresh, placeable, reloaded
from controller.planning.plan import Situation
from controller.planning.pools import Pool, Use, busiest, fits
from controller.planning.resources import Resources, Tooled
from controller.planning.rolling import follows_the_work

_CLOSE_ENOUGH = 0.999  # of the most work that any magazines could allow
# Of the time left:
_SHEDDING_SHARE = 0.3
_LOADING_SHARE = 0.8

#: `impossible` is proved. `not found` says that no magazines which meet the day were found in time.
Verdict = Literal["met", "impossible", "not found"]


@dataclass(frozen=True)
class DayPlan:
    verdict: Verdict
    left_open: bool  # whether more time might have left fewer parts out
    required_minutes: float  # of machine time, for all that is needed
    available_minutes: float
    planned_minutes: float
    machine_minutes: float  # that each working machine has
    staffed_minutes: float
    produce: dict[str, int]
    elsewhere: dict[str, int]
    ahead_days: float
    ahead: dict[str, int]  # what the spare time could make of the days to come
    limit: Use  # the resource on which the need calls most
    uses: list[tuple[Use, float]]  # each resource under the whole need, with the minutes planned on it
    slots: dict[str, int]  # the magazine size of each working machine
    loading: Loading


class _Choice(NamedTuple):
    produce: dict[str, int]
    loading: Loading
    most_minutes: float  # the work that the rule would keep if tooling were no limit
    ruled_out: bool  # whether the whole need is proved to be too much
    left_open: bool


def plan_day(line: Line, situation: Situation, deadline: Deadline | None = None) -> DayPlan:
    """The situation's magazines are passed over, and a machine that is out at its start is out all day.

    The line's time limit covers the whole plan, unless a `deadline` takes its place.
    """
    deadline = deadline or Deadline(line.planning.time_limit_seconds)
    horizon = Horizon(line, situation)
    work, need, resources, slots = horizon.work, horizon.need, horizon.today, horizon.slots
    produce, loading, most_minutes, ruled_out, left_open = _choose(horizon, deadline)
    # The tooling is a limit only where it costs parts; otherwise it was merely cut to fit what was kept.
    costs_parts = work.weigh(produce) < _CLOSE_ENOUGH * most_minutes
    is_rolling = follows_the_work(horizon.layout)
    tooled: Tooled = horizon.operations.with_room(slots) if is_rolling else loading.minutes
    pools = resources.pools(tooled if costs_parts or line.planning.loading == "fixed" else None)
    trips = work.trips(need)
    uses = {use.name: use for pool in pools if (use := pool.use(trips)).minutes}
    planned = work.trips(produce)
    return DayPlan(
        verdict="met" if produce == need else "impossible" if ruled_out else "not found",
        left_open=produce != need and (deadline.passed or (costs_parts and left_open)),
        required_minutes=sum(work.workload(need).values()),
        available_minutes=sum(resources.machine_minutes.values()),
        planned_minutes=sum(work.workload(produce).values()),
        machine_minutes=horizon.minutes_left * line.planning.efficiency,
        staffed_minutes=horizon.hours_left.staffed_minutes,
        produce=produce,
        elsewhere=left_over(need, produce),
        ahead_days=horizon.ahead_days,
        ahead=_work_ahead(horizon, resources.pools(tooled)) if produce == need else {},
        limit=busiest(pools, trips),
        uses=[(use, use.minutes_for(planned)) for use in sorted(uses.values(), key=lambda use: -use.share)],
        slots=slots,
        loading=horizon.operations.as_listed(loading),
    )


def _work_ahead(horizon: Horizon, pools: list[Pool]) -> dict[str, int]:
    """The same share of every coming requirement (§4.6), but for parts that cannot be made at all."""
    work, need = horizon.work, horizon.need
    coming = {part: quantity for part, quantity in horizon.need_ahead().items() if quantity}
    everything = work.trips(Counter(need) + Counter(coming))
    uses = [(pool, use) for pool in pools if (use := pool.use(everything)).overloaded]
    pools, stopped = [pool for pool, _ in uses], [use for _, use in uses if use.share == math.inf]
    for part, quantity in list(coming.items()):
        trips = work.trips({part: need[part] + quantity})
        if any(use.trip_minutes.get(name, 0) * trips[name] for use in stopped for name in trips):
            del coming[part]

    def parts(steps: int) -> dict[str, int]:
        return {part: quantity * steps // most for part, quantity in coming.items()}

    def is_too_much(steps: int) -> bool:
        return not fits(pools, work.trips(Counter(need) + Counter(parts(steps))))

    most = max(coming.values(), default=1)
    steps = bisect_left(range(1, most + 1), True, key=is_too_much)
    return {part: quantity for part, quantity in parts(steps).items() if quantity}


def _choose(horizon: Horizon, deadline: Deadline) -> _Choice:
    """Sheds as if tooling were no limit, loads for that, and sheds again if those magazines cannot take it.

    `best` also tries the magazines that the other rules lead to, since fewer part types are easier to load.
    """
    work, need, resources, slots = horizon.work, horizon.need, horizon.today, horizon.slots
    rule = horizon.line.planning.shed
    possible = dict.fromkeys(need, 0) | {part: need[part] for part in placeable(work, need, slots)}
    most = shed(rule, work, need, resources.pools(), deadline.share(_SHEDDING_SHARE), exact=True)
    ruled_out = most != need or possible != need
    starts: tuple[Shed, ...] = ("best", "drop", "scale") if rule == "best" else (rule,)
    wishes: list[dict[str, int]] = []
    plans = []
    for start in starts:
        wish = most
        if start != rule or possible != need:
            wish = shed(start, work, possible, resources.pools(), deadline.share(_SHEDDING_SHARE), exact=True)
        if wish in wishes:
            continue
        wishes.append(wish)
        fresh = load_afresh(work, wish, slots, deadline.share(_LOADING_SHARE))
        loading = fresh.loading
        if (fresh.no_room or fresh.not_found) and follows_the_work(horizon.layout):
            produce, loading = _with_changes(horizon, wish, loading, deadline)
            return _Choice(produce, loading, work.weigh(most), ruled_out, left_open=False)
        ruled_out = ruled_out or _is_too_much(fresh, resources)
        pools = resources.pools(loading.minutes)
        produce = wish
        if start != rule or not fits(pools, work.trips(wish)):
            produce = shed(rule, work, possible, pools, deadline, exact=True)
        if produce != wish:
            shared = reloaded(work, work.workload(produce), loading.minutes, slots)
            loading = replace(
                shared,
                warnings=loading.warnings,
                copies_without_room=loading.copies_without_room,
                copies_not_found=loading.copies_not_found,
            )
        plans.append(_Choice(produce, loading, work.weigh(most), ruled_out, fresh.left_open))
        if work.weigh(produce) >= _CLOSE_ENOUGH * work.weigh(wishes[0]) or deadline.passed:
            break
    return max(plans, key=lambda plan: work.weigh(plan.produce))._replace(ruled_out=ruled_out)


def _with_changes(
    horizon: Horizon, wish: Mapping[str, int], first: Loading, deadline: Deadline
) -> tuple[dict[str, int], Loading]:
    """A day whose cutters do not fit at once. Each that is not in the first loading goes in one time."""
    line, work, tooling = horizon.line, horizon.work, horizon.operations.tooling
    workload = {name: minutes for name, minutes in work.workload(wish).items() if minutes}
    later = [name for name in workload if not first.machines_for(name)]
    everywhere = frozenset.intersection(*map(tooling.cutters_for, first.minutes.values()))
    changes = len(tooling.cutters_for(later) - everywhere)
    lost = horizon.lost_minutes(horizon.minutes_left)
    for name in horizon.slots:
        lost[name] = lost.get(name, 0) + changes * line.cutter_change_minutes / len(horizon.slots)
    pools = horizon.today_without(lost).pools(horizon.operations.with_room(horizon.slots))
    warning = (
        f"The day's cutters do not all fit at once. These are the magazines to start with; those for "
        f"{named('operation', later)} go in later, which takes about {changes} changes."
    )
    return shed(line.planning.shed, work, wish, pools, deadline, exact=True), replace(
        first, warnings=(warning,)
    )


def _is_too_much(fresh: FreshLoading, resources: Resources) -> bool:
    """Whether a shortfall under these magazines is one that no others, within the settings, would avoid."""
    longest = max(resources.machine_minutes.values(), default=0)
    return fresh.fixed or bool(fresh.no_room) or fresh.loading.bound_minutes > longest + 1e-6
