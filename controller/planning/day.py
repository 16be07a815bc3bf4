"""One day planned at a desk: what to make, what goes elsewhere, and magazines planned afresh for it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from controller.line.layout import Layout
from controller.line.model import Line
from controller.planning.aggregate import Shed, left_over, shed
from controller.planning.loading import Loading, share_work
from controller.planning.magazines import load_afresh, placeable
from controller.planning.requirements import Work
from controller.planning.resources import Resources, Use, busiest, fits

_CLOSE_ENOUGH = 0.999  # of the most work that any magazines could allow


@dataclass(frozen=True)
class DayPlan:
    required_minutes: float  # of machine time, for all that is needed
    available_minutes: float
    planned_minutes: float
    machine_minutes: float  # that each working machine has
    produce: dict[str, int]
    elsewhere: dict[str, int]
    limit: Use  # the resource on which the need calls most
    uses: list[tuple[Use, float]]  # each resource under the whole need, with the minutes planned on it
    slots: dict[str, int]  # the magazine size of each working machine
    loading: Loading


def plan_day(line: Line, need: Mapping[str, int], minutes: float, down: Collection[str] = ()) -> DayPlan:
    """For a day of this many minutes, with the devices in `down` out for all of it."""
    work = Work(Layout(line))
    resources = Resources(work.layout, minutes, dict.fromkeys(down, minutes))
    slots = {name: machine.slots for name, machine in line.machines.items() if name not in down}
    produce, loading, most_minutes = _choose(work, need, resources, slots)
    # The tooling is a limit only where it costs parts; otherwise it was merely cut to fit what was kept.
    costs_parts = work.weigh(produce) < _CLOSE_ENOUGH * most_minutes
    pools = resources.pools(loading.minutes if costs_parts or line.planning.loading == "fixed" else None)
    trips = work.trips(need)
    uses = {use.name: use for pool in pools if (use := pool.use(trips)).minutes}
    return DayPlan(
        required_minutes=work.weigh(need),
        available_minutes=sum(resources.machine_minutes.values()),
        planned_minutes=work.weigh(produce),
        machine_minutes=minutes * line.planning.efficiency,
        produce=produce,
        elsewhere=left_over(need, produce),
        limit=busiest(pools, trips),
        uses=[
            (use, use.minutes_for(work.trips(produce)))
            for use in sorted(uses.values(), key=lambda use: -use.share)
        ],
        slots=slots,
        loading=loading,
    )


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
