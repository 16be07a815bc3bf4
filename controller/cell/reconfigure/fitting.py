"""Fits a state to a line: an empty one at the first start, or the present one to a changed configuration."""

import pickle
import re
from dataclasses import replace

from controller.cell.reconfigure.losses import places_of
from controller.cell.reconfigure.track import place_vehicles
from controller.cell.state import State
from controller.cell.state.carriers import Pallet, Tray
from controller.cell.state.devices import DeviceState
from controller.cell.state.magazines import keep_wear
from controller.cell.state.overrides import override_id
from controller.cell.state.plans import Planning
from controller.cell.state.workpieces import PartState, SetupState
from controller.line.layout import Layout
from controller.line.orders import number_of
from controller.line.succession import renamed_parts, stands_for_newcomers, successors
from controller.line.wear import Wear


def first_state(layout: Layout) -> State:
    state = State()
    _add_what_is_new(layout, state)
    place_vehicles(None, layout, state)
    return state


def fit(old: Layout, new: Layout, present: State) -> State:
    """A copy of the state, for a change that loses nothing."""
    state: State = pickle.loads(pickle.dumps(present))  # several times as fast as deepcopy
    for was, name in renamed_parts(old.line, new.line).items():
        _rename_part(state, was, name)
    _follow_setups(old, new, state)
    _drop_what_is_gone(old, new, state)
    _fit_devices(old, new, state)
    _fit_carriers(new, state)
    _fit_plan(old, new, state)
    known = set(state.devices)
    _add_what_is_new(new, state)
    for name in state.devices.keys() - known:
        # Dispatch waits for a device that is awaited, and must not for one that has only just been added.
        device = state.devices[name]
        device.link, device.lost_at, device.lost_reason = "lost", state.now, "not heard from yet"
    place_vehicles(old, new, state)
    return state


def _rename_part(state: State, was: str, name: str) -> None:
    """Both names keep the count of serial numbers, in case either is ever given to another part."""
    part = state.parts[name] = state.parts.pop(was)
    state.retired_parts[was] = PartState(serials_issued=part.serials_issued, renamed_to=name)
    if namesake := state.retired_parts.pop(name, None):
        part.serials_issued = max(part.serials_issued, namesake.serials_issued)
        part.stock += namesake.stock
    for each in state.retired_parts.values():
        each.renamed_to = name if each.renamed_to == was else each.renamed_to
    if state.restore:
        state.restore.serials_issued[name] = state.restore.serials_issued.get(was, 0)
    orders = {}
    for id, booking in state.orders.items():
        if (order := booking.order).part == was:
            # An id that ends in the part's name must go on doing so, or an import would book it again.
            renamed = re.sub(rf"/{re.escape(was)}(?=(#\d+)?$)", lambda _: f"/{name}", id)
            is_free = number_of(order) != id and renamed not in state.orders
            booking.order = replace(order, part=name, id=renamed if is_free else id)
        orders[booking.order.id] = booking
    state.orders = orders
    if hold := state.overrides.pop(override_id("hold-part", was), None):
        hold.subject, hold.text = name, f"Part {name} is held."
        state.overrides[override_id("hold-part", name)] = hold


def _follow_setups(old: Layout, new: Layout, state: State) -> None:
    names = {was: setup.name for was, setup in successors(old, new).items()}
    state.setups = {names[was]: each for was, each in state.setups.items() if was in names}
    for pallet in state.pallets.values():
        for face in pallet.faces:
            face.setup = names[face.setup]
        claims = ((names.get(was), count) for was, count in pallet.claims.items())
        pallet.claims = {name: count for name, count in claims if name}
    for shelved in state.shelf.values():
        shelved.setup = names[shelved.setup]
    for tray in state.trays.values():
        if tray.setup not in names:
            tray.phase, tray.setup = "free", ""


