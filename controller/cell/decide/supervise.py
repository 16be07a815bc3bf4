"""What the passing of time decides: the day, maintenance, patience with devices, and alarms."""

from collections.abc import Iterator
from typing import Literal

from controller.cell.agenda import LINE
from controller.cell.alarms import DAEMON_CODES, alarm_id, conditions
from controller.cell.events import (
    AlarmCleared,
    AlarmRaised,
    CommandSettled,
    DayOpened,
    Event,
    MaintenanceBegan,
    MoveCancelled,
    OverrideExpired,
    PatienceEnded,
)
from controller.cell.state import Job
from controller.cell.world import World
from controller.handshake import Action, Health
from controller.line.calendar import DAY, day_of

#: Of days on which the controller did not run, only this many have their demand booked.
MISSED_DAYS_BOOKED = 7

Outcome = Literal["done", "not done", "unknown"]


def _has_come(world: World, moment: float, now: float) -> bool:
    if now < moment:
        world.agenda.remind(moment, LINE)
    return now >= moment


def turn_the_day(world: World, now: float) -> Iterator[Event]:
    state = world.state
    while state.day is None or _has_come(world, world.ledger.day_end, now):
        today = day_of(world.line.calendar, now)
        yield DayOpened(now, max(state.day + DAY, today - MISSED_DAYS_BOOKED * DAY) if state.day else today)


def keep_appointments(world: World, now: float) -> Iterator[Event]:
    for id, standing in list(world.state.standing.items()):
        if standing.kind == "maintenance" and standing.end is not None:
            if _has_come(world, standing.end, now):
                yield OverrideExpired(now, id)
            elif standing.start is not None and _has_come(world, standing.start, now):
                yield MaintenanceBegan(now, id)


def watch_devices(world: World, now: float) -> Iterator[Event]:
    patience = world.plant_minutes(world.line.supervision.unreachable_seconds)
    for name, device in world.devices.items():
        if (
            device.link == "lost"
            and device.lost_at is not None
            and _has_come(world, device.lost_at + patience, now)
        ):
            yield PatienceEnded(now, name, "unreachable")
        job = device.job
        if job is None:
            continue
        if job.forgotten_at is not None:
            outcome = _evidence(world, name, job, now)
            if outcome and not (outcome == "unknown" and job.in_doubt):
                yield CommandSettled(now, name, outcome)
        elif now > job.expected_end and not job.overdue and _is_overdue(world, name, job, now):
            yield PatienceEnded(now, name, "overdue")
        carrier = world.carriers.get(job.command.carrier)
        if device.out and carrier and carrier.move and carrier.move.diverted and carrier.move.vehicle == name:
            yield MoveCancelled(now, carrier.name, f"it is no longer with {name}")


def _is_overdue(world: World, name: str, job: Job, now: float) -> bool:
    device = world.devices[name]
    if device.link != "up" or device.status is None or device.status.health is not Health.UP:
        return False
    places = world.layout.places_of[name]
    if places[1:2] and places[1] in world.layout.tables and device.status.places[2]:
        return False  # blocked by its output buffer, which is not its fault
    return (
        now > job.expected_end + job.minutes + world.line.supervision.overdue_minutes + world.settle_minutes
    )


def _evidence(world: World, name: str, job: Job, now: float) -> Outcome | None:
    """What the places say about a forgotten command; None while it is too soon to tell."""
    command, places = job.command, world.layout.places_of[name]
    if world.devices[name].link != "up":
        return None
    if command.action is Action.RETOOL:
        return "not done"  # the magazine shows what is left to do
    if command.action is Action.MOVE:
        return _evidence_of_move(world, name, job, now)
    if places[1:2] and places[1] in world.layout.tables:
        if world.sensed(places[2]) == command.carrier:
            return "done"
        if world.sensed(places[0]) == command.carrier:
            return "not done"
        if world.sensed(places[1]) == command.carrier and world.sensed(places[2]) and not job.in_doubt:
            assert job.forgotten_at is not None
            # It may be finished and only blocked. That shows as soon as the output buffer is cleared.
            if not _has_come(world, job.forgotten_at + world.line.supervision.overdue_minutes, now):
                return None
    return "unknown"


def _evidence_of_move(world: World, vehicle: str, job: Job, now: float) -> Outcome | None:
    command = job.command
    carrier = world.carriers[command.carrier]
    if not carrier.move or carrier.move.vehicle != vehicle:
        return "done"  # the destination has shown it
    if world.sensed(vehicle) == carrier.name or carrier.move.diverted:
        return "not done"
    assert job.forgotten_at is not None
    witnesses = [
        world.sensors[place][0] for place in (command.source, command.destination) if place in world.sensors
    ]
    if any(world.devices[name].link != "up" for name in witnesses):
        return None
    if not _has_come(world, job.forgotten_at + world.settle_minutes, now):
        return None
    has_left = carrier.place == vehicle or not world.is_confirmed(carrier)
    return "done" if has_left and command.destination not in world.sensors else "not done"


def keep_alarms(world: World, now: float) -> Iterator[Event]:
    alarms, present = world.state.alarms, set()
    for code, subject, message in conditions(world, now):
        id = alarm_id(code, subject)
        present.add(id)
        alarm = alarms.get(id)
        if alarm is None or not alarm.active or alarm.message != message:
            yield AlarmRaised(now, code, subject, message)
    for id, alarm in list(alarms.items()):
        if alarm.active and id not in present and alarm.code not in DAEMON_CODES:
            yield AlarmCleared(now, alarm.code, alarm.subject)
