"""What each trip takes of the line's machines, devices and fixtures, and what they have to give."""

from collections.abc import Collection, Mapping
from functools import cached_property

from controller.handshake import Kind
from controller.line.layout import Layout, move_minutes
from controller.line.model import Line
from controller.line.setups import Setup
from controller.planning.hours import Hours
from controller.planning.loading.paced import differs
from controller.planning.operations import face_minutes, faces_together, once_per_layout, operations_of
from controller.planning.pools import ROUNDING_MINUTES, Pool
from controller.planning.requirements import add_step, empty_places, machining

FIXTURE_TYPE = "fixture type"  # starts the name of each resource that is a set of pallets
UNSTAFFED = "work that the pallets hold for the unstaffed hours"

Tooled = Mapping[str, Collection[str]]  # the operations of each machine


class _TripMinutes:
    """What a trip takes of each resource, by setup."""

    def __init__(self, layout: Layout) -> None:
        line, setups = layout.line, layout.setups.values()
        self.machines: dict[str, float] = {}
        #: Of the setups that only people can load.
        self.attended: dict[str, float] = {}
        self.indexers: dict[str, dict[str, float]] = {name: {} for name in line.indexers}
        self.fixtures: dict[str, dict[str, float]] = {name: {} for name in layout.setups_by_fixture}
        for setup in setups:
            for step in setup.steps:
                add_step(self.indexers[step.indexer] if step.indexer else self.machines, setup, step)
                if not step.indexer and needs_people(line, setup):
                    add_step(self.attended, setup, step)
            if faces_together(setup) == 1:  # on a pallet with more, other work can take the empty ones
                self.fixtures[setup.fixture][empty_places(setup)] = setup.cycle_minutes(0)
            self.fixtures[setup.fixture][setup.name] = trip_minutes(line, setup)
        self.face_counts = {name: own[0].face_count for name, own in layout.setups_by_fixture.items()}
        self.stations = {setup.name: {setup.name: visit_minutes(line, setup)} for setup in setups}
        services = {
            ("washers", Kind.WASHER): wash_minutes,
            ("inspectors", Kind.INSPECTOR): inspection_minutes,
            ("manual station", Kind.BENCH): _bench_minutes,
            ("vehicles", Kind.VEHICLE): _vehicle_minutes,
        }
        self.services = {
            (name, kind): {setup.name: minutes(line, setup) for setup in setups}
            for (name, kind), minutes in services.items()
            if layout.of_kind[kind]
        }


_trip_minutes_of = once_per_layout(_TripMinutes)


class Resources:
    """The line over a stretch of time. `lost_minutes` are those for which each device is out.

    Given `parts`, it answers only for work on those.
    """

    def __init__(
        self,
        layout: Layout,
        hours: Hours,
        lost_minutes: Mapping[str, float] | None = None,
        parts: Collection[str] | None = None,
    ) -> None:
        line, lost = layout.line, lost_minutes or {}
        self._layout, self._hours, self._takes = layout, hours, _trip_minutes_of(layout)
        self._operations = operations_of(layout)
        self._setups = [
            each for part in (layout.routes if parts is None else parts) for each in layout.setups_of[part]
        ]
        self._staffed_share = hours.staffed_minutes / hours.minutes if hours.minutes else 0.0
        self._left = {
            name: max(0.0, hours.minutes - lost.get(name, 0))
            * (self._staffed_share if layout.needs_people(name) else 1.0)
            for name in layout.devices
        }
        self.machine_minutes = {name: self._left[name] * line.planning.efficiency for name in line.machines}

    @cached_property
    def machines(self) -> Pool:
        """As if every machine had the cutters for all that it may run."""
        if not self._operations.pace:
            return _pool("machines", self._takes.machines, self.machine_minutes)
        return self._held_to(self._operations.permitted(self.machine_minutes), "machines for operation")

    @cached_property
    def others(self) -> list[Pool]:
        """Everything but the machines."""
        takes = self._takes
        return [
            *(_pool(name, each, {name: self._left[name]}) for name, each in takes.indexers.items()),
            *(_pool(name, each, self._of_kind(kind)) for (name, kind), each in takes.services.items()),
            self._stations(),
            *self._unstaffed_hours(),
            *map(self._fixture, self._by_fixture),
        ]

    def tooling(self, tooled: Tooled) -> Pool:
        """The machines, each held to the operations that it is tooled for."""
        return self._held_to(tooled, "tooling for operation")

    def pools(self, tooled: Tooled | None = None) -> list[Pool]:
        return [self.machines, *([] if tooled is None else [self.tooling(tooled)]), *self.others]

    def _held_to(self, tooled: Tooled, subject: str) -> Pool:
        jobs, available = machining(self._layout), _working(self.machine_minutes)
        alike: dict[frozenset[str], tuple[str, ...]] = {}
        for name in available:
            held = frozenset(tooled.get(name, ()))
            alike[held] = (*alike.get(held, ()), name)
        holders: dict[str, tuple[str, ...]] = dict.fromkeys(jobs, ())
        for held, machines in alike.items():
            holders.update({job: holders[job] + machines for job in held if job in jobs})
        pace = {job: each for job, each in self._operations.pace.items() if differs({job: each})}
        return Pool("machines", jobs, holders, available, subject, pace)

    def _of_kind(self, kind: Kind) -> dict[str, float]:
        return {name: self._left[name] for name in self._layout.of_kind[kind]}

    def _stations(self) -> Pool:
        available = _working(self._of_kind(Kind.STATION))
        jobs, holders, known = {}, {}, dict[tuple[object, ...], tuple[str, ...]]()
        for setup in self._setups:
            if (key := (setup.stations, at_once := stations_at_once(setup))) not in known:
                able = [station for station in setup.stations if station in available]
                known[key] = tuple(sorted(able, key=lambda station: -available[station])[:at_once])
            jobs[setup.name], holders[setup.name] = self._takes.stations[setup.name], known[key]
        return Pool("stations", jobs, holders, available, "stations for fixture type")

    @cached_property
    def _by_fixture(self) -> dict[str, list[Setup]]:
        setups: dict[str, list[Setup]] = {}
        for setup in self._setups:
            setups.setdefault(setup.fixture, []).append(setup)
        return setups

    def _fixture(self, name: str) -> Pool:
        """A face that only people can load finishes the trip that it is on, and then waits for them."""
        trips, minutes, setups = self._takes.fixtures[name], self._hours.minutes, self._by_fixture[name]
        if self._hours.nights and needs_people(self._layout.line, setups[0]):
            minutes = self._hours.running_minutes(max([trips[setup.name] for setup in setups]))
        return _pool(f"{FIXTURE_TYPE} {name}", trips, {name: minutes * self._takes.face_counts[name]})

    def _unstaffed_hours(self) -> list[Pool]:
        """While nobody is there, the machines do no more than every face filled with its longest work."""
        hours, line = self._hours, self._layout.line
        machines = sum(self.machine_minutes.values()) / hours.minutes if hours.nights else 0.0
        if not machines:
            return []
        held = sum(
            self._takes.face_counts[name] * max([machine_minutes(each, each.batch) for each in setups])
            for name, setups in self._by_fixture.items()
            if needs_people(line, setups[0])
        )
        if held / machines >= max(hours.nights):
            return []
        minutes = machines * hours.running_minutes(held / machines)
        return [_pool(UNSTAFFED, self._takes.attended, {UNSTAFFED: minutes})]


