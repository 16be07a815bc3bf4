"""A command's life: issued, then finished by its device, or settled without it."""

from controller.cell.apply import parts
from controller.cell.events import CommandIssued, CommandSettled
from controller.cell.history import Activity, ActivityKind
from controller.cell.state import Carrier, Job, Pallet, Standing, Tray
from controller.cell.world import World, standing_id
from controller.handshake import Action, Command, Kind, Result, Status

_RUNS: dict[Kind, ActivityKind] = {
    Kind.MACHINE: "machine",
    Kind.INDEXER: "index",
    Kind.WASHER: "wash",
    Kind.INSPECTOR: "inspect",
    Kind.STATION: "load",
    Kind.BENCH: "manual",
    Kind.VEHICLE: "move",
}


def activity_of(world: World, name: str, command: Command) -> ActivityKind:
    return "retool" if command.action is Action.RETOOL else _RUNS[world.layout.kinds[name]]


def issued(world: World, event: CommandIssued) -> None:
    name, command, at = event.device, event.command, event.at
    device = world.devices[name]
    assert device.status
    minutes = _usual_minutes(world, name, command)
    device.job = Job(command, minutes, at, at + minutes, device.status.accepted)
    world.state.last_command = command.id
    if command.action is Action.RETOOL:
        return
    carrier = world.carriers[command.carrier]
    if command.action is Action.MOVE:
        assert carrier.move
        carrier.move.vehicle = name
        del world.unassigned[carrier.name]
        return
    carrier.busy = name
    world.agenda.focus.devices[name] = None
    if command.action is Action.LOAD:
        parts.begin_visit(world, name, command)
    elif world.layout.kinds[name] is Kind.MACHINE:
        worked = world.state.planning.worked.setdefault(name, {})
        worked[command.operation] = worked.get(command.operation, 0.0) + minutes
        if world.send_to:
            world.withdraw(standing_id("send", carrier.name))


def _usual_minutes(world: World, name: str, command: Command) -> float:
    line, layout = world.line, world.layout
    if command.action is Action.RETOOL:
        return max(len(command.take_off), len(command.put_on)) * line.cutter_change_minutes
    match layout.kinds[name]:
        case Kind.VEHICLE:
            start = world.devices[name].position_metres
            source = start if command.source == name else layout.places[command.source].position_metres
            destination = layout.places[command.destination].position_metres
            travel = layout.travel_minutes(start, source) + layout.travel_minutes(source, destination)
            return travel + line.transport.handling_seconds / 30
        case Kind.MACHINE | Kind.INDEXER:
            pallet = world.state.pallets[command.carrier]
            return line.fixtures[pallet.fixture].steps[pallet.step].minutes
        case Kind.WASHER:
            return line.washers[name].cycle_minutes
        case Kind.INSPECTOR:
            return line.inspectors[name].cycle_minutes
        case Kind.STATION:
            return line.stations[name].visit_minutes
        case Kind.BENCH:
            assert line.manual_station
            return line.manual_station.tray_minutes


def finish(world: World, name: str, status: Status, at: float) -> None:
    """The device has reported the end of its command."""
    device = world.devices[name]
    assert device.job
    command, result = device.job.command, status.result
    done = result is Result.OK or (result is Result.NO_CASTINGS and command.action is Action.LOAD)
    if done:
        world.agenda.focus.line |= bool(device.refusal)
        device.refusal = ""
    elif not _explains_itself(world, command, status, at):
        what = f"{activity_of(world, name, command)} {command.carrier}".strip()
        device.refusal = f"{result.name.replace('_', ' ').lower()} ({what})"
        device.rest_until = at + world.line.supervision.retry_minutes
        world.agenda.remind(device.rest_until, name)
    loaded = status.loaded if result is Result.NO_CASTINGS else None
    conclude(world, name, at, done=done, loaded=loaded, rejects=status.rejects)


def _explains_itself(world: World, command: Command, status: Status, at: float) -> bool:
    """Takes in what a refusal says about a stand. Any other refusal is held against the device."""
    if command.action is not Action.MOVE:
        return False
    carrier = world.carriers[command.carrier]
    if status.result is Result.NO_CARRIER and command.source not in world.sensors:
        if carrier.place == command.source:
            world.put(carrier, "")
        return True
    if status.result is Result.PLACE_TAKEN and command.destination not in world.sensors:
        if command.destination not in world.occupant:
            text = f"{command.destination} is not used: something unknown stands on it"
            world.stand(Standing("blocked", command.destination, text, "the controller", at))
        return True
    return False


