"""The reload: the best sharing of work with the cutters where they are."""

import math
from collections.abc import Iterable, Iterator, Mapping

from controller.errors import CannotError
from controller.planning.loading.flow import Flow
from controller.planning.loading.paced import Pace, differs, share_at_pace
from controller.planning.loading.shop import Loading, named

_SCALING_ROUNDS = 60

_Held = Mapping[str, frozenset[str]]
_Minutes = dict[str, dict[str, float]]


def share_work(
    workload: Mapping[str, float],
    tooled: Mapping[str, Iterable[str]],
    available_minutes: Mapping[str, float] | None = None,
    pace: Pace | None = None,
) -> Loading:
    """Levels the busiest machine, then the next busiest, and so on, each as a share of its available minutes.

    Within that, an operation is spread over all its machines. One that has work and no machine with
    any minutes raises CannotError. Where machines differ in their minutes, `if_down` is for one
    that has the most. `pace` is as in `Shop`. Where it differs, only the busiest machine is levelled,
    and within that the work goes to the quickest.
    """
    # In order, so that sets may be passed and the order of the sums still never varies.
    held = {machine: frozenset(operations) for machine, operations in tooled.items()}
    for machine in held if pace else ():
        held[machine] -= {name for name, each in (pace or {}).items() if machine not in each}
    rank = {operation: index for index, operation in enumerate(workload)}
    in_order = {
        operations: sorted(operations & rank.keys(), key=rank.__getitem__) + sorted(operations - rank.keys())
        for operations in set(held.values())
    }
    available = dict.fromkeys(tooled, 1.0) if available_minutes is None else available_minutes
    longest = max((available.get(machine, 0.0) for machine in tooled), default=0.0)
    capacity = {machine: available[machine] / longest for machine in tooled if available.get(machine, 0) > 0}
    minutes = {machine: dict.fromkeys(in_order[operations], 0.0) for machine, operations in held.items()}
    paces = {name: each for name, each in (pace or {}).items() if workload.get(name, 0) > 0}
    if differs(paces):
        peak, after = _share_at_pace(workload, held, capacity, paces, minutes)
    else:
        peak, after = _share_as_flow(workload, held, capacity, minutes)
    if_down = {name: None if (level := after.get(name, peak)) == math.inf else level for name in tooled}
    worst = max(after.values(), default=peak)
    bottleneck = max((sum(shares.values()) for shares in minutes.values()), default=0.0)
    return Loading(
        status="optimal",
        minutes=minutes,
        bottleneck_minutes=bottleneck,
        bound_minutes=bottleneck,
        if_down=if_down,
        worst_single_failure_minutes=None if worst == math.inf else worst,
        peak_share=None if available_minutes is None else peak and peak / longest,
    )


def _share_at_pace(
    workload: Mapping[str, float], held: _Held, capacity: dict[str, float], pace: Pace, minutes: _Minutes
) -> tuple[float, dict[str, float]]:
    """Fills in the minutes. Returns the level, and the level without each machine."""
    jobs = _jobs(workload, [held[machine] for machine in capacity])
    work = {name: workload[name] for names in jobs for name in names}
    ways = {
        name: {each: pace[name][each] if name in pace else 1.0 for each in capacity if name in held[each]}
        for name in work
    }
    sharing = share_at_pace(work, ways, capacity)
    for machine, shares in sharing.minutes.items():
        minutes[machine].update(shares)
    return sharing.level, {
        failed: share_at_pace(work, ways, {m: size for m, size in capacity.items() if m != failed}).level
        for failed in capacity
    }


