"""Finds a quick route through the gaps that the timetable leaves.

This is safe-interval path planning: A* over pairs of a node and a gap between its visits. No graph library
has it, as the gaps that can be reached depend on the time of arrival.
"""

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import Any, NamedTuple

from controller.traffic.roads import Nodes, Roads
from controller.traffic.timetable import FOREVER, Booking, Step, Timetable

# Of equally quick ways, this makes the search follow one to its end.
_EAGERNESS = 1.001


class Leg(NamedTuple):
    goals: Nodes  # any of them; with none, any node at all
    loaded: bool
    stay_minutes: float = 0.0


class Found(NamedTuple):
    booking: Booking
    ends: list[int]  # for each leg, the index in the route of the visit at which it ends


def search(
    timetable: Timetable, roads: Roads, vehicle: str, keep: int, legs: Sequence[Leg], now: float
) -> Found | None:
    """A route on from the vehicle's first `keep` visits, by each leg's goal, to where it can stay for good.

    Each leg ends as early as it can, given that the later ones must still be possible.
    """
    queues, visits = timetable.queues, timetable.routes[vehicle].visits
    first = visits[keep - 1]
    ready = max(now, first.arrive + first.stay_minutes) if keep > 1 or first.stay_minutes else now
    if keep < len(visits):
        ready = min(ready, visits[keep].start)  # so that the route which it has is still a way out
    later = (
        each.start for each in queues[first.node] if each.vehicle != vehicle and each.start > first.start
    )
    until = next(later, FOREVER)

    anywhere = dict.fromkeys(roads.exits[False], 0.0) if not legs[-1].goals else {}
    stages = [
        (roads.minutes_to(goals, loaded) if goals else anywhere, roads.exits[loaded], stay)
        for goals, loaded, stay in legs
    ]
    earliest: list[dict[tuple[str, float], float]] = [{} for _ in legs]
    # Later legs come first. A trail is (the trail before, node, start, minutes), with no node for a stay.
    heap: list[tuple[int, float, str, float, float, Any]] = [(0, 0.0, first.node, until, ready, ())]
    while heap:
        rank, _, node, until, ready, trail = heappop(heap)
        (to_go, exits, stay), best = stages[-rank], earliest[-rank]
        if best.get((node, until), ready) < ready:
            continue
        if to_go.get(node) == 0:
            if 1 - rank == len(legs):
                if until == FOREVER:
                    return _follow((trail, "", ready, stay), vehicle, keep)
            elif ready + stay < min(until, earliest[1 - rank].get((node, until), FOREVER)):
                earliest[1 - rank][node, until] = ready + stay
                heappush(heap, (rank - 1, 0.0, node, until, ready + stay, (trail, "", ready, stay)))
        for ahead, drive in exits[node]:
            if (rest := to_go.get(ahead)) is None:
                continue
            start = ready
            for visit in (*queues[ahead], None):
                if visit and visit.vehicle == vehicle:
                    continue
                if (arrive := start + drive) > until:
                    break
                gap = ahead, visit.start if visit else FOREVER
                if arrive < gap[1] and arrive < best.get(gap, FOREVER):
                    best[gap] = arrive
                    guess = arrive + rest * _EAGERNESS
                    heappush(heap, (rank, guess, ahead, gap[1], arrive, (trail, ahead, start, drive)))
                if visit and visit.end > start:
                    start = visit.end
    return None


def _follow(trail: Any, vehicle: str, keep: int) -> Found:
    steps: list[Step] = []
    steps_after, stay = [], 0.0
    while trail:
        trail, node, start, minutes = trail
        if node:
            steps.append(Step(node, start, minutes, stay))
            stay = 0.0
        else:
            steps_after.append(len(steps))
            stay += minutes
    ends = [keep - 1 + len(steps) - count for count in reversed(steps_after)]
    return Found(Booking(vehicle, keep, stay, tuple(reversed(steps))), ends)
