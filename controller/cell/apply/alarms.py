"""An alarm stays listed until it is both over and acknowledged."""

from controller.cell.alarms import alarm_id
from controller.cell.events import AlarmCleared, AlarmRaised
from controller.cell.live import Live
from controller.cell.state.alarms import Alarm


def raised(live: Live, event: AlarmRaised) -> None:
    id = alarm_id(event.code, event.subject)
    alarm = live.state.alarms.get(id)
    if alarm and alarm.active:
        alarm.message = event.message
    else:
        live.state.alarms[id] = Alarm(event.code, event.subject, event.message, event.at)
        live.note(event.at, "alarm", id, event.message)


def cleared(live: Live, event: AlarmCleared) -> None:
    id = alarm_id(event.code, event.subject)
    alarm = live.state.alarms.get(id)
    if alarm and alarm.active:
        alarm.active = False
        live.note(event.at, "alarm", id, "Over.")
        if alarm.acknowledged_by:
            del live.state.alarms[id]


def add_comment(live: Live, id: str, who: str, comment: str) -> None:
    if comment:
        alarm = live.state.alarms[id]
        alarm.comment, alarm.commented_by = comment, who


def acknowledge(live: Live, id: str, who: str, comment: str) -> None:
    alarm = live.state.alarms[id]
    alarm.acknowledged_by = who
    add_comment(live, id, who, comment)
    if not alarm.active:
        del live.state.alarms[id]
    if alarm.code == "cutter":
        # The cutters may have been taken out on purpose, and then nothing else would ever end the alarm.
        live.devices[alarm.subject].broken = ()