def _share_as_flow(
    workload: Mapping[str, float], held: _Held, capacity: dict[str, float], minutes: _Minutes
) -> tuple[float, dict[str, float]]:
    """Likewise."""
    alike: dict[frozenset[str], list[str]] = {}
    for machine in capacity:
        alike.setdefault(held[machine], []).append(machine)

    # Operations with the same machines are one job, named after the first. In a pool, that is all of them.
    jobs = _jobs(workload, alike)
    work = {names[0]: sum([workload[name] for name in names]) for names in jobs}
    holders = {job: [machine for machine in capacity if job in held[machine]] for job in work}
    whole = Flow(work, holders, capacity)
    peak = 0.0
    for tier, level in _tiers(whole):
        peak = max(peak, level)
        _spread(tier, level)
        for machine, shares in tier.minutes.items():
            for job, share in shares.items():
                whole.give(job, machine, share)

    for names in jobs:
        job = names[0]
        for machine in holders[job]:
            if (fraction := whole.minutes[machine].get(job, 0.0) / work[job]) > 1e-9:
                minutes[machine].update({name: fraction * workload[name] for name in names})

    after: dict[str, float] = {}
    for machines in alike.values():
        twins = {capacity[machine]: machine for machine in machines}
        levels = {size: _level_without(whole, machine, peak) for size, machine in twins.items()}
        after |= {machine: levels[capacity[machine]] for machine in machines}
    return peak, after


def _level_without(whole: Flow[str], failed: str, peak: float) -> float:
    left = sum(whole.capacity.values()) - whole.capacity[failed]
    even = sum(whole.work.values()) / left if left else 0.0  # often the answer, and never above it
    return whole.without(failed).lowest_level(max(peak, even))


def _jobs(workload: Mapping[str, float], magazines: Iterable[frozenset[str]]) -> list[list[str]]:
    """The operations with work, grouped by the magazines that hold them."""
    places = {operation: 0 for operation, minutes in workload.items() if minutes > 0}
    for index, operations in enumerate(magazines):
        for operation in operations & places.keys():
            places[operation] |= 1 << index
    jobs: dict[int, list[str]] = {}
    for operation, where in places.items():
        jobs.setdefault(where, []).append(operation)
    if stopped := jobs.get(0):
        raise CannotError(f"No working machine holds the cutters for {named('operation', stopped)}.")
    return list(jobs.values())


def _part(flow: Flow[str], operations: list[str], machines: list[str]) -> Flow[str]:
    capacity = {machine: flow.capacity[machine] for machine in machines}
    holders = {
        name: [machine for machine in flow.holders[name] if machine in capacity] for name in operations
    }
    return Flow({name: flow.work[name] for name in operations}, holders, capacity)


def _tiers(whole: Flow[str]) -> Iterator[tuple[Flow[str], float]]:
    """Splits the shop into groups of operations and machines that can each be made exactly level."""
    pending = [(list(whole.work), list(whole.capacity))]
    while pending:
        operations, machines = pending.pop()
        if not operations:
            continue
        trial = _part(whole, operations, machines)
        level = trial.level_of(operations)
        heavy = trial.fill(level)
        busy = trial.machines_of(heavy)
        others = [machine for machine in trial.machines_of(operations) if machine not in busy]
        if heavy and others:
            light = [name for name in operations if any(machine in others for machine in trial.holders[name])]
            pending += [([name for name in operations if name not in light], busy), (light, others)]
        else:
            yield _part(whole, operations, machines), level


def _spread(tier: Flow[str], level: float) -> None:
    """Scales even shares in turn to the operations' minutes and the machines' level.

    That tends to the most even of all level sharings. The flow places the little that is left.
    """
    pull = dict.fromkeys(tier.machines_of(tier.work), 1.0)
    rate: dict[str, float] = {}
    for _ in range(_SCALING_ROUNDS if len(tier.work) > 1 else 1):
        offered = dict.fromkeys(pull, 0.0)
        for operation, machines in tier.holders.items():
            rate[operation] = tier.work[operation] / sum([pull[machine] for machine in machines])
            for machine in machines:
                offered[machine] += rate[operation]
        pull = {machine: level * tier.capacity[machine] / offered[machine] for machine in pull}
    for operation, machines in tier.holders.items():
        scale = min(rate[operation], tier.work[operation] / sum([pull[machine] for machine in machines]))
        for machine in machines:
            tier.give(operation, machine, scale * pull[machine])
    tier.lowest_level(level)
