"""Problem (P) of Stecke (1990), §4.3, with magazine space counted cutter by cutter."""

from dataclasses import replace

from controller.planning.loading.obstacles import check_shop, no_loading, with_warnings
from controller.planning.loading.reload import share_work
from controller.planning.loading.shop import Loading, Shop
from controller.planning.solver import Deadline, Expression, Program, total


def paper_loading(shop: Shop, *, balance_factor: float = 1.0, time_limit_seconds: float = 10) -> Loading:
    """Minimises the machines' distances from `balance_factor` times the mean load, and nothing else."""
    check_shop(shop)
    deadline = Deadline(time_limit_seconds)
    busy = [operation for operation, minutes in shop.workload.items() if minutes > 0]
    mean = sum(shop.workload.values()) / max(1, len(shop.slots))
    for least in (shop.min_machines, 1):
        program = Program()
        tooled = {(o, m): program.variable(high=1, whole=True) for o in busy for m in shop.slots}
        share = {pair: program.variable(high=1) for pair in tooled}
        distances = []
        for machine in shop.slots:
            over, under = program.variable(), program.variable()
            load = total(shop.workload[operation] * share[operation, machine] for operation in busy)
            program.require(load - over + under == balance_factor * mean)
            distances += [over, under]
            _fit_magazine(
                program, shop, machine, {operation: tooled[operation, machine] for operation in busy}
            )
        for operation in busy:
            program.require(total(share[operation, machine] for machine in shop.slots) == 1)
            copies = total(tooled[operation, machine] for machine in shop.slots)
            program.require(copies >= least)
            program.require(copies <= shop.max_machines)
        for pair in tooled:
            program.require(share[pair] <= tooled[pair])
        answer = program.minimise(total(distances), seconds=deadline.seconds_left)
        if answer.found:
            chosen = {m: [o for o in busy if answer.value(tooled[o, m]) > 0.5] for m in shop.slots}
            loading = share_work(shop.workload, chosen)
            loading = replace(loading, status="optimal" if answer.proved else "feasible", bound_minutes=mean)
            return with_warnings(shop, loading)
    raise no_loading(shop, proved=answer.proved)


def _fit_magazine(program: Program, shop: Shop, machine: str, tooled: dict[str, Expression]) -> None:
    """Cutters that serve the same operations come and go together, so they share one variable."""
    users: dict[str, list[str]] = {}
    for operation in tooled:
        for cutter in sorted(shop.tooling.cutters[operation]):
            users.setdefault(cutter, []).append(operation)
    groups: dict[tuple[str, ...], list[str]] = {}
    for cutter, operations in users.items():
        groups.setdefault(tuple(operations), []).append(cutter)
    taken = []
    for group, cutters in groups.items():
        present = tooled[group[0]]
        if len(group) > 1:
            present = program.variable(high=1)
            for operation in group:
                program.require(present >= tooled[operation])
        taken.append(shop.tooling.slots_of(cutters) * present)
    program.require(total(taken) <= shop.slots[machine])
