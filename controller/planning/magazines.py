"""Magazines planned afresh, by the line's own loading method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from controller.line.layout import Layout
from controller.line.model import Line
from controller.planning.deadline import Deadline
from controller.planning.loading import Loading, Shop, paper_loading, resilient_loading, share_work
from controller.planning.loading.bounds import lightest_possible
from controller.planning.loading.placing import Start, select
from controller.planning.loading.shop import Magazines, named
from controller.planning.loading.space import Space
from controller.planning.operations import once_per_layout, operations_of
from controller.planning.requirements import Work
from controller.planning.resources import Tooled


@dataclass(frozen=True)
class FreshLoading:
    loading: Loading
    #: The part types left out: those proved not to fit beside the others, and those that might.
    no_room: tuple[str, ...] = ()
    not_found: tuple[str, ...] = ()
    fixed: bool = False  # whether there was nothing to choose

    @property
    def left_open(self) -> bool:
        """Whether magazines that were not found in time might take more work."""
        above_bound = self.loading.bottleneck_minutes > self.loading.bound_minutes * (1 + 1e-6)
        return not self.fixed and (above_bound or bool(self.not_found))


def shop_of(work: Work, workload: dict[str, float], slots: dict[str, int]) -> Shop:
    operations, settings = work.operations, work.layout.line.planning
    return Shop(
        operations.tooling, workload, slots, settings.min_machines, settings.max_machines, operations.pace
    )


@once_per_layout
def full_magazines(layout: Layout) -> dict[str, frozenset[str]] | None:
    """The cutters for all that each machine may run, if a pallet pool has room for them or manages none."""
    line, operations = layout.line, operations_of(layout)
    is_pool = any(not each.dedicated_to for each in layout.pallet_types.values())
    if line.tooling.slots and not (is_pool and line.planning.max_machines >= len(line.machines)):
        return None
    permitted = operations.permitted(line.machines)
    cutters = {each: operations.tooling.cutters_for(each) for each in set(permitted.values())}
    full = {name: cutters[each] for name, each in permitted.items()}
    fits = all(line.tooling.slots_of(full[name]) <= machine.slots for name, machine in line.machines.items())
    return full if fits and line.planning.loading != "fixed" else None


def runnable(workload: Mapping[str, float], tooled: Tooled) -> dict[str, float]:
    """The workload without the operations that no machine is tooled for."""
    held = set[str]().union(*tooled.values())
    return {operation: minutes for operation, minutes in workload.items() if operation in held}


def placeable(work: Work, quantities: Mapping[str, float], slots: Mapping[str, int]) -> dict[str, float]:
    """The quantities without the parts that have an operation for which none of these machines will do."""
    operations, largest = work.operations, max(slots.values(), default=-1)

    def has_machine(name: str) -> bool:
        pace = operations.pace.get(name)
        size = max(slots.get(machine, -1) for machine in pace) if pace else largest
        return operations.tooling.slots_for([name]) <= size

    return {
        part: count for part, count in quantities.items() if all(map(has_machine, _operations(work, part)))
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
        tooled = work.operations.allocated({name: line.planning.allocation.get(name, ()) for name in slots})
        return FreshLoading(
            reloaded(work, runnable(work.workload(quantities), tooled), tooled, slots), fixed=True
        )
    if full_magazines(work.layout):
        tooled = work.operations.permitted(slots)
        workload = runnable(work.workload(quantities), tooled)
        return FreshLoading(share_work(workload, tooled, pace=work.operations.pace), fixed=True)
    wanted = {part: quantity for part, quantity in quantities.items() if quantity}
    possible = placeable(work, wanted, slots)
    ranked = sorted(possible, key=lambda part: -minutes_per_slot(work, part, possible[part]))
    selection = select(
        shop_of(work, work.workload(possible), slots),
        {part: _operations(work, part) for part in ranked},
        deadline.share(0.8),
    )
    no_room = tuple(part for part in wanted if part not in possible or part in selection.no_room)
    not_found = tuple(part for part in wanted if part in selection.not_found)
    kept = {part: quantity for part, quantity in wanted.items() if part not in no_room + not_found}
    loading = _solve(line, shop_of(work, work.workload(kept), slots), magazines, deadline, selection.tooled)
    warnings = []
    if no_room:
        able = (
            " that may run them"
            if any(part not in possible for part in no_room) and work.operations.pace
            else ""
        )
        warnings.append(
            f"The working machines{able} have no room for the cutters of {named('part', no_room)}."
        )
    if not_found:
        warnings.append(
            f"No room for the cutters of {named('part', not_found)} was found in time. There may be some: "
            "raise planning.time_limit_seconds."
        )
    return FreshLoading(replace(loading, warnings=(*warnings, *loading.warnings)), no_room, not_found)


def reloaded(work: Work, workload: dict[str, float], tooled: Tooled, slots: dict[str, int]) -> Loading:
    """These magazines under work for which they were not chosen, and so are not proved the best."""
    loading = share_work(workload, tooled, pace=work.operations.pace)
    bound = lightest_possible(Space(shop_of(work, workload, slots)), failures=0)
    return replace(loading, status="feasible", bound_minutes=min(bound, loading.bottleneck_minutes))


def _solve(line: Line, shop: Shop, magazines: Magazines | None, deadline: Deadline, start: Start) -> Loading:
    if line.planning.loading == "paper":
        return paper_loading(
            shop, balance_factor=line.planning.balance_factor, deadline=deadline, start=start
        )
    return resilient_loading(shop, magazines=magazines, deadline=deadline, start=start)


def _operations(work: Work, part: str) -> list[str]:
    route = work.layout.setups_of[part]
    return [work.operations.name_of[step] for setup in route for step in setup.steps if not step.indexer]


def minutes_per_slot(work: Work, part: str, quantity: float) -> float:
    """How much work a part type brings for the magazine space that it takes."""
    slots = work.operations.tooling.slots_for(_operations(work, part))
    return work.weigh({part: quantity}) / slots if slots else float("inf")
