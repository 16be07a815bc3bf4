"""Loading and running with the unstaffed hours in view. A *night* is a day's longest, a weekend included.

Nobody reloads a pallet at night, so the machines then do only what the faces hold. Long work is therefore
kept for the night. Short work is done by day, on a few pallets that keep coming back for more. Each of the
two kinds is served in the order of its due days.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from controller.cell.commands import loads_in
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet
from controller.cell.state.demand import Urgency
from controller.line.staffing import Night
from controller.planning.night_work import Lengths


class Fit(IntEnum):
    """How well a load suits what its pallet is being loaded for; best first."""

    CANNOT_WAIT = 0
    BEHIND = 1  # standing demand that is owed, or an order that has given way for as long as it may
    SUITS = 2
    BORROWED = 3  # from the longest night, since this one would fall short
    MAKES_DO = 4
    KEPT = 5  # for the longest night


Preference = tuple[Fit, float, float]


@dataclass(slots=True)
class Aim:
    """What one pallet is being loaded for."""

    purpose: Literal["urgency", "day", "night"]
    lengths: dict[str, Lengths]
    night: Night | None = None
    #: The work that is still missing to last until people are back, as a multiple of what usual night
    #: loads would put on the pallets that are not yet set for it.
    need: float = 0.0

    def preference(self, fixture: str, minutes: float, urgency: Urgency) -> Preference:
        """For one face's load; lowest first."""
        if self.night is None:
            return Fit.SUITS, urgency.slack_days, 0.0
        lengths, spare = self.lengths[fixture], urgency.spare_days
        by_night = self.purpose == "night"
        suits = minutes >= lengths.long if by_night else minutes <= lengths.short or self.purpose == "urgency"
        # An order that is late whatever is done now keeps its turn, but spoils no night for the others.
        can_be_saved = urgency.due_days >= by_night
        needs_the_trip = urgency.is_scarce and self.purpose == "day"
        if can_be_saved and (needs_the_trip or spare < (1 if suits else 0)):
            return Fit.CANNOT_WAIT, spare, -minutes if by_night else minutes
        if urgency.due_days < 0 and urgency.slack_days < 0:
            return Fit.BEHIND, urgency.slack_days, 0.0
        can_be_kept = minutes > lengths.longest and spare > self.night.days_to_longest > 0
        if self.purpose == "urgency":
            return Fit.KEPT if can_be_kept else Fit.SUITS, spare, urgency.slack_days
        if not by_night:
            # Of long work, that which a night would miss least: another nearly as long takes its face.
            return (Fit.SUITS, spare, minutes) if suits else (Fit.MAKES_DO, -lengths.short / minutes, minutes)

        need = self.need
        if need > 1 and self.night.is_longest:
            return Fit.SUITS, -minutes, spare
        if can_be_kept:
            return Fit.BORROWED if need > 1 else Fit.KEPT, minutes, spare
        if minutes >= lengths.long * min(1.0, need):
            return Fit.SUITS, spare, -minutes
        return Fit.MAKES_DO, -minutes, spare

    def is_pressing(self, fixture: str, minutes: float, urgency: Urgency) -> bool:
        """Whether it is work for the day that cannot wait for another."""
        is_for_the_day = minutes <= self.lengths[fixture].short or urgency.is_scarce
        return is_for_the_day and self.preference(fixture, minutes, urgency)[0] is Fit.CANNOT_WAIT

    def would_rather_leave(self, fit: Fit) -> bool:
        """Whether a face stays empty, once the pallet has work: the day's hours are for short loads."""
        return self.purpose == "day" and fit is Fit.MAKES_DO

    def reason_for(self, fit: Fit, urgency: Urgency) -> str:
        if not urgency.not_rush:
            return "it is for a rush order"
        if fit is Fit.CANNOT_WAIT:
            return "it cannot wait another day"
        if fit is Fit.BEHIND:
            return "it is the furthest behind"
        if self.purpose == "day":
            if fit is Fit.SUITS:
                return "it is the most urgent short work, so the pallet will be back for more"
            return "no short work is left, and the night will miss this least"
        if self.purpose == "urgency" or self.need <= 0:
            return "it is the most urgent"
        if fit is Fit.SUITS and self.night and not self.night.is_longest:
            return "it is the most urgent long work, to last while nobody is there"
        return "it is the longest work to be had, to last while nobody is there"


def night_ahead(live: Live, now: float) -> Night | None:
    """None where the night plays no part."""
    return None if live.line.dispatch.rule == "earliest-due" else live.layout.staffing.night(now)


def loaded_minutes(live: Live, pallet: Pallet, now: float) -> float:
    """The machine work that is on a pallet, or going on it."""
    work = live.devices[pallet.busy].open_command if pallet.busy else None
    if work and pallet.busy in live.line.stations:
        loads = loads_in(live.layout, pallet, work.command)
        return sum([live.layout.face_minutes[it.setup.name][len(it.serials)] for it in loads])
    minutes = live.queues.machine_minutes(pallet)
    if work and pallet.busy in live.line.machines:
        minutes -= min(work.minutes, work.minutes - (work.expected_end - now))
    return max(0.0, minutes)


