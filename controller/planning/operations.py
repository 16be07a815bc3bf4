"""The machining steps of a line, as the operations that loadings deal in.

Steps with one operation name need the same cutters. They are one operation here too, unless they differ in
the machines that may run them, or in how those compare: the later is then named after its setup as well.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.setups import Setup, Step
from controller.planning.loading.shop import Loading, Magazines

T = TypeVar("T")

_LINES_REMEMBERED = 2


def faces_together(setup: Setup) -> int:
    """The most faces of one pallet that can carry it, and so share its `pallet_minutes`."""
    return max(each.faces.count(setup.fixture) for each in setup.pallet_types)


def face_minutes(setup: Setup, step: Step, parts: float, machine: str = "") -> float:
    """One face's share of a step, if all the others are loaded alike. With no machine, on the quickest."""
    faces = faces_together(setup)
    return step.minutes(faces * parts, machine) / faces


class Operations:
    def __init__(self, layout: Layout) -> None:
        self._machines = layout.line.machines
        self.name_of: dict[Step, str] = {}
        #: Each one's name in the tooling list.
        self.listed_as: dict[str, str] = {}
        #: As in `Shop`.
        self.pace: dict[str, dict[str, float]] = {}
        known: dict[tuple[object, ...], str] = {}
        for setup in layout.setups.values():
            for step in (step for step in setup.steps if not step.indexer):
                pace = self._pace_of(setup, step)
                name = step.operation
                while (name, *pace.items()) not in known and name in self.listed_as:
                    name = f"{name} ({setup.name})"
                name = self.name_of[step] = known.setdefault((step.operation, *pace.items()), name)
                self.listed_as[name] = step.operation
                if pace:
                    self.pace[name] = pace
        tooling = layout.line.tooling
        cutters = {name: tooling.cutters[listed] for name, listed in self.listed_as.items()}
        self.tooling = replace(tooling, cutters=tooling.cutters | cutters)
        self._slots = {name: tooling.slots_of(each) for name, each in cutters.items()}
        self._held = lru_cache(4 * len(self._machines))(self._held_with)

    def _pace_of(self, setup: Setup, step: Step) -> dict[str, float]:
        if step.machines is None and len(step.choices) == 1:
            return {}
        able = [name for name in self._machines if step.on(name)]
        quickest = face_minutes(setup, step, setup.batch)
        pace = {name: round(face_minutes(setup, step, setup.batch, name) / quickest, 9) for name in able}
        return {} if pace == dict.fromkeys(self._machines, 1.0) else pace

    def may_run(self, machine: str, operation: str) -> bool:
        return operation not in self.pace or machine in self.pace[operation]

    def _held_with(self, cutters: frozenset[str]) -> frozenset[str]:
        return frozenset(self.tooling.operations_of(cutters))

    def _permitted(self, machine: str, operations: frozenset[str]) -> frozenset[str]:
        barred = [name for name, pace in self.pace.items() if machine not in pace]
        return operations.difference(barred) if barred else operations

    def tooled_by(self, magazines: Magazines) -> dict[str, frozenset[str]]:
        """What each machine may run, and has the cutters for."""
        return {name: self._permitted(name, self._held(frozenset(held))) for name, held in magazines.items()}

    def allocated(self, allocation: Mapping[str, Iterable[str]]) -> dict[str, frozenset[str]]:
        """What each machine may run of the operations that it is given, by their listed names."""
        tooled = {}
        for machine, names in allocation.items():
            given = frozenset(names)
            variants = (name for name, listed in self.listed_as.items() if listed in given)
            tooled[machine] = self._permitted(machine, given.union(variants))
        return tooled

    def permitted(self, machines: Iterable[str]) -> dict[str, frozenset[str]]:
        """All that each machine may run, cutters aside."""
        every = frozenset(self.listed_as)
        return {name: self._permitted(name, every) for name in machines}

    def with_room(self, slots: Mapping[str, int]) -> dict[str, frozenset[str]]:
        """All that each machine may run, and could hold the cutters for."""
        fitting = {
            size: frozenset(name for name, needed in self._slots.items() if needed <= size)
            for size in set(slots.values())
        }
        return {name: self._permitted(name, fitting[size]) for name, size in slots.items()}

    def as_listed(self, loading: Loading) -> Loading:
        """With the operations under the names that everyone else knows them by."""
        if all(name == listed for name, listed in self.listed_as.items()):
            return loading
        minutes: dict[str, dict[str, float]] = {machine: {} for machine in loading.minutes}
        for machine, shares in loading.minutes.items():
            for name, share in shares.items():
                listed = self.listed_as.get(name, name)
                minutes[machine][listed] = minutes[machine].get(listed, 0.0) + share
        return replace(loading, minutes=minutes)


class _SameLine:
    """A line as the key of a cache, by its identity: comparing two would take longer than it saves."""

    def __init__(self, line: Line) -> None:
        self.line = line

    def __hash__(self) -> int:
        return id(self.line)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameLine) and other.line is self.line


@lru_cache(_LINES_REMEMBERED)
def _layout_of(key: _SameLine) -> Layout:
    return Layout(key.line)


def layout_of(line: Line) -> Layout:
    """The same one each time, so that what follows from it is worked out once for all plans."""
    return _layout_of(_SameLine(line))


def once_per_layout(function: Callable[[Layout], T]) -> Callable[[Layout], T]:
    """Remembers an answer for as long as its layout lives. The answer must not refer to the layout."""
    answers: WeakKeyDictionary[Layout, T] = WeakKeyDictionary()

    @wraps(function, updated=())
    def remembered(layout: Layout) -> T:
        if layout not in answers:
            answers[layout] = function(layout)
        return answers[layout]

    return remembered


@once_per_layout
def operations_of(layout: Layout) -> Operations:
    return Operations(layout)
