"""What follows from a checked line: its devices, places, carriers and the setups of each part."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from controller.handshake import Kind
from controller.line.model import Device, Line
from controller.line.room import fewest_stands, first_places
from controller.line.setups import Setup, earlier_routes, pallet_types, routes
from controller.line.staffing import Staffing

if TYPE_CHECKING:
    from controller.line.track.stops import Stops


@dataclass(frozen=True, slots=True)
class Place:
    """Somewhere that holds one carrier."""

    name: str
    device: str  # the device that senses it; empty for a stand
    position_metres: float


def input_buffer(machine: str) -> str:
    return f"{machine}.in"


def table(machine: str) -> str:
    return f"{machine}.table"


def output_buffer(machine: str) -> str:
    return f"{machine}.out"


def supply_dock(station: str, setup: str) -> str:
    """Where the tray stands from which this setup is loaded."""
    return f"{station}.{setup}.supply"


def collect_dock(station: str, setup: str) -> str:
    """Where the tray stands that collects this setup's parts."""
    return f"{station}.{setup}.collect"


def rack_after(setup: str) -> str:
    return f"{setup}.rack"


def move_minutes(line: Line) -> float:
    """A typical move with no empty running. Two points picked at random lie a third of the aisle apart."""
    transport = line.transport
    ends = (*((input_buffer(name), name) for name in line.machines), *((it, it) for it in line.stations))
    stops = _stops(line, ends)
    drive_seconds = (
        stops.mean_minutes * 60 if stops else transport.aisle_metres / 3 / transport.metres_per_second
    )
    return (2 * transport.handling_seconds + drive_seconds) / 60


def _stops(line: Line, places: tuple[tuple[str, str], ...]) -> "Stops | None":
    if line.transport.layout is None:
        return None
    from controller.line.track.stops import stops_on  # a line with no track never loads the graph library

    return stops_on(line.transport.layout, line.transport.metres_per_second, places, tuple(line.vehicles))


