"""Fixture counts (Stecke 1990, §4.4): the line as a closed queueing network of pallets."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from controller.line.layout import Layout, move_minutes
from controller.planning.loading import Loading
from controller.planning.queueing import Centre, Network
from controller.planning.resources import (
    inspection_minutes,
    inspections,
    moves,
    stations_at_once,
    trip_minutes,
    visit_minutes,
    wash_minutes,
)

# The search gives up once a fixture type needs this many times the pallets that it would with no waiting.
_MOST_WAITING = 25


@dataclass(frozen=True)
class Performance:
    """The line with every pallet going round as fast as it can."""

    counts: dict[str, int]
    trips: dict[str, float]  # in the day, by fixture type
    utilisation: dict[str, float]  # by group of devices
    pallets: dict[str, float]  # at each group, waiting or served


class FixtureModel:
    """Only the fixture types that have `trips` to make take part."""

    def __init__(self, layout: Layout, loading: Loading, trips: Mapping[str, float], minutes: float) -> None:
        self._layout, self._minutes = layout, minutes
        self.needed = {name: trips[name] for name in layout.setups if trips.get(name)}
        self._setups = [layout.setups[name] for name in self.needed]
        self._network = Network([*self._machines(loading), *self._indexers(), *self._services()])

    def performance(self, counts: Mapping[str, int]) -> Performance:
        solution = self._network.solve([counts[name] for name in self.needed])
        names = [centre.name for centre in self._network.centres]
        return Performance(
            counts={name: counts[name] for name in self.needed},
            trips={n: rate * self._minutes for n, rate in zip(self.needed, solution.throughput, strict=True)},
            utilisation=dict(zip(names, solution.utilisation, strict=True)),
            pallets=dict(zip(names, solution.queue_length, strict=True)),
        )

    def short(self, performance: Performance) -> list[str]:
        return [name for name, trips in self.needed.items() if performance.trips[name] < trips]

    def fewest(self) -> Performance | None:
        """None if no counts meet demand.

        More pallets of one type only slow the others. So a type that falls short while all are at or below
        their fewest needs another, and adding those from below arrives at the fewest of every type at once.
        """
        line = self._layout.line
        bare = {s.name: self.needed[s.name] * trip_minutes(line, s) / self._minutes for s in self._setups}
        counts = {name: max(1, int(pallets)) for name, pallets in bare.items()}
        while all(counts[name] <= _MOST_WAITING * max(1, bare[name]) for name in counts):
            performance = self.performance(counts)
            if not (short := self.short(performance)):
                return performance
            for name in short:
                # Throughput grows at best in proportion to the count.
                at_least = int(counts[name] * self.needed[name] / performance.trips[name])
                counts[name] = max(counts[name] + 1, at_least)
        return None

    def _centre(
        self, devices: Sequence[str], visits: list[float], minutes: list[float], name: str = ""
    ) -> Centre:
        each = [total / count if count else 0.0 for total, count in zip(minutes, visits, strict=True)]
        return Centre(name or ", ".join(devices), len(devices), visits, each)

    def _machines(self, loading: Loading) -> Iterator[Centre]:
        """Machines tooled alike share one queue. Others each get their planned share of an operation."""
        planned: dict[str, float] = defaultdict(float)
        groups: dict[frozenset[str], list[str]] = defaultdict(list)
        for machine, minutes in loading.minutes.items():
            groups[frozenset(minutes)].append(machine)
            for operation, share in minutes.items():
                planned[operation] += share
        efficiency = self._layout.line.planning.efficiency
        for operations, machines in groups.items():
            share_of = {
                name: sum(loading.minutes[machine][name] for machine in machines) / planned[name]
                for name in operations
                if planned[name]
            }
            steps = [
                [(share_of.get(step.operation, 0.0), step.minutes(setup.batch)) for step in setup.steps]
                for setup in self._setups
            ]
            visits = [sum(share for share, _ in each) for each in steps]
            work = [sum(share * cycle for share, cycle in each) / efficiency for each in steps]
            yield self._centre(machines, visits, work)

    def _indexers(self) -> Iterator[Centre]:
        for name in self._layout.line.indexers:
            cycles = [
                [step.minutes(s.batch) for step in s.steps if step.indexer == name] for s in self._setups
            ]
            yield self._centre([name], [len(each) for each in cycles], [sum(each) for each in cycles])

    def _services(self) -> Iterator[Centre]:
        line, setups = self._layout.line, self._setups
        # Stations that have a fixture type in common are taken to share one queue.
        groups: list[set[str]] = []
        for setup in setups:
            own = set(setup.stations[: stations_at_once(setup)])
            groups = [*(g for g in groups if not g & own), own.union(*(g for g in groups if g & own))]
        for group in groups:
            visits = [float(setup.stations[0] in group) for setup in setups]
            minutes = [visit * visit_minutes(line, s) for visit, s in zip(visits, setups, strict=True)]
            yield self._centre([name for name in line.stations if name in group], visits, minutes)
        if line.washers:
            minutes = [wash_minutes(line, setup) for setup in setups]
            yield self._centre(list(line.washers), [1.0] * len(setups), minutes, "washers")
        if line.inspectors:
            visits = [inspections(line, setup) for setup in setups]
            minutes = [inspection_minutes(line, setup) for setup in setups]
            yield self._centre(list(line.inspectors), visits, minutes, "inspectors")
        visits = [moves(line, setup) for setup in setups]
        yield self._centre(list(line.vehicles), visits, [n * move_minutes(line) for n in visits], "vehicles")
