"""The vehicles on a track: their reservations, and how far each has got with its command."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from controller.cell.agenda import Agenda
from controller.cell.moments import Moment
from controller.cell.state.overrides import ActiveOverrides
from controller.handshake import Command
from controller.traffic.roads import Nodes, Roads, Stretch
from controller.traffic.timetable import Route, Timetable

if TYPE_CHECKING:
    from controller.line.track.stops import Stops


@dataclass(slots=True)
class Driver:
    reached: int = 0  # nodes of its command's path; 0 if its route does not follow a command
    cut: bool = False  # its route no longer leads to the end of that path
    to_charge: bool = False  # its route ends at a charger, for that purpose
    lost_at: Moment | None = None  # since when nobody has known where it is
    overruled: str | None = None  # the node that it still showed when an operator said otherwise
    still_until: Moment = 0.0  # after it has refused to drive or to charge
    written_off: Command | None = None  # that an operator has resolved, but that the vehicle may still have


@dataclass(slots=True)
class TrafficState:
    routes: dict[str, Route] = field(default_factory=dict)
    drivers: dict[str, Driver] = field(default_factory=dict)


class Traffic:
    def __init__(
        self, stops: "Stops", state: TrafficState, overrides: ActiveOverrides, agenda: Agenda
    ) -> None:
        self.stops, self.track = stops, stops.track
        self.routes, self.drivers = state.routes, state.drivers
        self.timetable = Timetable(state.routes)
        self.edges = {edge.id: edge for edge in stops.track.edges}
        self._overrides, self._agenda = overrides, agenda
        self.clear_roads = self._roads = Roads(stops.network)
        self.stopped = {name for name, route in state.routes.items() if route.stopped}
        #: The errands for which no route was found, each with its vehicle. That holds until a route changes.
        self.no_way: set[tuple[str, str, str]] = set()
        #: Whether a route may end in a lane although a bay is free.
        self.untidy = True

    @property
    def is_obstructed(self) -> bool:
        return bool(self.stopped or self._overrides.closed)

    @property
    def roads(self) -> Roads:
        if not self.is_obstructed:
            return self.clear_roads
        blocked = {node for name in self.stopped for node in self.timetable.held_by(name)}
        closed = self.closed_stretches()
        if (closed, blocked) != (self._roads.closed, self._roads.blocked):
            self._roads = Roads(self.stops.network, closed, blocked)
        return self._roads

    def closed_stretches(self) -> set[Stretch]:
        """A closed edge closes its lane in both directions."""
        edges = [self.edges[id] for id in self._overrides.closed]
        return {ends for edge in edges for ends in ((edge.start, edge.end), (edge.end, edge.start))}

    def closing(self, edge: str) -> list[str]:
        """The closed edges that keep this one closed: itself, or another of its lane."""
        ends = {self.edges[edge].start, self.edges[edge].end}
        return [id for id in self._overrides.closed if {self.edges[id].start, self.edges[id].end} == ends]

    def node_of(self, vehicle: str) -> str:
        """The last that it has reached; empty if it is off the track."""
        route = self.routes.get(vehicle)
        return route.visits[0].node if route else ""

    def nodes_of(self, place: str) -> Nodes:
        if place in self.drivers:
            return (node,) if (node := self.node_of(place)) else ()
        return self.stops.nodes[place]

    def minutes(self, source: str, destination: str, *, loaded: bool = True) -> float:
        """From one place to another with nobody in the way; infinite if there is no way just now."""
        minutes = self.roads.minutes_to(self.nodes_of(destination), loaded)
        return min([minutes.get(node, _NEVER) for node in self.nodes_of(source)], default=_NEVER)

    def can_carry(self, source: str, destination: str) -> bool:
        """Whether failed vehicles and closed edges leave a way for this move, and a way out afterwards."""
        if not self.is_obstructed:
            return True
        if source in self.stopped or self.minutes(source, destination) == _NEVER:
            return False
        roads, ends = self.roads, self.nodes_of(destination)
        to_source = roads.minutes_to(self.nodes_of(source), False)
        able = [source] if source in self.drivers else self.routes.keys() - self.stopped
        starts = [self.node_of(name) for name in able]
        return any(start in to_source and not roads.is_trap(ends, start) for start in starts)

    def holding_up(self, vehicle: str) -> tuple[str, str] | None:
        """The vehicle for which this one stands and waits, and the node at which."""
        route = self.routes.get(vehicle)
        if not route or route.held > 1 or len(route.visits) == 1:
            return None
        other = self.timetable.ahead_of(route.visits[1])
        return (other, route.visits[1].node) if other else None

    # Changes

    def wake(self, vehicle: str) -> None:
        self._agenda.focus.drivers[vehicle] = None

    def changed(self) -> None:
        """To be called when routes have changed, other than by being driven."""
        self.no_way.clear()
        self._agenda.focus.vehicles = True

    def cut(self, *vehicles: str) -> None:
        self._note_cuts(self.timetable.cut(name for name in vehicles if name in self.routes))

    def put(self, vehicle: str, node: str, at: float) -> None:
        """It stands at this node, whatever its command said."""
        self.drivers[vehicle].reached = 0
        self._note_cuts([vehicle, *self.timetable.put(vehicle, node, at)])
        if not node:
            self.stopped.discard(vehicle)

    def set_stopped(self, vehicle: str, stopped: bool) -> None:
        self.routes[vehicle].stopped = stopped
        (self.stopped.add if stopped else self.stopped.discard)(vehicle)
        self.cut(vehicle)

    def _note_cuts(self, vehicles: list[str]) -> None:
        for name in vehicles:
            self.drivers[name].cut, self.drivers[name].to_charge = True, False
        self.untidy = self._agenda.focus.everything = True
        self.changed()


_NEVER = float("inf")
