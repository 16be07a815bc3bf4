"""Tells a device to start once it shows the carrier that it is to work on."""

from collections.abc import Iterator

from controller.cell.agenda import Focus
from controller.cell.decide.readiness import next_command, will_serve
from controller.cell.decide.retooling import next_change
from controller.cell.decide.trays import is_at_its_bench
from controller.cell.decide.visits import Visit, plan_visit
from controller.cell.decide.worn_cutters import cutters_to_change
from controller.cell.events import CommandIssued, LoadChosen
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet, Tray
from controller.handshake import OFF, ON, Action, Command, Kind, Task
from controller.line.layout import collect_dock, rack_after, supply_dock


def start_work(live: Live, focus: Focus, now: float) -> Iterator[CommandIssued | LoadChosen]:
    kinds, places_of, carriers = live.layout.kinds, live.layout.places_of, live.carriers
    for name in focus.devices:
        kind, places, command = kinds[name], places_of[name], None
        if kind is Kind.VEHICLE or not live.devices.is_idle(name, now):
            continue
        # A pallet that is on the table already, after a restart or by hand, comes before the input buffer.
        on_table = kind in (Kind.MACHINE, Kind.INDEXER) and live.devices.sensed(places[1])
        carrier = carriers.occupant.get(places[1] if on_table else places[0])
        if carrier and (carrier.move or carrier.busy or not carriers.is_confirmed(carrier)):
            carrier = None
        if isinstance(carrier, Tray) and is_at_its_bench(live, carrier, now):
            command = next_command(
                live, name, Action.RUN, carrier=carrier.name, remove=tuple(carrier.set_aside)
            )
        elif isinstance(carrier, Pallet) and kind is Kind.STATION:
            if visit := visit_on_arrival(live, carrier, now):
                command = _load(live, name, carrier, visit)
                if visit.load.reasons:
                    yield LoadChosen(now, carrier.name, visit.load.for_night, _why(visit))
        elif isinstance(carrier, Pallet) and will_serve(live, name, carrier, now):
            command = _run(live, name, carrier)
        if live.magazines.spare.get(name) and not on_table:
            starting = carrier if command and isinstance(carrier, Pallet) else None
            if worn := cutters_to_change(live, name, starting, now):
                command = next_command(live, name, Action.RETOOL, take_off=worn, put_on=worn)
        if command := command or _retooling(live, name, now):
            yield CommandIssued(now, name, command)


def _run(live: Live, device: str, pallet: Pallet) -> Command:
    cuts = live.queues.cycle(pallet, device).cuts if pallet.need == "cycle" else []
    operation = cuts[0].step.operation if device in live.line.machines else pallet.type
    tasks: tuple[Task, ...] = ()
    if not live.layout.pallet_types[pallet.type].dedicated_to:
        tasks = tuple(
            Task(face.index + 1, setup.part, setup.number, len(face.serials), step.operation, choice.program)
            for setup, step, faces in cuts
            for face in faces
            if (choice := step.on(device))
        )
    return next_command(live, device, Action.RUN, carrier=pallet.name, operation=operation, tasks=tasks)


def visit_on_arrival(live: Live, pallet: Pallet, now: float) -> Visit | None:
    """The visit is planned afresh, since much can have happened while the pallet was on its way."""
    if pallet.need != "station" or pallet.place != pallet.station or live.carriers.is_held(pallet):
        return None
    visit = plan_visit(live, pallet, pallet.station, now)
    return visit if isinstance(visit, Visit) else None


def _why(visit: Visit) -> str:
    faces = sorted(zip(visit.load.faces, visit.load.reasons, strict=True))
    return " ".join(f"Face {index + 1}: {reason}." for index, reason in faces)


def _load(live: Live, station: str, pallet: Pallet, visit: Visit) -> Command:
    state, setups = live.state, live.layout.setups
    tasks, put_on, remove = [], [], dict.fromkeys(pallet.set_aside)
    source = destination = ""
    for face in visit.coming_off:
        setup = setups[face.setup]
        tasks.append(Task(face.index + 1, setup.part, setup.number, len(face.serials), OFF, setup.revision))
        if setup.sink:
            destination = (
                collect_dock(station, setup.name) if setup.sink == "tray" else rack_after(setup.name)
            )
            remove |= dict.fromkeys(
                (live.carriers.occupant.get(destination) or state.setups[setup.name]).set_aside
            )

    issued: dict[str, int] = {}
    # Castings go on last, so that running out of them leaves as few faces empty as can be.
    for index, supply in sorted(visit.load.faces.items(), key=lambda each: (each[1].castings > 0, each[0])):
        setup = supply.setup
        first = issued.setdefault(setup.part, state.parts[setup.part].serials_issued) + 1
        issued[setup.part] += supply.castings
        put_on += supply.returned + supply.supplied
        put_on += [f"{setup.part}-{first + n:06}" for n in range(supply.castings)]
        tasks.append(Task(index + 1, setup.part, setup.number, supply.count, ON, setup.revision))
        if supply.supplied and setup.previous:
            source = (
                supply_dock(station, setup.name) if setup.source == "tray" else rack_after(setup.previous)
            )
            remove |= dict.fromkeys(
                (live.carriers.occupant.get(source) or state.setups[setup.previous]).set_aside
            )
        for serial in supply.returned:
            if any(serial in aside for aside in live.workpieces.set_aside_lists()):
                remove[serial] = None

    is_dedicated = live.layout.pallet_types[pallet.type].dedicated_to
    return next_command(
        live,
        station,
        Action.LOAD,
        carrier=pallet.name,
        operation=pallet.type,
        take_off=tuple([serial for face in visit.coming_off for serial in face.serials]),
        put_on=tuple(put_on),
        remove=tuple(remove),
        **({"source": source, "destination": destination} if is_dedicated else {"tasks": tuple(tasks)}),
    )


def _retooling(live: Live, name: str, now: float) -> Command | None:
    """A pallet that is already on its way is machined first."""
    if live.devices[name].target is None:
        return None
    entry = live.layout.places_of[name][0]
    arriving = live.carriers.occupant.get(entry)
    if entry in live.carriers.reserved or (arriving and not live.carriers.is_confirmed(arriving)):
        return None
    if (change := next_change(live, name, now)) is None:
        return None
    return next_command(live, name, Action.RETOOL, take_off=change.take_out, put_on=change.put_in)
