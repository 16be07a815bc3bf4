"""Gives each waiting move the nearest free vehicle."""

from collections.abc import Iterator

from controller.cell.decide.readiness import next_command
from controller.cell.events import CommandIssued, MoveCancelled
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier
from controller.handshake import Action


def assign_vehicles(live: Live, now: float) -> Iterator[CommandIssued | MoveCancelled]:
    devices = live.devices
    free = [name for name in live.line.vehicles if devices[name].open_command is None]
    for carrier in list(live.carriers.unassigned.values()):
        assert carrier.move
        if reason := _why_cancel(live, carrier, carrier.move.destination):
            yield MoveCancelled(now, carrier.name, reason)
            continue
        vehicle = _vehicle_for(live, carrier, free, now)
        if vehicle:
            free.remove(vehicle)
            source, destination = carrier.place, carrier.move.destination
            yield CommandIssued(
                now,
                vehicle,
                next_command(
                    live, vehicle, Action.MOVE, carrier=carrier.name, source=source, destination=destination
                ),
            )


def _vehicle_for(live: Live, carrier: Carrier, free: list[str], now: float) -> str | None:
    if carrier.place in live.line.vehicles:
        return carrier.place if live.devices.is_idle(carrier.place, now) else None
    devices, here = live.devices, live.carriers.position_of(carrier)
    for _, name in sorted([(abs(devices[name].position_metres - here), name) for name in free]):
        if (
            live.devices.is_idle(name, now)
            and name not in live.carriers.occupant
            and live.devices.sensed(name) == ""
        ):
            return name
    return None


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
        if live.carriers.is_held(carrier):
            return "it is held"
    return ""
