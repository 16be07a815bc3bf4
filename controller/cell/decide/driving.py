"""Drives the vehicles on a track: routes their moves, releases each stretch, and parks and charges them.

`controller.traffic` says why this cannot deadlock.
"""

import math
from collections.abc import Iterator
from typing import Any

from controller.cell.agenda import Focus
from controller.cell.decide.readiness import next_command
from controller.cell.events import (
    CommandIssued,
    CommandRevised,
    Event,
    RoutesBooked,
    RoutesRetimed,
    VehicleStopped,
)
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier
from controller.cell.state.traffic import Traffic
from controller.cell.vehicles import needs_charge, why_stopped
from controller.handshake import Action, Command
from controller.traffic.router import Router
from controller.traffic.search import Leg

#: Before a route is planned, the timetable is brought up to date if a vehicle is this early or late.
_DRIFT_MINUTES = 3 / 60


def note_stops(live: Live, traffic: Traffic, focus: Focus, now: float) -> Iterator[VehicleStopped]:
    """A vehicle that cannot be counted on to move keeps what it holds, and routes go round it."""
    for name in focus.devices:
        if name in traffic.drivers:
            focus.drivers[name] = None
            route = traffic.routes.get(name)
            if route and route.stopped != bool(why_stopped(live, traffic, name, now)):
                yield VehicleStopped(now, name, not route.stopped)


def _is_fit_for_work(live: Live, traffic: Traffic, name: str) -> bool:
    """For an idle vehicle with nothing aboard."""
    return not (traffic.drivers[name].to_charge or needs_charge(live, traffic, name))


def start_move(
    live: Live, traffic: Traffic, carrier: Carrier, vehicles: list[str], now: float
) -> Iterator[Event]:
    """With the nearest of these idle vehicles that has a route."""
    assert carrier.move
    source, destination = carrier.place, carrier.move.destination
    handling = live.line.transport.handling_seconds / 60
    legs = [Leg(traffic.nodes_of(destination), True, handling)]
    if source not in traffic.drivers:
        legs.insert(0, Leg(traffic.nodes_of(source), False, handling))
        vehicles = [name for name in vehicles if _is_fit_for_work(live, traffic, name)]
    minutes = traffic.roads.minutes_to(legs[0].goals, legs[0].loaded)
    for away, name in sorted([(minutes.get(traffic.node_of(name), math.inf), name) for name in vehicles]):
        if away == math.inf or name in traffic.stopped or (name, source, destination) in traffic.no_way:
            continue
        yield from _retime(traffic, now)
        routing = _router(live, traffic, now).errand(name, legs)
        if routing is None:
            traffic.no_way.add((name, source, destination))
            continue
        yield RoutesBooked(now, routing.bookings)
        pick_at = routing.ends[0] + 1 if len(legs) > 1 else 0
        fields = {"carrier": carrier.name, "source": source, "destination": destination, "pick_at": pick_at}
        yield _command(live, traffic, name, Action.MOVE, routing.ends[-1] + 1, fields, now)
        return


def tidy_up(live: Live, traffic: Traffic, now: float) -> Iterator[Event]:
    """Sends vehicles with a low battery to a charger, and those that would stay in a lane to a bay."""
    if traffic.stops.chargers:
        yield from _charge(live, traffic, now)
    if traffic.untidy:
        yield from _park(live, traffic, now)


def _charge(live: Live, traffic: Traffic, now: float) -> Iterator[Event]:
    for name, driver in traffic.drivers.items():
        status = live.devices[name].status
        if not status or status.charging or driver.to_charge or not needs_charge(live, traffic, name):
            continue
        if not _can_drive(live, traffic, name) or live.devices[name].out or status.places[0]:
            continue
        if (name, "", "") not in traffic.no_way:
            yield from _retime(traffic, now)
            router, resting = _router(live, traffic, now), traffic.timetable.resting()
            free = tuple(node for node in traffic.stops.chargers if resting.get(node) not in router.fixed)
            if free and (routing := router.stay_at(name, free)):
                yield RoutesBooked(now, routing.bookings, to_charge=name)
            else:
                traffic.no_way.add((name, "", ""))


