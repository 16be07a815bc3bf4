"""Records an event. This is the only way in which state changes, so a journal replays to the same state."""

from collections.abc import Callable
from typing import Any

from controller.cell import events
from controller.cell.apply import alarms, commands, days, overrides, plans, reports, traffic
from controller.cell.world import World

_HANDLERS: dict[type, Callable[[World, Any], None]] = {
    events.Started: reports.started,
    events.Reported: reports.reported,
    events.LinkLost: reports.link_lost,
    events.PatienceEnded: reports.patience_ended,
    events.CommandIssued: commands.issued,
    events.CommandSettled: commands.settled,
    events.MoveOrdered: traffic.move_ordered,
    events.MoveCancelled: traffic.move_cancelled,
    events.Dispatched: traffic.dispatched,
    events.TrayClosed: traffic.tray_closed,
    events.DayOpened: days.day_opened,
    events.PlanRequested: plans.requested,
    events.PlanArrived: plans.arrived,
    events.PlanFailed: plans.failed,
    events.Overridden: overrides.overridden,
    events.MaintenanceBegan: overrides.maintenance_began,
    events.OverrideExpired: overrides.expired,
    events.AlarmRaised: alarms.raised,
    events.AlarmCleared: alarms.cleared,
}


def apply(world: World, event: events.Event) -> None:
    if event.at > world.state.now:
        world.state.now = event.at
    _HANDLERS[type(event)](world, event)
