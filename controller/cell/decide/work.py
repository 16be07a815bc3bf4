"""Tells a device to start once it shows the carrier that it is to work on."""

from collections.abc import Iterator

from controller.cell.agenda import Focus
from controller.cell.apply.parts import set_aside_lists
from controller.cell.decide.readiness import next_command, will_serve
from controller.cell.decide.trays import is_at_its_bench
from controller.cell.decide.visits import Visit, plan_visit
from controller.cell.events import CommandIssued
from controller.cell.state import Pallet, Tray
from controller.cell.world import World
from controller.handshake import Action, Command, Kind
from controller.line.layout import collect_dock, rack_after, supply_dock


def start_work(world: World, focus: Focus, now: float) -> Iterator[CommandIssued]:
    kinds = world.layout.kinds
    for name in focus.devices:
        if kinds[name] is not Kind.VEHICLE and world.is_idle(name, now):
            command = _work_for(world, name, now) or _retooling(world, name)
            if command:
                yield CommandIssued(now, name, command)


def _work_for(world: World, name: str, now: float) -> Command | None:
    places, kind = world.layout.places_of[name], world.layout.kinds[name]
    # A pallet that is on the table already, after a restart or by hand, comes before the input buffer.
    on_table = kind in (Kind.MACHINE, Kind.INDEXER) and world.sensed(places[1])
    carrier = world.occupant.get(places[1] if on_table else places[0])
    if carrier is None or carrier.move or carrier.busy or not world.is_confirmed(carrier):
        return None
    if isinstance(carrier, Tray):
        if is_at_its_bench(world, carrier, now):
            return next_command(
                world, name, Action.RUN, carrier=carrier.name, remove=tuple(carrier.set_aside)
            )
        return None
    assert isinstance(carrier, Pallet)
    if kind is Kind.STATION:
        visit = visit_on_arrival(world, carrier, now)
        return _load(world, name, carrier, visit) if visit else None
    if not will_serve(world, name, carrier, now):
        return None
    operation = world.queue_of[carrier.name][1] if kind is Kind.MACHINE else carrier.fixture
    return next_command(world, name, Action.RUN, carrier=carrier.name, operation=operation)


def visit_on_arrival(world: World, pallet: Pallet, now: float) -> Visit | None:
    """The visit is planned afresh, since much can have happened while the pallet was on its way."""
    if pallet.need != "station" or pallet.place != pallet.station or world.is_held(pallet):
        return None
    visit = plan_visit(world, pallet, pallet.station, now)
    return visit if isinstance(visit, Visit) else None


def _load(world: World, station: str, pallet: Pallet, visit: Visit) -> Command:
    state, stage = world.state, world.layout.stages[pallet.fixture]
    remove = list(pallet.set_aside)
    source = destination = ""
    if visit.supplied and stage.previous:
        by_tray = stage.source == "tray"
        source = supply_dock(station, stage.name) if by_tray else rack_after(stage.previous)
        remove += (world.occupant[source] if by_tray else state.stages[stage.previous]).set_aside
    if pallet.mounts[-1] and stage.sink:
        by_tray = stage.sink == "tray"
        destination = collect_dock(station, stage.name) if by_tray else rack_after(stage.name)
        remove += (world.occupant[destination] if by_tray else state.stages[stage.name]).set_aside
    for serial in visit.returned:
        if serial not in remove and any(serial in aside for aside in set_aside_lists(world)):
            remove.append(serial)

    issued = state.parts[stage.part].serials_issued
    castings = [f"{stage.part}-{issued + n + 1:06}" for n in range(visit.castings)]
    return next_command(
        world,
        station,
        Action.LOAD,
        carrier=pallet.name,
        operation=stage.name,
        source=source,
        destination=destination,
        take_off=tuple(pallet.mounts[-1]),
        put_on=(*visit.returned, *visit.supplied, *castings),
        remove=tuple(remove),
    )


def _retooling(world: World, name: str) -> Command | None:
    """A pallet that is already on its way is machined first."""
    target = world.devices[name].target
    if target is None:
        return None
    entry = world.layout.places_of[name][0]
    arriving = world.occupant.get(entry)
    if entry in world.reserved or (arriving and not world.is_confirmed(arriving)):
        return None
    held = world.magazine(name)
    take_out, put_in = tuple(sorted(held.difference(target))), tuple(sorted(set(target) - held))
    return next_command(world, name, Action.RETOOL, take_off=take_out, put_on=put_in)
