"""Planning again (Stecke 1990, §5): reload with the cutters in place, else retool, else shed load."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from controller.line.model import Line
from controller.planning import routine_changes
from controller.planning.aggregate import left_over, scale_to_fit, shed
from controller.planning.deadline import Deadline
from controller.planning.horizon import Horizon
from controller.planning.loading import share_work
from controller.planning.loading.shop import named
from controller.planning.magazines import full_magazines, runnable
from controller.planning.plan import CutterChange, Method, Plan, Situation
from controller.planning.pools import Pool, busiest, fits
from controller.planning.resources import Tooled
from controller.planning.retooling import Retooling
from controller.planning.rolling import Rolling, follows_the_work
from controller.planning.routine_changes import Changes, after

# The shares also route the work ahead. So however lopsided the day, each operation counts for at least
# this much of its typical share of the work.
_LEAST_SHARE = 0.25
_AS_GOOD_AS_DONE = 0.02  # of a typical day's work
_FULL = 0.97  # of the machines' time; whole parts never fill it exactly
_CUTTERS_SHARE = 0.85  # of the time limit; the rest is for shedding load
_NOT_FOUND = "Moving cutters might help, but no way was found in time. See planning.time_limit_seconds."


@dataclass(frozen=True)
class _Response:
    method: Method
    summary: str
    changes: Changes = field(default_factory=dict)
    makeshift: bool = False
    wants_retool: bool = False
    warnings: tuple[str, ...] = ()
    left_open: bool = False  # whether cutters that were not found in time might have done better
    #: Where the magazines follow the work: the minutes of the work that they are set for.
    in_hand: dict[str, float] | None = None


def replan(line: Line, situation: Situation, deadline: Deadline | None = None) -> Plan:
    """The line's time limit covers the whole plan, unless a `deadline` takes its place."""
    deadline = deadline or Deadline(line.planning.time_limit_seconds)
    horizon = Horizon(line, situation)
    response = _choose_response(horizon, deadline.share(_CUTTERS_SHARE))
    pools = _pools_after(horizon, response.changes)
    need = horizon.need
    produce = shed(line.planning.shed, horizon.work, need, pools, deadline)
    elsewhere = left_over(need, produce)

    magazines = after(horizon.magazines, response.changes)
    tooled: Tooled = horizon.operations.tooled_by({name: magazines[name] for name in horizon.slots})
    workload = response.in_hand or _work_to_share(horizon, produce, short=bool(elsewhere))
    running = runnable(workload, tooled)
    loading = horizon.operations.as_listed(share_work(running, tooled, pace=horizon.operations.pace))
    warnings = list(response.warnings)
    stopped = [name for name, minutes in workload.items() if minutes and name not in running]
    if follows_the_work(horizon.layout):
        tooled = horizon.operations.with_room(horizon.slots)
        if stopped and response.in_hand:
            warnings.insert(0, f"Cutters have yet to go in for {named('operation', stopped)}.")
    elif stopped:
        warnings.insert(0, f"No working machine holds the cutters for {named('operation', stopped)}.")

    limit = _limit(horizon, pools, produce, tooled, deadline)
    verdict = "There is capacity for the day."
    if elsewhere:
        verdict = (
            f"The day falls short by {sum(elsewhere.values())} of {sum(need.values())} parts; limit: {limit}."
        )
        if response.left_open or deadline.passed:
            verdict += " That is the best that was found in time; a better plan is not ruled out."
    return Plan(
        method=response.method,
        minutes=loading.minutes,
        changes={name: _with_broken(situation, name, change) for name, change in response.changes.items()},
        produce=produce,
        elsewhere=elsewhere,
        limit=limit,
        ahead_days=horizon.ahead_days,
        if_down=loading.if_down,
        wants_retool=response.wants_retool,
        summary=f"{_cost_of_outages(horizon)}{response.summary} {verdict}",
        warnings=tuple(warnings),
        makeshift=response.makeshift,
    )


