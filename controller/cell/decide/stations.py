"""Answers each station's request with the pallet that ranks first."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from controller.cell.agenda import Focus
from controller.cell.decide.levels import bottlenecks, level_of
from controller.cell.decide.loading import NOT_WANTED
from controller.cell.decide.readiness import is_ready, minutes_available
from controller.cell.decide.visits import Visit, plan_visit
from controller.cell.events import Candidate, Dispatched
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet, Tray
from controller.cell.state.demand import Urgency
from controller.line.calendar import DAY_MINUTES
from controller.line.setups import PalletType


class Ranked(NamedTuple):
    """Sorts best first: each field decides only where all before it tie."""

    not_chosen_by_operator: bool
    not_rush: bool
    gives_way: bool
    not_starving: bool
    priority: float
    since: float
    pallet: str
    level: int
    reason: str
    visit: Visit


def answer_requests(live: Live, focus: Focus, now: float) -> Iterator[Dispatched]:
    for station in _stations_in(live, focus):
        status = live.devices[station].status
        if not (status and status.request and live.carriers.is_vacant(station)):
            continue
        if live.devices.is_idle(station, now) and minutes_available(live, station, now) > 0:  # noqa: SIM102
            if visits := _possible_visits(live, station, now, every=False):
                ranked = _rank(live, station, visits, bottlenecks(live), now)
                candidates = tuple(Candidate(it.pallet, it.level, round(now - it.since, 2)) for it in ranked)
                yield Dispatched(now, station, candidates, ranked[0].reason, ranked[0].visit.claims)


def queue_at(live: Live, station: str, bottlenecks: Collection[str], now: float) -> list[Ranked]:
    return _rank(live, station, _possible_visits(live, station, now, every=True), bottlenecks, now)


def stations_for(live: Live, kind: PalletType) -> list[str]:
    """Those that load it just now."""
    if kind.dedicated_to:
        return live.devices.stations_for(live.layout.setups[kind.dedicated_to])
    return [name for name in kind.stations if not live.devices[name].out]


def _stations_in(live: Live, focus: Focus) -> list[str]:
    layout = live.layout
    stations = {name for name in focus.devices if name in live.line.stations}
    if len(stations) < len(live.line.stations):
        for name in focus.carriers:
            carrier = live.carriers[name]
            if isinstance(carrier, Tray) and carrier.setup:
                focus.parts[layout.setups[carrier.setup].part] = None
            elif (
                isinstance(carrier, Pallet)
                and carrier.need == "station"
                and not (carrier.move or carrier.busy)
            ):
                stations.update(layout.pallet_types[carrier.type].stations)
        for part in focus.parts:
            for setup in layout.setups_of[part]:
                stations.update(setup.stations)
    # A station with fewer pallet types to serve goes first, leaving the other free for those only it can.
    return sorted(stations, key=lambda name: (len(layout.pallet_types_at[name]), name)) if stations else []


def _possible_visits(live: Live, station: str, now: float, *, every: bool) -> list[tuple[Pallet, Visit]]:
    visits: dict[str, tuple[Pallet, Visit]] = {}
    for kind in live.layout.pallet_types_at[station]:
        pallets = live.queues.for_stations[kind.name]
        if not pallets or station not in (stations := stations_for(live, kind)):
            continue
        waiting: list[Pallet] = []
        idle: list[Pallet] = []
        for pallet in pallets.values():
            chosen = live.overrides.serve_next.get(pallet.name)
            if pallet.station or (chosen != station and chosen in stations):
                continue
            (waiting if chosen or pallet.faces or pallet.set_aside else idle).append(pallet)
        queues = [sorted(idle, key=_turn)]  # empty pallets of one type are alike, so one stands for all
        if every or kind.dedicated_to or live.overrides.serve_next:
            queues += ([pallet] for pallet in waiting)
        else:
            # Shared pallets of one type would all get the same load, so only two of them can rank first.
            waiting.sort(key=_turn)
            queues += waiting, sorted(waiting, key=lambda pallet: _urgency(live, pallet))
        for queue in queues:
            for pallet in queue:
                if pallet.name in visits:
                    break
                if is_ready(live, pallet, now) and live.has_way(pallet, station):
                    if isinstance(visit := plan_visit(live, pallet, station, now), Visit):
                        visits[pallet.name] = pallet, visit
                    if isinstance(visit, Visit) or not pallet.faces:
                        break
    return list(visits.values())


def _turn(pallet: Pallet) -> tuple[float, str]:
    return pallet.waiting_since, pallet.name


def _urgency(live: Live, pallet: Pallet) -> Urgency:
    return min([live.demand.urgency[face.setup] for face in pallet.faces], default=NOT_WANTED)


def _rank(
    live: Live, station: str, visits: list[tuple[Pallet, Visit]], bottlenecks: Collection[str], now: float
) -> list[Ranked]:
    rules, ranked = live.line.dispatch, []
    least_slack = min((visit.urgency.slack_days for _, visit in visits), default=0.0)
    best_by_day = min((visit.load.by_day for _, visit in visits if visit.load.by_day), default=None)
    for pallet, visit in visits:
        level, reason = level_of(live, visit, bottlenecks, now)
        since = _candidate_since(live, pallet)
        chosen, rush = live.overrides.serve_next.get(pallet.name) == station, not visit.urgency.not_rush
        starving = now - since >= rules.longest_wait_minutes
        ahead = visit.urgency.slack_days - least_slack > rules.mix_margin_days
        gives_way = _gives_way(live, pallet, visit, now, ahead=ahead, starving=starving)
        if visit.load.by_day:  # the pallet type with the best day work is the one to keep going round
            gives_way = visit.load.by_day != best_by_day and not (starving and visit.urgency.spare_days < 0)
        priority: float = level
        if rules.rule == "fifo":
            priority, reason = 0, "it came first"
        elif rules.rule == "earliest-due":
            priority, reason = visit.urgency.slack_days, "its work is due first"
        if chosen:
            reason = "an operator chose it"
        elif rush and len(visits) > 1:
            reason = "it is for a rush order"
        elif starving and len(visits) > 1:
            reason = f"it has waited {now - since:.0f} min"
        if starving:
            priority = 0
        ranked.append(
            Ranked(
                not chosen,
                not rush,
                gives_way,
                not starving,
                priority,
                since,
                pallet.name,
                level,
                reason,
                visit,
            )
        )
    return sorted(ranked)


def _gives_way(live: Live, pallet: Pallet, visit: Visit, now: float, *, ahead: bool, starving: bool) -> bool:
    """To keep the mix, or because a later visit could load it too and so save one.

    Where the stations are the constraint every pallet waits long, and the order of their visits is all that
    keeps the mix of dedicated pallets. The others keep it by what they are loaded with.
    """
    own = live.layout.pallet_types[pallet.type].dedicated_to
    if not own:
        return ahead and visit.castings > 0 and not starving
    if pallet.faces and now - pallet.waiting_since >= DAY_MINUTES:
        return False
    if visit.load.faces or visit.staying:
        return ahead and visit.castings > 0
    workpieces = live.workpieces
    upstream = (
        workpieces.supply(live.layout.setups[own].part) - workpieces.passed[own] - workpieces.mounted[own]
    )
    return ahead or upstream > 0


def _candidate_since(live: Live, pallet: Pallet) -> float:
    """A pallet waits only while its station is staffed.

    An empty one has waited only since its setup was last served, or last had parts to take.
    """
    since = max(pallet.waiting_since, min(live.state.now, live.layout.staffing.shift(live.state.now)[0]))
    own = live.layout.pallet_types[pallet.type].dedicated_to
    if pallet.faces:
        return since
    if not own:
        return max(since, live.state.now)
    previous, setups = live.layout.setups[own].previous, live.state.setups
    return max(since, setups[own].dispatched_at, setups[previous].delivered_at if previous else 0.0)