@dataclass(slots=True)
class _Stock:
    """The machine work on all the pallets."""

    machines: int  # that work
    minutes: float = 0.0
    day_minutes: float = 0.0  # running, or meant to run before people leave
    day_pallets: int = 0  # waiting to
    usual_minutes: float = 0.0


def _stock(live: Live, night: Night, now: float) -> _Stock:
    if ("stock", now) not in live.answers:
        machines, lengths = live.line.machines, live.demand.lengths
        stock = _Stock(max(1, sum([not live.devices[name].out for name in machines])))
        usual = {
            name: sum([lengths[each].usual_night for each in kind.faces if each in lengths])
            for name, kind in live.layout.pallet_types.items()
        }
        for pallet in live.state.pallets.values():
            minutes = loaded_minutes(live, pallet, now) if pallet.faces or pallet.busy else 0.0
            if not pallet.busy and (not pallet.place or live.carriers.is_held(pallet)):
                continue
            if pallet.busy and live.devices[pallet.busy].out:
                continue
            stock.minutes += minutes
            is_running = pallet.busy in machines
            if minutes and not is_running and _is_for_tonight(pallet, night):
                continue
            stock.usual_minutes += usual[pallet.type]
            stock.day_minutes += minutes
            stock.day_pallets += bool(minutes) and not is_running
        live.answers["stock", now] = stock
    known: _Stock = live.answers["stock", now]
    return known


def _is_for_tonight(pallet: Pallet, night: Night) -> bool:
    """One that last night left over is not kept waiting for another."""
    return pallet.for_night and (bool(pallet.busy) or pallet.waiting_since >= night.day_starts)


def aim_for(
    live: Live, pallet: Pallet, station: str, loads: Iterable[tuple[str, float, Urgency]], now: float
) -> Aim:
    """`loads` are what its faces could take, each as `Aim.preference` is given it."""
    night = night_ahead(live, now)
    if night is None or not live.layout.needs_people(station):
        return Aim("urgency", {})
    lengths = live.demand.lengths
    if not night.is_today:
        return Aim("urgency", lengths, night)
    stock, fixtures = _stock(live, night, now), live.layout.pallet_types[pallet.type].faces
    # It would run, and need two visits: this one and the one that loads it for the night.
    usual = [lengths[each] for each in fixtures if each in lengths]
    visit_minutes = live.line.stations[station].visit_minutes + sum([each.handling for each in usual])
    cycle_minutes = sum([each.usual_day for each in usual])
    back_at = now + cycle_minutes + 2 * (visit_minutes + 2 * live.layout.move_minutes)
    by_day = Aim("day", lengths, night)
    is_back_in_turn = back_at + stock.day_minutes / stock.machines < night.starts
    # Each machine has one pallet called to its buffer, and needs another behind that.
    if is_back_in_turn and stock.day_pallets < 2 * stock.machines:
        return by_day
    # A scarce fixture does not wait its turn.
    in_time = (each for each in loads if is_back_in_turn or each[2].is_scarce)
    if back_at < night.starts and any(by_day.is_pressing(*each) for each in in_time):
        return by_day
    missing_minutes = stock.machines * (night.ends - now) - stock.minutes
    return Aim("night", lengths, night, missing_minutes / max(1.0, stock.usual_minutes))


def running_order(live: Live, pallet: Pallet, now: float, minutes: float | None = None) -> tuple[float, ...]:
    """Which pallet a machine takes first; lowest first. `minutes` is for a load that is not yet on it."""
    night = night_ahead(live, now) if pallet.need == "cycle" else None
    if night is None or not night.is_today:
        return ()
    minutes = live.queues.machine_minutes(pallet) if minutes is None else minutes
    urgencies = [live.demand.urgency[face.setup] for face in pallet.faces]
    spare = min([min(0, it.spare_days) if it.is_scarce else it.spare_days for it in urgencies])
    if now < night.starts:
        if _is_for_tonight(pallet, night):
            return spare >= 0, spare >= 0, minutes
        is_left_over = pallet.waiting_since < night.day_starts
        return False, spare, 0.0 if is_left_over else minutes
    # The longest first, so that the machines run out together, unless they will not run out.
    stock = _stock(live, night, now)
    return spare > 0, 0.0 if stock.minutes > stock.machines * (night.ends - now) else -minutes


def backlogs(pallets: Iterable[tuple[Collection[str], float]]) -> dict[str, float]:
    """The minutes that wait for each machine, given each pallet's machines and minutes, shared evenly."""
    minutes: dict[str, float] = {}
    for machines, each in pallets:
        for name in machines:
            minutes[name] = minutes.get(name, 0.0) + each / len(machines)
    return minutes


def wait_elsewhere(machine: str, machines: Collection[str], backlog: Mapping[str, float]) -> float:
    """At night, of machines with different cutters, each takes first what the others have least time for."""
    return min([backlog.get(name, 0.0) for name in machines if name != machine], default=math.inf)