def _drop_what_is_gone(old: Layout, new: Layout, state: State) -> None:
    state.devices = {n: each for n, each in state.devices.items() if new.kinds.get(n) is old.kinds[n]}
    state.pallets = {n: each for n, each in state.pallets.items() if n in new.pallets}
    state.magazines = {n: each for n, each in state.magazines.items() if n in new.line.machines}
    state.trays = {n: each for n, each in state.trays.items() if n in new.trays}
    state.inspections_owed = [name for name in state.inspections_owed if name in new.pallet_types]
    state.trips = {n: each for n, each in state.trips.items() if n in new.pallet_types}
    for name in [name for name in state.parts if name not in new.routes]:
        if (part := state.parts.pop(name)).stock or part.serials_issued:
            state.retired_parts[name] = part
    known = {"", *state.devices, *new.homes, *new.routes, *new.stands}
    known.update(edge.id for edge in (new.stops.track.edges if new.stops else ()))
    state.overrides = {n: each for n, each in state.overrides.items() if {each.subject, each.target} <= known}
    state.alarms = {
        n: each for n, each in state.alarms.items() if each.code != "cutter" or each.subject in known
    }


def _fit_devices(old: Layout, new: Layout, state: State) -> None:
    was, tooling = Wear(old.line.tooling), new.line.tooling
    for magazine in state.magazines.values():
        keep_wear(magazine, was, Wear(tooling))
    for name, device in state.devices.items():
        if device.status:
            shown = dict(zip(old.places_of[name], device.status.places, strict=True))
            places = tuple(shown.get(place, "") for place in new.places_of[name])
            device.status = replace(device.status, places=places)
        if name not in new.line.vehicles:
            device.position_metres = new.devices[name].position_metres
        if device.target and not (
            tooling.slots and tooling.slots_of(device.target) <= new.line.machines[name].slots
        ):
            device.target = None


def _fit_carriers(new: Layout, state: State) -> None:
    line = new.line
    for pallet in state.pallets.values():
        if (pallet.need == "wash" and not line.washers) or (pallet.need == "inspect" and not line.inspectors):
            pallet.need = "station"
        if not pallet.busy and pallet.station not in new.pallet_types[pallet.type].stations:
            pallet.station = ""
    for setup, share in new.tray_shares.items():
        trays = [tray for tray in state.trays.values() if tray.setup == setup]
        for tray in [tray for tray in trays if not (tray.serials or tray.busy)][: max(0, len(trays) - share)]:
            tray.phase, tray.setup = "free", ""


def _fit_plan(old: Layout, new: Layout, state: State) -> None:
    """Dispatch goes on under the plan in use until the next comes, unless that names what is gone."""
    was, now, planning = old.line, new.line, state.planning
    if was.machines.keys() - now.machines.keys() or was.parts.keys() - now.parts.keys():
        planning = state.planning = Planning(revision=planning.revision, request=planning.request)
    elif planning.plan and was.tooling.cutters.keys() - now.tooling.cutters.keys():

        def kept(minutes: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
            return {
                m: {o: n for o, n in own.items() if o in now.tooling.cutters} for m, own in minutes.items()
            }

        planning.plan = replace(planning.plan, minutes=kept(planning.plan.minutes))
        planning.previous_minutes = kept(planning.previous_minutes)
    planning.stale, planning.asked_by_hand = "the configuration changed", True
    planning.pending, planning.proposed = None, False


def _add_what_is_new(layout: Layout, state: State) -> None:
    state.devices = {
        n: state.devices.get(n) or DeviceState(each.position_metres) for n, each in layout.devices.items()
    }
    state.setups = {name: state.setups.get(name) or SetupState() for name in layout.setups}
    state.parts = {
        name: state.parts.get(name) or state.retired_parts.pop(name, None) or PartState(stock=part.stock)
        for name, part in layout.line.parts.items()
    }
    for name, part in state.parts.items():
        if part.renamed_to:  # its old name now stands for another part
            part.renamed_to, part.stock = "", layout.line.parts[name].stock

    carriers = state.pallets | state.trays
    taken = {place for each in carriers.values() for place in places_of(each)}
    vacant = stands_for_newcomers(layout, taken, len(layout.homes) - len(carriers))
    stands = iter(vacant if carriers else layout.homes.values())
    for name, kind in layout.pallets.items():
        if name not in state.pallets:
            state.pallets[name] = Pallet(name=name, type=kind, place=next(stands), waiting_since=state.now)
    for name in layout.trays:
        if name not in state.trays:
            state.trays[name] = Tray(name=name, place=next(stands), waiting_since=state.now)
