"""Sharing work among machines that take different times over it. That is a linear program, but no flow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from controller.planning.solver import Column, solve_linear

#: By operation: the only machines that may run it, and the minutes that each takes for a minute of its work.
Pace = Mapping[str, Mapping[str, float]]

_THRIFT = 1e-6  # of two sharings with the same level, the one that takes fewer minutes in all wins


@dataclass(frozen=True, slots=True)
class Sharing:
    level: float  # the largest of the machines' minutes over their capacity
    minutes: dict[str, dict[str, float]]  # by machine and operation, as that machine takes them
    #: What a minute of each machine is worth, from 0 if it has time to spare to 1 for the scarcest.
    worth: dict[str, float]


def differs(pace: Pace) -> bool:
    return any(factor != 1 for each in pace.values() for factor in each.values())


def share_at_pace(work: Mapping[str, float], pace: Pace, capacity: Mapping[str, float]) -> Sharing:
    """`pace` lists every operation of `work`. The level is infinite if one has no machine with capacity."""
    machines = {name: row for row, name in enumerate(capacity)}
    alike: dict[tuple[tuple[str, float], ...], list[str]] = {}
    for operation in work:
        ways = tuple(way for way in pace[operation].items() if way[0] in machines)
        alike.setdefault(ways, []).append(operation)
    if () in alike:
        return Sharing(math.inf, {}, {})
    # In shares of the whole, since the solver's tolerances are absolute.
    all_work, all_capacity = sum(work.values()), sum(capacity.values())
    totals = [sum([work[name] for name in names]) for names in alike.values()]
    columns = [Column(1.0, {row: -capacity[name] / all_capacity for name, row in machines.items()})]
    for row, ways in enumerate(alike, len(machines)):
        columns += [Column(_THRIFT * factor, {machines[name]: factor, row: 1.0}) for name, factor in ways]
    bounds = [(-math.inf, 0.0)] * len(machines) + [(each / all_work,) * 2 for each in totals]
    (level, *shares), prices = solve_linear(columns, bounds)

    minutes: dict[str, dict[str, float]] = {name: {} for name in machines}
    given = iter(shares)
    for (ways, names), whole in zip(alike.items(), totals, strict=True):
        for machine, factor in ways:
            if (fraction := next(given) * all_work / whole) > 1e-9:
                minutes[machine].update({name: fraction * factor * work[name] for name in names})
    highest = min(prices[: len(machines)])
    worth = {name: round(prices[row] / highest, 4) for name, row in machines.items()}
    return Sharing(level * all_work / all_capacity, minutes, worth)
