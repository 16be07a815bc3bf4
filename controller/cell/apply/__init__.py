"""Records an event. This is the only way in which state changes, so a journal replays to the same state."""

from collections.abc import Callable
from typing import Any

from controller.cell import events
from controller.cell.apply import (
    alarms,
    commands,
    days,
    inspections,
    overrides,
    plans,
    reports,
    restores,
    track,
    traffic,
)
from controller.cell.live import Live

_HANDLERS: dict[type, Callable[[Live, Any], None]] = {
    events.Started: reports.started,
    events.Reported: reports.reported,
    events.LinkLost: reports.link_lost,
    events.PatienceEnded: reports.patience_ended,
    events.CommandIssued: commands.issued,
    events.CommandSettled: commands.settled,
    events.CommandRevised: track.command_revised,
    events.RoutesBooked: track.routes_booked,
    events.RoutesRetimed: track.routes_retimed,
    events.VehicleStopped: track.vehicle_stopped,
    events.MoveOrdered: traffic.move_ordered,
    events.MoveCancelled: traffic.move_cancelled,
    events.Dispatched: traffic.dispatched,
    events.LoadChosen: traffic.load_chosen,
    events.TrayClosed: traffic.tray_closed,
    events.InspectionDeferred: inspections.deferred,
    events.DayOpened: days.day_opened,
    events.PlanRequested: plans.requested,
    events.PlanArrived: plans.arrived,
    events.PlanFailed: plans.failed,
    events.Overridden: overrides.overridden,
    events.Restored: restores.restored,
    events.RestoreChecked: restores.checked,
    events.MaintenanceBegan: overrides.maintenance_began,
    events.OverrideExpired: overrides.expired,
    events.AlarmRaised: alarms.raised,
    events.AlarmCleared: alarms.cleared,
}


def apply(live: Live, event: events.Event) -> None:
    if event.at > live.state.now:
        live.state.now = event.at
    if live.answers:
        live.answers.clear()
    _HANDLERS[type(event)](live, event)
