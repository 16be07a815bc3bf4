"""Gives each waiting move the nearest free vehicle."""

from collections.abc import Iterator

from controller.cell.decide.readiness import next_command
from controller.cell.events import CommandIssued, MoveCancelled
from controller.cell.state import Carrier
from controller.cell.world import World
from controller.handshake import Action


def assign_vehicles(world: World, now: float) -> Iterator[CommandIssued | MoveCancelled]:
    devices = world.devices
    free = [name for name in world.line.vehicles if devices[name].job is None]
    for carrier in list(world.unassigned.values()):
        assert carrier.move
        if reason := _why_cancel(world, carrier, carrier.move.destination):
            yield MoveCancelled(now, carrier.name, reason)
            continue
        vehicle = _vehicle_for(world, carrier, free, now)
        if vehicle:
            free.remove(vehicle)
            source, destination = carrier.place, carrier.move.destination
            yield CommandIssued(
                now,
                vehicle,
                next_command(
                    world, vehicle, Action.MOVE, carrier=carrier.name, source=source, destination=destination
                ),
            )


def _vehicle_for(world: World, carrier: Carrier, free: list[str], now: float) -> str | None:
    if carrier.place in world.line.vehicles:
        return carrier.place if world.is_idle(carrier.place, now) else None
    devices, here = world.devices, world.position_of(carrier)
    for _, name in sorted([(abs(devices[name].position_metres - here), name) for name in free]):
        if world.is_idle(name, now) and name not in world.occupant and world.sensed(name) == "":
            return name
    return None


def _why_cancel(world: World, carrier: Carrier, destination: str) -> str:
    if not world.is_confirmed(carrier):
        return "it is not where it was"
    if destination in world.occupant or destination in world.blocked or world.sensed(destination):
        return f"{destination} is taken"
    if carrier.place in world.line.vehicles and world.devices[carrier.place].out:
        return f"{carrier.place} is {world.devices[carrier.place].out}"
    if sensor := world.sensors.get(destination):
        if world.devices[sensor[0]].out:
            return f"{sensor[0]} is {world.devices[sensor[0]].out}"
        if world.is_held(carrier):
            return "it is held"
    return ""
