"""What must be made: demand by day, less stock and work in process, as trips and machine minutes."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import NamedTuple

from controller.line.calendar import standing_demand, working_days_after
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.orders import Order
from controller.line.setups import Setup, Step
from controller.planning.operations import face_minutes, faces_together, once_per_layout, operations_of

_LOOK_AHEAD_DAYS = 10


def days_in_view(line: Line) -> int:
    """The working days to plan with: those that may be made ahead, and enough to see a heavier spell come."""
    return math.ceil(line.demand.ahead_days) + _LOOK_AHEAD_DAYS


def demand_ahead(line: Line, day: date, orders: Iterable[Order], days: int) -> tuple[dict[str, int], ...]:
    """Demand by part on `day`, with all that is overdue or rush, and on each of the next working days.

    An order due on a day off counts on the working day before. Where orders replace standing demand, only
    an ordinary order does so, and only on its own day: an overdue or rush order always comes on top.
    """
    # One date more than asked for, to tell where the last day's days off end.
    dates = [day, *islice(working_days_after(line.calendar, day), days + 1)]
    demand = [standing_demand(line, each) for each in dates[:-1]]
    ordered = [dict.fromkeys(line.parts, 0) for _ in demand]
    for order in orders:
        on_top = order.rush or order.due < day
        index = 0 if on_top else bisect_right(dates, order.due) - 1
        if index > days:
            continue
        ordered[index][order.part] += order.quantity
        if line.demand.orders == "replace" and not on_top and order.due == dates[index]:
            demand[index][order.part] = 0
    return tuple(
        {part: standing[part] + extra[part] for part in line.parts}
        for standing, extra in zip(demand, ordered, strict=True)
    )


def awaiting_material(
    line: Line, day: date, orders: Iterable[Order], days: int
) -> tuple[dict[str, int], ...]:
    """What of `demand_ahead` cannot be started on `day`, since its material is released later."""
    late = [order for order in orders if order.release and order.release > day]
    if not late:
        return ()
    no_standing = line.model_copy(update={"demand": line.demand.model_copy(update={"scale": 0})})
    demand = demand_ahead(no_standing, day, late, days)
    return tuple({part: count for part, count in each.items() if count} for each in demand)


def empty_places(setup: Setup) -> str:
    """The name under which `Work.trips` counts the places that ride empty, as so many faces.

    They take only the time that is by the pallet. Where that is all of it, they count as any other trip.
    """
    by_the_part = (
        setup.load_minutes or setup.unload_minutes or setup.cycle_minutes(1) > setup.cycle_minutes(0)
    )
    is_shared = not setup.pallet_types[0].dedicated_to
    return f"{setup.name}\nempty" if by_the_part or is_shared else setup.name


@once_per_layout
def machining(layout: Layout) -> dict[str, dict[str, float]]:
    """By operation, its minutes on the quickest machine for each kind of trip."""
    names, minutes = operations_of(layout).name_of, dict[str, dict[str, float]]()
    for setup in layout.setups.values():
        for step in setup.steps:
            if not step.indexer:
                add_step(minutes.setdefault(names[step], {}), setup, step)
    return minutes


def minutes_of(trip_minutes: Mapping[str, float], trips: Mapping[str, float]) -> float:
    minutes = 0.0
    for name, each in trip_minutes.items():
        minutes += each * trips.get(name, 0.0)
    return minutes


def add_step(trip_minutes: dict[str, float], setup: Setup, step: Step) -> None:
    for trip, parts in {empty_places(setup): 0, setup.name: setup.batch}.items():
        if minutes := face_minutes(setup, step, parts):
            trip_minutes[trip] = trip_minutes.get(trip, 0.0) + minutes


@once_per_layout
def _part_minutes(layout: Layout) -> dict[str, float]:
    return {
        part: sum(
            face_minutes(setup, step, setup.batch) / setup.batch
            for setup in route
            for step in setup.steps
            if not step.indexer
        )
        for part, route in layout.routes.items()
    }


class PartFilled(NamedTuple):
    """A setup at which places that ride empty count as work."""

    setup: Setup
    name: str  # under which they count
    parts: int  # that fill a pallet


@once_per_layout
def _part_filled(layout: Layout) -> dict[str, list[PartFilled]]:
    return {
        part: [
            PartFilled(setup, empty_places(setup), full)
            for setup in route
            if layout.line.parts[part].per_day < (full := setup.batch * faces_together(setup))
            if setup.cycle_minutes(0)
        ]
        for part, route in layout.routes.items()
    }


def less_stock(demand: Mapping[str, int], stock: Mapping[str, int]) -> dict[str, int]:
    return {part: max(0, quantity - stock.get(part, 0)) for part, quantity in demand.items()}


@dataclass(frozen=True, slots=True)
class Lot:
    """Parts of one type that are equally far along."""

    count: float
    trips: dict[str, float]  # that each still needs, by setup


class Work:
    """Turns quantities of parts into work. Parts in process count first, from the furthest along.

    A *trip* is that of one full face. Its time by the pallet is as long for one part as for a full load.
    Where the quantities are a rate, a part-filled trip counts as its fraction all the same. Where they must
    be `finished`, that time counts whole, unless the part's standing demand fills the pallet the next day.
    """

    def __init__(
        self,
        layout: Layout,
        in_process: Mapping[str, int] | None = None,
        trips_done: Mapping[str, float] | None = None,
        *,
        finished: bool = False,
    ) -> None:
        self.layout = layout
        self._finished = finished
        self._in_process = in_process or {}
        self._trips_done = trips_done or {}
        #: The machine minutes of one whole part, by which one part type is weighed against another.
        self.part_minutes = _part_minutes(layout)
        self.operations = operations_of(layout)
        self._part_filled = _part_filled(layout) if finished else {}

    def as_rate(self) -> "Work":
        return Work(self.layout, self._in_process, self._trips_done) if self._finished else self

    def in_whole_trips(self, part: str) -> Sequence[PartFilled]:
        return self._part_filled.get(part, ())

    def lots(self, part: str, quantity: float) -> list[Lot]:
        lots = []
        later: dict[str, float] = {}
        for setup in reversed(self.layout.setups_of[part]):
            if setup.next is None:
                later = {}
            waiting = self._in_process.get(setup.name, 0)
            if count := min(quantity, waiting):
                to_go = max(0.0, 1 / setup.batch - self._trips_done.get(setup.name, 0) / waiting)
                lots.append(Lot(count, {**later, setup.name: to_go}))
                quantity -= count
            later[setup.name] = 1 / setup.batch
        return [*lots, Lot(quantity, later)] if quantity else lots

    def trips(self, quantities: Mapping[str, float]) -> dict[str, float]:
        """Full trips by setup."""
        trips: dict[str, float] = defaultdict(float)
        for part, quantity in quantities.items():
            if not quantity:
                continue
            lots = self.lots(part, quantity)
            for lot in lots:
                for fixture, each in lot.trips.items():
                    trips[fixture] += lot.count * each
            for setup, name, full in self.in_whole_trips(part):
                if riding := [lot for lot in lots if setup.name in lot.trips]:
                    count = sum(lot.count for lot in riding)
                    # The last parts still have to pass the other mounts, with none following them.
                    whole = math.ceil(count / full) + len(setup.mounts) - 1
                    trips[name] += (whole * full - count) * max(lot.trips[setup.name] for lot in riding)
        return dict(trips)

    def workload(self, quantities: Mapping[str, float]) -> dict[str, float]:
        """Machine minutes for every operation on a route."""
        trips = self.trips(quantities)
        return {name: minutes_of(each, trips) for name, each in machining(self.layout).items()}

    def weigh(self, quantities: Mapping[str, float]) -> float:
        return sum(self.part_minutes[part] * quantity for part, quantity in quantities.items())
