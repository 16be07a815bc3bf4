"""One pass of decisions, as a list of phases. Each decision is applied before the next is taken."""

from collections.abc import Iterator

from controller.cell.agenda import Focus
from controller.cell.decide import (
    driving,
    parking,
    replan,
    routing,
    stations,
    supervise,
    transport,
    trays,
    work,
)
from controller.cell.events import Event
from controller.cell.live import Live
from controller.cell.records.checklist import check_restore

OVERSIGHT = (
    check_restore,
    supervise.turn_the_day,
    supervise.keep_appointments,
    supervise.watch_devices,
    supervise.defer_inspections,
    replan.ask_for_a_plan,
    supervise.keep_alarms,
)


def decide(live: Live, focus: Focus, now: float) -> Iterator[Event]:
    if live.devices.awaited:
        yield from supervise.turn_the_day(live, now)
        return
    traffic = live.traffic
    if focus.everything:
        live.offers.clear()
        focus.line = focus.vehicles = True
        focus.devices = dict.fromkeys(live.devices)
        focus.carriers = dict.fromkeys(live.carriers)
        focus.parts = dict.fromkeys(live.line.parts)
    if traffic and focus.devices:
        yield from driving.note_stops(live, traffic, focus, now)
    if focus.line:
        for phase in OVERSIGHT:
            yield from phase(live, now)
    if traffic and focus.everything:
        traffic.no_way.clear()
    is_running = not live.overrides.paused
    if is_running and (focus.devices or focus.carriers or focus.parts) and _is_open_to_choice(live, focus):
        yield from work.start_work(live, focus, now)
        yield from trays.move_trays(live, focus, now)
        yield from stations.answer_requests(live, focus, now)
        yield from routing.feed_devices(live, focus, now)
        yield from parking.clear_the_way(live, focus, now)
    if is_running and live.carriers.unassigned:
        yield from transport.assign_vehicles(live, focus, now)
    if traffic:
        if is_running and focus.vehicles:
            yield from driving.tidy_up(live, traffic, now)
        yield from driving.release(live, traffic, focus, now)


def _is_open_to_choice(live: Live, focus: Focus) -> bool:
    """Most reports are of a vehicle on its errand, which leaves nothing to decide."""
    vehicles, carriers = live.line.vehicles, live.carriers
    for name in focus.devices:
        if name not in vehicles or (live.devices[name].open_command is None and name in carriers.occupant):
            return True
    for name in focus.carriers:
        move = carriers[name].move
        if not (move and move.vehicle):
            return True
    # Where stands are short, one that a vehicle has just cleared may be what a carrier waits for.
    return bool(focus.parts) or live.layout.is_short_of_stands
