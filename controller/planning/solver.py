"""Linear and mixed-integer programs: written in PuLP, 3.3 or 4, and solved by HiGHS on one silent thread.

program = Program()
made = program.variable(high=10, whole=True)
program.require(3 * made <= 20)
answer = program.minimise(-made, seconds=1)
if answer.found:
    answer.value(made)
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import highspy
import pulp

Expression = Any  # a PuLP variable, sum or comparison; their classes differ between its versions


def total(terms: Iterable[Expression]) -> Expression:
    return pulp.lpSum(terms)


class Deadline:
    """One time limit that several solves share."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._end


@dataclass(frozen=True)
class Answer:
    found: bool
    #: If found, that nothing is better; if not, that there is nothing to find.
    proved: bool
    objective: float
    values: dict[str, float]

    def value(self, variable: Expression) -> float:
        # A variable that no constraint mentions never reaches the solver.
        return self.values.get(variable.name, variable.lowBound or 0.0)


class Program:
    """May be solved again after more is required of it, or for another objective."""

    def __init__(self) -> None:
        self._problem = pulp.LpProblem("program", pulp.LpMinimize)
        self._count = 0
        self._one = self.variable(low=1, high=1)

    def variable(self, *, low: float = 0, high: float | None = None, whole: bool = False) -> Expression:
        # Numbered, so that users' names never reach PuLP and both versions order the columns alike.
        self._count += 1
        kind = pulp.LpInteger if whole else pulp.LpContinuous
        return self._problem.add_variable(f"v{self._count:08}", low, high, kind)

    def require(self, constraint: Expression) -> None:
        self._problem += constraint

    def minimise(
        self, objective: Expression, *, seconds: float, nodes: int | None = None, **options: float | str
    ) -> Answer:
        """Unlike `seconds`, a limit on `nodes` ends the search at the same point on every computer.

        `options` go to HiGHS under its own names.
        """
        deadline = Deadline(seconds)
        problem = self._problem
        goal = total([objective])
        # PuLP 3 drops an objective's constant, and the versions differ over one with no variable.
        problem.setObjective(goal - goal.constant + self._one)
        if nodes is not None:
            options["mip_max_nodes"] = nodes
        bridge = pulp.HiGHS(msg=False, threads=1, gapRel=0, **options)
        # `problem.solve` is passed over: PuLP 3 fails on a node limit, and calls a timed-out answer optimal.
        if hasattr(bridge, "createAndConfigureSolver"):
            bridge.createAndConfigureSolver(problem)
        bridge.buildSolverModel(problem)
        highs = problem.solverModel
        highs.setOptionValue("time_limit", deadline.seconds_left)
        highs.run()

        status, info = highs.getModelStatus(), highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            ends = highspy.HighsModelStatus
            return Answer(False, status in (ends.kInfeasible, ends.kUnboundedOrInfeasible), float("inf"), {})
        names = (variable.name for variable in problem.variables())
        return Answer(
            found=True,
            proved=status == highspy.HighsModelStatus.kOptimal,
            objective=info.objective_function_value - 1 + goal.constant,
            values=dict(zip(names, highs.getSolution().col_value, strict=True)),
        )
