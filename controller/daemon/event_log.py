"""What the log says of each event. The journal has them all; the log has those that a person looks for."""

import structlog

from controller.cell import events
from controller.cell.alarms import SEVERITY

log = structlog.get_logger()

_ERROR_SEVERITY = 800


def log_event(event: events.Event) -> None:
    match event:
        case events.CommandIssued(device=device, command=command):
            log.debug("command", device=device, id=command.id, action=command.action.name, of=command.carrier)
        case events.Dispatched(station=station, candidates=[first, *_], reason=reason):
            log.info("dispatched", station=station, pallet=first.pallet, rank=first.level, reason=reason)
        case events.AlarmRaised(code=code, subject=subject, message=message):
            write = log.error if SEVERITY[code] >= _ERROR_SEVERITY else log.warning
            write("alarm raised", code=code, subject=subject, message=message)
        case events.AlarmCleared(code=code, subject=subject):
            log.info("alarm over", code=code, subject=subject)
        case events.LinkLost(device=device, reason=reason):
            log.warning("device lost", device=device, reason=reason)
        case events.Overridden(who=who, name=name):
            log.info("override", who=who, name=name)
        case events.Reconfigured(who=who, changes=changes):
            log.info("reconfigured", who=who, changes=list(changes))
        case events.PlanRequested(request=request, reason=reason):
            log.info("planning", request=request, reason=reason)
        case events.PlanArrived(request=request, plan=plan):
            log.info("planned", request=request, method=plan.method, summary=plan.summary)
        case events.DayOpened(day=day):
            log.info("production day opened", day=day.isoformat())
