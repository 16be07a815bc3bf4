"""The breakdown ladder (Stecke 1990, §5): reload with the cutters in place, else retool, else shed load."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.line.model import Line
from controller.planning import upkeep
from controller.planning.aggregate import left_over, scale_to_fit, shed
from controller.planning.loading import share_work
from controller.planning.loading.shop import named
from controller.planning.magazines import runnable, tooled_by
from controller.planning.outlook import Outlook
from controller.planning.plan import CutterChange, Method, Plan, Situation
from controller.planning.resources import Pool, Resources, Tooled, busiest, fits
from controller.planning.retooling import Retooling

# The shares also route the work ahead. So however lopsided the day, each operation counts for at least
# this much of its typical share of the work.
_LEAST_SHARE = 0.25
_AS_GOOD_AS_DONE = 0.02  # of a typical day's work
_FULL = 0.97  # of the machines' time; whole parts never fill it exactly


@dataclass(frozen=True)
class _Rung:
    method: Method
    summary: str
    changes: upkeep.Changes = field(default_factory=dict)
    makeshift: bool = False
    wants_retool: bool = False
    warnings: tuple[str, ...] = ()


def replan(line: Line, situation: Situation) -> Plan:
    outlook = Outlook(line, situation)
    rung = _choose_rung(outlook)
    pools = _pools_after(outlook, rung.changes)
    need = outlook.need
    produce = shed(line.planning.shed, outlook.work, need, pools)
    elsewhere = left_over(need, produce)

    magazines = upkeep.after(outlook.magazines, rung.changes)
    tooled = tooled_by(line, {name: magazines[name] for name in outlook.slots})
    workload = _work_to_share(outlook, produce, short=bool(elsewhere))
    running = runnable(workload, tooled)
    loading = share_work(running, tooled)
    warnings = list(rung.warnings)
    if stopped := [name for name, minutes in workload.items() if minutes and name not in running]:
        warnings.insert(0, f"No working machine holds the cutters for {named('operation', stopped)}.")

    limit = _limit(outlook, pools, produce, tooled)
    verdict = "The day can be met."
    if elsewhere:
        verdict = (
            f"The day falls short by {sum(elsewhere.values())} of {sum(need.values())} parts; limit: {limit}."
        )
    return Plan(
        method=rung.method,
        minutes=loading.minutes,
        changes={name: _with_broken(situation, name, change) for name, change in rung.changes.items()},
        produce=produce,
        elsewhere=elsewhere,
        limit=limit,
        ahead_days=outlook.ahead_days,
        if_down=loading.if_down,
        wants_retool=rung.wants_retool,
        summary=f"{_cost_of_outages(outlook)}{rung.summary} {verdict}",
        warnings=tuple(warnings),
        makeshift=rung.makeshift,
    )


def _limit(outlook: Outlook, pools: list[Pool], produce: Mapping[str, int], tooled: Tooled) -> str:
    if not any(outlook.need.values()):
        return busiest(outlook.full_day.pools(tooled), outlook.whole_work.trips(outlook.mix)).name
    trips = outlook.work.trips(outlook.need)
    machines, tooling, *others = pools
    # The tooling is not to blame if every operation runs, and the machines are full or it cost no part.
    blameless = tooling.use(trips).share < math.inf and (
        machines.use(outlook.work.trips(produce)).share >= _FULL
        or produce
        == shed(outlook.line.planning.shed, outlook.work, outlook.need, [machines, *others])
        != outlook.need
    )
    return busiest([machines, *others] if blameless else pools, trips).name


def _cost_of_outages(outlook: Outlook) -> str:
    lost = outlook.lost_minutes(outlook.minutes_left)
    minutes = sum(lost.get(name, 0) for name in outlook.line.machines)
    return f"Outages are expected to take {minutes:.0f} machine minutes from today. " if minutes >= 1 else ""


def _choose_rung(outlook: Outlook) -> _Rung:
    situation = outlook.situation
    makeshift = situation.makeshift
    if not outlook.slots:
        return _Rung("reload", "No machine is working.", makeshift=makeshift)
    if not any(outlook.magazines.values()):
        changes, warnings = upkeep.first_loading(outlook)
        summary = f"The magazines are empty, and get the {outlook.line.planning.loading} loading."
        return _Rung("loading", summary, changes, warnings=warnings)
    if changes := upkeep.fill_empty(outlook):
        summary = f"Cutters go into the empty {named('machine', changes)}; no others move."
        return _Rung("loading", summary, changes, makeshift=True)

    in_place = "The work is shared with the cutters in place."
    held_back = _Rung("reload", in_place, makeshift=makeshift, wants_retool=True)
    if changes := upkeep.replace_broken(outlook):
        summary = f"Broken cutters are replaced on {named('machine', changes)}."
        return _Rung("retool", summary, changes, makeshift) if situation.may_retool else held_back
    if outlook.line.planning.loading == "fixed":
        return _Rung("reload", in_place, warnings=_off_allocation(outlook))

    retooling = Retooling(outlook)
    if retooling.aims:
        if not situation.may_retool:
            return held_back
        changes, reason = retooling.solve()
        if changes:
            return _Rung("retool", f"Cutters move because {reason}.", changes, makeshift=True)

    if makeshift and len(outlook.slots) == len(outlook.line.machines):
        if not upkeep.may_be_improved(outlook):
            return _Rung("reload", in_place)
        if not situation.may_retool:
            return held_back
        if not (changes := upkeep.restore(outlook)):
            return _Rung("reload", in_place)
        if _spares_the_day(outlook, changes):
            return _Rung("retool", "All machines work, and the usual loading is restored.", changes, True)
    return _Rung("reload", in_place, makeshift=makeshift)


def _off_allocation(outlook: Outlook) -> tuple[str, ...]:
    allocation, tooled = outlook.line.planning.allocation, tooled_by(outlook.line, outlook.magazines)
    return tuple(
        f"{name} lacks cutters for {named('operation', lacking)} of the fixed allocation."
        for name in outlook.slots
        if (lacking := [each for each in allocation.get(name, ()) if each not in tooled[name]])
    )


def _spares_the_day(outlook: Outlook, changes: upkeep.Changes) -> bool:
    """Whether the changes leave a day that can be met as it is, and do not undo a retooling for its work."""
    trips, before = outlook.work.trips(outlook.need), _pools_after(outlook, {})
    if fits(before, trips):
        return fits(_pools_after(outlook, changes), trips)
    now, then = (
        outlook.today.tooling(tooled_by(outlook.line, upkeep.after(outlook.magazines, each))).use(trips).share
        for each in ({}, changes)
    )
    overloaded = outlook.full_day.machines.use(outlook.whole_work.trips(outlook.mix)).overloaded
    return overloaded or then <= max(1, now) * (1 + outlook.line.planning.retool_margin)


def _pools_after(outlook: Outlook, changes: upkeep.Changes) -> list[Pool]:
    """The rest of today, with the cutters that the changes leave and without the time that they take."""
    minutes = outlook.line.cutter_change_minutes
    lost = outlook.lost_minutes(outlook.minutes_left)
    for name, change in changes.items():
        lost[name] = lost.get(name, 0) + minutes * change.count
    today = Resources(outlook.layout, outlook.minutes_left, lost) if changes else outlook.today
    return today.pools(tooled_by(outlook.line, upkeep.after(outlook.magazines, changes)))


def _work_to_share(outlook: Outlook, produce: Mapping[str, int], *, short: bool) -> dict[str, float]:
    """Today's remaining work or, once that is as good as done, a typical day's."""
    carries = short and outlook.line.demand.shortfall == "carry"
    # Nothing is then really given up, so the line goes on with the whole mix and not just what was kept.
    parts = scale_to_fit(outlook.work, outlook.need, outlook.today.pools()) if carries else produce
    typical, today = outlook.whole_work.workload(outlook.mix), outlook.work.workload(parts)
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