def _park(live: Live, traffic: Traffic, now: float) -> Iterator[Event]:
    """One that parks may clear the way for another, so this goes on until none can."""
    waiting, parked = True, True
    while waiting and parked:
        waiting = parked = False
        for name, route in traffic.routes.items():
            if route.visits[-1].node in traffic.stops.bays:
                continue
            waiting = True
            if not _is_fixed(live, traffic, name):
                yield from _retime(traffic, now)
                if booking := _router(live, traffic, now).park(name):
                    parked = True
                    yield RoutesBooked(now, (booking,))
    traffic.untidy = waiting


def release(live: Live, traffic: Traffic, focus: Focus, now: float) -> Iterator[Event]:
    """Gives each vehicle as much more of its route as it can have."""
    for name in focus.drivers:
        device, driver = live.devices[name], traffic.drivers[name]
        if work := device.open_command:
            command = work.command
            if command.released == len(command.path) or command.cut_short:
                continue
            if driver.cut:
                yield CommandRevised(now, name, command.released, cut_short=True)
            elif device.link == "up" and (more := _more_for(live, traffic, name, command)):
                yield CommandRevised(now, name, command.released + more)
        elif _can_drive(live, traffic, name):
            count = len(traffic.routes[name].visits)
            # Until it can set off, it stays free for a move.
            if (count > 1 and not traffic.holding_up(name)) or driver.to_charge:
                action = Action.CHARGE if driver.to_charge else Action.DRIVE
                yield _command(live, traffic, name, action, count, {}, now)
        elif focus.everything and driver.written_off and device.link == "up":
            yield CommandRevised(now, name, driver.written_off.released, cut_short=True)


def _more_for(live: Live, traffic: Traffic, name: str, command: Command) -> int:
    """How many more nodes of its path can be released to a vehicle now.

    None beyond the pick is, until the carrier is aboard: they would be kept from others all that time.
    """
    driver, status = traffic.drivers[name], live.devices[name].status
    end = command.pick_at if command.pick_at and status and not status.places[0] else len(command.path)
    if command.released >= end or driver.cut:
        return 0
    return traffic.timetable.releasable(name, end - driver.reached + 1, live.release_ahead_minutes)


def _can_drive(live: Live, traffic: Traffic, name: str) -> bool:
    device = live.devices[name]
    is_on_track = name in traffic.routes and name not in traffic.stopped
    return is_on_track and device.link == "up" and not device.open_command


def _command(
    live: Live, traffic: Traffic, name: str, action: Action, nodes: int, fields: dict[str, Any], now: float
) -> CommandIssued:
    path = tuple([visit.node for visit in traffic.routes[name].visits[:nodes]])
    more = traffic.timetable.releasable(name, fields.get("pick_at") or nodes, live.release_ahead_minutes)
    return CommandIssued(now, name, next_command(live, name, action, path=path, released=1 + more, **fields))


def _retime(traffic: Traffic, now: float) -> Iterator[RoutesRetimed]:
    if traffic.timetable.is_out_by(_DRIFT_MINUTES, now):
        yield RoutesRetimed(now)


def _router(live: Live, traffic: Traffic, now: float) -> Router:
    loaded, fixed = set(), set()
    for name in traffic.routes:
        device = live.devices[name]
        work, status = device.open_command, device.status
        if status and status.places[0] and not (work and work.command.action is Action.MOVE):
            loaded.add(name)
        if _is_fixed(live, traffic, name):
            fixed.add(name)
    return Router(traffic.timetable, traffic.roads, traffic.stops.bays, now, loaded, fixed)


def _is_fixed(live: Live, traffic: Traffic, name: str) -> bool:
    """Whether nothing may be added to its route just now."""
    device, driver = live.devices[name], traffic.drivers[name]
    if name in traffic.stopped or device.out or device.link != "up" or driver.to_charge:
        return True
    if device.open_command:
        return driver.cut
    return bool(device.status and device.status.charging) and needs_charge(live, traffic, name)
