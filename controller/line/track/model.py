"""A track, as one type of vehicle sees it. It is plain data, which the journal stores with the line."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

#: The LIF action that marks a node as a charger, and the start of a station's id that does the same.
CHARGE_ACTION = "startCharging"
CHARGER_STATION = "CHARGER"

# No edge takes less. The argument against deadlock needs every edge to take some time.
_SHORTEST_SECONDS = 0.1


@dataclass(frozen=True, slots=True)
class Action:
    """Something that a vehicle can do at a node or on an edge."""

    type: str
    required: bool = False  # at every pass
    blocking: str = "HARD"
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Node:
    x_metres: float
    y_metres: float
    map: str = ""
    theta: float | None = None
    actions: tuple[Action, ...] = ()


@dataclass(frozen=True, slots=True)
class Edge:
    """One direction of travel. A two-way lane has an edge for each."""

    id: str
    start: str
    end: str
    metres: float
    max_metres_per_second: float | None = None
    empty: bool = True  # whether a vehicle with nothing aboard may use it
    loaded: bool = True
    actions: tuple[Action, ...] = ()
    #: What only the vehicle needs, such as its orientation and trajectory, under the names that LIF gives.
    for_vehicle: dict[str, Any] = field(default_factory=dict)

    def minutes(self, metres_per_second: float) -> float:
        speed = min(metres_per_second, self.max_metres_per_second or metres_per_second)
        return max(self.metres / speed, _SHORTEST_SECONDS) / 60


@dataclass(frozen=True, slots=True)
class Station:
    """Where a vehicle stops to serve a device or a stand; any of the nodes will do."""

    nodes: tuple[str, ...]
    height_metres: float = 0.0


@dataclass(frozen=True)
class Track:
    nodes: dict[str, Node]
    edges: tuple[Edge, ...]
    stations: dict[str, Station]
    #: What the file says that cellctl does not act on. LIF asks that users be told.
    remarks: tuple[str, ...] = ()

    def __hash__(self) -> int:
        return hash((len(self.nodes), len(self.edges)))

    def edge(self, start: str, end: str, *, loaded: bool) -> Edge | None:
        """The edge that a path of nodes means. Of several, that is the first in the file."""
        return self._edges.get((start, end, loaded))

    def open_edges(self, *, loaded: bool) -> list[Edge]:
        return [edge for key, edge in self._edges.items() if key[2] == loaded]

    def station_of(self, place: str, device: str = "") -> str | None:
        """A place such as `MSR-4.out` may have a station of its own. Otherwise its device's serves it."""
        return next((name for name in (place, device) if name in self.stations), None)

    @property
    def chargers(self) -> list[str]:
        named = {
            node
            for id, each in self.stations.items()
            if id.startswith(CHARGER_STATION)
            for node in each.nodes
        }
        return [
            id
            for id, node in self.nodes.items()
            if id in named or any(action.type == CHARGE_ACTION for action in node.actions)
        ]

    @cached_property
    def _edges(self) -> dict[tuple[str, str, bool], Edge]:
        edges: dict[tuple[str, str, bool], Edge] = {}
        for edge in self.edges:
            for loaded, is_open in ((False, edge.empty), (True, edge.loaded)):
                if is_open:
                    edges.setdefault((edge.start, edge.end, loaded), edge)
        return edges
