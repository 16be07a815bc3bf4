"""A command's life: issued, then finished by its device, or settled without it."""

from dataclasses import replace

from controller.cell.apply import cutters, inspections, parts, track
from controller.cell.commands import is_done, is_renewal, loads_in, steps_in
from controller.cell.events import CommandIssued, CommandSettled
from controller.cell.history import Activity, ActivityKind
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier, Pallet, Tray, serials_on
from controller.cell.state.devices import OpenCommand
from controller.cell.state.overrides import ActiveOverride, override_id
from controller.cell.timings import timing_of
from controller.handshake import OFF, ON, Action, Command, Kind, Result, Status
from controller.line.setups import Step

_RUNS: dict[Kind, ActivityKind] = {
    Kind.MACHINE: "machine",
    Kind.INDEXER: "index",
    Kind.WASHER: "wash",
    Kind.INSPECTOR: "inspect",
    Kind.STATION: "load",
    Kind.BENCH: "manual",
    Kind.VEHICLE: "move",
}


def activity_of(live: Live, name: str, command: Command) -> ActivityKind:
    return "retool" if command.action is Action.RETOOL else _RUNS[live.layout.kinds[name]]


def issued(live: Live, event: CommandIssued) -> None:
    name, command, at = event.device, event.command, event.at
    device = live.devices[name]
    assert device.status
    minutes = _usual_minutes(live, name, command)
    device.open_command = OpenCommand(command, minutes, at, at + minutes, device.status.accepted)
    live.state.last_command = command.id
    if live.traffic and command.path:
        track.command_issued(live.traffic, name, command)
    if not command.carrier:
        return
    carrier = live.carriers[command.carrier]
    if command.action is Action.MOVE:
        assert carrier.move
        carrier.move.vehicle = name
        del live.carriers.unassigned[carrier.name]
        return
    carrier.busy = name
    if not isinstance(carrier, Pallet):
        return
    if carrier.need == "cycle":  # it may be time to call the next pallet already
        live.agenda.focus.devices[name] = None
    if command.action is Action.LOAD:
        parts.begin_visit(live, name, carrier, command)
    elif live.layout.kinds[name] is Kind.MACHINE:
        for step, count in _parts_by_step(live, carrier, command).items():
            live.shares.start(name, step.operation, step.minutes(count, name))
        cutters.cycle_began(live, name, carrier, command)
        if live.overrides.send_to:
            live.overrides.withdraw(override_id("send", carrier.name))


def _parts_by_step(live: Live, pallet: Pallet, command: Command) -> dict[Step, int]:
    counts: dict[Step, int] = {}
    for face, step in steps_in(live.layout, pallet, command):
        counts[step] = counts.get(step, 0) + len(face.serials)
    return counts


def _usual_minutes(live: Live, name: str, command: Command) -> float:
    line, layout = live.line, live.layout
    if command.action is Action.RETOOL:
        return max(len(command.take_off), len(command.put_on)) * line.cutter_change_minutes
    match layout.kinds[name]:
        case Kind.VEHICLE if live.traffic:
            last = live.traffic.routes[name].visits[len(command.path) - 1]
            return max(0.0, last.arrive + last.stay_minutes - live.state.now)
        case Kind.VEHICLE:
            start = live.devices[name].position_metres
            source = start if command.source == name else layout.places[command.source].position_metres
            destination = layout.places[command.destination].position_metres
            travel = layout.travel_minutes(start, source) + layout.travel_minutes(source, destination)
            return travel + line.transport.handling_seconds / 30
        case Kind.MACHINE | Kind.INDEXER:
            counts = _parts_by_step(live, live.state.pallets[command.carrier], command)
            return sum([step.minutes(count, name) for step, count in counts.items()])
        case Kind.WASHER:
            return line.washers[name].cycle_minutes
        case Kind.INSPECTOR:
            return line.inspectors[name].cycle_minutes
        case Kind.STATION:
            pallet, minutes = live.state.pallets[command.carrier], line.stations[name].visit_minutes
            for face in pallet.faces:
                minutes += len(face.serials) * layout.setups[face.setup].unload_minutes
            loads = loads_in(layout, pallet, command)
            return minutes + sum([len(each.serials) * each.setup.load_minutes for each in loads])
        case Kind.BENCH:
            assert line.manual_station
            return line.manual_station.tray_minutes


