"""Sends pallets to machines, indexers, washers and inspectors.

Pallets wait on stands, not in input buffers: a machine calls its next pallet only just before its cycle ends.
So the choice is made as late as it can be, and a pallet never queues at one machine while another is free.
"""

from collections.abc import Iterator
from typing import NamedTuple

from controller.cell.agenda import Focus
from controller.cell.decide.night import backlogs, night_ahead, running_order, wait_elsewhere
from controller.cell.decide.readiness import (
    ends_before_maintenance,
    free_at,
    is_ready,
    is_too_worn_for,
    sent_to,
)
from controller.cell.decide.retooling import next_change
from controller.cell.decide.scarce_fixtures import kept_free_for
from controller.cell.events import MoveOrdered
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet
from controller.handshake import Action
from controller.line.calendar import DAY_MINUTES


class Pairing(NamedTuple):
    """Sorts best first: each field decides only where all before it tie."""

    not_chosen_by_operator: bool
    not_rush: bool
    for_the_night: tuple[float, ...]
    slack_days: float
    travel_minutes: float
    pallet: str
    device: str


def feed_devices(live: Live, focus: Focus, now: float) -> Iterator[MoveOrdered]:
    queues, devices = live.queues, dict(focus.devices)
    for name in focus.carriers:
        if (servers := queues.servers.get(name)) and not (
            live.carriers[name].move or live.carriers[name].busy
        ):
            devices.update(dict.fromkeys(servers))
    calling = [name for name in devices if queues.waiting[name] and is_calling(live, name, now)]
    if not calling:
        return
    pairs = [
        (pallet, device)
        for device in calling
        for pallet in queues.waiting[device].values()
        if is_ready(live, pallet, now) and _suits(live, pallet, device, now)
    ]
    if len(pairs) > 1:
        pairs.sort(key=lambda pair: _pairing(live, pair[0], pair[1], now))
    placed: set[str] = set()
    promised: dict[str, float] = {}  # minutes, of the pallets that are left for a quicker machine
    for pallet, device in pairs:
        entry, name = live.layout.places_of[device][0], pallet.name
        if name in placed or entry in live.carriers.reserved:
            continue
        quicker = _done_sooner_on(live, pallet, device, promised, now)
        if quicker is None:
            placed.add(name)
            yield MoveOrdered(now, name, entry, next_step(live, pallet))
        elif quicker not in calling or live.layout.places_of[quicker][0] in live.carriers.reserved:
            placed.add(name)
            promised[quicker] = promised.get(quicker, 0.0) + queues.minutes(pallet, quicker)


def next_step(live: Live, pallet: Pallet) -> str:
    if pallet.need != "cycle":
        return {"wash": "washing", "inspect": "inspection", "station": "loading"}[pallet.need]
    steps = live.queues.next_steps(pallet)
    operations = list({step.operation: None for step in steps if not step.indexer})
    words = [f"operation{'s' * (len(operations) > 1)} {', '.join(operations)}"] if operations else []
    return " and ".join([*words, *{step.indexer: None for step in steps if step.indexer}])


def is_calling(live: Live, name: str, now: float, *, given_room: bool = False) -> bool:
    device = live.devices[name]
    if device.open_command and not is_about_to_finish(live, name, now):
        return False
    if not (given_room or live.carriers.is_vacant(live.layout.places_of[name][0])):
        return False
    if not live.devices.is_usable(name, now):
        return False
    if device.target is not None and next_change(live, name, free_at(live, name, now)):
        return False
    if device.open_command is None:
        # Something that the cell did not put there may be on the table, or the device busy on its own.
        return live.devices.is_idle(name, now) and not any(device.status.places[1:2] if device.status else ())
    return device.open_command.command.action is Action.RUN


def is_about_to_finish(live: Live, name: str, now: float) -> bool:
    work, status = live.devices[name].open_command, live.devices[name].status
    if work is None:  # after a restore, it may have a command that the journal lacks
        return status is not None and status.accepted != status.finished
    call_at = work.expected_end - live.line.dispatch.call_ahead_minutes
    if now < call_at:
        live.agenda.remind(call_at, name)
    return now >= call_at


