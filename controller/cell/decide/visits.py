"""What a visit to a station would do for a pallet, or why it should wait."""

from dataclasses import dataclass

from controller.cell.commands import is_done
from controller.cell.decide.loading import Load, choose_load
from controller.cell.decide.readiness import minutes_available
from controller.cell.decide.supply import Rivals, docked_tray, is_worth_waiting, rivals_of, supply_of
from controller.cell.live import Live
from controller.cell.state.carriers import Face, Pallet
from controller.cell.state.demand import Urgency
from controller.line.layout import collect_dock, rack_after
from controller.line.setups import Setup

NOBODY_THERE = "a shift with time enough for its visit"


@dataclass(slots=True)
class Visit:
    load: Load
    coming_off: list[Face]
    staying: list[Face]  # each moves up one
    urgency: Urgency  # of the most urgent parts that it handles

    @property
    def castings(self) -> int:
        return sum([supply.castings for supply in self.load.faces.values()])

    @property
    def claims(self) -> dict[str, int]:
        claims: dict[str, int] = {}
        for supply in self.load.faces.values():
            claims[supply.setup.name] = claims.get(supply.setup.name, 0) + supply.count
        return claims


def plan_visit(live: Live, pallet: Pallet, station: str, now: float) -> Visit | str:
    layout, arrived = live.layout, pallet.place == station == pallet.station
    minutes_left = minutes_available(live, station, now) - live.line.stations[station].visit_minutes
    if not arrived:
        minutes_left -= 2 * layout.move_minutes  # the vehicle has to come for it first
    coming_off, staying = [], []
    for face in pallet.faces:
        if is_done(layout, face):
            coming_off.append(face)
            minutes_left -= len(face.serials) * layout.setups[face.setup].unload_minutes
        else:
            staying.append(face)
    if minutes_left < 0:
        return NOBODY_THERE
    rivals = rivals_of(live, pallet, arrived=arrived)
    for face in coming_off:
        if reason := _no_room(live, face, station, rivals):
            return reason

    if own := layout.pallet_types[pallet.type].dedicated_to:
        load = _own_load(live, pallet, layout.setups[own], station, rivals, now, stays=bool(staying))
        if isinstance(load, str):
            return load
    else:
        load = choose_load(live, pallet, station, rivals, now).within(minutes_left)
    if not (load.faces or pallet.faces or pallet.set_aside):
        return "work for its fixtures"
    urgency = live.demand.urgency
    urgencies = [load.urgency, *(urgency[face.setup] for face in pallet.faces)]
    return Visit(load, coming_off, staying, min(urgencies))


def _no_room(live: Live, face: Face, station: str, rivals: Rivals) -> str:
    setup, count = live.layout.setups[face.setup], len(face.serials)
    if setup.sink == "tray":
        tray = docked_tray(live, collect_dock(station, setup.name), "collecting", setup.name)
        if tray is None or len(tray.serials) + count > live.line.trays.capacity:
            return f"a tray with room at {station}"
    elif setup.sink == "rack" and setup.rack_capacity is not None:
        count += rivals.coming_off.get(setup.name, 0)
        if len(live.state.setups[setup.name].rack) + count > setup.rack_capacity:
            return f"room on {rack_after(setup.name)}"
    return ""


def _own_load(
    live: Live, pallet: Pallet, setup: Setup, station: str, rivals: Rivals, now: float, *, stays: bool
) -> Load | str:
    """A dedicated pallet has no choice of work, but may do better to wait for a full mount."""
    arrived, eager = pallet.place == station == pallet.station, pallet.name in live.overrides.serve_next
    supply = supply_of(live, setup, station, rivals, now).first(setup.batch)
    urgency = live.demand.urgency[setup.name]
    faces = {0: supply} if supply.count else {}
    if is_worth_waiting(supply) and not eager:
        has_waited = now - pallet.waiting_since >= live.line.dispatch.longest_wait_minutes
        if stays and not (arrived or has_waited):
            return _shortage(setup)
        if not stays:
            faces = {}
    if not (pallet.faces or pallet.set_aside):
        if not faces:
            return _shortage(setup)
        is_needed = arrived or eager or setup.previous or supply.returned or not urgency.not_rush
        if not (is_needed or _is_worth_starting(live, setup, now)):
            return "more demand than the fixtures in use can meet"
    return Load(faces, urgency)


def _shortage(setup: Setup) -> str:
    if setup.previous is None:
        return f"the next release of part {setup.part}"
    return f"parts from {'a tray' if setup.source == 'tray' else rack_after(setup.previous)}"


def _is_worth_starting(live: Live, setup: Setup, now: float) -> bool:
    """Starting up and running out waste trips, so a fixture starts only when those in use fall behind."""
    if len(setup.mounts) == 1:
        return True
    kind = setup.pallet_types[0].name
    pallets = {each.name: each for each in live.carriers.at_stations()} | live.workpieces.pallets[setup.part]
    in_use = sum([each.type == kind and not _is_stuck(live, each) for each in pallets.values()])
    return live.demand.wanted(setup.part, now) > in_use * setup.batch


def _is_stuck(live: Live, pallet: Pallet) -> bool:
    """Whether nobody can say when it will be back for more."""
    if not pallet.place or live.carriers.is_held(pallet):
        return True
    if (servers := live.queues.servers[pallet.name]) and not live.devices.any_works(servers):
        return True
    name = pallet.busy or (pallet.move.vehicle if pallet.move else "")
    return bool(name) and not live.devices.is_usable(name, live.state.now)
