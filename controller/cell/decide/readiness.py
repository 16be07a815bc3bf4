"""Whether a carrier can be sent somewhere, or should be left where it is."""

from controller.cell.state import Carrier, Pallet
from controller.cell.world import World
from controller.handshake import Action, Command


def next_command(world: World, device: str, action: Action, **fields: str | tuple[str, ...]) -> Command:
    status = world.devices[device].status
    assert status
    return Command(world.state.last_command + 1, status.boot, action, **fields)  # type: ignore[arg-type]


def can_be_fetched(world: World, carrier: Carrier) -> bool:
    """A carrier that is only waiting to be parked can still be given somewhere better to go."""
    move = carrier.move
    if carrier.busy or (move and (move.vehicle or move.destination in world.sensors)):
        return False
    sensor = world.sensors.get(carrier.place)
    if sensor is None:
        return bool(carrier.place)
    device = world.devices[sensor[0]]
    if carrier.place in world.layout.tables or not device.status:
        return False
    if carrier.place in world.line.vehicles and (device.out or device.link != "up"):
        return False
    return device.status.places[sensor[1]] == carrier.name


def will_serve(world: World, device: str, pallet: Pallet, now: float) -> bool:
    """Whether a machine, indexer, washer or inspector is going to work on this pallet, now or in turn."""
    live = world.devices[device]
    if live.out or now < live.rest_until or world.queue_of[pallet.name] not in world.offers[device]:
        return False
    job = live.job
    if job and (job.overdue or job.in_doubt or job.command.action is Action.RETOOL):
        return False
    return not world.is_held(pallet) and sent_to(world, pallet) in ("", device)


def sent_to(world: World, pallet: Pallet) -> str:
    """The machine that an operator has chosen, for as long as it can do the work."""
    machine = world.send_to.get(pallet.name)
    if machine and not world.devices[machine].out and world.queue_of[pallet.name] in world.offers[machine]:
        return machine if pallet.need == "machine" else ""
    return ""


def is_in_place(world: World, pallet: Pallet, now: float) -> bool:
    """Whether it is at the device that will do its next step."""
    sensor = world.sensors.get(pallet.place)
    if sensor is None or sensor[1] != 0:
        return False
    if pallet.need == "station":
        return pallet.station == sensor[0]
    return will_serve(world, sensor[0], pallet, now)


def is_ready(world: World, pallet: Pallet, now: float) -> bool:
    """Whether it is waiting to be sent to its next step."""
    return can_be_fetched(world, pallet) and not world.is_held(pallet) and not is_in_place(world, pallet, now)