def _limit(
    horizon: Horizon, pools: list[Pool], produce: Mapping[str, int], tooled: Tooled, deadline: Deadline
) -> str:
    if not any(horizon.need.values()):
        return busiest(horizon.full_day.pools(tooled), horizon.whole_work.trips(horizon.mix)).name
    trips = horizon.work.trips(horizon.need)
    machines, tooling, *others = pools
    # The tooling is not to blame if every operation runs, and the machines are full or it cost no part.
    blameless = tooling.use(trips).share < math.inf and (
        machines.use(horizon.work.trips(produce)).share >= _FULL
        or produce
        == shed(horizon.line.planning.shed, horizon.work, horizon.need, [machines, *others], deadline)
        != horizon.need
    )
    return busiest([machines, *others] if blameless else pools, trips).name


def _cost_of_outages(horizon: Horizon) -> str:
    lost = horizon.lost_minutes(horizon.minutes_left)
    minutes = sum(lost.get(name, 0) for name in horizon.line.machines)
    return f"Outages are expected to take {minutes:.0f} machine minutes from today. " if minutes >= 1 else ""


def _choose_response(horizon: Horizon, deadline: Deadline) -> _Response:
    situation = horizon.situation
    if not horizon.slots:
        return _Response("reload", "No machine is working.", makeshift=situation.makeshift)
    if not horizon.operations.tooling.slots:
        return _Response("reload", "The work is shared among the machines.")
    if full := full_magazines(horizon.layout):
        return _keep_full(horizon, full)
    if follows_the_work(horizon.layout):
        return _follow_the_work(horizon)
    response = _keep_the_loading(horizon, deadline)
    if response.changes or not (situation.in_hand and situation.in_hand.idle):
        return response
    if changes := Rolling(horizon).restart_stopped_work():
        return _Response("retool", "Cutters move because a machine is idle while work waits.", changes, True)
    return response


def _follow_the_work(horizon: Horizon) -> _Response:
    rolling = Rolling(horizon)
    if not (changes := rolling.follow_the_work()):
        return _Response("reload", "The work is shared with the cutters in place.", in_hand=rolling.workload)
    method: Method = "retool" if any(horizon.magazines[name] for name in changes) else "loading"
    summary = f"Cutters go into {named('machine', changes)} for the coming work."
    return _Response(method, summary, changes, in_hand=rolling.workload)


def _keep_the_loading(horizon: Horizon, deadline: Deadline) -> _Response:
    """For a line that has room for one standing loading."""
    situation = horizon.situation
    makeshift = situation.makeshift
    if not any(horizon.magazines.values()):
        changes, fresh = routine_changes.first_loading(horizon, deadline)
        summary = f"The magazines are empty, and get the {horizon.line.planning.loading} loading."
        return _Response(
            "loading", summary, changes, warnings=fresh.loading.warnings, left_open=fresh.left_open
        )
    if changes := routine_changes.fill_empty(horizon):
        summary = f"Cutters go into the empty {named('machine', changes)}; no others move."
        return _Response("loading", summary, changes, makeshift=True)

    in_place = "The work is shared with the cutters in place."
    held_back = _Response("reload", in_place, makeshift=makeshift, wants_retool=True)
    if changes := routine_changes.replace_broken(horizon):
        summary = f"Broken cutters are replaced on {named('machine', changes)}."
        return _Response("retool", summary, changes, makeshift) if situation.may_retool else held_back
    if horizon.line.planning.loading == "fixed":
        return _Response("reload", in_place, warnings=_off_allocation(horizon))

    retooling = Retooling(horizon, deadline)
    if retooling.aims:
        if not situation.may_retool:
            return held_back
        changes, reason = retooling.solve()
        if changes:
            return _Response("retool", f"Cutters move because {reason}.", changes, makeshift=True)
    warnings = (_NOT_FOUND,) if retooling.left_open else ()
    as_it_is = _Response("reload", in_place, warnings=warnings, left_open=retooling.left_open)

    if makeshift and len(horizon.slots) == len(horizon.line.machines):
        if not routine_changes.may_be_improved(horizon):
            return as_it_is
        if not situation.may_retool:
            return held_back
        if not (changes := routine_changes.restore(horizon, deadline)):
            # A search that was cut short is no reason never to look again.
            return replace(as_it_is, makeshift=deadline.passed)
        if _spares_the_day(horizon, changes):
            return _Response("retool", "All machines work, and the usual loading is restored.", changes, True)
    return replace(as_it_is, makeshift=makeshift)


