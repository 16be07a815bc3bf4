"""Linear and mixed-integer programs: written in PuLP, 3.3 or 4, and solved by HiGHS on one silent thread.

program = Program(Deadline(1))
made = program.variable(high=10, whole=True)
program.require(3 * made <= 20)
answer = program.minimise(-made)
if answer.found:
    answer.value(made)
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import highspy
import pulp

from controller.planning.deadline import Deadline

Expression = Any  # a PuLP variable, sum or comparison; their classes differ between its versions

# A large program needs care: HiGHS seldom looks at the clock while it presolves, and handing the program
# over takes about as long as writing it. So it is not presolved, and is written in a share of the time left.
_LARGE = 3000  # variables
_WRITING_SHARE = 0.25


def total(terms: Iterable[Expression]) -> Expression:
    return pulp.lpSum(terms)


class Column(NamedTuple):
    """A variable that is 0 or more."""

    cost: float
    rows: dict[int, float]  # its factor in each


def solve_linear(
    columns: Sequence[Column], rows: Sequence[tuple[float, ...]]
) -> tuple[list[float], list[float]]:
    """The cheapest values, and the price of each row, which is given as its least and its most.

    For small programs that are sure to have an answer, and are asked too often to be written in PuLP.
    """
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(columns), len(rows)
    program.col_cost_ = [column.cost for column in columns]
    program.col_lower_, program.col_upper_ = [0.0] * len(columns), [highspy.kHighsInf] * len(columns)
    program.row_lower_, program.row_upper_ = [row[0] for row in rows], [row[1] for row in rows]
    program.a_matrix_.start_ = list(accumulate((len(column.rows) for column in columns), initial=0))
    program.a_matrix_.index_ = [row for column in columns for row in column.rows]
    program.a_matrix_.value_ = [factor for column in columns for factor in column.rows.values()]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
    highs.passModel(program)
    highs.run()
    solution = highs.getSolution()
    return list(solution.col_value), list(solution.row_dual)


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
    """May be solved again after more is required of it, or for another objective.

    Writing one that is too large for its deadline raises NotFoundInTimeError.
    """

    def __init__(self, deadline: Deadline) -> None:
        self._deadline, self._writing = deadline, deadline.share(_WRITING_SHARE)
        self._problem = pulp.LpProblem("program", pulp.LpMinimize)
        self._count = 0
        self._one = self.variable(low=1, high=1)

    def variable(self, *, low: float = 0, high: float | None = None, whole: bool = False) -> Expression:
        self._check_time()
        # Numbered, so that users' names never reach PuLP and both versions order the columns alike.
        self._count += 1
        kind = pulp.LpInteger if whole else pulp.LpContinuous
        return self._problem.add_variable(f"v{self._count:08}", low, high, kind)

    def require(self, constraint: Expression) -> None:
        self._check_time()
        self._problem += constraint

    def _check_time(self) -> None:
        (self._writing if self._count > _LARGE else self._deadline).check()

    def minimise(self, objective: Expression, *, nodes: int | None = None, **options: float | str) -> Answer:
        """Unlike the deadline, a limit on `nodes` ends the search at the same point on every computer.

        `options` go to HiGHS under its own names.
        """
        problem = self._problem
        goal = total([objective])
        # PuLP 3 drops an objective's constant, and the versions differ over one with no variable.
        problem.setObjective(goal - goal.constant + self._one)
        if nodes is not None:
            options["mip_max_nodes"] = nodes
        if self._count > _LARGE:
            options["presolve"] = "off"
        bridge = pulp.HiGHS(msg=False, threads=1, gapRel=0, **options)
        # `problem.solve` is passed over: PuLP 3 fails on a node limit, and calls a timed-out answer optimal.
        if hasattr(bridge, "createAndConfigureSolver"):
            bridge.createAndConfigureSolver(problem)
        bridge.buildSolverModel(problem)
        highs = problem.solverModel
        highs.setOptionValue("time_limit", self._deadline.seconds_left)
        highs.run()
        self._writing = self._deadline.share(_WRITING_SHARE)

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
