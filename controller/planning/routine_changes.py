"""Cutter changes that no outage forces: empty magazines, broken cutters, the way back to a good loading."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from controller.line.calendar import DAY_MINUTES
from controller.planning.deadline import Deadline
from controller.planning.horizon import Horizon
from controller.planning.loading import cutter_changes, share_work
from controller.planning.loading.cutters import changes_for
from controller.planning.magazines import FreshLoading, load_afresh, runnable, shop_of
from controller.planning.plan import CutterChange

_COMFORTABLE = 0.9  # of a machine's day; above it, pallets queue

Changes = dict[str, CutterChange]
Held = Mapping[str, frozenset[str]]  # the cutters in each machine


class _Standing(NamedTuple):
    """The busiest machine's minutes on a typical day. Infinite if an operation stops."""

    all_up: float
    worst_failure: float


def after(magazines: Held, changes: Changes) -> dict[str, frozenset[str]]:
    changed = {name: magazines[name].difference(c.take_out).union(c.put_in) for name, c in changes.items()}
    return {**magazines, **changed}


def first_loading(horizon: Horizon, deadline: Deadline) -> tuple[Changes, FreshLoading]:
    """The cutters for a new line, and the loading that they make."""
    fresh = load_afresh(horizon.whole_work, horizon.mix, horizon.slots, deadline)
    return changes_for(shop_of(horizon.work, {}, horizon.slots), {}, fresh.loading.minutes), fresh


def top_up(horizon: Horizon, full: Held) -> Changes:
    """Gives each working machine whatever it lacks of its full magazine."""
    lacking = [name for name in horizon.slots if not full[name] <= horizon.magazines[name]]
    shop = shop_of(horizon.work, {}, horizon.slots)
    return changes_for(shop, horizon.magazines, horizon.operations.permitted(lacking))


def fill_empty(horizon: Horizon) -> Changes:
    """Tools each working machine that has no cutters for the operations that most need another machine."""
    line = horizon.line
    empty = [name for name in horizon.slots if not horizon.magazines[name]]
    if not empty:
        return {}
    workload, tooled = (
        horizon.whole_work.workload(horizon.mix),
        horizon.operations.tooled_by(horizon.magazines),
    )
    for name in empty:
        if line.planning.loading == "fixed":
            tooled |= horizon.operations.allocated({name: line.planning.allocation.get(name, ())})
            continue
        copies = Counter(each for operations in tooled.values() for each in operations)
        cutters: frozenset[str] = frozenset()
        enough = line.planning.min_machines
        for operation in sorted(
            workload,
            key=lambda o: (not workload[o], min(copies[o], enough), -workload[o] / max(1, copies[o])),
        ):
            wanted = copies[operation] < line.planning.max_machines or not tooled[name]
            more = cutters | horizon.operations.tooling.cutters[operation]
            fits = line.tooling.slots_of(more) <= horizon.slots[name]
            if wanted and fits and horizon.operations.may_run(name, operation):
                cutters = more
                tooled[name] |= {operation}
    return changes_for(
        shop_of(horizon.work, workload, horizon.slots), {}, {name: tooled[name] for name in empty}
    )


def replace_broken(horizon: Horizon) -> Changes:
    """Puts broken cutters back, if the loading is clearly worse without them."""
    tooling, changes = horizon.operations.tooling, {}
    for name, broken in horizon.situation.broken.items():
        whole = horizon.magazines.get(name, frozenset()).union(broken)
        operations = horizon.operations.tooled_by({name: whole})[name]
        if name in horizon.slots and tooling.slots_for(operations) <= horizon.slots[name]:
            change = cutter_changes(tooling, horizon.slots[name], horizon.magazines[name], operations)
            if change.count:
                changes[name] = change
    if not changes:
        return {}
    now, mended = _standing(horizon, horizon.magazines), _standing(horizon, after(horizon.magazines, changes))
    return changes if _clearly_worse(horizon, now, mended) else {}


def may_be_improved(horizon: Horizon) -> bool:
    """Whether the loading puts a typical day at risk, and is clearly worse than the arithmetic limit."""
    workload = horizon.whole_work.workload(horizon.mix).values()
    machines = len(horizon.slots)
    most = min(machines, horizon.line.planning.max_machines)

    def limit(down: int) -> float:
        if most <= down:
            return math.inf
        return max(sum(workload) / (machines - down), max(workload, default=0) / (most - down))

    now = _standing(horizon, horizon.magazines)
    at_risk = now.worst_failure > _COMFORTABLE * DAY_MINUTES * horizon.line.planning.efficiency
    return at_risk and _clearly_worse(horizon, now, _Standing(limit(0), limit(1)))


def restore(horizon: Horizon, deadline: Deadline) -> Changes:
    """The way to the line's usual loading, if the present one is clearly worse."""
    loading = load_afresh(horizon.whole_work, horizon.mix, horizon.slots, deadline, horizon.magazines).loading
    changes = changes_for(shop_of(horizon.work, {}, horizon.slots), horizon.magazines, loading.minutes)
    now, best = _standing(horizon, horizon.magazines), _standing(horizon, after(horizon.magazines, changes))
    return changes if _clearly_worse(horizon, now, best) else {}


def _standing(horizon: Horizon, magazines: Held) -> _Standing:
    tooled = horizon.operations.tooled_by({name: magazines[name] for name in horizon.slots})
    workload = {name: work for name, work in horizon.whole_work.workload(horizon.mix).items() if work}
    if runnable(workload, tooled) != workload:
        return _Standing(math.inf, math.inf)
    loading = share_work(workload, tooled, pace=horizon.operations.pace)
    worst = loading.worst_single_failure_minutes
    return _Standing(loading.bottleneck_minutes, math.inf if worst is None else worst)


def _clearly_worse(horizon: Horizon, this: _Standing, other: _Standing) -> bool:
    settings = horizon.line.planning
    if this.all_up > other.all_up * (1 + settings.retool_margin):
        return True
    if other.all_up > this.all_up * (1 + settings.retool_margin):
        return False
    if settings.loading == "resilient":  # a failure is rarer than an ordinary day, so it takes more
        return this.worst_failure > other.worst_failure * (1 + 2 * settings.retool_margin)
    return this.worst_failure == math.inf > other.worst_failure
