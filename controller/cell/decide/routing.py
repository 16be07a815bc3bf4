"""Sends pallets to machines, indexers, washers and inspectors.

Pallets wait on stands, not in input buffers: a machine calls its next pallet only just before its cycle ends.
So the choice is made as late as it can be, and a pallet never queues at one machine while another is free.
"""

from collections.abc import Iterator

from controller.cell.agenda import Focus
from controller.cell.decide.readiness import is_ready, sent_to
from controller.cell.events import MoveOrdered
from controller.cell.state import Pallet
from controller.cell.world import Queue, World
from controller.handshake import Action
from controller.line.calendar import DAY_MINUTES


def feed_devices(world: World, focus: Focus, now: float) -> Iterator[MoveOrdered]:
    devices = dict(focus.devices)
    for name in focus.carriers:
        queue = world.queue_of.get(name)
        if (
            queue
            and queue[0] != "station"
            and not world.carriers[name].move
            and not world.carriers[name].busy
        ):
            devices.update(dict.fromkeys(world.servers[queue]))

    calling: dict[Queue, list[str]] = {}
    for device in devices:
        offers = world.offers[device]
        if offers and offers[0][0] != "station" and is_calling(world, device, now):
            for queue in offers:
                calling.setdefault(queue, []).append(device)
    pallets = [
        each for queue in calling for each in world.queues[queue].values() if is_ready(world, each, now)
    ]
    pairs = [
        (_precedence(world, pallet, device, now), pallet.name, device)
        for pallet in pallets
        for device in calling[world.queue_of[pallet.name]]
        if sent_to(world, pallet) in ("", device)
    ]
    served = set()
    for _, name, device in sorted(pairs):
        entry = world.layout.places_of[device][0]
        if name not in served and entry not in world.reserved:
            served.add(name)
            yield MoveOrdered(now, name, entry, next_step(world, world.state.pallets[name]))


def next_step(world: World, pallet: Pallet) -> str:
    need, detail = world.queue_of[pallet.name]
    if need == "machine":
        return f"operation {detail}"
    return {"index": detail, "wash": "washing", "inspect": "inspection", "station": "loading"}[need]


def is_calling(world: World, name: str, now: float) -> bool:
    device = world.devices[name]
    if device.target is not None or not world.is_vacant(world.layout.places_of[name][0]):
        return False
    if not world.is_usable(name, now):
        return False
    if device.job is None:
        # Something that the cell did not put there may be on the table, or the device busy on its own.
        return world.is_idle(name, now) and not any(device.status.places[1:2] if device.status else ())
    return device.job.command.action is Action.RUN and is_about_to_finish(world, name, now)


def is_about_to_finish(world: World, name: str, now: float) -> bool:
    job = world.devices[name].job
    if job is None:
        return False
    call_at = job.expected_end - world.line.dispatch.call_ahead_minutes
    if now < call_at:
        world.agenda.remind(call_at, name)
    return now >= call_at


def _precedence(world: World, pallet: Pallet, device: str, now: float) -> tuple[bool, float, float]:
    """The stage with the least cover goes first, and then to the nearest device.

    Waiting counts as lost cover, so that none waits for ever. A machine's lead over its planned share of an
    operation counts as cover, so that it leaves that work to machines which have no other.
    """
    need, operation = world.queue_of[pallet.name]
    cover = world.ledger.urgency[pallet.fixture] - (now - pallet.waiting_since) / DAY_MINUTES
    if need == "machine":
        cycle = world.line.fixtures[pallet.fixture].steps[pallet.step].minutes
        cover += world.line.dispatch.share_weight_days * _lead_over_share(world, device, operation) / cycle
    distance = abs(world.position_of(pallet) - world.devices[device].position_metres)
    return pallet.name not in world.send_to, cover, distance


def _lead_over_share(world: World, machine: str, operation: str) -> float:
    """The minutes of an operation that a machine has started under this plan, beyond its share of them."""
    planning = world.state.planning
    if planning.plan is None:
        return 0.0
    planned = worked = own_planned = own_worked = 0.0
    for name in world.servers["machine", operation]:
        planned += (plan := planning.plan.minutes.get(name, {}).get(operation, 0.0))
        worked += (work := planning.worked.get(name, {}).get(operation, 0.0))
        if name == machine:
            own_planned, own_worked = plan, work
    return own_worked - worked * own_planned / planned if planned else 0.0
