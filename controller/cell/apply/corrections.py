"""What each correction of the records does. `records.refusals` has made sure that it can be true."""

from collections.abc import Iterable

from controller.cell import overrides as o
from controller.cell.apply import commands, inspections, parts
from controller.cell.events import Overridden
from controller.cell.live import Live
from controller.cell.records.checklist import ALL, checklist
from controller.cell.records.serials import part_and_number, setup_meant, setup_of_rack
from controller.cell.state.carriers import Carrier, Face, Pallet, Tray
from controller.cell.state.workpieces import Shelved


def correct(live: Live, override: o.Override, event: Overridden, text: str) -> None:
    state, said = live.state, f"Corrected by {event.who}: {text}"
    match override:
        case o.CorrectFace():
            _face(live, state.pallets[override.pallet], override, said)
            live.note(event.at, "carrier", override.pallet, said)
        case o.CorrectTrip():
            _trip(live, state.pallets[override.pallet], override)
            live.note(event.at, "carrier", override.pallet, said)
        case o.CorrectTray():
            _tray(live, state.trays[override.tray], override, said)
            live.note(event.at, "carrier", override.tray, said)
        case o.CorrectRack():
            setup = state.setups[setup_of_rack(live, override.rack).name]
            _gather(live, setup.rack, override.serials, said)
            setup.rack, setup.rack_since = list(override.serials), event.at
        case o.AccountForParts():
            _account(live, override, event)
        case o.ConfirmRecords() if state.restore:
            chosen = override.items
            state.restore.confirmed += [it.id for it in checklist(live) if ALL in chosen or it.id in chosen]
            return
        case _:
            return
    live.demand.rebook()
    live.replan("the records were corrected")


def _gather(live: Live, recorded: Iterable[str], true: tuple[str, ...], said: str) -> None:
    """Takes the true parts from wherever the records had them. Those recorded in their stead are missing."""
    state = live.state
    for serial in [each for each in recorded if each not in true]:
        setup = parts.take_out(live, serial)
        assert setup
        parts.forget_removed(live, (serial,))
        state.shelf[serial] = Shelved(setup, missing=True)
        live.note(state.now, "part", serial, f"Missing. {said}")
    for serial in true:
        _release(live, serial)
        live.note(state.now, "part", serial, said)


def _release(live: Live, serial: str) -> None:
    """Afterwards the records have the part nowhere, and its number is not issued again."""
    name, number = part_and_number(live, serial)
    part, was_written_off = (
        live.state.parts[name],
        any(serial in it for it in live.workpieces.set_aside_lists()),
    )
    if not parts.take_out(live, serial) and was_written_off:
        part.scrap, part.scrap_today = max(0, part.scrap - 1), max(0, part.scrap_today - 1)
    parts.forget_removed(live, (serial,))
    part.serials_issued = max(part.serials_issued, number)


def _face(live: Live, pallet: Pallet, override: o.CorrectFace, said: str) -> None:
    index, serials = override.face - 1, override.serials
    setup = setup_meant(live, serials, override.setup, override.revision) if serials else None
    _gather(
        live, [each for face in pallet.faces if face.index == index for each in face.serials], serials, said
    )
    if setup:
        pallet.faces = sorted(
            [*pallet.faces, Face(index, setup.name, list(serials))], key=lambda it: it.index
        )
        for face in pallet.faces:
            if face.setup == setup.name:  # a cycle takes in all of a pallet's parts of one setup
                face.steps_done = override.steps_done
        pallet.why_loaded = ""
        live.workpieces.note_load(pallet)
        parts.route(live, pallet)
    _call_off_visit(pallet)


def _trip(live: Live, pallet: Pallet, override: o.CorrectTrip) -> None:
    if override.inspected:
        inspections.inspected(live, pallet)
        live.queues.set_need(pallet, "station")
    elif override.washed:
        inspections.route_washed(live, pallet)
    else:
        parts.route(live, pallet)
    _call_off_visit(pallet)


def _call_off_visit(pallet: Pallet) -> None:
    if pallet.need != "station":
        pallet.station = ""


def _tray(live: Live, tray: Tray, override: o.CorrectTray, said: str) -> None:
    setup = setup_meant(live, override.serials, override.setup) if override.serials else None
    _gather(live, tray.serials, override.serials, said)
    if tray.move and not tray.move.vehicle:
        commands.drop_move(live, tray)
    tray.serials, tray.phase, tray.setup = list(override.serials), "free", ""
    if setup:
        is_at_its_dock = live.layout.collect_docks.get(tray.place) == setup.name
        tray.phase = "supplying" if override.worked else "collecting" if is_at_its_dock else "manual"
        tray.setup = setup.name


def _account(live: Live, override: o.AccountForParts, event: Overridden) -> None:
    for serial in override.serials:
        part = live.state.parts[part_and_number(live, serial)[0]]
        _release(live, serial)
        if override.finished:
            part.stock, part.good, part.good_today = part.stock + 1, part.good + 1, part.good_today + 1
        else:
            part.scrap, part.scrap_today = part.scrap + 1, part.scrap_today + 1
        fate = "Finished" if override.finished else "Scrapped"
        live.note(event.at, "part", serial, f"{fate}: reported by {event.who}.")
    if restore := live.state.restore:
        restore.accounted_for += override.serials


def take_off_the_line(live: Live, carrier: Carrier) -> None:
    """Whatever was written off and still on it goes with it."""
    commands.drop_move(live, carrier)
    live.carriers.put(carrier, "", live.state.now)
    carrier.set_aside, carrier.last_place = [], ""
    if isinstance(carrier, Tray):
        carrier.phase, carrier.setup = "free", ""
