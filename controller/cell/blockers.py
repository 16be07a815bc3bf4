"""What can keep work waiting for longer than anyone can say, until a person acts.

Only what has lasted `supervision.held_up_minutes` counts. `hold_ups` works out which work each one stops.
"""

from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from controller.cell.live import Live
from controller.cell.state.carriers import Carrier
from controller.handshake import Health, Kind
from controller.line.layout import Layout

_SHIFTS_OF_A_WEEK = 28  # at the most, in practice


class Blocker(NamedTuple):
    subject: str
    what: str
    cure: str


def has_lasted(live: Live, since: float, now: float) -> bool:
    return now - since >= live.line.supervision.held_up_minutes


def of_overrides(live: Live, now: float) -> dict[str, Blocker]:
    """Pauses, drains and holds, by their ids."""
    cures = {"pause": "Resume", "drain": "Resume", "hold": "ReleaseCarrier", "hold-part": "ReleasePartType"}
    cures["retired"] = "BringInCarrier"
    return {
        id: Blocker(id, f"{each.text.removesuffix('.')} by {each.who}", f"{cures[each.kind]} ends that.")
        for id, each in live.state.overrides.items()
        if each.kind in cures and has_lasted(live, each.at, now)
    }


def of_devices(live: Live, now: float) -> dict[str, Blocker]:
    """For each device that takes no work, why. That may be another device."""
    blockers = {}
    for name, device in live.devices.items():
        work = device.open_command
        if device.out_since is not None:
            if has_lasted(live, device.out_since, now):
                blockers[name] = Blocker(name, f"{name} is {device.out}", _cure_for(live, name))
        elif work and (work.overdue or work.in_doubt) and has_lasted(live, work.expected_end, now):
            blockers[name] = Blocker(name, f"{name} has not finished its command", "See its own alarm.")
    for name in live.line.stations:
        if _asks_for_nothing(live, name, now):
            what = f"{name} is empty, but asks for no pallet"
            blockers[name] = Blocker(name, what, "Have it ask, or use SetDeviceDown.")
    for name in [name for name in blockers if name in live.line.vehicles]:
        for device_name in _cut_off_by(live, name):
            blockers.setdefault(device_name, blockers[name])
    return blockers


def _cure_for(live: Live, name: str) -> str:
    cure = "Give it back with SetDeviceUp" if live.overrides.keeping_out(name) else "Get it working"
    if live.layout.kinds[name] is Kind.INSPECTOR:
        return f"{cure}, or use DeferInspections or WaiveInspection."
    is_laden_vehicle = name in live.line.vehicles and name in live.carriers.occupant
    return f"{cure}, or take its load off by hand." if is_laden_vehicle else f"{cure}."


def _cut_off_by(live: Live, vehicle: str) -> list[str]:
    """A vehicle that has stopped may yet carry on, so both ends of its move stay its own."""
    work, sensors = live.devices[vehicle].open_command, live.layout.sensors
    if work is None or (carrier := live.carriers.get(work.command.carrier)) is None:
        return []
    return [sensors[place][0] for place in (carrier.place, work.command.destination) if place in sensors]


def _asks_for_nothing(live: Live, station: str, now: float) -> bool:
    status = live.devices[station].status
    if not status or status.request or not live.carriers.is_vacant(station) or live.devices[station].out:
        return False
    # When it was last busy is not kept, but once it matters its pallets have stopped arriving anywhere.
    kinds = {kind.name for kind in live.layout.pallet_types_at[station]}
    moments = [max(it.placed_at, it.waiting_since) for it in live.state.pallets.values() if it.type in kinds]
    if live.layout.needs_people(station):
        moments.append(live.layout.staffing.shift(now)[0])
    return has_lasted(live, max(moments, default=now), now)


@lru_cache(maxsize=4)
def longest_shift_minutes(layout: Layout, day_start: float) -> float | None:
    """None if people are there long enough for any visit and any tray."""
    if layout.staffing.always:
        return None
    line, setups = layout.line, layout.setups.values()
    shift = max(end - start for start, end in islice(layout.staffing.shifts(day_start), _SHIFTS_OF_A_WEEK))
    a_face = max((max(it.load_minutes, it.batch * it.unload_minutes) for it in setups), default=0.0)
    faces = max((len(kind.faces) for kind in layout.pallet_types.values()), default=0)
    visit = max(each.visit_minutes for each in line.stations.values()) + faces * a_face
    tray = line.manual_station.tray_minutes if line.manual_station else 0.0
    return shift if 2 * (max(visit, tray) + 2 * layout.move_minutes) > shift else None


def is_too_long(live: Live, device: str, handling_minutes: float, shift_minutes: float | None) -> bool:
    """Whether no shift would see this work finished at a station or bench."""
    if shift_minutes is None or not live.layout.needs_people(device):
        return False
    if station := live.line.stations.get(device):
        minutes = station.visit_minutes + handling_minutes + 2 * live.layout.move_minutes
    else:
        assert live.line.manual_station
        minutes = live.line.manual_station.tray_minutes
    return minutes + live.settle_minutes > shift_minutes


def too_long(device: str) -> Blocker:
    what = f"No shift is long enough for some work at {device}"
    return Blocker(f"shift:{device}", what, "Lengthen calendar.staffed, or correct the minutes of that work.")


def of_carrier(
    live: Live, carrier: Carrier, devices: dict[str, Blocker], overrides: dict[str, Blocker]
) -> list[Blocker]:
    """What keeps this one carrier where it is, whatever it needs next."""
    holder = carrier.busy or (carrier.move.vehicle if carrier.move else "")
    if not holder and (carrier.place in live.line.vehicles or carrier.place in live.layout.tables):
        holder = live.layout.sensors[carrier.place][0]
    # A device that was only set down still finishes what it has.
    if holder in devices and not _works_on(live, holder):
        blocker = devices[holder]
        return [blocker._replace(what=f"{blocker.what}, with {carrier.name}")]
    if not overrides or holder:
        return []
    ids = [
        f"hold:{carrier.name}",
        f"retired:{carrier.name}",
        *(f"hold-part:{part}" for part in live.carriers.parts_of(carrier)),
    ]
    return [overrides[id] for id in ids if id in overrides]


def _works_on(live: Live, name: str) -> bool:
    device = live.devices[name]
    work, status = device.open_command, device.status
    if not work or not status or work.overdue or work.in_doubt:
        return False
    return device.link == "up" and status.health is Health.UP