def finish(live: Live, name: str, status: Status, at: float) -> None:
    """The device has reported the end of its command."""
    device = live.devices[name]
    assert device.open_command
    command, result = device.open_command.command, status.result
    done = result is Result.OK or (result is Result.NO_CASTINGS and command.action is Action.LOAD)
    if done and command.action is not Action.DRIVE:
        live.agenda.focus.line |= bool(device.refusal)
        device.refusal = ""
    elif not done and not _explains_itself(live, command, status, at):
        what = f"{activity_of(live, name, command)} {command.carrier}".strip()
        device.refusal = f"{result.name.replace('_', ' ').lower()} ({what})"
        device.rest_until = at + live.line.supervision.retry_minutes
        live.agenda.remind(device.rest_until, name)
    if (
        live.takes_timings
        and result is Result.OK
        and (timing := timing_of(live, name, device.open_command, at))
    ):
        live.history.append(timing)
    loaded = status.loaded if result is Result.NO_CASTINGS else None
    conclude(live, name, at, done=done, loaded=loaded, rejects=status.rejects)


def _explains_itself(live: Live, command: Command, status: Status, at: float) -> bool:
    """Takes in what a refusal says about a stand. Any other refusal is held against the device."""
    if command.cut_short and status.result is Result.ABORTED:
        return True
    if command.action is not Action.MOVE:
        return False
    carrier = live.carriers[command.carrier]
    if status.result is Result.NO_CARRIER and command.source not in live.layout.sensors:
        if carrier.place == command.source:
            live.carriers.put(carrier, "", live.state.now)
        return True
    if status.result is Result.PLACE_TAKEN and command.destination not in live.layout.sensors:
        if command.destination not in live.carriers.occupant:
            text = f"{command.destination} is not used: something unknown stands on it"
            live.overrides.add(ActiveOverride("blocked", command.destination, text, "the controller", at))
        return True
    return False


def settled(live: Live, event: CommandSettled) -> None:
    work = live.devices[event.device].open_command
    assert work
    if event.outcome == "unknown":
        work.in_doubt = True
        live.agenda.focus.line = True
    else:
        conclude(live, event.device, event.at, done=event.outcome == "done")


def conclude(
    live: Live,
    name: str,
    at: float,
    *,
    done: bool,
    loaded: int | None = None,
    rejects: tuple[str, ...] = (),
) -> None:
    device, focus = live.devices[name], live.agenda.focus
    work, device.open_command = device.open_command, None
    assert work
    command = work.command
    focus.devices[name] = None
    focus.everything |= not done or work.overdue or work.forgotten_at is not None
    if done:
        record(live, name, work, at, loaded, finished=True)
    if name in live.magazines:
        cutters.command_ended(live, name, command, at, done=done)

    if live.traffic and command.path:
        track.command_ended(live, live.traffic, name, command, done=done)
    if command.action is Action.MOVE:
        _conclude_move(live, name, command, done)
    elif command.action is Action.RETOOL:
        focus.everything = True
        if done and not is_renewal(command):
            _check_retooling(live, name, command, at)
    elif command.carrier:
        carrier = live.carriers[command.carrier]
        carrier.busy, carrier.waiting_since = "", at
        live.carriers.touch(carrier)
        if command.action is Action.LOAD and isinstance(carrier, Pallet):
            parts.end_visit(live, name, carrier, command, at, done=done, loaded=loaded)
        elif done and isinstance(carrier, Pallet):
            parts.end_step(live, name, carrier, command, at, rejects)
        elif isinstance(carrier, Pallet):
            inspections.call_off_if_not_due(live, carrier)
        elif done and isinstance(carrier, Tray):
            parts.end_manual_work(live, carrier, command)
        if live.state.deferred:
            parts.write_off_deferred(live, at)