def _keep_full(horizon: Horizon, full: routine_changes.Held) -> _Response:
    if not (changes := routine_changes.top_up(horizon, full)):
        return _Response("reload", "Every machine has all its cutters, and the work is shared among them.")
    if not any(horizon.magazines[name] for name in changes):
        return _Response(
            "loading", "There is room for every cutter on every machine that can use it.", changes
        )
    if not horizon.situation.may_retool:
        return _Response("reload", "The work is shared with the cutters in place.", wants_retool=True)
    return _Response("retool", f"Missing cutters go into {named('machine', changes)}.", changes)


def _off_allocation(horizon: Horizon) -> tuple[str, ...]:
    allocation, cutters = horizon.line.planning.allocation, horizon.line.tooling.cutters
    return tuple(
        f"{name} lacks cutters for {named('operation', lacking)} of the fixed allocation."
        for name in horizon.slots
        if (lacking := [each for each in allocation.get(name, ()) if cutters[each] - horizon.magazines[name]])
    )


def _spares_the_day(horizon: Horizon, changes: Changes) -> bool:
    """Whether the changes leave a day that can be met as it is, and do not undo a retooling for its work."""
    trips, before = horizon.work.trips(horizon.need), _pools_after(horizon, {})
    if fits(before, trips):
        return fits(_pools_after(horizon, changes), trips)
    now, then = (
        horizon.today.tooling(horizon.operations.tooled_by(after(horizon.magazines, each))).use(trips).share
        for each in ({}, changes)
    )
    overloaded = horizon.full_day.machines.use(horizon.whole_work.trips(horizon.mix)).overloaded
    return overloaded or then <= max(1, now) * (1 + horizon.line.planning.retool_margin)


def _pools_after(horizon: Horizon, changes: Changes) -> list[Pool]:
    """The rest of today, with the cutters that the changes leave and without the time that they take."""
    minutes = horizon.line.cutter_change_minutes
    lost = horizon.lost_minutes(horizon.minutes_left)
    for name, change in changes.items():
        lost[name] = lost.get(name, 0) + minutes * change.count
    today = horizon.today_without(lost) if changes else horizon.today
    if follows_the_work(horizon.layout):  # what is not tooled now can be before the day is out
        return today.pools(horizon.operations.with_room(horizon.slots))
    return today.pools(horizon.operations.tooled_by(after(horizon.magazines, changes)))


def _work_to_share(horizon: Horizon, produce: Mapping[str, int], *, short: bool) -> dict[str, float]:
    """Today's remaining work or, once that is as good as done, a typical day's."""
    carries = short and horizon.line.demand.shortfall == "carry"
    # Nothing is then really given up, so the line goes on with the whole mix and not just what was kept.
    parts = scale_to_fit(horizon.work, horizon.need, horizon.today.pools()) if carries else produce
    typical, today = horizon.whole_work.workload(horizon.mix), horizon.work.workload(parts)
    day, left = sum(typical.values()), sum(today.values())
    if not day or left < _AS_GOOD_AS_DONE * day:
        return typical
    even = {operation: minutes * left / day for operation, minutes in typical.items()}
    if carries:
        return {name: _LEAST_SHARE * today[name] + (1 - _LEAST_SHARE) * even[name] for name in even}
    return {name: max(today[name], _LEAST_SHARE * even[name]) for name in even}


def _with_broken(situation: Situation, machine: str, change: CutterChange) -> CutterChange:
    """A broken cutter that the machine still reports comes out with the rest."""
    broken = set(situation.broken.get(machine, ())).intersection(situation.magazines.get(machine, ()))
    return CutterChange(tuple(sorted(broken.union(change.take_out))), change.put_in)
