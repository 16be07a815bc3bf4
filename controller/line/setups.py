"""The one model of how parts are made: pallet types with faces, and setups with steps.

A cell.toml has two ways of saying this, `[pallets]` with a routings sheet and `[fixtures]` with routes. Both
are read into these classes here, and all that plans, controls or simulates a cell knows only these.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from controller.line.model import Line
from controller.line.routings import Choice, RoutingSetup, RoutingStep, revision_of

Handover = Literal["tray", "rack"]
ANY_MACHINE = ""


@dataclass(frozen=True, slots=True)
class PalletType:
    name: str
    count: int
    faces: tuple[str, ...]  # the fixture on each
    stations: tuple[str, ...]
    inspect_every: int
    #: The one setup that it was built for, if so. Its name then tells a device all about a load or a cycle.
    dedicated_to: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class Step:
    operation: str  # empty for an indexer's step that has no name
    choices: dict[str, Choice]  # by machine or indexer
    indexer: str = ""  # if that, and no machine, does it
    ends_visit: bool = False  # the pallet leaves after it, even if the machine could do the next step too

    def on(self, device: str) -> Choice | None:
        """How this machine or indexer would do it, cutters aside."""
        return self.choices.get(device) or self.choices.get(ANY_MACHINE)

    def minutes(self, parts: float, device: str = "") -> float:
        """For so many parts on one pallet. With no device, on the quickest."""
        if choice := device and self.on(device):
            return choice.pallet_minutes + parts * choice.minutes
        return min([each.pallet_minutes + parts * each.minutes for each in self.choices.values()])

    @property
    def machines(self) -> tuple[str, ...] | None:
        """The only ones that may run it; None if any may."""
        return None if ANY_MACHINE in self.choices else tuple(self.choices)


@dataclass(frozen=True, eq=False)
class Setup:
    """One clamping of a part, from going on a pallet to coming off it."""

    name: str  # unique in the cell
    part: str
    number: int  # in the shop's own numbering
    fixture: str
    #: The parts that a face holds. With several, parts move up one face at each station visit, and have all
    #: the steps again on each.
    mounts: tuple[int, ...]
    batch: int  # the parts that go on, or come off, a full face
    load_minutes: float  # for each part
    unload_minutes: float
    steps: tuple[Step, ...]
    pallet_types: tuple[PalletType, ...]  # that carry its fixture
    stations: tuple[str, ...]  # that load any of those
    previous: str | None  # the setup before, or None where castings go on
    next: str | None  # the setup after, or None where finished parts come off
    source: Handover | None
    sink: Handover | None
    rack_capacity: int | None  # of the rack after it; None for no limit
    revision: str = ""  # of its part's routing; a route of dedicated fixtures has none
    superseded: bool = False  # only the parts that began on its routing still have it

    def cycle_minutes(self, parts: float) -> float:
        """All its steps for so many parts on one pallet, each on the quickest machine."""
        return sum([step.minutes(parts) for step in self.steps])

    @cached_property
    def is_timed_by_the_pallet(self) -> bool:
        """Whether most of its cycle is the same however few parts it has."""
        return 2 * self.cycle_minutes(0) > self.cycle_minutes(self.batch)

    @cached_property
    def face_count(self) -> int:
        """How many loads of it the cell could carry at once."""
        return sum(each.count * each.faces.count(self.fixture) for each in self.pallet_types)

    @cached_property
    def pallet_count(self) -> int:
        """How many pallets carry its fixture."""
        return sum(each.count for each in self.pallet_types)

    @cached_property
    def faces_on_a_pallet(self) -> float:
        """With its fixture, as a mean over the pallets that have any."""
        return self.face_count / max(1, self.pallet_count)


def pallet_types(line: Line) -> dict[str, PalletType]:
    dedicated = (
        PalletType(
            name,
            each.count,
            (name, *(f"{name}/{n + 1}" for n in range(1, len(each.mounts)))),
            each.stations,
            each.inspect_every,
            dedicated_to=name,
        )
        for name, each in line.fixtures.items()
    )
    shared = (
        PalletType(name, each.count, each.faces, each.stations or tuple(line.stations), each.inspect_every)
        for name, each in line.pallets.items()
    )
    return {each.name: each for each in (*dedicated, *shared)}


def routes(line: Line, types: dict[str, PalletType]) -> dict[str, tuple[Setup, ...]]:
    """Each part's setups, in order."""
    return {
        name: tuple(
            _from_route(line, name, types)
            if part.route
            else _from_routings(line, name, line.routings.parts[name], types)
        )
        for name, part in line.parts.items()
    }


def earlier_routes(line: Line, types: dict[str, PalletType]) -> dict[str, list[tuple[Setup, ...]]]:
    """The routes that parts in process began on, where the sheet has changed since. Oldest first."""
    return {
        part: [tuple(_from_routings(line, part, rows, types, earlier=it)) for it, rows in own.items()]
        for part, own in line.routings.earlier.items()
    }


def _from_route(line: Line, name: str, types: dict[str, PalletType]) -> Iterator[Setup]:
    part = line.parts[name]
    names: list[str | None] = [None, *part.route[::2], None]
    handovers: list[Handover | None] = [None]
    handovers += ["tray" if word == "tray" else "rack" for word in part.route[1::2]]
    handovers.append(None)
    number = 1
    for index, key in enumerate(part.route[::2]):
        fixture = line.fixtures[key]
        steps = (
            Step(
                each.operation or "",
                {where: Choice(where, 0.0, each.minutes, "")},
                each.indexer or "",
                ends_visit=True,
            )
            for each in fixture.steps
            for where in [each.indexer or ANY_MACHINE]
        )
        yield Setup(
            name=key,
            part=name,
            number=number,
            fixture=key,
            mounts=fixture.mounts,
            batch=min(fixture.mounts),
            load_minutes=0.0,
            unload_minutes=0.0,
            steps=tuple(steps),
            pallet_types=(types[key],),
            stations=fixture.stations,
            previous=names[index],
            next=names[index + 2],
            source=handovers[index],
            sink=handovers[index + 1],
            rack_capacity=part.rack_capacity,
        )
        number += len(fixture.mounts)


def _from_routings(
    line: Line, part: str, rows: tuple[RoutingSetup, ...], types: dict[str, PalletType], earlier: str = ""
) -> Iterator[Setup]:
    revision, ending = earlier or revision_of(rows), earlier and f"@{earlier}"
    names = [None, *(f"{part}/{each.number}{ending}" for each in rows), None]
    for index, row in enumerate(rows):
        carrying = tuple(each for each in types.values() if row.fixture in each.faces)
        previous, following = names[index], names[index + 2]
        yield Setup(
            name=f"{part}/{row.number}{ending}",
            part=part,
            number=row.number,
            fixture=row.fixture,
            mounts=(row.holds,),
            batch=row.holds,
            load_minutes=row.load_minutes,
            unload_minutes=row.unload_minutes,
            steps=tuple(_step(line, each) for each in row.steps),
            pallet_types=carrying,
            stations=tuple(dict.fromkeys(station for each in carrying for station in each.stations)),
            previous=previous,
            next=following,
            source="rack" if previous else None,
            sink="rack" if following else None,
            rack_capacity=None,
            revision=revision,
            superseded=bool(earlier),
        )


def _step(line: Line, row: RoutingStep) -> Step:
    choices = {choice.machine: choice for choice in row.choices}
    indexer = next((name for name in choices if name in line.indexers), "")
    return Step(row.operation, choices, indexer, ends_visit=bool(indexer))
