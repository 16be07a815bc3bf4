"""How many pallets of each type the demand takes, found by simulating one count after another."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from controller.line.model import Line
from controller.planning.plan import Plan, Situation
from controller.planning.replanning import replan
from simulator_plc.virtual.run import Run, simulate

Counts = dict[str, int]

#: A few orders of a full book are late by the luck of the sequence, with any number of pallets.
LATE_ORDERS_ALLOWED = 0.02


@dataclass(frozen=True, slots=True)
class Tried:
    counts: Counts
    meets_demand: bool
    parts_due: int
    late_parts: int
    orders_due: int
    orders_late: int
    spindle_hours_per_week: float


@dataclass(slots=True)
class Settled:
    owned: Tried
    #: With half as many again of each type, if those owned do not meet the demand.
    ample: Tried | None = None
    #: The fewest that were seen to meet it.
    fewest: Tried | None = None
    #: The types of which that takes more than the cell has.
    short: list[str] = field(default_factory=list)
    runs: int = 1
    is_complete: bool = True  # the runs sufficed


class _OutOfRunsError(Exception):
    pass


def settle(
    owned: Mapping[str, int],
    run_with: Callable[[Counts], Run | None],
    most_runs: int,
    on_run: Callable[[], None] = lambda: None,
) -> Settled:
    """`run_with` gives None for counts that the cell cannot have.

    One type after another is brought down by bisection, the most numerous first. So other counts with fewer
    in all are not ruled out, but every count that is given has been run.
    """
    tried: dict[tuple[int, ...], Tried | None] = {}
    first_loading: list[Plan] = []

    def planner(line: Line, situation: Situation) -> Plan:
        """All counts get the same cutters, whose loading takes longer than a run."""
        if any(situation.magazines.values()) or not line.tooling.slots:
            return replan(line, situation)
        first_loading[:] = first_loading or [replan(line, situation)]
        return first_loading[0]

    def attempt(counts: Counts) -> Tried | None:
        if (key := tuple(counts.values())) not in tried:
            if len(tried) >= most_runs:
                raise _OutOfRunsError
            run = run_with(counts)
            tried[key] = _judge(counts, run, planner) if run else None
            on_run()
        return tried[key]

    first = attempt(dict(owned))
    assert first
    settled = Settled(first, fewest=first if first.meets_demand else None)
    try:
        if not first.meets_demand:
            settled.ample = attempt({name: count + -(-count // 2) for name, count in owned.items()})
            if settled.ample and settled.ample.meets_demand:
                settled.fewest = settled.ample
        _bring_down(settled, owned, attempt)
    except _OutOfRunsError:
        settled.is_complete = False
    if settled.fewest:
        settled.short = [name for name, count in settled.fewest.counts.items() if count > owned[name]]
    settled.runs = len(tried)
    return settled


def _bring_down(
    settled: Settled, owned: Mapping[str, int], attempt: Callable[[Counts], Tried | None]
) -> None:
    def will_do(name: str, count: int) -> bool:
        assert settled.fewest
        result = attempt(settled.fewest.counts | {name: count})
        if result and result.meets_demand:
            settled.fewest = result
        return settled.fewest is result

    if settled.fewest is None:
        return
    names = sorted(owned, key=lambda name: -owned[name])
    # First back to what is owned, so that no type is called short only because another was cut.
    too_few = {name: 0 if will_do(name, owned[name]) else owned[name] for name in names}
    for name in sorted(names, key=lambda name: not too_few[name]):
        while (enough := settled.fewest.counts[name]) > too_few[name] + 1:
            if not will_do(name, middle := (enough + too_few[name]) // 2):
                too_few[name] = middle


def _judge(counts: Counts, run: Run, planner: Callable[[Line, Situation], Plan]) -> Tried:
    outcome = simulate(run, planner=planner)
    due = sum(part.due for part in outcome.parts.values())
    # Where standing demand runs beside the orders, no more parts may be late than those orders have.
    excused = sum(each.quantity for each in outcome.orders if each.late)
    meets = outcome.orders_late <= LATE_ORDERS_ALLOWED * outcome.orders_due and outcome.late_parts <= excused
    hours = outcome.spindle_hours_per_week
    return Tried(counts, meets, due, outcome.late_parts, outcome.orders_due, outcome.orders_late, hours)