class Layout:
    def __init__(self, line: Line) -> None:
        self.line = line
        self.staffing = Staffing(line.calendar)
        self.pallet_types = pallet_types(line)
        self.routes = routes(line, self.pallet_types)
        self.earlier_routes = earlier_routes(line, self.pallet_types)
        self.every_route = [
            *self.routes.values(),
            *(it for own in self.earlier_routes.values() for it in own),
        ]
        #: Each part's setups on all its routes, with those last whose parts are finished soonest.
        self.setups_of = self.routes | {
            part: sum(reversed(own), self.routes[part]) for part, own in self.earlier_routes.items()
        }
        self.setups = {setup.name: setup for route in self.every_route for setup in route}
        self._numbered = {
            (setup.part, setup.number, setup.revision if setup.superseded else ""): setup
            for setup in self.setups.values()
        }
        self.setups_by_fixture: dict[str, list[Setup]] = {}
        for setup in self.setups.values():
            self.setups_by_fixture.setdefault(setup.fixture, []).append(setup)
        self._on_trays = [setup for setup in self.setups.values() if "tray" in (setup.source, setup.sink)]

        self.tray_parts = {setup.part: None for setup in self._on_trays}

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
        #: Only the links and their tools ask which protocol a device speaks.
        self.opcua_devices = {name: each for name, each in self.devices.items() if not each.is_broker}
        self.vda5050_vehicles = {name: each for name, each in line.vehicles.items() if each.is_broker}
        #: Each device's places, in the order of `Status.places`.
        self.places_of = {name: self._places_of(name) for name in self.devices}

        #: The device that senses each place, and where in its status; stands are not listed.
        self.sensors = {
            place: (device, index)
            for device, places in self.places_of.items()
            for index, place in enumerate(places)
        }
        self.pallet_types_at = {
            station: [each for each in self.pallet_types.values() if station in each.stations]
            for station in line.stations
        }

        #: The setup whose parts are collected at each such dock.
        self.collect_docks = {
            collect_dock(station, setup.name): setup.name
            for setup in self._on_trays
            if setup.sink == "tray"
            for station in setup.stations
        }

        self.tables = frozenset(table(name) for name in (*line.machines, *line.indexers))
        #: How many trays each setup that unloads into them may have in use.
        handovers = [setup.name for setup in self._on_trays if setup.sink == "tray"]
        self.tray_shares = {
            name: len(range(n, line.trays.count, len(handovers))) for n, name in enumerate(handovers)
        }

        steps = [(setup, step) for setup in self.setups.values() for step in setup.steps]
        self.longest_cycle_minutes = max((step.minutes(setup.batch) for setup, step in steps), default=0.0)
        #: The cycle of one face, by setup and by how many parts it holds.
        self.face_minutes = {
            name: [setup.cycle_minutes(parts) for parts in range(setup.batch + 1)]
            for name, setup in self.setups.items()
        }
        self.parts_by_operation: dict[str, dict[str, None]] = {}
        for setup, step in steps:
            if not step.indexer:
                self.parts_by_operation.setdefault(step.operation, {})[setup.part] = None

        #: The name of each pallet's type.
        self.pallets = {
            f"{name}-{n + 1:02}": name for name, each in self.pallet_types.items() for n in range(each.count)
        }
        self.trays = tuple(f"TRAY-{n + 1:02}" for n in range(line.trays.count))
        carriers = [*self.pallets, *self.trays]
        self.stands = tuple(f"STAND-{n + 1:02}" for n in range(line.transport.stands or len(carriers)))
        #: Where pallets and trays can also wait, if the stands are too few.
        self.buffers = tuple(input_buffer(name) for name in (*line.machines, *line.indexers))
        docks = (place for name in line.stations for place in self.places_of[name][1:])
        self.docks = tuple(sorted(docks, key=lambda dock: dock in self.collect_docks))
        self.is_short_of_stands = len(self.stands) < len(carriers)
        self.fewest_stands = fewest_stands(
            len(self.pallets), len(self.buffers), len(self.trays), len(self.docks)
        )
        #: Where each carrier is at the very first start.
        self.homes = first_places(list(self.pallets), self.buffers, self.trays, self.docks, self.stands)

        self.move_minutes = move_minutes(line)
        pitch = line.transport.aisle_metres / len(self.stands)
        self.places = {name: Place(name, "", (n + 0.5) * pitch) for n, name in enumerate(self.stands)}
        for device, names in self.places_of.items():
            for name in names:
                self.places[name] = Place(name, device, self.devices[device].position_metres)

    @cached_property
    def served(self) -> tuple[tuple[str, str], ...]:
        """The places at which vehicles pick and drop, each with its device as the configuration names it."""
        manual, served = self.line.manual_station, []
        for name, place in self.places.items():
            kind = self.kinds.get(place.device)
            if kind is not Kind.VEHICLE and name not in self.tables:
                served.append((name, manual.name if manual and kind is Kind.BENCH else place.device))
        return tuple(served)

    @cached_property
    def stops(self) -> "Stops | None":
        """The line on its track, if it has one."""
        return _stops(self.line, self.served)

    def _places_of(self, device: str) -> tuple[str, ...]:
        kind = self.kinds[device]
        if kind in (Kind.MACHINE, Kind.INDEXER):
            return input_buffer(device), table(device), output_buffer(device)
        places = [device]
        if kind is Kind.STATION:
            for setup in self._on_trays:
                if device in setup.stations and setup.source == "tray":
                    places.append(supply_dock(device, setup.name))
                if device in setup.stations and setup.sink == "tray":
                    places.append(collect_dock(device, setup.name))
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

    def setup_numbered(self, part: str, number: int, revision: str = "") -> Setup | None:
        """Of the present routing, unless `revision` is an earlier one. The part may go by its former name."""
        if part not in self.routes:
            part = next((name for name, each in self.line.parts.items() if each.was == part), "")
        return self._numbered.get((part, number, revision)) or self._numbered.get((part, number, ""))

    def shared_setups_at(self, device: str) -> Iterator[Setup]:
        """Those that this station, machine or indexer may work on, but for the dedicated pallets'."""
        is_machine = self.kinds[device] is Kind.MACHINE
        for setup in self.setups.values():
            if not any(each.dedicated_to for each in setup.pallet_types) and (
                device in setup.stations
                or any(
                    it.indexer == device if it.indexer else is_machine and it.on(device) for it in setup.steps
                )
            ):
                yield setup

    def needs_people(self, device: str) -> bool:
        """For its usual work. A machine needs them only to change cutters."""
        station = self.line.stations.get(device)
        return not station.automatic if station else self.kinds[device] is Kind.BENCH
