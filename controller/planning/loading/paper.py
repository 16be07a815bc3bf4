"""Problem (P) of Stecke (1990), §4.3, with magazine space counted cutter by cutter."""

from dataclasses import replace

from controller.planning.deadline import Deadline, NotFoundInTimeError
from controller.planning.loading.bounds import lightest_possible
from controller.planning.loading.copies import with_missing_copies
from controller.planning.loading.exact import Verdict
from controller.planning.loading.obstacles import check_shop
from controller.planning.loading.paced import differs
from controller.planning.loading.packing import Packing
from controller.planning.loading.placing import Placing, Start
from controller.planning.loading.reload import share_work
from controller.planning.loading.shop import Loading, Shop
from controller.planning.loading.space import Layout, Space
from controller.planning.solver import Expression, Program, total

_UNSOLVED = "The solver did not improve on the first loading found. With more time it may."


def paper_loading(
    shop: Shop,
    *,
    balance_factor: float = 1.0,
    time_limit_seconds: float = 10,
    deadline: Deadline | None = None,
    start: Start | None = None,
) -> Loading:
    """Minimises the machines' distances from `balance_factor` times the mean load, and nothing else.

    The errors, `deadline` and `start` are as in `resilient_loading`.
    """
    deadline = deadline or Deadline(time_limit_seconds)
    check_shop(shop)
    space = Space(shop)
    placing = Placing(space, deadline)
    layout, least = placing.on_most_machines(start)
    aim = balance_factor * sum(space.work) / max(1, len(space.sizes))
    asked = min(shop.min_machines, len(space.sizes))
    bound = lightest_possible(space, failures=0)

    def distance(loading: Loading) -> float:
        return sum(abs(sum(minutes.values()) - aim) for minutes in loading.minutes.values())

    packing = Packing(space, layout)  # more copies can only help its balance
    packing.spread(placing.floors(shop.max_machines), sorted(space.busy, key=lambda each: -space.work[each]))
    loading = _topped_up(space, packing.layout)
    proved = distance(loading) <= abs(sum(space.work) - aim * len(space.sizes)) + 1e-6
    verdict = Verdict(None, proved=False)
    if placing.exact.applies or not proved:
        verdict = _solve(space, placing.floors(least), aim, deadline)
    solved = None if verdict.layout is None else _topped_up(space, verdict.layout)
    if solved and (verdict.proved or distance(solved) < distance(loading)):
        loading, proved = solved, verdict.proved
    elif not proved:
        loading = replace(loading, warnings=(_UNSOLVED,))
    proved &= not differs(shop.pace)  # the shares that are given lighten the busiest machine instead
    proved &= placing.impossible.issuperset(range(least + 1, asked + 1))
    loading = replace(
        loading,
        status="optimal" if proved else "feasible",
        bound_minutes=min(bound, loading.bottleneck_minutes),
    )
    return with_missing_copies(space, loading, placing.impossible)


def _topped_up(space: Space, layout: Layout) -> Loading:
    """Operations that are on too few machines go where they fit, those with work first."""
    packing = Packing(space, layout)
    for operations in (space.busy, range(len(space.work))):
        for copies in range(1, space.shop.min_machines + 1):
            packing.tuck_in(operations, copies)
    return share_work(space.shop.workload, space.tooled(packing.layout), pace=space.shop.pace)


def _solve(space: Space, floors: tuple[int, ...], aim: float, deadline: Deadline) -> Verdict:
    shop = space.shop
    least = {space.operations[operation]: floors[operation] for operation in space.busy}
    try:
        program = Program(deadline)
        tooled = {
            (o, m): program.variable(high=1 if shop.pace_on(m, o) else 0, whole=True)
            for o in least
            for m in shop.slots
        }
        share = {pair: program.variable(high=1) for pair in tooled}
        distances = []
        for machine in shop.slots:
            over, under = program.variable(), program.variable()
            load = total(shop.workload[o] * shop.pace_on(machine, o) * share[o, machine] for o in least)
            program.require(load - over + under == aim)
            distances += [over, under]
            _fit_magazine(program, shop, machine, {each: tooled[each, machine] for each in least})
        for operation, floor in least.items():
            program.require(total(share[operation, machine] for machine in shop.slots) == 1)
            copies = total(tooled[operation, machine] for machine in shop.slots)
            program.require(copies >= floor)
            program.require(copies <= shop.max_machines)
        for pair in tooled:
            program.require(share[pair] <= tooled[pair])
    except NotFoundInTimeError:
        return Verdict(None, proved=False)
    answer = program.minimise(total(distances))
    if not answer.found:
        return Verdict(None, answer.proved)
    chosen = {m: [o for o in least if answer.value(tooled[o, m]) > 0.5] for m in shop.slots}
    return Verdict(space.layout_of(chosen), answer.proved)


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
