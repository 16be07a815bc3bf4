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
    if len(pallets) > 1:
        pallets.sort(key=lambda pallet: _precedence(world, pallet, now))

    places = world.layout.places_of
    for pallet in pallets:
        chosen = sent_to(world, pallet)
        takers = [
            device
            for device in calling[world.queue_of[pallet.name]]
            if places[device][0] not in world.reserved and chosen in ("", device)
        ]
        if takers:
            device = min(takers, key=lambda device: _preference(world, pallet, device, now))
            yield MoveOrdered(now, pallet.name, places[device][0], next_step(world, pallet))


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


def _precedence(world: World, pallet: Pallet, now: float) -> tuple[bool, float, str]:
    """The stage with the least cover goes first. Waiting counts as lost cover, so none waits for ever."""
    waited_days = (now - pallet.waiting_since) / DAY_MINUTES
    return pallet.name not in world.send_to, world.ledger.urgency[pallet.fixture] - waited_days, pallet.name


def _preference(world: World, pallet: Pallet, device: str, now: float) -> tuple[float, float, str]:
    """The machine furthest behind its planned share of the operation; otherwise the nearest device."""
    planning, (need, operation) = world.state.planning, world.queue_of[pallet.name]
    share_used = 0.0
    if need == "machine" and planning.plan:
        planned = planning.plan.minutes.get(device, {}).get(operation, 0.0)
        worked = planning.worked.get(device, {}).get(operation, 0.0)
        cycle = world.line.fixtures[pallet.fixture].steps[pallet.step].minutes
        share_used = (worked + cycle / 2) / (planned or 1e-6)
    distance = abs(world.position_of(pallet) - world.devices[device].position_metres)
    return share_used, distance, device
