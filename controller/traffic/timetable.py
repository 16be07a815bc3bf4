"""Who is to visit each node, in which order, and who holds it now."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

FOREVER = 1e18
#: When a visit that has been released is taken to begin, so that nothing is booked before it.
ALREADY = -1.0


class Step(NamedTuple):
    node: str
    start: float  # towards the node
    drive_minutes: float
    stay_minutes: float  # for picks and drops there


@dataclass(frozen=True, slots=True)
class Booking:
    """Replaces all of a vehicle's route after its first `keep` visits."""

    vehicle: str
    keep: int
    stay_minutes: float  # more, at the last of those
    steps: tuple[Step, ...]


@dataclass(slots=True)
class Visit:
    vehicle: str
    node: str
    start: float
    drive_minutes: float
    arrive: float
    stay_minutes: float = 0.0
    end: float = FOREVER  # when it arrives at the next node


@dataclass(slots=True)
class Route:
    """It begins at the last node that the vehicle has reached, and the vehicle stays at its end."""

    visits: list[Visit]
    reached_at: float = 0.0
    held: int = 1  # how many of the visits are released
    stopped: bool = False  # nobody can count on it to move

    def holds_more_than(self, minutes: float) -> bool:
        """Whether it will take longer than this to drive what it holds beyond its next node."""
        return self.held > 2 and self.visits[self.held - 1].arrive - self.visits[1].arrive > minutes


class Timetable:
    def __init__(self, routes: dict[str, Route]) -> None:
        """The routes are all that need be stored. A vehicle that is off the track has none."""
        self.routes = routes
        #: The visits to each node, in order.
        self.queues: dict[str, list[Visit]] = defaultdict(list)
        for route in routes.values():
            for visit in route.visits:
                self._queue(visit)

    def copy(self) -> "Timetable":
        return Timetable(
            {
                name: replace(route, visits=[replace(visit) for visit in route.visits])
                for name, route in self.routes.items()
            }
        )

    # Questions

    def resting(self) -> dict[str, str]:
        """The vehicle whose route ends at each such node."""
        return {route.visits[-1].node: name for name, route in self.routes.items()}

    def held_by(self, vehicle: str) -> list[str]:
        route = self.routes[vehicle]
        return [visit.node for visit in route.visits[: route.held]]

    def holder_of(self, node: str, besides: str = "") -> str | None:
        holders = (visit.vehicle for visit in self.queues[node] if visit.start == ALREADY)
        return next((name for name in holders if name != besides), None)

    def ahead_of(self, visit: Visit) -> str | None:
        """The other vehicle that has to leave the node before this visit can begin."""
        for other in self.queues[visit.node]:
            if other is visit:
                break
            if other.vehicle != visit.vehicle:
                return other.vehicle
        return None

    def releasable(self, vehicle: str, most: int, ahead_minutes: float) -> int:
        """How many more visits to release now, so that it holds at most `most`.

        It gets `ahead_minutes` of driving beyond its next node.
        """
        route = self.routes[vehicle]
        visits, held = route.visits, route.held
        ahead = sum([visit.drive_minutes for visit in visits[2:held]])
        while held < most and ahead < ahead_minutes and not self.ahead_of(visits[held]):
            ahead += visits[held].drive_minutes if held > 1 else 0.0
            held += 1
        return held - route.held

    def booked_over(self, start: str, end: str) -> Iterator[str]:
        """The vehicles that are to drive an edge that has yet to be released to them."""
        for name, route in self.routes.items():
            if any((a.node, b.node) == (start, end) for a, b in pairwise(route.visits[route.held - 1 :])):
                yield name

    def is_out_by(self, minutes: float, now: float) -> bool:
        """Whether any vehicle is running that much earlier or later than the timetable says."""
        return any(
            not route.visits[0].arrive - minutes <= now <= route.visits[1].arrive + minutes
            for route in self.routes.values()
            if len(route.visits) > 1 and not route.stopped
        )

    # Changes

    def book(self, booking: Booking, now: float) -> None:
        name, route = booking.vehicle, self.routes[booking.vehicle]
        assert booking.keep >= route.held
        self._shorten(route, booking.keep)
        visits = route.visits
        last = visits[-1]
        if len(visits) == 1 and not last.stay_minutes:
            route.reached_at = last.arrive = now
        last.stay_minutes += booking.stay_minutes
        for node, start, drive_minutes, stay_minutes in booking.steps:
            last.end = arrive = start + drive_minutes
            last = Visit(name, node, start, drive_minutes, arrive, stay_minutes)
            visits.append(last)
            self._queue(last)

    def release(self, vehicle: str, count: int) -> None:
        route = self.routes[vehicle]
        for visit in route.visits[route.held : route.held + count]:
            visit.start = ALREADY
        route.held += count

    def advance(self, vehicle: str, now: float) -> str | None:
        """It has reached the next node that it holds. Returns who is next at the node that it has left."""
        route = self.routes[vehicle]
        left = route.visits.pop(0)
        route.held -= 1
        route.reached_at = now
        queue = self.queues[left.node]
        if queue[0] is left:
            del queue[0]
        else:
            queue.remove(left)
        return queue[0].vehicle if queue else None

    def cut(self, vehicles: Iterable[str]) -> list[str]:
        """Ends these routes with what is released, and so the route of anyone who would then wait for ever.

        Returns the vehicles whose routes are shorter for it.
        """
        due, shortened = list(vehicles), []
        while due:
            route = self.routes[name := due.pop()]
            if len(route.visits) > route.held:
                shortened.append(name)
                self._shorten(route, route.held)
            for kept in route.visits if route.stopped else route.visits[-1:]:
                due += (visit.vehicle for visit in self.queues[kept.node] if visit.start != ALREADY)
        return shortened

    def put(self, vehicle: str, node: str, now: float) -> list[str]:
        """It stands at this node, or off the track if that is empty, and holds nothing else. As `cut`."""
        route = self.routes.pop(vehicle, None)
        for visit in route.visits if route else ():
            self.queues[visit.node].remove(visit)
        if not node:
            return []
        visit = Visit(vehicle, node, ALREADY, 0.0, now)
        self.routes[vehicle] = Route([visit], now, stopped=bool(route and route.stopped))
        self._queue(visit)
        return self.cut([vehicle])

    def retime(self, now: float) -> None:
        """Gives every visit the earliest time that it can still have. The order at each node stays."""
        drives: list[tuple[Visit, Visit]] = []
        for route in self.routes.values():
            route.visits[0].arrive = min(route.reached_at, now)
            drives += pairwise(route.visits)
        drives.sort(key=lambda drive: drive[1].arrive)
        free_from: dict[str, float] = {}
        for before, visit in drives:
            start = before.arrive + before.stay_minutes
            if visit.start != ALREADY:
                start = visit.start = max(start, now, free_from.get(visit.node, now))
            before.end = visit.arrive = max(start + visit.drive_minutes, now)
            free_from[before.node] = max(before.end, free_from.get(before.node, now))

    def _queue(self, visit: Visit) -> None:
        queue = self.queues[visit.node]
        index = len(queue)
        while index and queue[index - 1].start > visit.start:
            index -= 1
        queue.insert(index, visit)

    def _shorten(self, route: Route, keep: int) -> None:
        for visit in route.visits[keep:]:
            self.queues[visit.node].remove(visit)
        del route.visits[keep:]
        route.visits[-1].end = FOREVER
