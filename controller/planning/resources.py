"""What each trip takes of the line's machines, devices and fixtures, and what they have to give."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from controller.handshake import Kind
from controller.line.calendar import DAY_MINUTES
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.setups import Setup
from controller.planning.loading.flow import Flow
from controller.planning.loading.shop import named

FIXTURE_TYPE = "fixture type"  # starts the name of each resource that is a set of pallets
_ROUNDING_MINUTES = 1e-6

Tooled = Mapping[str, Collection[str]]  # the operations of each machine


@dataclass(frozen=True, slots=True)
class Use:
    """The call that some work makes on one resource."""

    name: str
    trip_minutes: dict[str, float]  # by fixture type
    minutes: float
    available_minutes: float

    @property
    def share(self) -> float:
        """Infinite if there is work and nothing to do it."""
        if self.available_minutes:
            return self.minutes / self.available_minutes
        return math.inf if self.overloaded else 0.0

    @property
    def overloaded(self) -> bool:
        return self.minutes > self.available_minutes + _ROUNDING_MINUTES

    def minutes_for(self, trips: Mapping[str, float]) -> float:
        return _minutes(self.trip_minutes, trips)


@dataclass(frozen=True, slots=True)
class Pool:
    """Devices that share out jobs, each job among those that can do it."""

    name: str  # of the whole; a part of it is named by `subject` and its jobs
    jobs: dict[str, dict[str, float]]  # minutes per trip, by job and fixture type
    holders: dict[str, list[str]]  # by job
    available_minutes: dict[str, float]  # by device
    subject: str = ""

    def use(self, trips: Mapping[str, float]) -> Use:
        """The call on the devices that are hardest pressed, however the jobs are shared."""
        if len(self.jobs) == 1:
            return self._use_by(list(self.jobs), trips)
        work = {job: _minutes(each, trips) for job, each in self.jobs.items()}
        work = {job: minutes for job, minutes in work.items() if minutes > _ROUNDING_MINUTES}
        jobs = [job for job in work if not self.holders[job]]
        if not jobs:
            flow, jobs = Flow(work, self.holders, self.available_minutes), list(work)
            while (
                jobs and (stuck := flow.fill(level := flow.level_of(jobs))) and flow.level_of(stuck) > level
            ):
                jobs = [job for job in work if job in stuck]
        return self._use_by(jobs or list(self.jobs), trips)

    def _use_by(self, jobs: list[str], trips: Mapping[str, float]) -> Use:
        trip_minutes: dict[str, float] = defaultdict(float)
        for job in jobs:
            for fixture, minutes in self.jobs[job].items():
                trip_minutes[fixture] += minutes
        devices = dict.fromkeys(device for job in jobs for device in self.holders[job])
        whole = not self.subject or len(devices) == len(self.available_minutes)
        return Use(
            name=self.name if whole else named(self.subject, jobs),
            trip_minutes=dict(trip_minutes),
            minutes=_minutes(trip_minutes, trips),
            available_minutes=sum(self.available_minutes[device] for device in devices),
        )


class Resources:
    """The line over a stretch of time. `lost_minutes` are those for which each device is out."""

    def __init__(
        self, layout: Layout, minutes: float = DAY_MINUTES, lost_minutes: Mapping[str, float] | None = None
    ) -> None:
        line, setups = layout.line, layout.setups.values()
        self._layout = layout
        self._left = {name: max(0.0, minutes - (lost_minutes or {}).get(name, 0)) for name in layout.devices}
        self.machine_minutes = {name: self._left[name] * line.planning.efficiency for name in line.machines}

        self._operations: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        indexing: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        machining: dict[str, float] = defaultdict(float)
        for setup in setups:
            for step in setup.steps:
                if not step.indexer:
                    self._operations[step.operation][setup.name] += step.minutes(setup.batch)
                    machining[setup.name] += step.minutes(setup.batch)
                else:
                    indexing[step.indexer][setup.name] += step.minutes(setup.batch)

        #: All machine time as one, as if any machine could run any operation.
        self.machines = _pool("machines", machining, self.machine_minutes)
        #: Everything but the machines.
        self.others = [
            *(_pool(name, indexing[name], {name: self._left[name]}) for name in line.indexers),
            *self._shared_devices(),
            self._stations(),
            *(
                _pool(
                    f"{FIXTURE_TYPE} {fixture}",
                    {setup.name: trip_minutes(line, setup) for setup in own},
                    {fixture: minutes * own[0].face_count},
                )
                for fixture, own in layout.setups_by_fixture.items()
            ),
        ]

    def tooling(self, tooled: Tooled) -> Pool:
        """The machines, each held to the operations that it is tooled for."""
        available = _working(self.machine_minutes)
        holders = {
            job: [name for name in available if job in tooled.get(name, ())] for job in self._operations
        }
        return Pool("machines", dict(self._operations), holders, available, "tooling for operation")

    def pools(self, tooled: Tooled | None = None) -> list[Pool]:
        return [self.machines, *([] if tooled is None else [self.tooling(tooled)]), *self.others]

    def _of_kind(self, kind: Kind) -> dict[str, float]:
        return {name: self._left[name] for name in self._layout.of_kind[kind]}

    def _shared_devices(self) -> list[Pool]:
        line, setups = self._layout.line, self._layout.setups.values()
        each = {
            ("washers", Kind.WASHER): wash_minutes,
            ("inspectors", Kind.INSPECTOR): inspection_minutes,
            ("manual station", Kind.BENCH): _bench_minutes,
            ("vehicles", Kind.VEHICLE): _vehicle_minutes,
        }
        return [
            _pool(name, {setup.name: minutes(line, setup) for setup in setups}, self._of_kind(kind))
            for (name, kind), minutes in each.items()
            if self._layout.of_kind[kind]
        ]

    def _stations(self) -> Pool:
        line, available = self._layout.line, _working(self._of_kind(Kind.STATION))
        jobs, holders = {}, {}
        for name, setup in self._layout.setups.items():
            jobs[name] = {name: visit_minutes(line, setup)}
            able = [station for station in setup.stations if station in available]
            holders[name] = sorted(able, key=lambda station: -available[station])[: stations_at_once(setup)]
        return Pool("stations", jobs, holders, available, "stations for fixture type")


def busiest(pools: Iterable[Pool], trips: Mapping[str, float]) -> Use:
    """Of equals, the first."""
    return max((pool.use(trips) for pool in pools), key=lambda use: round(use.share, 9))


def fits(pools: Iterable[Pool], trips: Mapping[str, float]) -> bool:
    return not any(pool.use(trips).overloaded for pool in pools)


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


def move_minutes(line: Line) -> float:
    # Two points picked at random lie a third of the aisle apart.
    transport = line.transport
    return (2 * transport.handling_seconds + transport.aisle_metres / 3 / transport.metres_per_second) / 60


def _typical(cycles: list[float]) -> float:
    """The cycle at which as many equal devices would do the same work."""
    return len(cycles) / sum(1 / cycle for cycle in cycles) if cycles and all(cycles) else 0.0


def _minutes(trip_minutes: Mapping[str, float], trips: Mapping[str, float]) -> float:
    return sum([minutes * trips.get(fixture, 0.0) for fixture, minutes in trip_minutes.items()], 0.0)


def _working(minutes: Mapping[str, float]) -> dict[str, float]:
    return {name: left for name, left in minutes.items() if left > _ROUNDING_MINUTES}


def _pool(name: str, trip_minutes: Mapping[str, float], available_minutes: Mapping[str, float]) -> Pool:
    available = _working(available_minutes)
    return Pool(name, {name: dict(trip_minutes)}, {name: list(available)}, available)
