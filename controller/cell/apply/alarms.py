"""An alarm stays listed until it is both over and acknowledged."""

from controller.cell.alarms import alarm_id
from controller.cell.events import AlarmCleared, AlarmRaised
from controller.cell.state import Alarm
from controller.cell.world import World


def raised(world: World, event: AlarmRaised) -> None:
    id = alarm_id(event.code, event.subject)
    alarm = world.state.alarms.get(id)
    if alarm and alarm.active:
        alarm.message = event.message
    else:
        world.state.alarms[id] = Alarm(event.code, event.subject, event.message, event.at)
        world.note(event.at, "alarm", id, event.message)


def cleared(world: World, event: AlarmCleared) -> None:
    id = alarm_id(event.code, event.subject)
    alarm = world.state.alarms.get(id)
    if alarm and alarm.active:
        alarm.active = False
        world.note(event.at, "alarm", id, "Over.")
        if alarm.acknowledged_by:
            del world.state.alarms[id]


def add_comment(world: World, id: str, who: str, comment: str) -> None:
    if comment:
        alarm = world.state.alarms[id]
        alarm.comment, alarm.commented_by = comment, who


def acknowledge(world: World, id: str, who: str, comment: str) -> None:
    alarm = world.state.alarms[id]
    alarm.acknowledged_by = who
    add_comment(world, id, who, comment)
    if not alarm.active:
        del world.state.alarms[id]
    if alarm.code == "cutter":
        # The cutters may have been taken out on purpose, and then nothing else would ever end the alarm.
        world.devices[alarm.subject].broken = ()
