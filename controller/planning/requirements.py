"""What must be made: demand by day, less stock and work in process, as trips and machine minutes."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import islice

from controller.line.calendar import standing_demand, working_days_after
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.orders import Order
from controller.line.setups import Setup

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


def less_stock(demand: Mapping[str, int], stock: Mapping[str, int]) -> dict[str, int]:
    return {part: max(0, quantity - stock.get(part, 0)) for part, quantity in demand.items()}


@dataclass(frozen=True, slots=True)
class Lot:
    """Parts of one type that are equally far along."""

    count: float
    trips: dict[str, float]  # that each still needs, by fixture type


class Work:
    """Turns quantities of parts into work. Parts in process count first, from the furthest along.

    A trip takes as long for one part as for a full load. Where the quantities are a rate, a part-filled
    trip counts as its fraction all the same. Where they must be `finished`, it counts whole, unless the
    part's standing demand fills it on the next day.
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
        self.part_minutes = {
            part: sum(
                step.minutes(setup.batch) / setup.batch
                for setup in route
                for step in setup.steps
                if not step.indexer
            )
            for part, route in layout.routes.items()
        }

    def as_rate(self) -> "Work":
        return Work(self.layout, self._in_process, self._trips_done) if self._finished else self

    def in_whole_trips(self, part: str) -> list[Setup]:
        """The setups of a part's route at which mounts that ride empty count as work."""
        per_day = self.layout.line.parts[part].per_day
        return [
            setup
            for setup in self.layout.routes[part]
            if self._finished and per_day < setup.batch and setup.cycle_minutes(0)
        ]

    def lots(self, part: str, quantity: float) -> list[Lot]:
        lots = []
        later: dict[str, float] = {}
        for setup in reversed(self.layout.routes[part]):
            waiting = self._in_process.get(setup.name, 0)
            if count := min(quantity, waiting):
                to_go = max(0.0, 1 / setup.batch - self._trips_done.get(setup.name, 0) / waiting)
                lots.append(Lot(count, {**later, setup.name: to_go}))
                quantity -= count
            later[setup.name] = 1 / setup.batch
        return [*lots, Lot(quantity, later)] if quantity else lots

    def trips(self, quantities: Mapping[str, float]) -> dict[str, float]:
        """Full trips by fixture type."""
        trips: dict[str, float] = defaultdict(float)
        for part, quantity in quantities.items():
            if not quantity:
                continue
            lots = self.lots(part, quantity)
            for lot in lots:
                for fixture, each in lot.trips.items():
                    trips[fixture] += lot.count * each
            for setup in self.in_whole_trips(part):
                if riding := [lot for lot in lots if setup.name in lot.trips]:
                    count = sum(lot.count for lot in riding)
                    # The last parts still have to pass the other mounts, with none following them.
                    whole = math.ceil(count / setup.batch) + len(setup.mounts) - 1
                    empty = whole * setup.batch - count
                    trips[setup.name] += empty * max(lot.trips[setup.name] for lot in riding)
        return dict(trips)

    def workload(self, quantities: Mapping[str, float]) -> dict[str, float]:
        """Machine minutes for every operation on a route."""
        trips = self.trips(quantities)
        minutes: dict[str, float] = defaultdict(float)
        for setup in self.layout.setups.values():
            for step in setup.steps:
                if not step.indexer:
                    minutes[step.operation] += trips.get(setup.name, 0) * step.minutes(setup.batch)
        return dict(minutes)

    def weigh(self, quantities: Mapping[str, float]) -> float:
        return sum(self.part_minutes[part] * quantity for part, quantity in quantities.items())