def _suits(live: Live, pallet: Pallet, device: str, now: float) -> bool:
    """A pallet visits several machines only if no one working machine can finish it."""
    if is_too_worn_for(live, device, pallet):
        return False
    if live.traffic and not live.has_way(pallet, live.layout.places_of[device][0]):
        return False
    if live.overrides.maintenance_at:
        start = max(free_at(live, device, now), now + 2 * live.layout.move_minutes)
        if not ends_before_maintenance(live, device, pallet, start):
            return False
    if chosen := sent_to(live, pallet):
        return chosen == device
    if kept_free_for(live, pallet, device, now):
        return False
    if pallet.need != "cycle" or live.queues.cycle(pallet, device).whole:
        return True
    return not _finishers(live, pallet, now)


def _finishers(live: Live, pallet: Pallet, now: float) -> list[str]:
    return [
        name
        for name in live.queues.servers[pallet.name]
        if name in live.line.machines and live.devices.is_usable(name, now)
        if live.queues.cycle(pallet, name).whole
        if not live.carriers.is_cut_off(live.layout.places_of[name][0])
    ]


def _done_sooner_on(
    live: Live, pallet: Pallet, device: str, promised: dict[str, float], now: float
) -> str | None:
    """The machine that would have it finished first, after its own queue, unless that is this one."""
    queues = live.queues
    if device not in live.line.machines or sent_to(live, pallet):
        return None
    cycle = queues.cycle(pallet, device)
    if not cycle.whole or all(len(cut.step.choices) == 1 for cut in cycle.cuts):
        return None
    best, done_at = None, free_at(live, device, now) + cycle.minutes
    for name in _finishers(live, pallet, now):
        entry = live.layout.places_of[name][0]
        start = free_at(live, name, now) + promised.get(name, 0.0)
        ahead = live.carriers.occupant.get(entry) or live.carriers.reserved.get(entry)
        if isinstance(ahead, Pallet) and ahead.name in queues.waiting[name] and not ahead.busy:
            start += queues.minutes(ahead, name)
        minutes = queues.minutes(pallet, name)
        is_sooner = minutes < cycle.minutes and start + minutes < done_at
        if (
            is_sooner
            and live.devices[name].target is None
            and ends_before_maintenance(live, name, pallet, start)
        ):
            best, done_at = name, start + minutes
    return best


def _pairing(live: Live, pallet: Pallet, device: str, now: float) -> Pairing:
    """The pallet with the least slack goes first, and then to the nearest device.

    Waiting counts as lost slack, so that none waits for ever. A machine's lead over its planned share of an
    operation counts as slack, so that it leaves that work to machines which have no other.
    """
    not_rush, slack_days, *_ = min([live.demand.urgency[face.setup] for face in pallet.faces])
    slack_days -= (now - pallet.waiting_since) / DAY_MINUTES
    turn = running_order(live, pallet, now)
    if device in live.line.machines and not live.queues.alike:
        if turn and (night := night_ahead(live, now)) and now >= night.starts:
            turn = turn[0], -_wait_elsewhere(live, pallet, device, now), *turn[1:]
        cycle = live.queues.cycle(pallet, device)
        lead = sum([live.shares.lead_minutes(device, cut.step.operation) for cut in cycle.cuts])
        slack_days += live.line.dispatch.share_weight_days * lead / cycle.minutes
    travel = live.travel_minutes(pallet, live.layout.places_of[device][0])
    chosen = pallet.name in live.overrides.send_to
    return Pairing(not chosen, not_rush, turn, slack_days, travel, pallet.name, device)


def _wait_elsewhere(live: Live, pallet: Pallet, machine: str, now: float) -> float:
    if ("backlogs", now) not in live.answers:
        waiting = (
            each for each in live.state.pallets.values() if each.need == "cycle" and is_ready(live, each, now)
        )
        live.answers["backlogs", now] = backlogs(
            (_takers(live, each, now), live.queues.machine_minutes(each)) for each in waiting
        )
    return wait_elsewhere(machine, _takers(live, pallet, now), live.answers["backlogs", now])


def _takers(live: Live, pallet: Pallet, now: float) -> list[str]:
    servers = live.queues.servers[pallet.name]
    return _finishers(live, pallet, now) or [name for name in servers if not live.devices[name].out]
