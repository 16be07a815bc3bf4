"""Whether a carrier can be sent somewhere, or should be left where it is."""

import math
from typing import Any

from controller.cell.commands import is_renewal
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier, Pallet
from controller.handshake import Action, Command


def next_command(live: Live, device: str, action: Action, **fields: Any) -> Command:
    status = live.devices[device].status
    assert status
    return Command(live.state.last_command + 1, status.boot, action, **fields)


def minutes_available(live: Live, device: str, now: float, *, by_hand: bool = False) -> float:
    """How long work that starts now may take: until maintenance, and until its people go home."""
    minutes = live.overrides.maintenance_at.get(device, math.inf) - now
    staffing = live.layout.staffing
    if not staffing.always and (by_hand or live.layout.needs_people(device)):
        start, end = staffing.shift(now)
        if now < start:
            live.agenda.remind(start, device)
            return -math.inf
        minutes = min(minutes, end - now - live.settle_minutes)  # the command takes a moment to get there
    return minutes


def can_be_fetched(live: Live, carrier: Carrier) -> bool:
    """A carrier that is only waiting to be parked can still be given somewhere better to go."""
    move, sensors = carrier.move, live.layout.sensors
    if carrier.busy or (move and (move.vehicle or move.destination in sensors)):
        return False
    sensor = sensors.get(carrier.place)
    if sensor is None:
        return bool(carrier.place)
    device = live.devices[sensor[0]]
    if carrier.place in live.layout.tables or not device.status:
        return False
    if carrier.place in live.line.vehicles and (device.out or device.link != "up"):
        return False
    return device.status.places[sensor[1]] == carrier.name


def free_at(live: Live, device: str, now: float) -> float:
    """When it should have finished the work in hand."""
    work = live.devices[device].open_command
    return max(now, work.expected_end) if work else now


def ends_before_maintenance(live: Live, device: str, pallet: Pallet, start: float) -> bool:
    at = live.overrides.maintenance_at.get(device)
    return at is None or start + live.queues.minutes(pallet, device) <= at


def will_serve(live: Live, name: str, pallet: Pallet, now: float) -> bool:
    """Whether a machine, indexer, washer or inspector is going to work on this pallet, now or in turn."""
    device = live.devices[name]
    if device.out or now < device.rest_until or pallet.name not in live.queues.waiting[name]:
        return False
    work = device.open_command
    if work and (work.overdue or work.in_doubt or _is_retooling(work.command)):
        return False
    if is_too_worn_for(live, name, pallet):
        return False
    if live.overrides.maintenance_at and not ends_before_maintenance(
        live, name, pallet, free_at(live, name, now)
    ):
        return False
    return not live.carriers.is_held(pallet) and sent_to(live, pallet) in ("", name)


def _is_retooling(command: Command) -> bool:
    """A change of worn cutters does not count: it is short, and the machine can do the same afterwards."""
    return command.action is Action.RETOOL and not is_renewal(command)


def is_too_worn_for(live: Live, device: str, pallet: Pallet) -> bool:
    """Whether the cutters of one of its `servers` could finish none of its steps."""
    return bool(live.magazines.spare.get(device)) and not live.queues.cycle(pallet, device).cuts


def sent_to(live: Live, pallet: Pallet) -> str:
    """The machine that an operator has chosen, for as long as it can do the work."""
    machine = live.overrides.send_to.get(pallet.name)
    if machine and not live.devices[machine].out and pallet.name in live.queues.waiting[machine]:
        return machine
    return ""


def is_in_place(live: Live, pallet: Pallet, now: float) -> bool:
    """Whether it is at the device that will do its next step."""
    sensor = live.layout.sensors.get(pallet.place)
    if sensor is None or sensor[1] != 0:
        return False
    if pallet.need == "station":
        return pallet.station == sensor[0]
    return will_serve(live, sensor[0], pallet, now)


def is_ready(live: Live, pallet: Pallet, now: float) -> bool:
    """Whether it is waiting to be sent to its next step."""
    return can_be_fetched(live, pallet) and not (
        live.carriers.is_held(pallet) or is_in_place(live, pallet, now)
    )
