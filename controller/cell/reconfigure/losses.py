"""What a change of configuration would lose track of, each with its cure."""

from collections import Counter
from collections.abc import Iterator

from controller.cell.commands import loads_in
from controller.cell.reconfigure.track import stranded_vehicles
from controller.cell.state import State
from controller.cell.state.carriers import Carrier, Pallet
from controller.handshake import ON, Action
from controller.line.layout import Layout
from controller.line.messages import quoted
from controller.line.setups import Setup
from controller.line.succession import renamed_parts, stands_for_newcomers, successors

_EMPTY_FIRST = "Let them finish first, as `cellctl override drain` does, or scrap them."


def parts_by_setup(layout: Layout, state: State) -> dict[str, list[str]]:
    """The setups that parts are on, have come off, or are being put on. Written-off ones do not count."""
    parts: dict[str, list[str]] = {}
    held = [(name, setup.rack) for name, setup in state.setups.items()]
    held += ((tray.setup, tray.serials) for tray in state.trays.values())
    held += ((shelved.setup, [serial]) for serial, shelved in state.shelf.items())
    for pallet in state.pallets.values():
        held += ((face.setup, face.serials) for face in pallet.faces)
        if pallet.busy in layout.line.stations and (work := state.devices[pallet.busy].open_command):
            loads = loads_in(layout, pallet, work.command)
            held += ((it.setup.name, list(it.serials)) for it in loads if not it.setup.previous)
    for name, serials in held:
        if serials:
            parts[name] = list(dict.fromkeys([*parts.get(name, ()), *serials]))
    return parts


def places_of(carrier: Carrier) -> list[str]:
    """Where it is, and where it is bound."""
    return [place for place in (carrier.place, carrier.move and carrier.move.destination) if place]


def losses(old: Layout, new: Layout, state: State) -> Iterator[str]:
    yield from _of_part_types(old, new, state)
    yield from dict.fromkeys(_of_routings(old, new, state))
    yield from _of_loads(old, new, state)
    yield from _of_work(old, new, state)
    yield from _of_places(old, new, state)
    yield from stranded_vehicles(old, new, state)


def _of_part_types(old: Layout, new: Layout, state: State) -> Iterator[str]:
    renamed = renamed_parts(old.line, new.line)
    ordered = Counter(each.order.part for each in state.orders.values() if not each.closed)
    booked = {each.order.part for each in state.orders.values()}
    for name, part in state.parts.items():
        if name in new.routes or name in renamed:
            continue
        rename = f"If it is renamed, write was = {quoted(name)} in [parts.NEW-NAME]."
        if ordered[name]:
            yield f"parts.{name} would be removed, but it has open orders. {rename} If not, cancel them."
        elif name not in new.line.retired_parts and (part.stock or part.serials_issued or name in booked):
            what = f"{part.stock} in stock" if part.stock else "a history"
            retire = "If not, list it in retired_parts."
            yield f"parts.{name} would be removed, but it has {what}. {rename} {retire}"


def _of_routings(old: Layout, new: Layout, state: State) -> Iterator[str]:
    following, renamed = successors(old, new), renamed_parts(old.line, new.line)
    for name in parts_by_setup(old, state):
        part = old.setups[name].part
        if name not in following:
            is_kept = part in new.routes or part in renamed
            what = ": its route, mounts or steps would change" if is_kept else " would be removed"
            yield f"parts.{part}{what}, but it has parts in process. {_EMPTY_FIRST}"
    for route in (route for routes in new.earlier_routes.values() for route in routes):
        for lack in (lack for setup in route for lack in _lacking(new, setup)):
            yield (
                f"parts.{route[0].part}: parts in process are on its revision {route[0].revision}, which "
                f"needs {lack}. Keep that until they are finished."
            )


def _lacking(layout: Layout, setup: Setup) -> Iterator[str]:
    line = layout.line
    if not setup.pallet_types:
        yield f"a face with the fixture {quoted(setup.fixture)}"
    for step in setup.steps:
        if step.indexer:
            continue
        able = [machine.slots for name, machine in line.machines.items() if step.on(name)]
        if not able:
            yield " or ".join(step.choices)
        elif (slots := line.tooling.slots_for([step.operation])) > max(able):
            yield f"a magazine of {slots} slots"


def _of_loads(old: Layout, new: Layout, state: State) -> Iterator[str]:
    for name, pallet in state.pallets.items():
        if name not in new.pallets and pallet.faces:
            yield f"{_key(old, pallet)}: pallet {name} would be removed, but it holds parts. {_EMPTY_FIRST}"
        elif name in new.pallets and (pallet.faces or pallet.busy):
            was, now = old.pallet_types[pallet.type], new.pallet_types[pallet.type]
            if (was.faces, was.dedicated_to) != (now.faces, now.dedicated_to) and not was.dedicated_to:
                yield f"{_key(old, pallet)}: its faces would change, but {name} holds parts. {_EMPTY_FIRST}"
    for name, tray in state.trays.items():
        count = len(tray.serials)
        if count and (name not in new.trays or count > new.line.trays.capacity):
            yield f"trays: {name} would be removed or too small, but it holds {count} parts. {_EMPTY_FIRST}"
    in_use = Counter(tray.setup for tray in state.trays.values() if tray.serials or tray.busy)
    for setup, share in new.tray_shares.items():
        if in_use[setup] > share and share < old.tray_shares.get(setup, 0):
            yield f"trays.count: {setup} would have {share} of them, but uses {in_use[setup]}. {_EMPTY_FIRST}"


def _key(layout: Layout, pallet: Pallet) -> str:
    return f"{'fixtures' if layout.pallet_types[pallet.type].dedicated_to else 'pallets'}.{pallet.type}"


def _of_work(old: Layout, new: Layout, state: State) -> Iterator[str]:
    for name, device in state.devices.items():
        if not device.open_command:
            continue
        command, cure = device.open_command.command, "Try again when it has finished."
        if new.kinds.get(name) is not old.kinds[name]:
            yield f"{name} would be removed, but it has not finished its command. Set it down, and let it."
        elif command.carrier and command.carrier not in new.homes:
            yield f"{command.carrier} would be removed, but {name} is at work on it. {cure}"
        elif command.action is Action.MOVE and not {command.source, command.destination} <= new.places.keys():
            yield f"A place would be removed at which {name} calls with {command.carrier}. {cure}"
        elif command.action is Action.LOAD:
            lost = (it for it in command.tasks if not new.setup_numbered(it.part, it.setup, it.program))
            if task := next((it for it in lost if it.operation == ON), None):
                yield f"parts.{task.part} would lose that name, but {name} is loading it. {cure}"
            elif old.places_of[name] != new.places_of[name]:
                yield f"The docks of {name} would change, but it is loading {command.carrier}. {cure}"


def _of_places(old: Layout, new: Layout, state: State) -> Iterator[str]:
    carriers = state.pallets | state.trays
    staying = [each for name, each in carriers.items() if name in new.homes]
    for carrier in staying:
        for place in places_of(carrier):
            if place not in new.places:
                cure = f"Hold {carrier.name}, so that it is parked on a stand."
                cure = "Keep transport.stands, or move it by hand." if place in old.stands else cure
                yield f"{place} would be removed, but {carrier.name} is there or on its way there. {cure}"
    newcomers = len(new.homes) - len(staying)
    vacant = stands_for_newcomers(new, {place for each in staying for place in places_of(each)}, newcomers)
    if newcomers > len(vacant):
        yield (
            f"transport.stands: {newcomers} pallets and trays are new, but only {len(vacant)} stands are "
            "vacant for them. Add stands, or add the carriers a few at a time."
        )
