"""Fits a state to a line: an empty one at the first start, or the stored one to a changed configuration."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

from controller.cell.state import Carrier, Device, Pallet, PartType, Planning, Stage, State, Tray
from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.model import Line


def first_state(layout: Layout) -> State:
    state = State()
    _add_what_is_new(layout, state)
    return state


def adopt(old_line: Line, new_line: Line, state: State) -> State:
    """Raises `BadInputError`, with `state` untouched, if the change would lose track of anything."""
    if old_line == new_line:
        return state
    old, new = Layout(old_line), Layout(new_line)
    if problems := [*_stranded_parts(old, new, state), *_stranded_work(old, new, state)]:
        raise BadInputError(
            *(f"{problem} Put it back, and change it once that is no longer so." for problem in problems)
        )
    state = deepcopy(state)
    _drop_what_is_gone(old, new, state)
    _add_what_is_new(new, state)
    return state


def _stranded_parts(old: Layout, new: Layout, state: State) -> Iterator[str]:
    for name, pallet in state.pallets.items():
        if name not in new.pallets and (any(pallet.mounts) or pallet.set_aside):
            yield f"fixtures.{pallet.fixture}: pallet {name} would be removed, but it holds parts."
    for name, tray in state.trays.items():
        if tray.parts and (name not in new.trays or len(tray.parts) > new.line.trays.capacity):
            yield f"trays: {name} would be removed or too small, but it holds {len(tray.parts)} parts."
    for part, route in old.routes.items():
        fixtures = {stage.name for stage in route}
        in_process = (
            any(
                any(p.mounts) or p.set_aside or p.busy
                for p in state.pallets.values()
                if p.fixture in fixtures
            )
            or any(tray.parts for tray in state.trays.values() if tray.fixture in fixtures)
            or any(state.stages[name].rack for name in fixtures)
            or any(shelved.fixture in fixtures for shelved in state.shelf.values())
        )
        if in_process and _shape(old, part) != _shape(new, part):
            yield f"parts.{part}: its route, mounts or steps would change, but it has parts in process."
        if part not in new.routes and any(
            b.order.part == part and not b.closed for b in state.orders.values()
        ):
            yield f"parts.{part} would be removed, but it has open orders."


def _shape(layout: Layout, part: str) -> list[object]:
    """All that parts in process rely on. Times, counts and stations may change under them."""
    return [
        (
            stage.name,
            stage.sink,
            stage.fixture.mounts,
            [(step.operation, step.indexer) for step in stage.fixture.steps],
        )
        for stage in layout.routes.get(part, ())
    ]


def _stranded_work(old: Layout, new: Layout, state: State) -> Iterator[str]:
    for name, device in state.devices.items():
        if device.job and new.kinds.get(name) is not old.kinds[name]:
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
    state.trays = {n: each for n, each in state.trays.items() if n in new.trays}
    state.stages = {n: each for n, each in state.stages.items() if n in new.stages}
    state.parts = {n: each for n, each in state.parts.items() if n in new.routes}
    state.orders = {n: each for n, each in state.orders.items() if each.order.part in new.routes}
    known = {"", *state.devices, *new.homes, *new.routes, *new.stands}
    state.standing = {n: each for n, each in state.standing.items() if {each.subject, each.target} <= known}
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
        if not any(pallet.mounts):
            pallet.mounts, pallet.step = [[] for _ in new.line.fixtures[pallet.fixture].mounts], 0
        if (pallet.need == "wash" and not new.line.washers) or (
            pallet.need == "inspect" and not new.line.inspectors
        ):
            pallet.need = "station"
    for tray in state.trays.values():
        if tray.fixture not in new.tray_shares:
            tray.phase, tray.fixture = "free", ""

    planning = state.planning
    if set(old.line.machines) - set(new.line.machines) or set(old.routes) - set(new.routes):
        state.planning = Planning(revision=planning.revision, request=planning.request)
    state.planning.stale, state.planning.pending = "the configuration changed", None


def _add_what_is_new(layout: Layout, state: State) -> None:
    line = layout.line
    state.devices = {
        n: state.devices.get(n) or Device(each.position_metres) for n, each in layout.devices.items()
    }
    state.stages = {name: state.stages.get(name) or Stage() for name in layout.stages}
    state.parts = {
        name: state.parts.get(name) or PartType(stock=part.stock) for name, part in line.parts.items()
    }

    carriers: list[Carrier] = [*state.pallets.values(), *state.trays.values()]
    taken = {each.place for each in carriers} | {each.move.destination for each in carriers if each.move}
    # Stands that the line has gained are certain to be empty, so new carriers go on the last ones.
    newcomers = len(layout.homes) - len(carriers)
    vacant = [stand for stand in layout.stands if stand not in taken]
    stands = iter(vacant[len(vacant) - newcomers :] if carriers else vacant)
    for name, fixture in layout.pallets.items():
        if name not in state.pallets:
            mounts: list[list[str]] = [[] for _ in line.fixtures[fixture].mounts]
            state.pallets[name] = Pallet(
                name=name, fixture=fixture, place=next(stands), mounts=mounts, waiting_since=state.now
            )
    for name in layout.trays:
        if name not in state.trays:
            state.trays[name] = Tray(name=name, place=next(stands), waiting_since=state.now)