def settled(world: World, event: CommandSettled) -> None:
    job = world.devices[event.device].job
    assert job
    if event.outcome == "unknown":
        job.in_doubt = True
        world.agenda.focus.line = True
    else:
        conclude(world, event.device, event.at, done=event.outcome == "done")


def conclude(
    world: World,
    name: str,
    at: float,
    *,
    done: bool,
    loaded: int | None = None,
    rejects: tuple[str, ...] = (),
) -> None:
    device, focus = world.devices[name], world.agenda.focus
    job, device.job = device.job, None
    assert job
    command = job.command
    focus.devices[name] = None
    focus.everything |= not done or job.overdue or job.forgotten_at is not None
    if done:
        record(world, name, job, at, loaded, finished=True)

    if command.action is Action.MOVE:
        _conclude_move(world, name, command, done)
    elif command.action is Action.RETOOL:
        focus.everything = True
        if done:
            _check_retooling(world, name, command, at)
    else:
        carrier = world.carriers[command.carrier]
        carrier.busy, carrier.waiting_since = "", at
        world.touch(carrier)
        if command.action is Action.LOAD:
            parts.end_visit(world, name, command, at, done=done, loaded=loaded)
        elif done and isinstance(carrier, Pallet):
            parts.end_step(world, name, carrier, at, rejects)
        elif done and isinstance(carrier, Tray):
            parts.end_manual_work(world, carrier, command)
        parts.write_off_deferred(world, at)


def _check_retooling(world: World, name: str, command: Command, at: float) -> None:
    """A machine that says it is done without showing the cutters is not asked again and again."""
    device, held = world.devices[name], world.magazine(name)
    device.broken = tuple(cutter for cutter in command.put_on if cutter not in held)
    if device.broken or held.intersection(command.take_off):
        device.target = None
        world.state.planning.retooled_at = at
        world.replan(f"{name} was not retooled as asked")


def _conclude_move(world: World, vehicle: str, command: Command, done: bool) -> None:
    carrier = world.carriers[command.carrier]
    world.agenda.focus.vehicles = True
    if done:
        world.devices[vehicle].position_metres = world.layout.places[command.destination].position_metres
    move = carrier.move
    if not move or move.vehicle != vehicle:
        return
    if done and not move.diverted:
        arrive(world, carrier)
        return
    drop_move(world, carrier)
    if not world.is_confirmed(carrier):
        world.put(carrier, "")


def arrive(world: World, carrier: Carrier) -> None:
    assert carrier.move
    destination = carrier.move.destination
    world.set_move(carrier, None)
    world.put(carrier, destination)
    if carrier.last_place:
        carrier.last_place = ""
        world.agenda.focus.line = True


def drop_move(world: World, carrier: Carrier) -> None:
    world.set_move(carrier, None)
    if isinstance(carrier, Pallet):
        carrier.station = ""


def relocate(world: World, carrier: Carrier, place: str) -> None:
    """A carrier is somewhere that no command took it."""
    if carrier.move and carrier.move.vehicle:
        # The vehicle may still be on its way, so its reservation stands until it reports.
        carrier.move.diverted = True
    elif not carrier.busy:
        drop_move(world, carrier)
    world.put(carrier, place)
    world.agenda.focus.everything = True


def record(
    world: World, name: str, job: Job, at: float, loaded: int | None = None, *, finished: bool = False
) -> None:
    """Writes the stretch of work that has just ended into the history."""
    command = job.command
    activity = Activity(job.since, at, name, activity_of(world, name, command), command.carrier)
    if command.action is Action.MOVE:
        activity.detail = f"{command.source} → {command.destination}"
    elif command.action is not Action.RETOOL:
        carrier = world.carriers[command.carrier]
        activity.operation, activity.part = command.operation, world.part_of(carrier)
        activity.serials = (*parts.serials_on(carrier), *command.put_on[:loaded])
        if finished and command.action is Action.LOAD and not command.destination:
            activity.good_parts = len(command.take_off)
    world.history.append(activity)
