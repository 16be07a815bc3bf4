"""A line on its track: where vehicles stop for each place, where they start, and where they wait."""

from functools import cached_property, lru_cache
from statistics import fmean

import networkx as nx

from controller.line.track.model import Track
from controller.line.track.network import Network


class Stops:
    def __init__(
        self, track: Track, metres_per_second: float, places: dict[str, str], vehicles: tuple[str, ...]
    ) -> None:
        """`places` are those that vehicles serve, each with its device. Any with no station is left out."""
        self.track, self._vehicles = track, vehicles
        #: The LIF station of each place.
        self.stations = {
            place: station for place, device in places.items() if (station := track.station_of(place, device))
        }
        self.network = Network(track, metres_per_second, self.stations.values())
        #: The nodes from which each place can be served.
        self.nodes = {place: self.network.stops[station] for place, station in self.stations.items()}
        self.starts = {name: track.stations[name].nodes[0] for name in vehicles if name in track.stations}
        self.chargers = tuple(node for node in track.chargers if node in self.network.cores[False])

    @cached_property
    def bays(self) -> list[str]:
        return self.network.bays(len(self._vehicles), [*self.chargers, *self.starts.values()])

    @cached_property
    def mean_minutes(self) -> float:
        """Of a loaded drive between two places picked at random."""
        ends = list({nodes[0]: None for nodes in self.nodes.values() if nodes})
        rows = (nx.single_source_dijkstra_path_length(self.network.graphs[True], start) for start in ends)
        return fmean([row[end] for row in rows for end in ends] or [0.0])


@lru_cache(maxsize=4)
def stops_on(
    track: Track, metres_per_second: float, places: tuple[tuple[str, str], ...], vehicles: tuple[str, ...]
) -> Stops:
    """A line is laid out many times over, and its track need be studied only once."""
    return Stops(track, metres_per_second, dict(places), vehicles)
