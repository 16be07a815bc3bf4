"""A journal that has been restored from a backup, from then until the line runs again."""

import math

from controller.cell.apply import commands
from controller.cell.commands import loads_in
from controller.cell.events import RestoreChecked, Restored
from controller.cell.live import Live
from controller.cell.state.overrides import ActiveOverride
from controller.cell.state.restore import Restore
from controller.line.setups import Setup

WHO = "journal restore"
_QUICKER = 2  # how much faster than its routing says a cycle is allowed to have been
_SHORTEST_CYCLE_MINUTES = 0.1


def restored(live: Live, event: Restored) -> None:
    state = live.state
    if state.restore and state.restore.moved_on_at:  # a backup that was made with the checklist open
        state.restore.confirmed.clear()
        return
    unheard = {
        name: [
            it.status.accepted if it.status else 0,
            *([it.open_command.command.id] if it.open_command else ()),
        ]
        for name, it in state.devices.items()
    }
    issued = {name: part.serials_issued for name, part in state.parts.items()}
    for pallet in state.pallets.values():
        if pallet.busy in live.line.stations and (work := state.devices[pallet.busy].open_command):
            for _, setup, serials in loads_in(live.layout, pallet, work.command):
                if not setup.previous:  # castings that are only going on are in no record yet
                    issued[setup.part] -= sum(serial not in state.shelf for serial in serials)
    state.restore = Restore(event.at, state.last_command, issued, unheard)


def checked(live: Live, event: RestoreChecked) -> None:
    state, restore = live.state, live.state.restore
    assert restore
    for name in event.devices:
        del restore.unheard[name]
    if event.moved_on:
        restore.moved_on_at = event.at
        _start_from_what_shows(live, event.at)
    elif not restore.unheard or state.last_command > restore.last_command:
        state.restore = None


def _start_from_what_shows(live: Live, at: float) -> None:
    """The backup's commands and moves are long over. What came of them is for a person to say."""
    if not live.overrides.paused:
        live.overrides.add(ActiveOverride("pause", "", "The line is paused.", WHO, at))
    for name, device in live.devices.items():
        if device.open_command:
            commands.conclude(live, name, at, done=False)
        device.broken, device.target, device.refusal = (), None, ""
    shown = {
        live.devices.sensed(place): place
        for place, (device, _) in live.layout.sensors.items()
        if live.devices[device].link == "up"
    }
    for name, carrier in live.carriers.items():
        commands.drop_move(live, carrier)
        if name in shown:
            live.carriers.put(carrier, shown[name], at)
        elif not live.carriers.is_confirmed(carrier):
            live.carriers.put(carrier, "", at)
        if carrier.place:
            carrier.last_place = ""
    live.replan("the journal was restored")
    live.agenda.focus.everything = True


def end(live: Live, at: float) -> None:
    """As the line resumes, serial numbers skip all that can have been issued since the backup.

    Parts that were begun and shipped meanwhile may be known to nobody, so this rests on no person's word.
    """
    state, restore = live.state, live.state.restore
    if restore is None or not restore.moved_on_at:
        return
    for name, part in state.parts.items():
        most = _most_issued(live, live.layout.routes[name][0], restore, restore.moved_on_at - restore.at)
        part.serials_issued = max(part.serials_issued, restore.serials_issued.get(name, 0) + most)
    live.note(at, "override", WHO, "The checklist is done. Serial numbers go on after a gap.")
    state.restore = None


def _most_issued(live: Live, first: Setup, restore: Restore, minutes: float) -> int:
    """Each load took a command. Devices that lost power forget those, but each load also took a cycle."""
    load = first.mounts[0] * max(kind.faces.count(first.fixture) for kind in first.pallet_types)
    servers = len(live.line.machines) + len(live.line.indexers)
    cycles = _QUICKER * servers * minutes / max(first.cycle_minutes(load), _SHORTEST_CYCLE_MINUTES)
    pallets = sum(kind.count for kind in first.pallet_types)
    return load * max(live.state.last_command - restore.last_command, math.ceil(cycles) + pallets)
