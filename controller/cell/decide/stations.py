"""Answers each station's request with the pallet that ranks first."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from controller.cell.agenda import Focus
from controller.cell.decide.levels import Prospect, bottlenecks, level_of
from controller.cell.decide.readiness import is_ready
from controller.cell.decide.visits import Visit, plan_visit
from controller.cell.events import Candidate, Dispatched
from controller.cell.state import Pallet, Tray
from controller.cell.world import World


@dataclass(order=True, slots=True)
class Ranked:
    """Sorts best first: each field decides only where all before it tie."""

    not_chosen_by_operator: bool
    not_starving: bool
    ahead_of_the_mix: bool
    priority: int
    since: float
    pallet: str
    level: int
    reason: str


def answer_requests(world: World, focus: Focus, now: float) -> Iterator[Dispatched]:
    for station in _stations_in(world, focus):
        status = world.devices[station].status
        if not (status and status.request and world.is_vacant(station) and world.is_idle(station, now)):
            continue
        visits = _possible_visits(world, station, now)
        if visits:
            ranked = _rank(world, station, visits, bottlenecks(world), now)
            candidates = tuple(
                Candidate(each.pallet, each.level, round(now - each.since, 2)) for each in ranked
            )
            yield Dispatched(now, station, candidates, ranked[0].reason)


def queue_at(world: World, station: str, bottlenecks: Collection[str], now: float) -> list[Ranked]:
    return _rank(world, station, _possible_visits(world, station, now), bottlenecks, now)


def _stations_in(world: World, focus: Focus) -> list[str]:
    line = world.line
    stations = {name for name in focus.devices if name in line.stations}
    for name in focus.carriers:
        carrier = world.carriers[name]
        if isinstance(carrier, Tray):
            if carrier.fixture:
                focus.parts[world.part_of(carrier)] = None
        elif world.queue_of[name][0] == "station" and not carrier.move and not carrier.busy:
            stations.update(line.fixtures[carrier.fixture].stations)
    for part in focus.parts:
        for stage in world.layout.routes[part]:
            stations.update(stage.fixture.stations)
    # A station with fewer fixture types to serve goes first, leaving the other free for those only it can.
    return sorted(stations, key=lambda name: (len(world.offers[name]), name)) if stations else []


def _possible_visits(world: World, station: str, now: float) -> list[tuple[Pallet, Visit]]:
    visits = []
    for queue in world.offers[station]:
        stations = world.stations_for(queue[1])
        if station not in stations:
            continue
        waiting: list[Pallet] = []
        idle: list[Pallet] = []
        for pallet in world.queues[queue].values():
            chosen = world.serve_next.get(pallet.name)
            if pallet.station or (chosen != station and chosen in stations):
                continue
            (waiting if chosen or any(pallet.mounts) or pallet.set_aside else idle).append(pallet)
        waiting = [pallet for pallet in waiting if is_ready(world, pallet, now)]
        # Idle fixtures of one type are alike, so one stands for all.
        for pallet in sorted(idle, key=lambda each: (each.waiting_since, each.name)):
            if is_ready(world, pallet, now):
                waiting.append(pallet)
                break
        for pallet in waiting:
            visit = plan_visit(world, pallet, station, now)
            if isinstance(visit, Visit):
                visits.append((pallet, visit))
    return visits


def _rank(
    world: World, station: str, visits: list[tuple[Pallet, Visit]], bottlenecks: Collection[str], now: float
) -> list[Ranked]:
    rules, urgency, stages = world.line.dispatch, world.ledger.urgency, world.layout.stages
    most_urgent = min((urgency[pallet.fixture] for pallet, _ in visits), default=0.0)
    ranked = []
    for pallet, visit in visits:
        stage = stages[pallet.fixture]
        level, reason = level_of(Prospect(world, pallet, stage, visit, bottlenecks, now))
        since = _candidate_since(world, pallet)
        chosen = world.serve_next.get(pallet.name) == station
        starving = now - since >= rules.longest_wait_minutes
        ahead = visit.castings > 0 and urgency[stage.name] - most_urgent > rules.mix_margin_days
        if chosen:
            reason = "an operator chose it"
        elif starving and len(visits) > 1:
            reason = f"it has waited {now - since:.0f} min"
        elif rules.rule == "fifo":
            reason = "it came first"
        priority = 0 if starving or rules.rule == "fifo" else level
        ranked.append(
            Ranked(
                not chosen, not starving, ahead and not starving, priority, since, pallet.name, level, reason
            )
        )
    return sorted(ranked)


def _candidate_since(world: World, pallet: Pallet) -> float:
    """An idle fixture has waited only since its type was last served, or last had parts to take."""
    if any(pallet.mounts):
        return pallet.waiting_since
    previous, stages = world.layout.stages[pallet.fixture].previous, world.state.stages
    supplied_at = stages[previous].delivered_at if previous else 0.0
    return max(pallet.waiting_since, stages[pallet.fixture].dispatched_at, supplied_at)
