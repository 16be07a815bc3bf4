"""The track in words: where each vehicle is, for whom it waits, and what needs a person."""

from collections.abc import Iterator, Sequence

from controller.cell.live import Live
from controller.cell.state.carriers import Carrier
from controller.cell.state.traffic import Traffic
from controller.cell.vehicles import needs_charge, why_stopped
from controller.cell.views import VehicleView

_MOST_NAMED = 8


def vehicle_views(live: Live, now: float) -> dict[str, VehicleView]:
    traffic = live.traffic
    return {name: _vehicle(live, traffic, name, now) for name in traffic.drivers} if traffic else {}


def _vehicle(live: Live, traffic: Traffic, name: str, now: float) -> VehicleView:
    route, status = traffic.routes.get(name), live.devices[name].status
    nodes, held = (tuple(visit.node for visit in route.visits), route.held) if route else ((), 0)
    waiting = held_up_by(live, name, now)
    if traffic.drivers[name].lost_at is not None:
        waiting = "someone to say where it is"
    elif _lacks_a_charger(live, traffic, name):
        waiting = "a free charger"
    elif len(nodes) == 1 and name not in traffic.stopped and nodes[0] not in traffic.stops.bays:
        waiting = _obstacles(live, traffic, [(nodes[0], bay) for bay in traffic.stops.bays], now)
    battery = (status.battery_percent, status.charging) if status else (100, False)
    return VehicleView(name, traffic.node_of(name), nodes[:held], nodes[held:], waiting, *battery)


def held_up_by(live: Live, vehicle: str, now: float) -> str:
    if not live.traffic or not (hold_up := live.traffic.holding_up(vehicle)):
        return ""
    other, node = hold_up
    silent = ", which cannot be reached," if live.devices[other].link != "up" else ""
    return f"{other}{silent} to clear {node}"


def way_for(live: Live, carrier: Carrier, places: Sequence[str], now: float) -> str:
    """What keeps a carrier from all of these places; empty if nothing on the track does."""
    traffic = live.traffic
    if not traffic:
        return ""
    if any(live.has_way(carrier, place) for place in places):
        tried = any(each[1:] == (carrier.place, place) for each in traffic.no_way for place in places)
        return "a way past the other vehicles" if tried else ""
    sources = traffic.nodes_of(carrier.place)[:1]
    ends = [traffic.nodes_of(place)[0] for place in places]
    starts = [traffic.node_of(name) for name in traffic.routes if name not in traffic.stopped]
    trips = [(source, end) for source in sources for end in ends]
    trips += [(end, source) for source, end in trips] + [(it, source) for it in starts for source in sources]
    return _obstacles(live, traffic, trips, now) or "a vehicle that works"


def _obstacles(live: Live, traffic: Traffic, trips: list[tuple[str, str]], now: float) -> str:
    """Those on the usual way of the first of these trips that cannot be made now."""
    for start, end in trips if traffic.is_obstructed else ():
        if start not in traffic.roads.minutes_to((end,), False) and start not in traffic.roads.blocked | {""}:
            way = traffic.clear_roads.way(start, (end,), False) or []
            return f"a way past {_name_obstacles(live, traffic, set(way), now)}"
        if start in traffic.roads.blocked:
            return f"a way past {_name_obstacles(live, traffic, {start}, now)}"
    return ""


def _name_obstacles(live: Live, traffic: Traffic, nodes: set[str], now: float) -> str:
    names = [
        f"{name} ({why_stopped(live, traffic, name, now)} at {traffic.node_of(name)})"
        for name in sorted(traffic.stopped)
        if not nodes.isdisjoint(traffic.timetable.held_by(name))
    ]
    edges = [traffic.edges[id] for id in live.overrides.closed]
    return " and ".join(names + [f"the closed edge {it.id}" for it in edges if {it.start, it.end} <= nodes])


def _lacks_a_charger(live: Live, traffic: Traffic, name: str) -> bool:
    device = live.devices[name]
    if device.open_command or traffic.drivers[name].to_charge or name in traffic.stopped:
        return False
    return bool(device.status and not device.status.charging) and needs_charge(live, traffic, name)


def track_conditions(live: Live, traffic: Traffic, now: float) -> Iterator[tuple[str, str, str]]:
    """Alarms, each as its code, subject and message."""
    for name, driver in traffic.drivers.items():
        device = live.devices[name]
        # One that has stopped between two nodes may be rolling on to the next.
        if driver.lost_at is not None and not device.out and now > driver.lost_at + 1 + live.settle_minutes:
            yield "lost-vehicle", name, f"{name} cannot tell where it is. Put it on a node, and say which."
        status = device.status
        if (
            status
            and not status.charging
            and status.battery_percent < live.line.transport.charge_below_percent / 2
        ):
            yield (
                "battery",
                name,
                f"{name}'s battery is nearly flat. See that it gets to a charger that works.",
            )

    if traffic.is_obstructed:
        reached = traffic.roads.largest_part
        stops = traffic.stops.network.stops
        if cut_off := [station for station, nodes in stops.items() if reached.isdisjoint(nodes)]:
            cut_off.sort(key=lambda station: station in live.layout.stands)
            more = f" and {len(cut_off) - _MOST_NAMED} more" if len(cut_off) > _MOST_NAMED else ""
            obstacles = _name_obstacles(live, traffic, traffic.track.nodes.keys() - traffic.stops.bays, now)
            cure = (
                "Mend it, or push it clear and say where it is." if traffic.stopped else "Open it when safe."
            )
            places = ", ".join(cut_off[:_MOST_NAMED]) + more
            yield "blocked-track", "", f"The track is blocked by {obstacles}, cutting off {places}. {cure}"
    if not any(live.devices[name].open_command for name in traffic.drivers):
        for source in sorted({source for _, source, _ in traffic.no_way if source}):
            message = f"No vehicle finds a way past the others to take a carrier from {source}."
            yield "blocked-track", source, f"{message} Take one off the track, or add a bay."
