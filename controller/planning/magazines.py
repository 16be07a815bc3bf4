"""Magazines planned afresh, by the line's own loading method."""

from collections.abc import Mapping
from dataclasses import replace

from controller.errors import CannotError
from controller.line.model import Line
from controller.planning.loading import Loading, Shop, paper_loading, resilient_loading, share_work
from controller.planning.loading.shop import Magazines
from controller.planning.requirements import Work
from controller.planning.resources import Tooled


def shop_of(line: Line, workload: dict[str, float], slots: dict[str, int]) -> Shop:
    return Shop(line.tooling, workload, slots, line.planning.min_machines, line.planning.max_machines)


def tooled_by(line: Line, magazines: Magazines) -> dict[str, list[str]]:
    return {name: line.tooling.operations_of(frozenset(held)) for name, held in magazines.items()}


def runnable(workload: Mapping[str, float], tooled: Tooled) -> dict[str, float]:
    """The workload without the operations that no machine is tooled for."""
    held = {operation for operations in tooled.values() for operation in operations}
    return {operation: minutes for operation, minutes in workload.items() if operation in held}


def placeable(work: Work, quantities: Mapping[str, float], slots: Mapping[str, int]) -> dict[str, float]:
    """The quantities without the parts that have an operation too big for every magazine."""
    tooling, largest = work.layout.line.tooling, max(slots.values(), default=0)
    return {
        part: quantity
        for part, quantity in quantities.items()
        if all(tooling.slots_for([operation]) <= largest for operation in _operations(work, part))
    }


def load_afresh(
    work: Work, quantities: Mapping[str, float], slots: dict[str, int], magazines: Magazines | None = None
) -> Loading:
    """A loading for as many part types as the magazines have room for, with a warning for each other."""
    line = work.layout.line
    if line.planning.loading == "fixed" or not slots:
        tooled = {name: line.planning.allocation.get(name, ()) for name in slots}
        return replace(share_work(runnable(work.workload(quantities), tooled), tooled), status="feasible")
    kept = placeable(work, {part: quantity for part, quantity in quantities.items() if quantity}, slots)
    while True:
        try:
            loading = _solve(line, shop_of(line, work.workload(kept), slots), magazines)
            break
        except CannotError:
            if not kept:
                raise
            del kept[min(kept, key=lambda part: minutes_per_slot(work, part, kept[part]))]
    left_out = [part for part, quantity in quantities.items() if quantity and part not in kept]
    warnings = [f"The working machines have no room for the cutters of part {part}." for part in left_out]
    return replace(loading, warnings=(*warnings, *loading.warnings))


def _solve(line: Line, shop: Shop, magazines: Magazines | None) -> Loading:
    settings = line.planning
    if settings.loading == "paper":
        return paper_loading(
            shop, balance_factor=settings.balance_factor, time_limit_seconds=settings.time_limit_seconds
        )
    return resilient_loading(shop, magazines=magazines, time_limit_seconds=settings.time_limit_seconds)


def _operations(work: Work, part: str) -> list[str]:
    route = work.layout.routes[part]
    return [step.operation for stage in route for step in stage.fixture.steps if step.operation]


def minutes_per_slot(work: Work, part: str, quantity: float) -> float:
    """How much work a part type brings for the magazine space that it takes."""
    slots = work.layout.line.tooling.slots_for(_operations(work, part))
    return work.weigh({part: quantity}) / slots if slots else float("inf")
