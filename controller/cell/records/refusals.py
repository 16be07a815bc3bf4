"""Refuses a correction that could not be true, or that a device is about to overtake."""

from collections.abc import Sequence

from controller.cell import overrides as o
from controller.cell.live import Live
from controller.cell.overrides import RefusedError
from controller.cell.records.checklist import ALL, checklist
from controller.cell.records.serials import part_and_number, recorded_setup, setup_meant, setup_of_rack
from controller.cell.state.carriers import Carrier, Pallet, Tray, serials_on
from controller.handshake import Action
from controller.line.messages import quoted, suggestion


def vet_correction(live: Live, override: o.Override) -> None:
    state = live.state
    match override:
        case o.CorrectFace():
            _vet_face(live, state.pallets[override.pallet], override)
        case o.CorrectTrip():
            _vet_trip(live, state.pallets[override.pallet], override)
        case o.CorrectTray():
            _vet_tray(live, state.trays[override.tray], override)
        case o.CorrectRack():
            _vet_rack(live, override)
        case o.AccountForParts():
            _vet_account(live, override.serials)
        case o.RetireCarrier():
            _vet_retire(live, live.carriers[override.carrier])
        case o.BringInCarrier() if override.carrier not in live.overrides.retired:
            cure = "For one more, raise the count in cell.toml and reload."
            raise RefusedError("state", f"{override.carrier} is not retired. {cure}")
        case o.ConfirmRecords():
            _vet_confirm(live, override.items)
        case o.Resume() | o.ClearOverride(id="pause") if items := checklist(live):
            reason = f"The plant has worked since the restored backup, and {len(items)} things are unchecked."
            raise RefusedError("state", f"{reason} Work through `cellctl checklist` first.")


def _vet_serials(live: Live, serials: Sequence[str]) -> None:
    seen = set()
    for serial in serials:
        part_and_number(live, serial)
        if serial in seen:
            raise RefusedError("invalid", f"{serial} is given twice.")
        seen.add(serial)
        if live.workpieces.is_in_hand(serial):
            raise RefusedError("state", f"A station or bench is handling {serial}. Let it finish first.")
        if isinstance(holder := live.workpieces.holder_of(serial), Carrier):
            _vet_at_rest(holder)


def _vet_at_rest(carrier: Carrier) -> None:
    if carrier.busy:
        raise RefusedError("state", f"{carrier.busy} is at work on {carrier.name}. Let it finish first.")


def _vet_load(live: Live, carrier: Carrier, serials: Sequence[str]) -> None:
    _vet_at_rest(carrier)
    _vet_serials(live, serials)
    if serials and carrier.name in live.overrides.retired:
        raise RefusedError("state", f"{carrier.name} is retired. Bring it in first.")


def _vet_face(live: Live, pallet: Pallet, override: o.CorrectFace) -> None:
    kind, serials = live.layout.pallet_types[pallet.type], override.serials
    if override.face > len(kind.faces):
        raise RefusedError("unknown", f"{pallet.name} has no face {override.face}. It has {len(kind.faces)}.")
    _vet_load(live, pallet, serials)
    if not serials:
        return
    setup, face = (
        setup_meant(live, serials, override.setup, override.revision),
        f"Face {override.face} of {pallet.name}",
    )
    fixture, mount = kind.faces[0 if kind.dedicated_to else override.face - 1], override.setup - setup.number
    what = f"setup {override.setup} of part {setup.part}"
    if fixture != setup.fixture:
        raise RefusedError("invalid", f"{face} carries {fixture}, and {what} needs {setup.fixture}.")
    if kind.dedicated_to and mount != override.face - 1:
        raise RefusedError("invalid", f"{face} is for setup {setup.number + override.face - 1}.")
    if len(serials) > setup.mounts[mount]:
        raise RefusedError("invalid", f"{face} holds only {setup.mounts[mount]} in {what}.")
    if override.steps_done > len(setup.steps):
        steps = ", ".join(step.operation or step.indexer for step in setup.steps)
        raise RefusedError("invalid", f"At most {len(setup.steps)} steps can be done in {what}: {steps}.")


