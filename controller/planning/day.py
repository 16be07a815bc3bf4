"""One day planned at a desk: what to make, what goes elsewhere, and magazines planned afresh for it."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from controller.line.model import Line
from controller.planning.aggregate import Shed, left_over, shed
from controller.planning.horizon import Horizon
from controller.planning.loading import Loading, share_work
from controller.planning.magazines import load_afresh, placeable
from controller.planning.plan import Situation
from controller.planning.requirements import Work
from controller.planning.resources import Pool, Resources, Use, busiest, fits

_CLOSE_ENOUGH = 0.999  # of the most work that any magazines could allow


@dataclass(frozen=True)
class DayPlan:
    required_minutes: float  # of machine time, for all that is needed
    available_minutes: float
    planned_minutes: float
    machine_minutes: float  # that each working machine has
    produce: dict[str, int]
    elsewhere: dict[str, int]
    ahead_days: float
    ahead: dict[str, int]  # what the spare time could make of the days to come
    limit: Use  # the resource on which the need calls most
    uses: list[tuple[Use, float]]  # each resource under the whole need, with the minutes planned on it
    slots: dict[str, int]  # the magazine size of each working machine
    loading: Loading


def plan_day(line: Line, situation: Situation) -> DayPlan:
    """The situation's magazines are passed over, and a machine that is out at its start is out all day."""
    horizon = Horizon(line, situation)
    work, need, resources, slots = horizon.work, horizon.need, horizon.today, horizon.slots
    produce, loading, most_minutes = _choose(work, need, resources, slots)
    # The tooling is a limit only where it costs parts; otherwise it was merely cut to fit what was kept.
    costs_parts = work.weigh(produce) < _CLOSE_ENOUGH * most_minutes
    pools = resources.pools(loading.minutes if costs_parts or line.planning.loading == "fixed" else None)
    trips = work.trips(need)
    uses = {use.name: use for pool in pools if (use := pool.use(trips)).minutes}
    return DayPlan(
        required_minutes=sum(work.workload(need).values()),
        available_minutes=sum(resources.machine_minutes.values()),
        planned_minutes=sum(work.workload(produce).values()),
        machine_minutes=horizon.minutes_left * line.planning.efficiency,
        produce=produce,
        elsewhere=left_over(need, produce),
        ahead_days=horizon.ahead_days,
        ahead=_work_ahead(horizon, resources.pools(loading.minutes)) if produce == need else {},
        limit=busiest(pools, trips),
        uses=[
            (use, use.minutes_for(work.trips(produce)))
            for use in sorted(uses.values(), key=lambda use: -use.share)
        ],
        slots=slots,
        loading=loading,
    )


def _work_ahead(horizon: Horizon, pools: list[Pool]) -> dict[str, int]:
    """The same share of every coming requirement (§4.6), but for parts that cannot be made at all."""
    work, need = horizon.work, horizon.need
    coming = {
        part: quantity
        for part, quantity in horizon.need_ahead().items()
        if quantity and busiest(pools, work.trips({part: need[part] + quantity})).share < math.inf
    }

    def parts(steps: int) -> dict[str, int]:
        return {part: quantity * steps // most for part, quantity in coming.items()}

    def is_too_much(steps: int) -> bool:
        return not fits(pools, work.trips(Counter(need) + Counter(parts(steps))))

    most = max(coming.values(), default=1)
    steps = bisect_left(range(1, most + 1), True, key=is_too_much)
    return {part: quantity for part, quantity in parts(steps).items() if quantity}


def _choose(
    work: Work, need: Mapping[str, int], resources: Resources, slots: dict[str, int]
) -> tuple[dict[str, int], Loading, float]:
    """Sheds as if tooling were no limit, loads for that, and sheds again if those magazines cannot take it.

    `best` also tries the magazines that the other rules lead to, since fewer part types are easier to load.
    The last figure is the work that the rule would keep if tooling were no limit.
    """
    rule = work.layout.line.planning.shed
    possible = dict.fromkeys(need, 0) | {part: need[part] for part in placeable(work, need, slots)}
    starts: tuple[Shed, ...] = ("best", "drop", "scale") if rule == "best" else (rule,)
    wishes: list[dict[str, int]] = []
    plans = []
    for start in starts:
        wish = shed(start, work, possible, resources.pools(), exact=True)
        if wish in wishes:
            continue
        wishes.append(wish)
        loading = load_afresh(work, wish, slots)
        pools = resources.pools(loading.minutes)
        produce = wish
        if start != rule or not fits(pools, work.trips(wish)):
            produce = shed(rule, work, possible, pools, exact=True)
        if produce != wish:
            loading = _reloaded(loading, work.workload(produce))
        plans.append((produce, loading))
        if work.weigh(produce) >= _CLOSE_ENOUGH * work.weigh(wishes[0]):
            break
    most = wishes[0] if possible == need else shed(rule, work, need, resources.pools(), exact=True)
    return *max(plans, key=lambda plan: work.weigh(plan[0])), work.weigh(most)


def _reloaded(loading: Loading, workload: Mapping[str, float]) -> Loading:
    """The same magazines under other work, for which they were not proved the best."""
    bound = sum(workload.values()) / max(1, len(loading.minutes))
    reload = share_work(workload, loading.minutes)
    return replace(reload, status="feasible", bound_minutes=bound, warnings=loading.warnings)
