"""After a restore: each thing that may have changed since the backup, and what the records say of it."""

from collections.abc import Iterator

from controller.cell.events import RestoreChecked
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier, Pallet, Tray
from controller.cell.state.restore import Restore
from controller.cell.views import ChecklistItem
from controller.line.calendar import local_time

ALL = "all"


def check_restore(live: Live, now: float) -> Iterator[RestoreChecked]:
    """A device's last command id tells whether the plant has worked since. No command precedes this."""
    restore = live.state.restore
    if restore is None or restore.moved_on_at:
        return
    heard = {
        name: device.status.accepted in restore.unheard[name]
        for name, device in live.devices.items()
        if name in restore.unheard and device.status
        if device.link == "up" or device.status.accepted > max(restore.unheard[name])
    }
    if heard or live.state.last_command > restore.last_command:
        yield RestoreChecked(now, tuple(heard), moved_on=not all(heard.values()))


def checklist(live: Live) -> list[ChecklistItem]:
    """What is still open, in the order in which to do it."""
    restore = live.state.restore
    if restore is None or not restore.moved_on_at:
        return []
    confirmed = set(restore.confirmed)
    return [item for item in _items(live, restore) if not (item.can_confirm and item.id in confirmed)]


def conditions(live: Live) -> Iterator[tuple[str, str, str]]:
    restore = live.state.restore
    if restore and restore.moved_on_at:
        message = f"The journal is a backup of {_when(live, restore)}, and the plant has worked since."
        yield "restored", "", f"{message} Work through `cellctl checklist`, and then resume."
    for part, serials in _missing_parts(live).items():
        yield "missing-part", part, _where_are(serials)


def _when(live: Live, restore: Restore) -> str:
    return f"{local_time(live.line.calendar, restore.at):%Y-%m-%d %H:%M}"


def _missing_parts(live: Live) -> dict[str, list[str]]:
    missing: dict[str, list[str]] = {}
    for serial, shelved in live.state.shelf.items():
        if shelved.missing:
            missing.setdefault(live.layout.setups[shelved.setup].part, []).append(serial)
    return missing


def _where_are(serials: list[str]) -> str:
    return f"Not where the records had them: {', '.join(serials)}. Say where they are, or account for them."


def _items(live: Live, restore: Restore) -> Iterator[ChecklistItem]:
    yield from _of_devices(live)
    for name, carrier in live.carriers.items():
        if name in live.overrides.retired:
            yield ChecklistItem(f"carrier:{name}", f"{name} is retired.")
        elif carrier.place:
            yield ChecklistItem(f"carrier:{name}", f"{name} is at {carrier.place}, {_load(live, carrier)}.")
        else:
            text = f"{name} is no longer at {carrier.last_place}. Find it, and say where it is."
            yield ChecklistItem(f"carrier:{name}", text, can_confirm=False)
    for part, serials in _missing_parts(live).items():
        yield ChecklistItem(f"missing:{part}", _where_are(serials), can_confirm=False)
    for part in live.state.parts:
        yield ChecklistItem(f"part:{part}", _of_part(live, restore, part))
    for name, machine in live.line.machines.items():
        if live.magazines.sisters[name] and not machine.reports_life:
            text = (
                f"{name}'s cutters have cut for longer than `cellctl tools --all` says. Correct their life."
            )
            yield ChecklistItem(f"cutters:{name}", text)
    since = f"since {_when(live, restore)}"
    yield ChecklistItem(
        "orders", f"Orders that were added, changed or cancelled {since} must be given again."
    )
    yield ChecklistItem("overrides", f"So must holds, outages and maintenance {since}, and their ends.")


def _of_devices(live: Live) -> Iterator[ChecklistItem]:
    for name, device in live.devices.items():
        status, id = device.status, f"device:{name}"
        if device.link != "up" or status is None:
            yield ChecklistItem(id, f"{name} cannot be reached. See that it has no work in hand.")
        elif status.accepted != status.finished:
            text = f"{name} has a command that the records lack."
            is_blocked = live.layout.tables.intersection(live.layout.places_of[name]) and status.places[2]
            if device.out or is_blocked:
                yield ChecklistItem(id, f"{text} Abort it at the device, or count its work as done.")
            else:
                yield ChecklistItem(id, f"{text} Wait until it has finished.", can_confirm=False)


def _load(live: Live, carrier: Carrier) -> str:
    setups, said = live.layout.setups, []
    if isinstance(carrier, Tray) and carrier.serials:
        setup, work = setups[carrier.setup], "after" if carrier.phase == "supplying" else "before"
        number = setup.number + len(setup.mounts) - 1
        said.append(f"{', '.join(carrier.serials)} from setup {number}, {work} their manual work")
    elif isinstance(carrier, Pallet):
        for face in carrier.faces:
            setup = setups[face.setup]
            number = setup.number + min(face.index, len(setup.mounts) - 1)
            progress = f"setup {number}, {face.steps_done} of {len(setup.steps)} steps done"
            said.append(f"{', '.join(face.serials)} on face {face.index + 1} ({progress})")
        if carrier.faces and carrier.need != "cycle":
            said.append(f"due {'for a station' if carrier.need == 'station' else f'to be {carrier.need}ed'}")
    return f"with {'; '.join(said)}" if said else "empty"


def _of_part(live: Live, restore: Restore, name: str) -> str:
    state, setups = live.state, live.layout.setups
    said = [f"Part {name} has {state.parts[name].stock} in stock."]
    for setup in live.layout.setups_of[name]:
        if setup.sink == "rack":
            said.append(f"Rack {setup.name}: {', '.join(state.setups[setup.name].rack) or 'empty'}.")
    if shelved := [s for s, it in state.shelf.items() if setups[it.setup].part == name and not it.missing]:
        said.append(f"In quarantine: {', '.join(shelved)}.")
    first = restore.serials_issued.get(name, 0) + 1
    return " ".join([*said, f"Account for any from {name}-{first:06} on that have left the cell."])