def _vet_trip(live: Live, pallet: Pallet, override: o.CorrectTrip) -> None:
    _vet_at_rest(pallet)
    if not pallet.faces:
        raise RefusedError("state", f"{pallet.name} is empty by the records. Correct its faces first.")
    if (override.washed or override.inspected) and live.queues.next_steps(pallet):
        raise RefusedError("state", f"{pallet.name} has steps left by the records. Correct its faces first.")
    if override.inspected and live.line.washers and not override.washed:
        raise RefusedError("invalid", "A pallet is washed before it is inspected.")


def _vet_tray(live: Live, tray: Tray, override: o.CorrectTray) -> None:
    _vet_load(live, tray, override.serials)
    if len(override.serials) > live.line.trays.capacity:
        raise RefusedError("invalid", f"A tray holds only {live.line.trays.capacity}.")
    if override.serials and (setup := setup_meant(live, override.serials, override.setup)).sink != "tray":
        raise RefusedError("invalid", f"Part {setup.part} goes on no tray after setup {override.setup}.")


def _vet_rack(live: Live, override: o.CorrectRack) -> None:
    setup = setup_of_rack(live, override.rack)
    _vet_serials(live, override.serials)
    for serial in override.serials:
        if (part := part_and_number(live, serial)[0]) != setup.part:
            raise RefusedError("invalid", f"{serial} is a {part}, and that rack is for {setup.part}.")
        if (known := recorded_setup(live, serial)) and known.revision != setup.revision:
            reason = f"{serial} began on revision {known.revision}, and that rack is for {setup.revision}."
            raise RefusedError("invalid", reason)
    for name in live.line.stations:
        work = live.devices[name].open_command
        if work and work.command.action is Action.LOAD:
            takes = not set(work.command.put_on).isdisjoint(live.state.setups[setup.name].rack)
            if takes or any(it.setup == setup.name for it in live.state.pallets[work.command.carrier].faces):
                raise RefusedError("state", f"{name} is using that rack. Let it finish first.")


def _vet_account(live: Live, serials: Sequence[str]) -> None:
    if not serials:
        raise RefusedError("invalid", "Give the serial numbers of the parts.")
    _vet_serials(live, serials)
    restore = live.state.restore
    for serial in (each for each in serials if not recorded_setup(live, each)):
        part, number = part_and_number(live, serial)
        is_new = restore and restore.moved_on_at and number > restore.serials_issued.get(part, 0)
        if not (restore and is_new) or serial in restore.accounted_for:
            raise RefusedError("unknown", f"No part {serial} is in process, or missing. Correct the stock.")


def _vet_retire(live: Live, carrier: Carrier) -> None:
    name = carrier.name
    if name in live.overrides.retired:
        raise RefusedError("state", f"{name} is retired already.")
    if serials := serials_on(carrier):
        raise RefusedError("state", f"{name} holds {', '.join(serials)}. Scrap or quarantine them first.")
    for device, each in live.devices.items():
        if each.open_command and each.open_command.command.carrier == name:
            raise RefusedError(
                "state", f"{device} is at work on {name}. Let it finish, or resolve its command."
            )
        if each.link == "up" and each.status and name in each.status.places:
            raise RefusedError(
                "state", f"{device} shows {name}. Take it off, or hold it so that it is parked."
            )


def _vet_confirm(live: Live, ids: Sequence[str]) -> None:
    items = {item.id: item for item in checklist(live)}
    if not items:
        raise RefusedError("state", "The checklist is empty.")
    if not ids:
        raise RefusedError("invalid", f"Name the items that have been checked, or give the word {ALL}.")
    for id in ids:
        if id != ALL and id not in items:
            raise RefusedError("unknown", f"{quoted(id)} is not on the checklist. {suggestion(id, items)}")
    for id, item in items.items():
        # While a device works, what a person has just seen may not stay so.
        if not item.can_confirm and (id in ids or ALL in ids or id.startswith("device:")):
            raise RefusedError("state", item.text)
