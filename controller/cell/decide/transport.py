"""Gives each waiting move the nearest free vehicle."""

from collections.abc import Iterator

from controller.cell.agenda import Focus
from controller.cell.decide import driving
from controller.cell.decide.readiness import next_command
from controller.cell.events import CommandIssued, Event, MoveCancelled
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier
from controller.handshake import Action


def assign_vehicles(live: Live, focus: Focus, now: float) -> Iterator[Event]:
    devices = live.devices
    free = [name for name in live.line.vehicles if devices[name].open_command is None]
    for carrier in list(live.carriers.unassigned.values()):
        assert carrier.move
        if reason := _why_cancel(live, carrier, carrier.move.destination):
            yield MoveCancelled(now, carrier.name, reason)
            continue
        if live.traffic:
            if focus.everything and not live.has_way(carrier, carrier.move.destination):
                yield MoveCancelled(now, carrier.name, "the track is blocked")
            elif able := [name for name in free if _can_take(live, name, carrier, now)]:
                yield from driving.start_move(live, live.traffic, carrier, able, now)
        elif vehicle := _nearest(live, carrier, free, now):
            free.remove(vehicle)
            source, destination = carrier.place, carrier.move.destination
            yield CommandIssued(
                now,
                vehicle,
                next_command(
                    live, vehicle, Action.MOVE, carrier=carrier.name, source=source, destination=destination
                ),
            )


def _nearest(live: Live, carrier: Carrier, free: list[str], now: float) -> str | None:
    devices, here = live.devices, live.carriers.position_of(carrier)
    for _, name in sorted([(abs(devices[name].position_metres - here), name) for name in free]):
        if _can_take(live, name, carrier, now):
            return name
    return None


def _can_take(live: Live, vehicle: str, carrier: Carrier, now: float) -> bool:
    if not live.devices.is_idle(vehicle, now):
        return False
    if carrier.place in live.line.vehicles:
        return vehicle == carrier.place
    return vehicle not in live.carriers.occupant and live.devices.sensed(vehicle) == ""


def _why_cancel(live: Live, carrier: Carrier, destination: str) -> str:
    if not live.carriers.is_confirmed(carrier):
        return "it is not where it was"
    if (
        destination in live.carriers.occupant
        or destination in live.overrides.blocked
        or live.devices.sensed(destination)
    ):
        return f"{destination} is taken"
    if carrier.place in live.line.vehicles and live.devices[carrier.place].out:
        return f"{carrier.place} is {live.devices[carrier.place].out}"
    if sensor := live.layout.sensors.get(destination):
        if live.devices[sensor[0]].out:
            return f"{sensor[0]} is {live.devices[sensor[0]].out}"
        if live.carriers.is_held(carrier) and not (carrier.move and carrier.move.only_to_wait):
            return "it is held"
    return ""
