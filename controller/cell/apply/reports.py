"""What devices report, and how it is squared with what the cell believes.

Reports from different devices arrive in any order, so only a *change* in what a device shows counts as news.
That is sound because the cell never moves a carrier on before its device has shown it, and never sends one
to a place that its device has not shown empty.
"""

from controller.cell.apply import commands, cutters, track
from controller.cell.events import LinkLost, PatienceEnded, Reported, Started
from controller.cell.history import Activity
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier
from controller.cell.state.devices import DeviceState
from controller.handshake import Action, Health, Kind, Status


def started(live: Live, event: Started) -> None:
    live.state.speed = event.speed
    for name, device in live.devices.items():
        if device.link != "given up":
            device.link, device.lost_at = "awaited", None
            live.devices.awaited.add(name)
    planning = live.state.planning
    if planning.pending:
        planning.pending = None
        live.replan(planning.pending_reason)
    live.agenda.focus.everything = True


def link_lost(live: Live, event: LinkLost) -> None:
    device = live.devices[event.device]
    device.lost_reason = event.reason
    if device.link in ("awaited", "up"):
        device.link, device.lost_at = "lost", event.at
    live.devices.awaited.discard(event.device)
    live.agenda.focus.everything = True


def patience_ended(live: Live, event: PatienceEnded) -> None:
    device = live.devices[event.device]
    if event.cause == "unreachable":
        device.link = "given up"
        review(live, event.device, event.at)
    elif device.open_command:
        device.open_command.overdue = True
    live.agenda.focus.everything = True


def reported(live: Live, event: Reported) -> None:
    name, status, at = event.device, event.status, event.at
    device = live.devices[name]
    before, device.status = device.status, status
    if status.accepted > live.state.last_command:
        live.state.last_command = status.accepted

    if before is None or status.places != before.places:
        _read_places(live, name, status, before, at)
    if before is None or status.magazine != before.magazine:
        _read_magazine(live, name, status, before)
    if status.lives and name in live.magazines:
        cutters.lives_reported(live, name, status, before)
    traffic = live.traffic if live.traffic and name in live.traffic.drivers else None
    if traffic:
        track.follow(live, traffic, name, status, before)
    if device.open_command:
        _follow_job(live, name, status, before, at)
    elif before is None or status.finished != before.finished:
        live.agenda.focus.everything = True
    if before is None or device.link != "up" or status.health != before.health:
        _take_up(live, name, before, at)
    elif status.request and not before.request:
        live.agenda.focus.devices[name] = None
    if traffic:
        track.locate(live, traffic, name, status, before)


def _take_up(live: Live, name: str, before: Status | None, at: float) -> None:
    device = live.devices[name]
    if before is None and device.link != "awaited":
        # Machines that were absent tend to appear together: one plan should see them all.
        live.state.planning.not_before = at + live.settle_minutes
    device.link, device.lost_at, device.lost_reason = "up", None, ""
    live.devices.awaited.discard(name)
    _pause_or_resume(live, name, before, at)
    review(live, name, at)
    live.agenda.focus.everything = True


def _pause_or_resume(live: Live, name: str, before: Status | None, at: float) -> None:
    """A fault stops the clock of the work in hand."""
    device = live.devices[name]
    work, status = device.open_command, device.status
    if not work or not before or not status:
        return
    if before.health is Health.UP and status.health is not Health.UP:
        commands.record(live, name, work, at)
        work.since = at
    elif before.health is not Health.UP and status.health is Health.UP:
        work.expected_end += at - work.since
        work.since = at


def review(live: Live, name: str, at: float) -> None:
    """Works out whether a device is out of use, after anything that bears on it."""
    device = live.devices[name]
    was_out, device.out = bool(device.out), _why_out(live, name, device)
    if was_out == bool(device.out):
        return
    live.queues.review()
    if device.out_since is not None:
        live.history.append(Activity(device.out_since, at, name, "down"))
    device.out_since = at if device.out else None
    if live.layout.kinds[name] is not Kind.VEHICLE:
        live.replan(f"{name} is {'out' if device.out else 'back'}")
    live.agenda.focus.everything = True


def _why_out(live: Live, name: str, device: DeviceState) -> str:
    if ids := live.overrides.keeping_out(name):
        override = live.state.overrides[ids[0]]
        return f"set down by {override.who}" if override.kind == "down" else "in maintenance"
    if device.link == "given up":
        return "unreachable"
    if device.status is None or device.status.health is Health.UP:
        return ""
    return "in manual" if device.status.health is Health.MANUAL else "down"


def _read_places(live: Live, name: str, status: Status, before: Status | None, at: float) -> None:
    places = live.layout.places_of[name]
    live.agenda.focus.devices[name] = None
    left = []
    # Last place first: a pallet leaves the table before the next one arrives on it.
    for index in range(len(places) - 1, -1, -1):
        now_there, was_there = status.places[index], before.places[index] if before else ""
        if now_there == was_there:
            continue
        if carrier := live.carriers.get(now_there):
            _seen(live, carrier, name, places[index], at)
        elif now_there:
            live.agenda.focus.line = True
        if carrier := live.carriers.get(was_there):
            left.append((carrier, places[index]))
        elif was_there:
            live.agenda.focus.line = True
    for carrier, place in left:
        # A vehicle's own report will tell what became of one that it was sent for.
        if carrier.place == place and not (
            carrier.move and carrier.move.vehicle and not carrier.move.diverted
        ):
            live.carriers.put(carrier, "", live.state.now)


def _seen(live: Live, carrier: Carrier, device: str, place: str, at: float) -> None:
    move, work = carrier.move, live.devices[device].open_command
    if place == carrier.place:
        live.carriers.touch(carrier)
    elif move and place == move.destination:
        commands.arrive(live, carrier)
    elif work and work.command.carrier == carrier.name:
        # A vehicle's report of a carrier aboard can come after the destination's report of its arrival.
        if work.command.action is not Action.MOVE or (move and move.vehicle == device) or not carrier.place:
            live.carriers.put(carrier, place, live.state.now)
    else:
        expected = carrier.place or carrier.last_place
        live.note(at, "carrier", carrier.name, f"Found at {place}; expected at {expected}.")
        commands.relocate(live, carrier, place)
        carrier.last_place = expected if expected != place else ""


def _read_magazine(live: Live, name: str, status: Status, before: Status | None) -> None:
    device = live.devices[name]
    work = device.open_command
    asked_out = work.command.take_off if work and work.command.action is Action.RETOOL else None
    held = set(status.magazine)
    lost = set(before.magazine if before else ()) - held - set(asked_out or ())
    device.broken = tuple(sorted((set(device.broken) | lost) - held))
    if name in live.line.machines:
        live.magazines.refit(name, lost)
        live.queues.retool(name)
    if before and (lost or (asked_out is None and held != set(before.magazine))):
        live.replan(f"{name}'s magazine changed")
    if device.target is not None and held == set(device.target):
        device.target = None
    live.agenda.focus.everything = True


def _follow_job(live: Live, name: str, status: Status, before: Status | None, at: float) -> None:
    work = live.devices[name].open_command
    assert work
    command = work.command
    if status.finished == command.id:
        commands.finish(live, name, status, at)
    elif status.accepted != command.id and work.forgotten_at is None:
        restarted = status.boot != command.boot
        if restarted and status.accepted == work.accepted_before != 0:
            commands.conclude(live, name, at, done=False)
        elif restarted or status.accepted > command.id or (before and before.accepted == command.id):
            work.forgotten_at = at
            live.agenda.focus.everything = True
