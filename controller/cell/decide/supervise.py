"""What the passing of time decides: the day, maintenance, patience with devices, and alarms."""

from collections.abc import Iterator
from typing import Literal

from controller.cell.agenda import LINE
from controller.cell.alarms import DAEMON_CODES, alarm_id, conditions
from controller.cell.decide import lodging
from controller.cell.decide.worn_cutters import alarms_of_wear
from controller.cell.events import (
    AlarmCleared,
    AlarmRaised,
    CommandSettled,
    DayOpened,
    Event,
    InspectionDeferred,
    MaintenanceBegan,
    MoveCancelled,
    OverrideExpired,
    PatienceEnded,
)
from controller.cell.live import Live
from controller.cell.state.devices import OpenCommand
from controller.handshake import Action, Health
from controller.line.calendar import DAY, day_of

#: Of days on which the controller did not run, only this many have their demand booked.
MISSED_DAYS_BOOKED = 7

Outcome = Literal["done", "not done", "unknown"]


def _has_come(live: Live, moment: float, now: float) -> bool:
    if now < moment:
        live.agenda.remind(moment, LINE)
    return now >= moment


def turn_the_day(live: Live, now: float) -> Iterator[Event]:
    state = live.state
    while state.day is None or _has_come(live, live.demand.day_end, now):
        today = day_of(live.line.calendar, now)
        yield DayOpened(now, max(state.day + DAY, today - MISSED_DAYS_BOOKED * DAY) if state.day else today)


def keep_appointments(live: Live, now: float) -> Iterator[Event]:
    for id, override in list(live.state.overrides.items()):
        if override.kind == "maintenance" and override.end is not None:
            if _has_come(live, override.end, now):
                yield OverrideExpired(now, id)
            elif override.start is not None and _has_come(live, override.start, now):
                yield MaintenanceBegan(now, id)


def defer_inspections(live: Live, now: float) -> Iterator[Event]:
    """One that a person asked for is of that very pallet, so no later trip can stand in for it."""
    if live.overrides.deferring_inspections and not live.devices.any_works(live.line.inspectors):
        for name, pallet in live.state.pallets.items():
            if pallet.need == "inspect" and not (pallet.busy or name in live.overrides.to_inspect):
                yield InspectionDeferred(now, name)


def watch_devices(live: Live, now: float) -> Iterator[Event]:
    patience = live.plant_minutes(live.line.supervision.unreachable_seconds)
    for name, device in live.devices.items():
        if (
            device.link == "lost"
            and device.lost_at is not None
            and _has_come(live, device.lost_at + patience, now)
        ):
            yield PatienceEnded(now, name, "unreachable")
        work = device.open_command
        if work is None:
            continue
        if work.forgotten_at is not None:
            outcome = _evidence(live, name, work, now)
            if outcome and not (outcome == "unknown" and work.in_doubt):
                yield CommandSettled(now, name, outcome)
        elif now > work.expected_end and not work.overdue and _is_overdue(live, name, work, now):
            yield PatienceEnded(now, name, "overdue")
        carrier = live.carriers.get(work.command.carrier)
        if device.out and carrier and carrier.move and carrier.move.diverted and carrier.move.vehicle == name:
            yield MoveCancelled(now, carrier.name, f"it is no longer with {name}")


def _is_overdue(live: Live, name: str, work: OpenCommand, now: float) -> bool:
    device = live.devices[name]
    if device.link != "up" or device.status is None or device.status.health is not Health.UP:
        return False
    if live.traffic and live.traffic.holding_up(name):
        return False
    places = live.layout.places_of[name]
    if places[1:2] and places[1] in live.layout.tables and device.status.places[2]:
        return False  # blocked by its output buffer, which is not its fault
    return (
        now > work.expected_end + work.minutes + live.line.supervision.overdue_minutes + live.settle_minutes
    )


def _evidence(live: Live, name: str, work: OpenCommand, now: float) -> Outcome | None:
    """What the places say about a forgotten command; None while it is too soon to tell."""
    command, places = work.command, live.layout.places_of[name]
    if live.devices[name].link != "up":
        return None
    if not command.carrier:
        return "not done"  # a magazine, or a vehicle's node, shows what is left to do
    if command.action is Action.MOVE:
        return _evidence_of_move(live, name, work, now)
    if places[1:2] and places[1] in live.layout.tables:
        if live.devices.sensed(places[2]) == command.carrier:
            return "done"
        if live.devices.sensed(places[0]) == command.carrier:
            return "not done"
        if (
            live.devices.sensed(places[1]) == command.carrier
            and live.devices.sensed(places[2])
            and not work.in_doubt
        ):
            assert work.forgotten_at is not None
            # It may be finished and only blocked. That shows as soon as the output buffer is cleared.
            if not _has_come(live, work.forgotten_at + live.line.supervision.overdue_minutes, now):
                return None
    return "unknown"


def _evidence_of_move(live: Live, vehicle: str, work: OpenCommand, now: float) -> Outcome | None:
    command = work.command
    carrier = live.carriers[command.carrier]
    if not carrier.move or carrier.move.vehicle != vehicle:
        return "done"  # the destination has shown it
    if live.devices.sensed(vehicle) == carrier.name or carrier.move.diverted:
        return "not done"
    assert work.forgotten_at is not None
    witnesses = [
        live.layout.sensors[place][0]
        for place in (command.source, command.destination)
        if place in live.layout.sensors
    ]
    if any(live.devices[name].link != "up" for name in witnesses):
        return None
    if not _has_come(live, work.forgotten_at + live.settle_minutes, now):
        return None
    has_left = carrier.place == vehicle or not live.carriers.is_confirmed(carrier)
    return "done" if has_left and command.destination not in live.layout.sensors else "not done"


def keep_alarms(live: Live, now: float) -> Iterator[Event]:
    if not live.keeps_alarms:
        return
    alarms, present = live.state.alarms, set()
    for code, subject, message in (
        *conditions(live, now),
        *alarms_of_wear(live, now),
        *lodging.conditions(live),
    ):
        id = alarm_id(code, subject)
        present.add(id)
        alarm = alarms.get(id)
        if alarm is None or not alarm.active or alarm.message != message:
            yield AlarmRaised(now, code, subject, message)
    for id, alarm in list(alarms.items()):
        if alarm.active and id not in present and alarm.code not in DAEMON_CODES:
            yield AlarmCleared(now, alarm.code, alarm.subject)
