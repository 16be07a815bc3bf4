"""Puts the vehicles on a track: at the first start, or when the configuration has changed."""

from collections.abc import Iterator

from controller.cell.state import State
from controller.cell.state.traffic import Driver, TrafficState
from controller.line.layout import Layout
from controller.traffic.timetable import Timetable


def stranded_vehicles(old: Layout, new: Layout, state: State) -> Iterator[str]:
    was, track = old.line.transport.layout, new.line.transport.layout
    if was == track:
        return
    for name in old.line.vehicles:
        route = state.traffic.routes.get(name)
        if state.devices[name].open_command or (route and route.held > 1):
            yield f"transport.layout would change, but {name} is on its way. Pause the cell, and let it stop."
        elif track and route and name in new.line.vehicles and route.visits[0].node not in track.nodes:
            yield f"transport.layout would lose node {route.visits[0].node}, but {name} is there. Move it."


def place_vehicles(old: Layout | None, new: Layout, state: State) -> None:
    if not (new.stops and old and old.stops):
        state.traffic = TrafficState()
    if not new.stops:
        return
    traffic = state.traffic
    timetable = Timetable(traffic.routes)
    for name in traffic.drivers.keys() - new.line.vehicles.keys():
        timetable.put(name, "", state.now)
        del traffic.drivers[name]
    shortened = (
        timetable.cut(traffic.routes) if old and old.stops and old.stops.track != new.stops.track else []
    )
    for name, node in new.stops.starts.items():
        if name not in traffic.drivers:
            traffic.drivers[name] = Driver()
            # If its place is taken, it stays off the track until it, or an operator, says where it is.
            shortened += [] if timetable.holder_of(node) else timetable.put(name, node, state.now)
    for name in shortened:
        traffic.drivers[name].cut, traffic.drivers[name].to_charge = True, False
