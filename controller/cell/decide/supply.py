"""The parts that could go on a pallet now: from racks, trays and the quarantine shelf, and new castings."""

import math
from dataclasses import dataclass, field

from controller.cell.commands import is_done, loads_in
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet, Tray, TrayPhase
from controller.line.layout import supply_dock
from controller.line.setups import Setup


@dataclass(slots=True)
class Rivals:
    """What other visits, in hand or about to be, lay claim to."""

    serials: set[str] = field(default_factory=set)  # that stations have been told to put on
    in_hand: dict[str, int] = field(default_factory=dict)  # the same, counted by setup
    on_the_way: dict[str, int] = field(default_factory=dict)  # parts that dispatched pallets are to take
    coming_off: dict[str, int] = field(default_factory=dict)


@dataclass(slots=True)
class Supply:
    """What one setup has to offer, for one face or for several."""

    setup: Setup
    returned: list[str]  # from the quarantine shelf
    supplied: list[str]  # from the rack or tray
    castings: int
    ahead: int  # the parts of this type that are further on, or spoken for
    more_soon: bool = False  # waiting would bring more

    @property
    def count(self) -> int:
        return len(self.returned) + len(self.supplied) + self.castings

    def first(self, parts: int) -> "Supply":
        """So many parts at most."""
        returned = self.returned[:parts]
        supplied = self.supplied[: parts - len(returned)]
        castings = min(self.castings, parts - len(returned) - len(supplied))
        return Supply(self.setup, returned, supplied, castings, self.ahead, self.more_soon)

    def without(self, first: "Supply") -> "Supply":
        returned, supplied = self.returned[len(first.returned) :], self.supplied[len(first.supplied) :]
        castings, ahead = self.castings - first.castings, self.ahead + first.count
        return Supply(self.setup, returned, supplied, castings, ahead, self.more_soon)


def rivals_of(live: Live, pallet: Pallet, *, arrived: bool) -> Rivals:
    """A pallet that has arrived comes before those that are still on their way, or stranded on it."""
    own = live.layout.pallet_types[pallet.type].dedicated_to  # then it has no rival of another type
    key = "rivals", own, pallet.station and pallet.name
    if key not in live.answers:
        live.answers[key] = _rivals_of(live, pallet, own, arrived=arrived)
    rivals: Rivals = live.answers[key]
    return rivals


def _rivals_of(live: Live, pallet: Pallet, own: str, *, arrived: bool) -> Rivals:
    rivals = Rivals()
    for other in live.carriers.at_stations():
        if own and other.type != pallet.type:
            continue
        work = live.devices[other.station].open_command
        if other is pallet or (not other.busy and (arrived or live.carriers.is_stranded(other))):
            continue
        if work and other.busy:
            rivals.serials.update(work.command.put_on)
            for _, setup, serials in loads_in(live.layout, other, work.command):
                # Castings meet the same demand, whichever routing they begin on.
                name = setup.name if setup.previous else live.layout.routes[setup.part][0].name
                rivals.in_hand[name] = rivals.in_hand.get(name, 0) + len(serials)
        else:
            for name, count in other.claims.items():
                rivals.on_the_way[name] = rivals.on_the_way.get(name, 0) + count
        for face in other.faces:
            if is_done(live.layout, face):
                rivals.coming_off[face.setup] = rivals.coming_off.get(face.setup, 0) + len(face.serials)
    return rivals


def docked_tray(live: Live, dock: str, phase: TrayPhase, setup: str | None) -> Tray | None:
    carriers, tray = live.carriers, live.carriers.occupant.get(dock)
    if not isinstance(tray, Tray) or tray.phase != phase or tray.setup != setup:
        return None
    return (
        None if tray.move or tray.busy or carriers.is_held(tray) or not carriers.is_confirmed(tray) else tray
    )


def supply_of(live: Live, setup: Setup, station: str, rivals: Rivals, now: float) -> Supply:
    state, name, workpieces = live.state, setup.name, live.workpieces
    returned = _back_from_quarantine(live, setup, rivals) if state.shelf else []
    on_the_way = rivals.on_the_way.get(name, 0)
    spoken_for = rivals.in_hand.get(name, 0) + on_the_way
    supply = Supply(setup, returned, [], 0, workpieces.passed[name] + workpieces.mounted[name] + spoken_for)
    if setup.previous is None:
        unstarted = 0 if setup.superseded else live.demand.unstarted(setup.part) - spoken_for
        short_since = state.parts[setup.part].no_castings_at
        is_short = short_since is not None and now < short_since + live.line.supervision.retry_minutes
        if unstarted > 0 and not is_short:
            wanted = max(0.0, live.demand.wanted(setup.part, now) - spoken_for)
            supply.castings = min(unstarted, math.ceil(wanted / setup.batch) * setup.batch)
        supply.more_soon = unstarted > supply.castings and not returned
    elif setup.source == "tray":
        tray = docked_tray(live, supply_dock(station, name), "supplying", setup.previous)
        supply.supplied = tray.serials if tray else []
        # The next tray cannot dock until this one is empty, so there is no waiting for the last few.
        supply.more_soon = not supply.count and workpieces.waiting[name] > 0
    else:
        before = state.setups[setup.previous]
        supply.supplied = [serial for serial in before.rack if serial not in rivals.serials][on_the_way:]
        has_waited = supply.supplied and now - before.rack_since >= live.line.dispatch.longest_wait_minutes
        if supply.count < setup.batch and not has_waited:
            supply.more_soon = live.demand.more_will_come(live.layout.setups[setup.previous], now)
    return supply


def _back_from_quarantine(live: Live, setup: Setup, rivals: Rivals) -> list[str]:
    """A part that no station has taken off its pallet yet cannot go on another."""
    return [
        serial
        for serial, shelved in live.state.shelf.items()
        if shelved.returned and shelved.setup == setup.name and serial not in rivals.serials
        if not any(serial in pallet.set_aside for pallet in live.state.pallets.values())
    ]


def is_worth_waiting(supply: Supply) -> bool:
    """For a full face."""
    return supply.more_soon and supply.setup.is_timed_by_the_pallet and supply.count < supply.setup.batch
