"""How parts change hands: on faces, trays and racks, and off the line as stock, scrap or quarantine."""

from controller.cell.apply import inspections
from controller.cell.commands import FaceLoad, is_done, loads_in, steps_in
from controller.cell.live import Live
from controller.cell.state.carriers import Face, Pallet, Tray, serials_on
from controller.cell.state.workpieces import Fate, Shelved
from controller.handshake import Command


def trays_of(live: Live, station: str) -> list[Tray]:
    """The trays that a station's visit in hand uses."""
    return [tray for tray in live.state.trays.values() if tray.busy == station]


def begin_visit(live: Live, station: str, pallet: Pallet, command: Command) -> None:
    for dock in (command.source, command.destination):
        if tray := live.carriers.occupant.get(dock):
            tray.busy = station
    for _, setup, serials in loads_in(live.layout, pallet, command):
        if setup.previous is None:
            castings = sum([serial not in live.state.shelf for serial in serials])
            live.state.parts[setup.part].serials_issued += castings


def end_visit(
    live: Live, station: str, pallet: Pallet, command: Command, at: float, *, done: bool, loaded: int | None
) -> None:
    """`loaded` is how many parts went on, if the castings ran out."""
    layout = live.layout
    loads = loads_in(layout, pallet, command)
    parts = {*live.carriers.parts_of(pallet), *(load.setup.part for load in loads)}
    pallet.station, trays = "", {}
    for tray in trays_of(live, station):
        tray.busy, trays[tray.setup] = "", tray
        live.carriers.touch(tray)
    if done:
        forget_removed(live, command.remove)
        for face in pallet.faces:
            if is_done(layout, face):
                _take_off(live, face, trays, at)
        moved_up = [Face(f.index + 1, f.setup, f.serials) for f in pallet.faces if not is_done(layout, f)]
        filled = _put_on(live, loads, len(command.put_on) if loaded is None else loaded, trays, at)
        pallet.faces = sorted([*filled, *moved_up], key=lambda face: face.index)
        for tray in trays.values():
            _free_if_empty(tray)
        if pallet.faces:
            inspections.begin_trip(live, pallet)
        live.workpieces.note_load(pallet)
        route(live, pallet)
    for part in sorted(parts):
        live.recount(part)


def _take_off(live: Live, face: Face, trays: dict[str, Tray], at: float) -> None:
    setup, after = live.layout.setups[face.setup], live.state.setups[face.setup]
    after.delivered_at = at
    if setup.sink == "tray":
        trays[setup.name].serials += face.serials
    elif setup.sink == "rack":
        after.rack_since = after.rack_since if after.rack else at
        after.rack += face.serials
    else:
        part, count = live.state.parts[setup.part], len(face.serials)
        part.stock += count
        part.good += count
        part.good_today += count


def _put_on(live: Live, loads: list[FaceLoad], most: int, trays: dict[str, Tray], at: float) -> list[Face]:
    state, faces = live.state, []
    for index, setup, asked in loads:
        serials, most = list(asked[:most]), most - len(asked)
        for serial in serials:
            if state.shelf.pop(serial, None) or not setup.previous:
                continue
            if setup.source == "tray":
                trays[setup.previous].serials.remove(serial)
            else:
                state.setups[setup.previous].rack.remove(serial)
                state.setups[setup.previous].rack_since = at
        if serials:
            faces.append(Face(index, setup.name, serials))
        part = state.parts[setup.part]
        if setup.previous is None and (most < 0 or part.no_castings_at is not None):
            part.no_castings_at = at if most < 0 else None
            live.agenda.focus.line = True
        if most < 0:
            break
    return faces


def end_step(
    live: Live, device: str, pallet: Pallet, command: Command, at: float, rejects: tuple[str, ...]
) -> None:
    if pallet.need == "cycle":
        for face, _ in steps_in(live.layout, pallet, command):
            face.steps_done += 1
        route(live, pallet)
    elif pallet.need == "wash":
        inspections.route_washed(live, pallet)
    else:
        if device in live.line.inspectors and pallet.faces:
            inspections.inspected(live, pallet)
            for serial in rejects:
                if serial in serials_on(pallet):
                    write_off(live, serial, "scrap", at, f"failed inspection at {device}")
        live.queues.set_need(pallet, "station")


def route(live: Live, pallet: Pallet) -> None:
    if not pallet.faces:
        live.queues.set_need(pallet, "station")
    elif live.queues.next_steps(pallet):
        live.queues.set_need(pallet, "cycle")
    elif live.line.washers:
        live.queues.set_need(pallet, "wash")
    else:
        inspections.route_washed(live, pallet)


def end_manual_work(live: Live, tray: Tray, command: Command) -> None:
    forget_removed(live, command.remove)
    tray.phase = "supplying"
    live.agenda.focus.parts[live.carriers.part_of(tray)] = None


def _free_if_empty(tray: Tray) -> None:
    if not tray.serials and tray.phase != "collecting":
        tray.phase, tray.setup = "free", ""


def forget_removed(live: Live, removed: tuple[str, ...]) -> None:
    if removed:
        for aside in live.workpieces.set_aside_lists():
            aside[:] = [serial for serial in aside if serial not in removed]


def write_off_deferred(live: Live, at: float) -> None:
    for serial in list(live.state.deferred):
        if not live.workpieces.is_in_hand(serial):
            write_off(live, serial, live.state.deferred.pop(serial), at, "as reported")


def take_out(live: Live, serial: str) -> str | None:
    """Returns the setup at which it would rejoin. It stays listed with its holder, as set aside."""
    state, setups = live.state, live.layout.setups
    holder = live.workpieces.holder_of(serial)
    if isinstance(holder, Pallet):
        rejoins = _take_from_pallet(live, holder, serial)
    elif isinstance(holder, Tray):
        rejoins = (setups[holder.setup].next if holder.phase == "supplying" else None) or holder.setup
        holder.serials.remove(serial)
        holder.set_aside.append(serial)
        _free_if_empty(holder)
    elif isinstance(holder, str):
        rejoins = setups[holder].next or holder
        state.setups[holder].rack.remove(serial)
        state.setups[holder].set_aside.append(serial)
    elif serial in state.shelf:
        rejoins = state.shelf.pop(serial).setup
    else:
        return None
    return rejoins


def write_off(live: Live, serial: str, fate: Fate, at: float, why: str) -> None:
    """Takes a part out of production. It stays listed with its holder until a command has it removed."""
    state, setups = live.state, live.layout.setups
    if (rejoins := take_out(live, serial)) is None:
        return  # a casting that never went on
    part = setups[rejoins].part
    if fate == "quarantine":
        state.shelf[serial] = Shelved(rejoins)
    else:
        state.parts[part].scrap += 1
        state.parts[part].scrap_today += 1
    live.note(at, "part", serial, f"{'Scrapped' if fate == 'scrap' else 'Quarantined'}: {why}.")
    live.recount(part)
    live.replan(f"a part {part} was written off")
    live.agenda.focus.everything = True


def _take_from_pallet(live: Live, pallet: Pallet, serial: str) -> str:
    """Returns the setup that the part was in."""
    face = next(face for face in pallet.faces if serial in face.serials)
    face.serials.remove(serial)
    pallet.faces = [each for each in pallet.faces if each.serials]
    pallet.set_aside.append(serial)
    if pallet.faces and (pallet.need != "cycle" or pallet.busy):
        live.queues.set_need(pallet, pallet.need)
    else:
        route(live, pallet)
    return face.setup
