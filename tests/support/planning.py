"""Lines and situations for the planner's tests, and oracles that share no code with it."""

from dataclasses import replace
from datetime import date
from functools import cache
from itertools import combinations

from controller.line.reader import bundled, read_line
from controller.planning.plan import Outage, Situation
from controller.planning.replanning import replan
from controller.planning.requirements import days_in_view, demand_ahead

MONDAY = date(2027, 1, 4)
AVERAGE_DAY = {"1": 235, "2": 85, "3": 85, "4": 35, "5": 68}


@cache
def line_of(*settings, name="reference"):
    return read_line(bundled(name), settings)


def morning(line, magazines=None, *, day=MONDAY, orders=(), **more):
    """The start of a day, with nothing in stock or in process."""
    situation = Situation(
        day=day,
        minutes_left=1440,
        demand=demand_ahead(line, day, orders, days_in_view(line)),
        stock={},
        in_process={},
        trips_done={},
        magazines=magazines or dict.fromkeys(line.machines, ()),
    )
    return replace(situation, **more)


def down(*devices, minutes=None):
    return tuple(Outage(name, 0, minutes) for name in devices)


def magazines_for(line, allocation):
    return {name: tuple(sorted(line.tooling.cutters_for(ops))) for name, ops in allocation.items()}


def table_5():
    return magazines_for(line_of(), line_of().planning.allocation)


@cache
def resilient_magazines():
    return {name: change.put_in for name, change in replan(line_of(), morning(line_of())).changes.items()}


def carried_out(line, magazines, plan):
    """The magazines after a plan's changes, which must be ones that a tool setter can make."""
    after = dict(magazines)
    for name, change in plan.changes.items():
        assert set(change.take_out) <= set(magazines[name])
        kept = set(magazines[name]) - set(change.take_out)
        assert kept.isdisjoint(change.put_in)
        after[name] = tuple(sorted(kept.union(change.put_in)))
        assert line.tooling.slots_of(after[name]) <= line.machines[name].slots
    return after


def holders(line, magazines, operation):
    return [name for name, held in magazines.items() if line.tooling.cutters[operation] <= set(held)]


def operation_minutes(line, parts):
    minutes = {}
    for part, quantity in parts.items():
        for name in line.parts[part].route[::2]:
            fixture = line.fixtures[name]
            for step in fixture.steps:
                if step.operation:
                    work = quantity / fixture.mounts[0] * step.minutes
                    minutes[step.operation] = minutes.get(step.operation, 0) + work
    return minutes


def peak_share(line, parts, magazines, available_minutes):
    """The most, over all sets of operations, of their minutes over those of their machines."""
    work = {name: minutes for name, minutes in operation_minutes(line, parts).items() if minutes}
    tooled = {name: set(holders(line, magazines, name)) for name in work}
    peak = 0
    for size in range(1, len(work) + 1):
        for operations in combinations(work, size):
            machines = set().union(*(tooled[name] for name in operations))
            available = sum(available_minutes.get(name, 0) for name in machines)
            peak = max(
                peak, sum(work[name] for name in operations) / available if available else float("inf")
            )
    return peak
