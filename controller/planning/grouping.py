"""Grouping (Stecke 1990, §4.2): what a given allocation comes to, and which operations fit together."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

from controller.line.tooling import Tooling
from controller.planning.loading import Loading

Pooling = Literal["pooled", "partly pooled", "alone"]


@dataclass(frozen=True, slots=True)
class Group:
    """Machines that are tooled alike: a row of the paper's Table 5."""

    operations: tuple[str, ...]
    machines: tuple[str, ...]
    slots: int
    minutes_per_machine: float
    pooling: Pooling
    shares_with: tuple[str, ...]  # the other machines that can run some of its operations


def groups_of(tooling: Tooling, loading: Loading) -> list[Group]:
    alike: dict[tuple[str, ...], list[str]] = {}
    for machine, minutes in loading.minutes.items():
        alike.setdefault(tuple(minutes), []).append(machine)
    groups = []
    for operations, machines in alike.items():
        others = tuple(
            machine
            for machine, minutes in loading.minutes.items()
            if machine not in machines and not minutes.keys().isdisjoint(operations)
        )
        pooling: Pooling = "pooled" if len(machines) > 1 else "partly pooled" if others else "alone"
        load = sum(sum(loading.minutes[machine].values()) for machine in machines) / len(machines)
        groups.append(
            Group(operations, tuple(machines), tooling.slots_for(operations), load, pooling, others)
        )
    return groups


@dataclass(frozen=True, slots=True)
class Combination:
    """A row of the paper's Table A4. All figures are slots."""

    operations: tuple[str, ...]
    slots: int
    own: tuple[int, ...]  # of the cutters that only that operation uses
    common: int  # of the cutters that all of them use


def combinations_of(tooling: Tooling, size: int, including: Collection[str] = ()) -> Iterator[Combination]:
    """Every set of `size` operations that has all of `including`."""
    rank: Mapping[str, int] = {operation: index for index, operation in enumerate(tooling.cutters)}
    others = [operation for operation in rank if operation not in including]
    for more in combinations(others, size - len(including)) if size >= len(including) else ():
        operations = tuple(sorted((*including, *more), key=rank.__getitem__))
        own = (
            tooling.cutters[one] - tooling.cutters_for(each for each in operations if each != one)
            for one in operations
        )
        common = frozenset.intersection(*(tooling.cutters[each] for each in operations))
        yield Combination(
            operations,
            tooling.slots_for(operations),
            tuple(map(tooling.slots_of, own)),
            tooling.slots_of(common),
        )
