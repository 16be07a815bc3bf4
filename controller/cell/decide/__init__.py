"""One pass of decisions, as a list of phases. Each decision is applied before the next is taken."""

from collections.abc import Iterator

from controller.cell.agenda import Focus
from controller.cell.decide import parking, replan, routing, stations, supervise, transport, trays, work
from controller.cell.events import Event
from controller.cell.world import World

OVERSIGHT = (
    supervise.turn_the_day,
    supervise.keep_appointments,
    supervise.watch_devices,
    replan.ask_for_a_plan,
    supervise.keep_alarms,
)


def decide(world: World, focus: Focus, now: float) -> Iterator[Event]:
    if world.awaited:
        yield from supervise.turn_the_day(world, now)
        return
    if focus.everything:
        focus.line = focus.vehicles = True
        focus.devices = dict.fromkeys(world.devices)
        focus.carriers = dict.fromkeys(world.carriers)
        focus.parts = dict.fromkeys(world.line.parts)
    if focus.line:
        for phase in OVERSIGHT:
            yield from phase(world, now)
    if world.paused:
        return
    yield from work.start_work(world, focus, now)
    yield from trays.move_trays(world, focus, now)
    yield from stations.answer_requests(world, focus, now)
    yield from routing.feed_devices(world, focus, now)
    yield from parking.clear_the_way(world, focus, now)
    if world.unassigned:
        yield from transport.assign_vehicles(world, now)
