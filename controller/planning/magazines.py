"""Magazines planned afresh, by the line's own loading method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from controller.line.model import Line
from controller.planning.deadline import Deadline
from controller.planning.loading import Loading, Shop, paper_loading, resilient_loading, share_work
from controller.planning.loading.bounds import lightest_possible
from controller.planning.loading.placing import Start, select
from controller.planning.loading.shop import Magazines, named
from controller.planning.loading.space import Space
from controller.planning.requirements import Work
from controller.planning.resources import Tooled


@dataclass(frozen=True)
class FreshLoading:
    loading: Loading
    #: The part types left out: those proved not to fit beside the others, and those that might.
    no_room: tuple[str, ...] = ()
    not_found: tuple[str, ...] = ()
    fixed: bool = False

    @property
    def left_open(self) -> bool:
        """Whether magazines that were not found in time might take more work."""
        above_bound = self.loading.bottleneck_minutes > self.loading.bound_minutes * (1 + 1e-6)
        return not self.fixed and (above_bound or bool(self.not_found))


def shop_of(line: Line, workload: dict[str, float], slots: dict[str, int]) -> Shop:
    return Shop(line.tooling, workload, slots, line.planning.min_machines, line.planning.max_machines)


def tooled_by(line: Line, magazines: Magazines) -> dict[str, frozenset[str]]:
    cutters = {name: frozenset(held) for name, held in magazines.items()}
    operations = {each: frozenset(line.tooling.operations_of(each)) for each in set(cutters.values())}
    return {name: operations[each] for name, each in cutters.items()}


def runnable(workload: Mapping[str, float], tooled: Tooled) -> dict[str, float]:
    """The workload without the operations that no machine is tooled for."""
    held = set[str]().union(*tooled.values())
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
    work: Work,
    quantities: Mapping[str, float],
    slots: dict[str, int],
    deadline: Deadline,
    magazines: Magazines | None = None,
) -> FreshLoading:
    """A loading for as many part types as room is found for, with a warning about the others."""
    line = work.layout.line
    if line.planning.loading == "fixed" or not slots:
        tooled = {name: line.planning.allocation.get(name, ()) for name in slots}
        return FreshLoading(
            reloaded(line, runnable(work.workload(quantities), tooled), tooled, slots), fixed=True
        )
    wanted = {part: quantity for part, quantity in quantities.items() if quantity}
    possible = placeable(work, wanted, slots)
    ranked = sorted(possible, key=lambda part: -minutes_per_slot(work, part, possible[part]))
    selection = select(
        shop_of(line, work.workload(possible), slots),
        {part: _operations(work, part) for part in ranked},
        deadline.share(0.8),
    )
    no_room = tuple(part for part in wanted if part not in possible or part in selection.no_room)
    not_found = tuple(part for part in wanted if part in selection.not_found)
    kept = {part: quantity for part, quantity in wanted.items() if part not in no_room + not_found}
    loading = _solve(line, shop_of(line, work.workload(kept), slots), magazines, deadline, selection.tooled)
    warnings = []
    if no_room:
        warnings.append(f"The working machines have no room for the cutters of {named('part', no_room)}.")
    if not_found:
        warnings.append(
            f"No room for the cutters of {named('part', not_found)} was found in time. There may be some: "
            "raise planning.time_limit_seconds."
        )
    return FreshLoading(replace(loading, warnings=(*warnings, *loading.warnings)), no_room, not_found)


def reloaded(line: Line, workload: dict[str, float], tooled: Tooled, slots: dict[str, int]) -> Loading:
    """These magazines under work for which they were not chosen, and so are not proved the best."""
    loading = share_work(workload, tooled)
    bound = lightest_possible(Space(shop_of(line, workload, slots)), failures=0)
    return replace(loading, status="feasible", bound_minutes=min(bound, loading.bottleneck_minutes))


def _solve(line: Line, shop: Shop, magazines: Magazines | None, deadline: Deadline, start: Start) -> Loading:
    if line.planning.loading == "paper":
        return paper_loading(
            shop, balance_factor=line.planning.balance_factor, deadline=deadline, start=start
        )
    return resilient_loading(shop, magazines=magazines, deadline=deadline, start=start)


def _operations(work: Work, part: str) -> list[str]:
    route = work.layout.routes[part]
    return [step.operation for setup in route for step in setup.steps if not step.indexer]


def minutes_per_slot(work: Work, part: str, quantity: float) -> float:
    """How much work a part type brings for the magazine space that it takes."""
    slots = work.layout.line.tooling.slots_for(_operations(work, part))
    return work.weigh({part: quantity}) / slots if slots else float("inf")
