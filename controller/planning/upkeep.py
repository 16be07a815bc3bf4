"""Cutter changes that no outage forces: empty magazines, broken cutters, the way back to a good loading."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from controller.line.calendar import DAY_MINUTES
from controller.planning.loading import cutter_changes, share_work
from controller.planning.loading.cutters import changes_for
from controller.planning.magazines import load_afresh, runnable, shop_of, tooled_by
from controller.planning.outlook import Outlook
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


def first_loading(outlook: Outlook) -> tuple[Changes, tuple[str, ...]]:
    """The cutters for a new line, and the loading's warnings."""
    loading = load_afresh(outlook.whole_work, outlook.mix, outlook.slots)
    return changes_for(shop_of(outlook.line, {}, outlook.slots), {}, loading.minutes), loading.warnings


def fill_empty(outlook: Outlook) -> Changes:
    """Tools each working machine that has no cutters for the operations that most need another machine."""
    line = outlook.line
    empty = [name for name in outlook.slots if not outlook.magazines[name]]
    if not empty:
        return {}
    workload, tooled = outlook.whole_work.workload(outlook.mix), tooled_by(line, outlook.magazines)
    for name in empty:
        if line.planning.loading == "fixed":
            tooled[name] = list(line.planning.allocation.get(name, ()))
            continue
        copies = {each: sum(each in operations for operations in tooled.values()) for each in workload}
        enough = line.planning.min_machines
        for operation in sorted(
            workload,
            key=lambda o: (not workload[o], min(copies[o], enough), -workload[o] / max(1, copies[o])),
        ):
            wanted = copies[operation] < line.planning.max_machines or not tooled[name]
            if wanted and line.tooling.slots_for([*tooled[name], operation]) <= outlook.slots[name]:
                tooled[name].append(operation)
    return changes_for(shop_of(line, workload, outlook.slots), {}, {name: tooled[name] for name in empty})


def replace_broken(outlook: Outlook) -> Changes:
    """Puts broken cutters back, if the loading is clearly worse without them."""
    tooling, changes = outlook.line.tooling, {}
    for name, broken in outlook.situation.broken.items():
        whole = outlook.magazines.get(name, frozenset()).union(broken)
        operations = tooling.operations_of(whole)
        if name in outlook.slots and tooling.slots_for(operations) <= outlook.slots[name]:
            change = cutter_changes(tooling, outlook.slots[name], outlook.magazines[name], operations)
            if change.count:
                changes[name] = change
    if not changes:
        return {}
    now, mended = _standing(outlook, outlook.magazines), _standing(outlook, after(outlook.magazines, changes))
    return changes if _clearly_worse(outlook, now, mended) else {}


def may_be_improved(outlook: Outlook) -> bool:
    """Whether the loading puts a typical day at risk, and is clearly worse than the arithmetic limit."""
    workload = outlook.whole_work.workload(outlook.mix).values()
    machines = len(outlook.slots)
    most = min(machines, outlook.line.planning.max_machines)

    def limit(down: int) -> float:
        if most <= down:
            return math.inf
        return max(sum(workload) / (machines - down), max(workload, default=0) / (most - down))

    now = _standing(outlook, outlook.magazines)
    at_risk = now.worst_failure > _COMFORTABLE * DAY_MINUTES * outlook.line.planning.efficiency
    return at_risk and _clearly_worse(outlook, now, _Standing(limit(0), limit(1)))


def restore(outlook: Outlook) -> Changes:
    """The way to the line's usual loading, if the present one is clearly worse."""
    loading = load_afresh(outlook.whole_work, outlook.mix, outlook.slots, outlook.magazines)
    changes = changes_for(shop_of(outlook.line, {}, outlook.slots), outlook.magazines, loading.minutes)
    now, best = _standing(outlook, outlook.magazines), _standing(outlook, after(outlook.magazines, changes))
    return changes if _clearly_worse(outlook, now, best) else {}


def _standing(outlook: Outlook, magazines: Held) -> _Standing:
    tooled = tooled_by(outlook.line, {name: magazines[name] for name in outlook.slots})
    workload = {name: work for name, work in outlook.whole_work.workload(outlook.mix).items() if work}
    if runnable(workload, tooled) != workload:
        return _Standing(math.inf, math.inf)
    loading = share_work(workload, tooled)
    worst = loading.worst_single_failure_minutes
    return _Standing(loading.bottleneck_minutes, math.inf if worst is None else worst)


def _clearly_worse(outlook: Outlook, this: _Standing, other: _Standing) -> bool:
    settings = outlook.line.planning
    if this.all_up > other.all_up * (1 + settings.retool_margin):
        return True
    if other.all_up > this.all_up * (1 + settings.retool_margin):
        return False
    if settings.loading == "resilient":  # a failure is rarer than an ordinary day, so it takes more
        return this.worst_failure > other.worst_failure * (1 + 2 * settings.retool_margin)
    return this.worst_failure == math.inf > other.worst_failure
