"""What devices report, and how it is squared with what the cell believes.

Reports from different devices arrive in any order, so only a *change* in what a device shows counts as news.
That is sound because the cell never moves a carrier on before its device has shown it, and never sends one
to a place that its device has not shown empty.
"""

from controller.cell.apply import commands
from controller.cell.events import LinkLost, PatienceEnded, Reported, Started
from controller.cell.history import Activity
from controller.cell.state import Carrier, Device
from controller.cell.world import World
from controller.handshake import Action, Health, Kind, Status


def started(world: World, event: Started) -> None:
    world.state.speed = event.speed
    for name, device in world.devices.items():
        if device.link != "given up":
            device.link, device.lost_at = "awaited", None
            world.awaited.add(name)
    planning = world.state.planning
    if planning.pending:
        planning.pending = None
        world.replan(planning.pending_reason)
    world.agenda.focus.everything = True


def link_lost(world: World, event: LinkLost) -> None:
    device = world.devices[event.device]
    device.lost_reason = event.reason
    if device.link in ("awaited", "up"):
        device.link, device.lost_at = "lost", event.at
    world.awaited.discard(event.device)
    world.agenda.focus.everything = True


def patience_ended(world: World, event: PatienceEnded) -> None:
    device = world.devices[event.device]
    if event.cause == "unreachable":
        device.link = "given up"
        review(world, event.device, event.at)
    elif device.job:
        device.job.overdue = True
    world.agenda.focus.everything = True


def reported(world: World, event: Reported) -> None:
    name, status, at = event.device, event.status, event.at
    device = world.devices[name]
    before, device.status = device.status, status
    if status.accepted > world.state.last_command:
        world.state.last_command = status.accepted

    if before is None or status.places != before.places:
        _read_places(world, name, status, before, at)
    if before is None or status.magazine != before.magazine:
        _read_magazine(world, name, status, before)
    if device.job:
        _follow_job(world, name, status, before, at)
    elif before is None or status.finished != before.finished:
        world.agenda.focus.everything = True
    if before is None or device.link != "up" or status.health != before.health:
        _take_up(world, name, before, at)
    elif status.request and not before.request:
        world.agenda.focus.devices[name] = None


def _take_up(world: World, name: str, before: Status | None, at: float) -> None:
    device = world.devices[name]
    if before is None and device.link != "awaited":
        # Machines that were absent tend to appear together: one plan should see them all.
        world.state.planning.not_before = at + world.settle_minutes
    device.link, device.lost_at, device.lost_reason = "up", None, ""
    world.awaited.discard(name)
    _pause_or_resume(world, name, before, at)
    review(world, name, at)
    world.agenda.focus.everything = True


def _pause_or_resume(world: World, name: str, before: Status | None, at: float) -> None:
    """A fault stops the clock of the work in hand."""
    device = world.devices[name]
    job, status = device.job, device.status
    if not job or not before or not status:
        return
    if before.health is Health.UP and status.health is not Health.UP:
        commands.record(world, name, job, at)
        job.since = at
    elif before.health is not Health.UP and status.health is Health.UP:
        job.expected_end += at - job.since
        job.since = at


def review(world: World, name: str, at: float) -> None:
    """Works out whether a device is out of use, after anything that bears on it."""
    device = world.devices[name]
    was_out, device.out = bool(device.out), _why_out(world, name, device)
    if was_out == bool(device.out):
        return
    if device.out_since is not None:
        world.history.append(Activity(device.out_since, at, name, "down"))
    device.out_since = at if device.out else None
    if world.layout.kinds[name] is not Kind.VEHICLE:
        world.replan(f"{name} is {'out' if device.out else 'back'}")
    world.agenda.focus.everything = True


def _why_out(world: World, name: str, device: Device) -> str:
    if ids := world.keeping_out(name):
        standing = world.state.standing[ids[0]]
        return f"set down by {standing.who}" if standing.kind == "down" else "in maintenance"
    if device.link == "given up":
        return "unreachable"
    if device.status is None or device.status.health is Health.UP:
        return ""
    return "in manual" if device.status.health is Health.MANUAL else "down"


def _read_places(world: World, name: str, status: Status, before: Status | None, at: float) -> None:
    places = world.layout.places_of[name]
    world.agenda.focus.devices[name] = None
    left = []
    # Last place first: a pallet leaves the table before the next one arrives on it.
    for index in range(len(places) - 1, -1, -1):
        now_there, was_there = status.places[index], before.places[index] if before else ""
        if now_there == was_there:
            continue
        if carrier := world.carriers.get(now_there):
            _seen(world, carrier, name, places[index], at)
        elif now_there:
            world.agenda.focus.line = True
        if carrier := world.carriers.get(was_there):
            left.append((carrier, places[index]))
        elif was_there:
            world.agenda.focus.line = True
    for carrier, place in left:
        # A vehicle's own report will tell what became of one that it was sent for.
        if carrier.place == place and not (
            carrier.move and carrier.move.vehicle and not carrier.move.diverted
        ):
            world.put(carrier, "")


def _seen(world: World, carrier: Carrier, device: str, place: str, at: float) -> None:
    move, job = carrier.move, world.devices[device].job
    if place == carrier.place:
        world.touch(carrier)
    elif move and place == move.destination:
        commands.arrive(world, carrier)
    elif job and job.command.carrier == carrier.name:
        # A vehicle's report of a carrier aboard can come after the destination's report of its arrival.
        if job.command.action is not Action.MOVE or (move and move.vehicle == device) or not carrier.place:
            world.put(carrier, place)
    else:
        expected = carrier.place or carrier.last_place
        world.note(at, "carrier", carrier.name, f"Found at {place}; expected at {expected}.")
        commands.relocate(world, carrier, place)
        carrier.last_place = expected if expected != place else ""


def _read_magazine(world: World, name: str, status: Status, before: Status | None) -> None:
    device = world.devices[name]
    world.index_offers(name)
    job = device.job
    asked_out = job.command.take_off if job and job.command.action is Action.RETOOL else None
    held = set(status.magazine)
    lost = set(before.magazine if before else ()) - held - set(asked_out or ())
    device.broken = tuple(sorted((set(device.broken) | lost) - held))
    if before and (lost or (asked_out is None and held != set(before.magazine))):
        world.replan(f"{name}'s magazine changed")
    if device.target is not None and held == set(device.target):
        device.target = None
    world.agenda.focus.everything = True


def _follow_job(world: World, name: str, status: Status, before: Status | None, at: float) -> None:
    job = world.devices[name].job
    assert job
    command = job.command
    if status.finished == command.id:
        commands.finish(world, name, status, at)
    elif status.accepted != command.id and job.forgotten_at is None:
        restarted = status.boot != command.boot
        if restarted and status.accepted == job.accepted_before != 0:
            commands.conclude(world, name, at, done=False)
        elif restarted or status.accepted > command.id or (before and before.accepted == command.id):
            job.forgotten_at = at
            world.agenda.focus.everything = True