def needs_people(line: Line, setup: Setup) -> bool:
    return not any(line.stations[name].automatic for name in setup.stations)


def machine_minutes(setup: Setup, parts: int) -> float:
    """For one face, each step on the quickest machine."""
    return sum([face_minutes(setup, step, parts) for step in setup.steps if not step.indexer])


def stations_at_once(setup: Setup) -> int:
    """A fixture type that uses trays is loaded only where its trays stand."""
    return 1 if "tray" in (setup.source, setup.sink) else len(setup.stations)


def visit_minutes(line: Line, setup: Setup) -> float:
    visit = _typical([line.stations[name].visit_minutes for name in setup.stations])
    return visit * pallet_share(setup) + setup.batch * (setup.load_minutes + setup.unload_minutes)


def pallet_share(setup: Setup) -> float:
    """The least share of a pallet that one load of it takes."""
    return len(setup.mounts) / max(len(each.faces) for each in setup.pallet_types)


def wash_minutes(line: Line, setup: Setup) -> float:
    return pallet_share(setup) * _typical([washer.cycle_minutes for washer in line.washers.values()])


def inspection_minutes(line: Line, setup: Setup) -> float:
    """Averaged over all trips, inspected or not."""
    return inspections(line, setup) * _typical([each.cycle_minutes for each in line.inspectors.values()])


def moves(line: Line, setup: Setup) -> float:
    """A pallet's rides in one trip, if it never has to park."""
    visits = 1 + sum(step.ends_visit for step in setup.steps[:-1])
    return pallet_share(setup) * (1 + visits + bool(line.washers)) + inspections(line, setup)


def trip_minutes(line: Line, setup: Setup) -> float:
    """One trip with no waiting."""
    services = sum(minutes(line, setup) for minutes in (visit_minutes, wash_minutes, inspection_minutes))
    return (
        sum(step.minutes(setup.batch) for step in setup.steps)
        + services
        + moves(line, setup) * move_minutes(line)
    )


def inspections(line: Line, setup: Setup) -> float:
    every = min(each.inspect_every for each in setup.pallet_types)
    return pallet_share(setup) / every if every and line.inspectors else 0.0


def _trays(line: Line, setup: Setup) -> float:
    return setup.batch / line.trays.capacity if setup.sink == "tray" else 0.0


def _bench_minutes(line: Line, setup: Setup) -> float:
    return _trays(line, setup) * line.manual_station.tray_minutes if line.manual_station else 0.0


def _vehicle_minutes(line: Line, setup: Setup) -> float:
    # A tray goes to the collecting dock, to the bench and to the supplying dock.
    return (moves(line, setup) + 3 * _trays(line, setup)) * move_minutes(line)


def _typical(cycles: list[float]) -> float:
    """The cycle at which as many equal devices would do the same work."""
    return len(cycles) / sum(1 / cycle for cycle in cycles) if cycles and all(cycles) else 0.0


def _working(minutes: Mapping[str, float]) -> dict[str, float]:
    return {name: left for name, left in minutes.items() if left > ROUNDING_MINUTES}


def _pool(name: str, trip_minutes: dict[str, float], available_minutes: Mapping[str, float]) -> Pool:
    available = _working(available_minutes)
    return Pool(name, {name: trip_minutes}, {name: tuple(available)}, available)
