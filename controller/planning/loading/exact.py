"""Integer programs with magazine patterns as columns. They settle what the search can only guess.

Magazine space is inside the columns, and the goal is a row for each known set of operations. Sets that
the answer falls short on are added, and the program is solved again.
"""

from collections.abc import Callable
from dataclasses import dataclass

from controller.planning.deadline import Deadline, NotFoundInTimeError
from controller.planning.loading.goal import Cuts, Goal, Quota
from controller.planning.loading.space import Layout, Space
from controller.planning.solver import Expression, Program, total

_MOST_PATTERNS = 1500
_MOST_COLUMNS = 6000
_NODES = 2000
_ROUNDS = 60
# On programs this small, HiGHS spends longer on its restarts and heuristics than on the proof.
QUICKLY: dict[str, float | str] = {
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "presolve": "off",
}


@dataclass(frozen=True)
class Verdict:
    layout: Layout | None
    proved: bool  # that the layout is the best, or that there is none


_OPEN = Verdict(None, proved=False)


class Exact:
    def __init__(self, space: Space, cuts: Cuts) -> None:
        self._space, self._cuts = space, cuts
        self._patterns = space.patterns(max(space.sizes, default=0), range(len(space.work)), _MOST_PATTERNS)
        self.applies = self._patterns is not None

    def meet(self, goal: Goal, deadline: Deadline, most_of: Quota | None = None) -> Verdict:
        """Any layout that meets the goal or, given a quota, the one that goes furthest beyond that too."""
        space = self._space
        alike: dict[tuple[int, int], list[int]] = {}
        for machine, size in enumerate(space.sizes):
            alike.setdefault((size, space.barred[machine]), []).append(machine)
        columns = [(machines, self._fitting(machines[0])) for machines in alike.values()]
        return self._solve(goal, columns, deadline, most_of=most_of) if self.applies else _OPEN

    def fewer_changes(self, goal: Goal, deadline: Deadline, than: int) -> Verdict:
        """The layout that meets the goal with the fewest cutter changes, if those are fewer."""
        space = self._space
        columns = []
        for machine in space.machines:
            if not self.applies or deadline.passed:
                return _OPEN
            fewer = [pattern for pattern in self._fitting(machine) if space.changes(machine, pattern) < than]
            columns.append(([machine], fewer))
        return self._solve(goal, columns, deadline, changes_below=than)

    def _fitting(self, machine: int) -> list[int]:
        return [pattern for pattern in self._patterns or () if self._space.fits(machine, pattern)]

    def _solve(
        self,
        goal: Goal,
        columns: list[tuple[list[int], list[int]]],
        deadline: Deadline,
        *,
        most_of: Quota | None = None,
        changes_below: int | None = None,
    ) -> Verdict:
        """`columns` pairs machines that are interchangeable with the patterns that they may take."""
        if sum(len(patterns) for _, patterns in columns) > _MOST_COLUMNS or deadline.passed:
            return _OPEN
        try:
            return self._solve_in_rounds(goal, columns, deadline, most_of, changes_below)
        except NotFoundInTimeError:
            return _OPEN

    def _solve_in_rounds(
        self,
        goal: Goal,
        columns: list[tuple[list[int], list[int]]],
        deadline: Deadline,
        most_of: Quota | None,
        changes_below: int | None,
    ) -> Verdict:
        space, program = self._space, Program(deadline)
        picks = [
            {pattern: program.variable(high=len(machines), whole=True) for pattern in patterns}
            for machines, patterns in columns
        ]
        for (machines, _), pick in zip(columns, picks, strict=True):
            program.require(total(pick.values()) == len(machines))
        on_machines = machine_counter(program, picks)
        for operation in range(len(space.work)):
            program.require(on_machines(1 << operation) <= space.shop.max_machines)

        def count(quota: Quota) -> Expression:
            reached = [program.variable(high=1, whole=True) for _ in quota.operations]
            for operation, flag in zip(quota.operations, reached, strict=True):
                floor = goal.floors[operation]
                program.require(on_machines(1 << operation) >= floor + (quota.copies - floor) * flag)
            program.require(total(reached) >= quota.count)
            return total(reached)

        for quota in goal.quotas:
            count(quota)
        objective = -count(most_of) if most_of else total([])
        if changes_below is not None:
            objective = total(
                space.changes(machines[0], pattern) * variable
                for (machines, _), pick in zip(columns, picks, strict=True)
                for pattern, variable in pick.items()
            )
            program.require(objective <= changes_below - 1)

        rows: set[int] = set()
        for _ in range(_ROUNDS):
            for operations, needed in self._binding(goal).items():
                if operations not in rows:
                    rows.add(operations)
                    program.require(on_machines(operations) >= needed)
            answer = program.minimise(objective, nodes=_NODES, **QUICKLY)
            if not answer.found:
                return Verdict(None, answer.proved)
            layout = [0] * len(space.sizes)
            for (machines, _), pick in zip(columns, picks, strict=True):
                taken = [
                    pattern for pattern, times in pick.items() for _ in range(round(answer.value(times)))
                ]
                for machine, pattern in zip(machines, taken, strict=True):
                    layout[machine] = pattern
            if not self._cuts.learn_from(layout, goal, deadline):
                return Verdict(layout, answer.proved)
        return _OPEN

    def _binding(self, goal: Goal) -> dict[int, int]:
        """The machines that each known set needs, unless a part of the set already needs as many."""
        binding: dict[int, int] = {}
        for operations in sorted(self._cuts.minutes, key=int.bit_count):
            needed = goal.machines_needed(operations, self._cuts.minutes[operations])
            if needed and not any(n >= needed and not part & ~operations for part, n in binding.items()):
                binding[operations] = needed
        return binding


def machine_counter(program: Program, picks: list[dict[int, Expression]]) -> Callable[[int], Expression]:
    """Gives, for a set of operations, the number of machines whose pattern has any of them."""
    users: dict[int, list[Expression]] = {}
    for pick in picks:
        for pattern, variable in pick.items():
            users.setdefault(pattern, []).append(variable)
    times = {}
    for pattern, variables in users.items():
        times[pattern] = variables[0]
        if len(variables) > 1:
            times[pattern] = program.variable(whole=True)
            program.require(times[pattern] == total(variables))
    return lambda operations: total(variable for pattern, variable in times.items() if pattern & operations)