def _check_retooling(live: Live, name: str, command: Command, at: float) -> None:
    """A machine that says it is done without showing the cutters is not asked again and again."""
    device, held = live.devices[name], live.devices.magazine(name)
    device.broken = tuple(cutter for cutter in command.put_on if cutter not in held)
    if device.broken or held.intersection(command.take_off).difference(command.put_on):
        device.target = None
        live.state.planning.retooled_at = live.state.planning.refused_at = at
        live.queues.review()
        live.replan(f"{name} was not retooled as asked")


def _conclude_move(live: Live, vehicle: str, command: Command, done: bool) -> None:
    carrier = live.carriers[command.carrier]
    live.agenda.focus.vehicles = True
    if done:
        live.devices[vehicle].position_metres = live.layout.places[command.destination].position_metres
    move = carrier.move
    if not move or move.vehicle != vehicle:
        return
    if done and not move.diverted:
        arrive(live, carrier)
        return
    drop_move(live, carrier)
    if not live.carriers.is_confirmed(carrier):
        live.carriers.put(carrier, "", live.state.now)


def arrive(live: Live, carrier: Carrier) -> None:
    assert carrier.move
    destination = carrier.move.destination
    live.carriers.set_move(carrier, None)
    live.carriers.put(carrier, destination, live.state.now)
    if carrier.last_place:
        carrier.last_place = ""
        live.agenda.focus.line = True


def drop_move(live: Live, carrier: Carrier) -> None:
    live.carriers.set_move(carrier, None)
    if isinstance(carrier, Pallet):
        carrier.station = ""


def relocate(live: Live, carrier: Carrier, place: str) -> None:
    """A carrier is somewhere that no command took it."""
    if carrier.move and carrier.move.vehicle:
        # The vehicle may still be on its way, so its reservation stands until it reports.
        carrier.move.diverted = True
    elif not carrier.busy:
        drop_move(live, carrier)
    live.carriers.put(carrier, place, live.state.now)
    live.agenda.focus.everything = True


def record(
    live: Live, name: str, work: OpenCommand, at: float, loaded: int | None = None, *, finished: bool = False
) -> None:
    """Writes the stretch of work that has just ended into the history."""
    command = work.command
    if name in live.line.machines and command.action is Action.RUN:
        live.devices[name].spindle_minutes += max(0.0, at - work.since)
    if not live.records_work or (command.path and not command.carrier):  # only driving is no work
        return
    activity = Activity(work.since, at, name, activity_of(live, name, command), command.carrier)
    if command.action is Action.MOVE:
        activity.detail = f"{command.source} → {command.destination}"
    elif command.action is not Action.RETOOL:
        carrier = live.carriers[command.carrier]
        activity.operation, activity.part = command.operation, live.carriers.part_of(carrier)
        activity.serials = (*serials_on(carrier), *command.put_on[:loaded])
        if command.tasks:
            operations = {task.operation: None for task in command.tasks if task.operation not in (ON, OFF)}
            kinds = {*live.carriers.parts_of(carrier), *(task.part for task in command.tasks)}
            activity.operation = ", ".join(operations) or command.operation
            activity.part = kinds.pop() if len(kinds) == 1 else ""
            activity.serials = tuple(dict.fromkeys(activity.serials))
            loaded_on = (f"{it.part} on routing {it.program}" for it in command.tasks if it.operation == ON)
            activity.detail = ", ".join(dict.fromkeys(loaded_on))
        if finished and command.action is Action.LOAD and isinstance(carrier, Pallet):
            good = _good_parts(live, carrier)
            activity.good_parts = good.pop(activity.part, 0)
            # One record has one part type, so a mixed visit's good parts follow it in records of no length.
            live.history.append(activity)
            live.history += (
                replace(activity, start=at, part=p, good_parts=n, serials=()) for p, n in good.items()
            )
            return
    live.history.append(activity)


def _good_parts(live: Live, pallet: Pallet) -> dict[str, int]:
    good: dict[str, int] = {}
    for face in pallet.faces:
        setup = live.layout.setups[face.setup]
        if setup.next is None and is_done(live.layout, face):
            good[setup.part] = good.get(setup.part, 0) + len(face.serials)
    return good
