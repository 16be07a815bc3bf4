"""What follows from a checked line: its devices, places, carriers and the stages of each route."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from controller.handshake import Kind
from controller.line.model import Device, Fixture, Line, Part

Handover = Literal["tray", "rack"]


@dataclass(frozen=True, slots=True)
class Place:
    """Somewhere that holds one carrier."""

    name: str
    device: str  # the device that senses it; empty for a stand
    position_metres: float


@dataclass(frozen=True, slots=True)
class Stage:
    """One fixture type's share of a part's route."""

    name: str  # the fixture type
    fixture: Fixture
    part: str
    index: int
    previous: str | None  # the fixture type before, or None where castings go on
    next: str | None  # the fixture type after, or None where finished parts come off
    source: Handover | None
    sink: Handover | None
    batch: int  # the parts that one full trip yields


def input_buffer(machine: str) -> str:
    return f"{machine}.in"


def table(machine: str) -> str:
    return f"{machine}.table"


def output_buffer(machine: str) -> str:
    return f"{machine}.out"


def supply_dock(station: str, fixture: str) -> str:
    """Where the tray stands from which this fixture type is loaded."""
    return f"{station}.{fixture}.supply"


def collect_dock(station: str, fixture: str) -> str:
    """Where the tray stands that collects this fixture type's parts."""
    return f"{station}.{fixture}.collect"


def rack_after(fixture: str) -> str:
    return f"{fixture}.rack"


class Layout:
    def __init__(self, line: Line) -> None:
        self.line = line
        self.routes = {name: _stages(line, name, part) for name, part in line.parts.items()}
        self.stages = {stage.name: stage for route in self.routes.values() for stage in route}

        # A manual station is one terminal, but each bench has a handshake of its own and so is a device.
        manual = line.manual_station
        benches = {f"{manual.name}-{n + 1}": manual for n in range(manual.benches)} if manual else {}
        groups: dict[Kind, dict[str, Device]] = {
            Kind.MACHINE: dict(line.machines),
            Kind.INDEXER: dict(line.indexers),
            Kind.WASHER: dict(line.washers),
            Kind.INSPECTOR: dict(line.inspectors),
            Kind.STATION: dict(line.stations),
            Kind.BENCH: dict(benches),
            Kind.VEHICLE: dict(line.vehicles),
        }
        self.of_kind = {kind: tuple(group) for kind, group in groups.items()}
        self.devices = {name: device for group in groups.values() for name, device in group.items()}
        self.kinds = {name: kind for kind, group in groups.items() for name in group}
        #: Each device's places, in the order of `Status.places`.
        self.places_of = {name: self._places_of(name) for name in self.devices}

        #: The fixture type whose parts are collected at each such dock.
        self.collect_docks = {
            collect_dock(station, name): name
            for name, stage in self.stages.items()
            if stage.sink == "tray"
            for station in stage.fixture.stations
        }

        self.tables = frozenset(table(name) for name in (*line.machines, *line.indexers))
        #: How many trays each fixture type that unloads into them may have in use.
        handovers = [name for name, stage in self.stages.items() if stage.sink == "tray"]
        self.tray_shares = {
            name: len(range(n, line.trays.count, len(handovers))) for n, name in enumerate(handovers)
        }

        steps = [(stage.part, step) for stage in self.stages.values() for step in stage.fixture.steps]
        self.longest_cycle_minutes = max((step.minutes for _, step in steps), default=0.0)
        self.parts_by_operation: dict[str, dict[str, None]] = {}
        for part, step in steps:
            if step.operation:
                self.parts_by_operation.setdefault(step.operation, {})[part] = None

        #: Each pallet's fixture type.
        self.pallets = {
            f"{name}-{n + 1:02}": name
            for name, fixture in line.fixtures.items()
            for n in range(fixture.count)
        }
        self.trays = tuple(f"TRAY-{n + 1:02}" for n in range(line.trays.count))
        carriers = [*self.pallets, *self.trays]
        self.stands = tuple(f"STAND-{n + 1:02}" for n in range(line.transport.stands or len(carriers)))
        #: The stand on which each carrier is at the very first start.
        self.homes = dict(zip(carriers, self.stands, strict=False))

        pitch = line.transport.aisle_metres / len(self.stands)
        self.places = {name: Place(name, "", (n + 0.5) * pitch) for n, name in enumerate(self.stands)}
        for device, names in self.places_of.items():
            for name in names:
                self.places[name] = Place(name, device, self.devices[device].position_metres)

    def _places_of(self, device: str) -> tuple[str, ...]:
        kind = self.kinds[device]
        if kind in (Kind.MACHINE, Kind.INDEXER):
            return input_buffer(device), table(device), output_buffer(device)
        places = [device]
        if kind is Kind.STATION:
            for stage in self.stages.values():
                if device in stage.fixture.stations and stage.source == "tray":
                    places.append(supply_dock(device, stage.name))
                if device in stage.fixture.stations and stage.sink == "tray":
                    places.append(collect_dock(device, stage.name))
        return tuple(places)

    def stands_near(self, metres: float) -> Iterator[str]:
        """Every stand, nearest first."""
        count = len(self.stands)
        middle = min(count - 1, int(metres / self.line.transport.aisle_metres * count))
        for offset in range(count):
            for index in (middle - offset, middle + offset + 1):
                if 0 <= index < count:
                    yield self.stands[index]

    def travel_minutes(self, from_metres: float, to_metres: float) -> float:
        return abs(from_metres - to_metres) / self.line.transport.metres_per_second / 60


def _stages(line: Line, name: str, part: Part) -> tuple[Stage, ...]:
    fixtures: list[str | None] = [None, *part.route[::2], None]
    handovers: list[Handover | None] = [None]
    handovers += ["tray" if word == "tray" else "rack" for word in part.route[1::2]]
    handovers.append(None)
    return tuple(
        Stage(
            name=fixture,
            fixture=line.fixtures[fixture],
            part=name,
            index=index,
            previous=fixtures[index],
            next=fixtures[index + 2],
            source=handovers[index],
            sink=handovers[index + 1],
            batch=min(line.fixtures[fixture].mounts),
        )
        for index, fixture in enumerate(part.route[::2])
    )
