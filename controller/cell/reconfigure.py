"""Fits a state to a line: an empty one at the first start, or the stored one to a changed configuration."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

from controller.cell.commands import loads_in
from controller.cell.new_track import place_vehicles, stranded_vehicles
from controller.cell.state import State
from controller.cell.state.carriers import Carrier, Pallet, Tray
from controller.cell.state.devices import DeviceState
from controller.cell.state.magazines import keep_wear
from controller.cell.state.plans import Planning
from controller.cell.state.workpieces import PartState, SetupState
from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.wear import Wear


def first_state(layout: Layout) -> State:
    state = State()
    _add_what_is_new(layout, state)
    place_vehicles(None, layout, state)
    return state


def adopt(old_line: Line, new_line: Line, state: State) -> State:
    """Raises `BadInputError`, with `state` untouched, if the change would lose track of anything."""
    if old_line == new_line:
        return state
    old, new = Layout(old_line), Layout(new_line)
    if problems := [
        *_stranded_parts(old, new, state),
        *_stranded_work(old, new, state),
        *stranded_vehicles(old, new, state),
    ]:
        raise BadInputError(
            *(f"{problem} Put it back, and change it once that is no longer so." for problem in problems)
        )
    state = deepcopy(state)
    _drop_what_is_gone(old, new, state)
    _add_what_is_new(new, state)
    place_vehicles(old, new, state)
    return state


def _stranded_parts(old: Layout, new: Layout, state: State) -> Iterator[str]:
    for name, pallet in state.pallets.items():
        if name not in new.pallets and (pallet.faces or pallet.set_aside):
            yield f"{_key(old, pallet)}: pallet {name} would be removed, but it holds parts."
        elif name in new.pallets and (pallet.faces or pallet.busy):
            was, now = old.pallet_types[pallet.type], new.pallet_types[pallet.type]
            if (was.faces, was.dedicated_to) != (now.faces, now.dedicated_to) and not was.dedicated_to:
                yield f"{_key(old, pallet)}: its faces would change, but {name} holds parts."
    for name, tray in state.trays.items():
        if tray.serials and (name not in new.trays or len(tray.serials) > new.line.trays.capacity):
            yield f"trays: {name} would be removed or too small, but it holds {len(tray.serials)} parts."
    in_use = _setups_in_use(old, state)
    for part, route in old.routes.items():
        in_process = any(setup.name in in_use for setup in route)
        if in_process and _shape(old, part) != _shape(new, part):
            yield f"parts.{part}: its route, mounts or steps would change, but it has parts in process."
        if part not in new.routes and any(
            b.order.part == part and not b.closed for b in state.orders.values()
        ):
            yield f"parts.{part} would be removed, but it has open orders."


def _key(layout: Layout, pallet: Pallet) -> str:
    return f"{'fixtures' if layout.pallet_types[pallet.type].dedicated_to else 'pallets'}.{pallet.type}"


def _setups_in_use(layout: Layout, state: State) -> set[str]:
    names = {name for name, setup in state.setups.items() if setup.rack}
    names.update(tray.setup for tray in state.trays.values() if tray.serials)
    names.update(shelved.setup for shelved in state.shelf.values())
    for pallet in state.pallets.values():
        names.update(face.setup for face in pallet.faces)
        if pallet.set_aside or pallet.busy:
            names.add(layout.pallet_types[pallet.type].dedicated_to)
        if pallet.busy in layout.line.stations and (work := state.devices[pallet.busy].open_command):
            names.update(load.setup.name for load in loads_in(layout, pallet, work.command))
    return names


def _shape(layout: Layout, part: str) -> list[object]:
    """All that parts in process rely on. Times, counts and stations may change under them."""
    return [
        (
            each.name,
            each.fixture,
            each.sink,
            each.mounts,
            [(step.operation, step.indexer) for step in each.steps],
        )
        for each in layout.routes.get(part, ())
    ]


def _stranded_work(old: Layout, new: Layout, state: State) -> Iterator[str]:
    for name, device in state.devices.items():
        if device.open_command and new.kinds.get(name) is not old.kinds[name]:
            yield f"{name} would be removed, but it has not finished its command."
    for name, carrier in {**state.pallets, **state.trays}.items():
        if name not in new.homes:
            if carrier.move or carrier.busy or (carrier.place and carrier.place not in old.stands):
                yield f"{name} would be removed, but it is not parked on a stand."
            continue
        for place in (carrier.place, carrier.move.destination if carrier.move else ""):
            if place and place not in new.places:
                cure = " Set transport.stands to keep the stands." if place in old.stands else ""
                yield f"{place} would be removed, but {name} is there or on its way there.{cure}"


def _drop_what_is_gone(old: Layout, new: Layout, state: State) -> None:
    state.devices = {n: each for n, each in state.devices.items() if new.kinds.get(n) is old.kinds[n]}
    state.pallets = {n: each for n, each in state.pallets.items() if n in new.pallets}
    state.magazines = {n: each for n, each in state.magazines.items() if n in new.line.machines}
    for magazine in state.magazines.values():
        keep_wear(magazine, Wear(old.line.tooling), Wear(new.line.tooling))
    state.trays = {n: each for n, each in state.trays.items() if n in new.trays}
    state.setups = {n: each for n, each in state.setups.items() if n in new.setups}
    state.inspections_owed = [name for name in state.inspections_owed if name in new.pallet_types]
    state.trips = {n: each for n, each in state.trips.items() if n in new.pallet_types}
    state.parts = {n: each for n, each in state.parts.items() if n in new.routes}
    state.orders = {n: each for n, each in state.orders.items() if each.order.part in new.routes}
    known = {"", *state.devices, *new.homes, *new.routes, *new.stands}
    known.update(edge.id for edge in (new.stops.track.edges if new.stops else ()))
    state.overrides = {n: each for n, each in state.overrides.items() if {each.subject, each.target} <= known}
    state.alarms = {
        n: each for n, each in state.alarms.items() if each.code != "cutter" or each.subject in known
    }

    for name, device in state.devices.items():
        if device.status:
            shown = dict(zip(old.places_of[name], device.status.places, strict=True))
            device.status = replace(
                device.status, places=tuple(shown.get(p, "") for p in new.places_of[name])
            )
        if name not in new.line.vehicles:
            device.position_metres = new.devices[name].position_metres
    for pallet in state.pallets.values():
        pallet.claims = {name: count for name, count in pallet.claims.items() if name in new.setups}
        if (pallet.need == "wash" and not new.line.washers) or (
            pallet.need == "inspect" and not new.line.inspectors
        ):
            pallet.need = "station"
    for tray in state.trays.values():
        if tray.setup not in new.tray_shares:
            tray.phase, tray.setup = "free", ""

    planning = state.planning
    if set(old.line.machines) - set(new.line.machines) or set(old.routes) - set(new.routes):
        state.planning = Planning(revision=planning.revision, request=planning.request)
    state.planning.stale, state.planning.pending = "the configuration changed", None


def _add_what_is_new(layout: Layout, state: State) -> None:
    line = layout.line
    state.devices = {
        n: state.devices.get(n) or DeviceState(each.position_metres) for n, each in layout.devices.items()
    }
    state.setups = {name: state.setups.get(name) or SetupState() for name in layout.setups}
    state.parts = {
        name: state.parts.get(name) or PartState(stock=part.stock) for name, part in line.parts.items()
    }

    carriers: list[Carrier] = [*state.pallets.values(), *state.trays.values()]
    taken = {each.place for each in carriers} | {each.move.destination for each in carriers if each.move}
    # Stands that the line has gained are certain to be empty, so new carriers go on the last ones.
    newcomers = len(layout.homes) - len(carriers)
    vacant = [stand for stand in layout.stands if stand not in taken]
    if carriers and newcomers > len(vacant):
        raise BadInputError(
            f"transport.stands: {newcomers} pallets and trays are new, but only {len(vacant)} stands are "
            "vacant for them. Add stands, or add the carriers a few at a time."
        )
    stands = iter(vacant[len(vacant) - newcomers :] if carriers else layout.homes.values())
    for name, kind in layout.pallets.items():
        if name not in state.pallets:
            state.pallets[name] = Pallet(name=name, type=kind, place=next(stands), waiting_since=state.now)
    for name in layout.trays:
        if name not in state.trays:
            state.trays[name] = Tray(name=name, place=next(stands), waiting_since=state.now)
