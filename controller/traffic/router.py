"""Plans a vehicle's errand, and its way out of everyone else's afterwards. It books nothing itself.

With a bay for each vehicle, every errand finds a route. Of the vehicles whose routes end in a lane, the one
nearest to a free bay has none of the others in its way, so all can be parked in turn. Then the lanes are
empty from some time on, and a vehicle can wait in its bay until that time.
"""

from collections.abc import Sequence, Set
from dataclasses import dataclass

from controller.traffic.giving_way import Puzzle
from controller.traffic.roads import Nodes, Roads
from controller.traffic.search import Leg, search
from controller.traffic.timetable import Booking, Timetable


@dataclass(frozen=True, slots=True)
class Routing:
    bookings: tuple[Booking, ...]  # the vehicle's own, and those of any that give way, in order
    ends: list[int]  # for each leg, the index in the vehicle's route of the visit at which it ends


@dataclass(frozen=True, slots=True)
class Router:
    timetable: Timetable
    roads: Roads
    bays: Sequence[str]
    now: float
    loaded: Set[str] = frozenset()  # the vehicles that will have a carrier aboard at the end of their routes
    fixed: Set[str] = frozenset()  # those that cannot be asked to give way

    def errand(self, vehicle: str, legs: Sequence[Leg]) -> Routing | None:
        """For a vehicle that stands, and will be empty at the end. Its present route is given up."""
        here = self.timetable.routes[vehicle].visits[0].node
        ends: Nodes = (here,)
        for goals, loaded, _ in legs:
            minutes = self.roads.minutes_to(goals, loaded)
            if not any(node in minutes for node in ends):
                return None
            ends = goals
        if self.roads.is_trap(ends, here):
            return None
        bay = self._free_bay(vehicle, ends, loaded=False)
        away = Leg((bay,) if bay else (), loaded=False)
        if found := search(self.timetable, self.roads, vehicle, 1, [*legs, away], self.now):
            return Routing((found.booking,), found.ends[:-1])
        return self._with_others_giving_way(vehicle, legs)

    def stay_at(self, vehicle: str, goals: Nodes) -> Routing | None:
        """For a vehicle that stands. Whoever else is there gives way."""
        legs = [Leg(goals, vehicle in self.loaded)]
        if found := search(self.timetable, self.roads, vehicle, 1, legs, self.now):
            return Routing((found.booking,), found.ends)
        return self._with_others_giving_way(vehicle, legs)

    def park(self, vehicle: str) -> Booking | None:
        """From the end of its route to the nearest free bay."""
        visits, loaded = self.timetable.routes[vehicle].visits, vehicle in self.loaded
        bay = self._free_bay(vehicle, (visits[-1].node,), loaded)
        if not bay or bay == visits[-1].node:
            return None
        found = search(self.timetable, self.roads, vehicle, len(visits), [Leg((bay,), loaded)], self.now)
        return found.booking if found else None

    def _free_bay(self, vehicle: str, near: Nodes, loaded: bool) -> str | None:
        resting = self.timetable.resting()
        choices = [
            (self.roads.is_trap((bay,), node), minutes, bay)
            for bay in self.bays
            if resting.get(bay, vehicle) == vehicle
            for node in near
            if (minutes := self.roads.minutes_to((bay,), loaded).get(node)) is not None
        ]
        return min(choices)[2] if choices else None

    def _with_others_giving_way(self, vehicle: str, legs: Sequence[Leg]) -> Routing | None:
        places = {name: route.visits[-1].node for name, route in self.timetable.routes.items()}
        puzzle = Puzzle(self.roads, places, self.loaded, self.fixed)
        drives: list[tuple[str, Leg, bool]] = []  # and whether that ends one of the legs
        for leg in legs:
            puzzle.loaded = puzzle.loaded | {vehicle} if leg.loaded else puzzle.loaded - {vehicle}
            puzzle.slides = []
            if not puzzle.bring(vehicle, leg.goals):
                return None
            drives += [(name, Leg((node,), name in puzzle.loaded), False) for name, node in puzzle.slides]
            drives.append((vehicle, leg._replace(goals=(puzzle.places[vehicle],)), True))

        draft, bookings, ends = self.timetable.copy(), [], []
        for name, leg, is_end in drives:
            found = search(draft, self.roads, name, len(draft.routes[name].visits), [leg], self.now)
            if found is None:
                return None
            draft.book(found.booking, self.now)
            bookings.append(found.booking)
            ends += found.ends if is_end else []
        return Routing(tuple(bookings), ends)
