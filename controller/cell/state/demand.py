"""What is wanted of each part, how urgent each setup is, and what may be started.

The one measure of urgency is *slack*: the working days from the start of today until a setup's next part
must come off it. It is below 0 for work that is behind. Release, loading, routing and trays all rank by it,
which is what keeps the mix.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from itertools import accumulate, islice
from typing import TYPE_CHECKING, NamedTuple

from controller.cell.state.overrides import ActiveOverrides
from controller.cell.state.workpieces import Workpieces
from controller.line.calendar import (
    DAY,
    DAY_MINUTES,
    day_start,
    is_working,
    standing_demand,
    working_days_after,
)
from controller.line.layout import Layout
from controller.line.orders import Order, order_turn, priority_of
from controller.line.setups import Setup
from controller.planning.due_dates import Lot, Workload, schedule, total
from controller.planning.night_work import Lengths, NightWork
from controller.planning.requirements import days_in_view, demand_ahead

if TYPE_CHECKING:
    from controller.cell.state import State

_FURTHEST_WORKING_DAYS = 750  # an order due later than this is left alone until it comes nearer


class Urgency(NamedTuple):
    """Sorts the most urgent first."""

    not_rush: bool
    slack_days: float
    #: The working days from today to the one that its order is aimed for. Below 0 if it has no day that
    #: can still be met: standing demand keeps its mix instead.
    due_days: float = -1
    #: The whole days that it could wait, if each setup that it has still to pass takes one.
    spare_days: float = math.inf
    is_scarce: bool = False  # its fixture has few trips to spare


@dataclass(slots=True)
class _Wanted:
    """One part's lots, in the order of delivery."""

    lots: list[Lot]
    totals: list[int]  # up to and with each lot
    standing: list[int]  # what standing demand wants by the end of each day, from yesterday on
    starts: list[float]  # of the orders whose material is there, in order
    ordered: list[int]  # up to each of those
    startable: int  # all that is in view and has its material


class Demand:
    def __init__(
        self, layout: Layout, state: "State", workpieces: Workpieces, overrides: ActiveOverrides
    ) -> None:
        self._layout, self._line, self._state = layout, layout.line, state
        self._workpieces, self._overrides = workpieces, overrides
        self._workload = Workload(layout)
        self.lead_days = self._workload.lead_days
        #: By setup, for the parts that are in it.
        self.urgency: dict[str, Urgency] = {}
        #: By fixture, the setups that have parts waiting for them or castings still to go on.
        self.open_setups: dict[str, dict[str, Setup]] = {name: {} for name in layout.setups_by_fixture}
        #: By fixture, where people go home.
        self.lengths: dict[str, Lengths] = {}
        self._setups_left = {
            setup.name: len(route) - index
            for route in layout.every_route
            for index, setup in enumerate(route)
        }
        #: By part, the orders that lack their material and cannot wait for it, each with the parts that it
        #: takes to meet it and all that comes before it.
        self.awaiting_material: dict[str, list[tuple[Order, int]]] = {}
        self.day_start = self.day_end = 0.0
        self._dates: list[date] = []
        self.rebook()

    def open_orders(self) -> list[Order]:
        """With what is left of each as its quantity."""
        return [
            replace(each.order, quantity=each.order.quantity - each.delivered)
            if each.delivered
            else each.order
            for each in self._state.orders.values()
            if not each.closed
        ]

    # The lots.

    def rebook(self) -> None:
        """To be called when the day, the orders, the stock or the plan have changed."""
        line, state = self._line, self._state
        self.rebooked_at = state.now
        day = state.day or date(1970, 1, 2)
        self.day_start, self.day_end = day_start(line.calendar, day), day_start(line.calendar, day + DAY)
        self._working = is_working(line.calendar, day)
        if self._dates[:1] != [day]:
            self._dates = [day, *islice(working_days_after(line.calendar, day), _FURTHEST_WORKING_DAYS)]
        for part in state.parts:
            self._workpieces.recount(part)

        orders, view = self.open_orders(), days_in_view(line)
        today, *later = demand_ahead(line, day, orders, view)
        today = {name: max(0, today.get(name, 0) + part.backlog) for name, part in state.parts.items()}
        #: By part: first today's, with all that is overdue or rush, then each working day to come.
        self.by_day = (today, *later)
        lots: dict[str, list[Lot]] = {part: [] for part in state.parts}
        for order in sorted(orders, key=lambda order: order_turn(line, order)):
            if order.rush or order.due < self._dates[-1]:
                lots[order.part].append(self._lot_of(order))
        for part, own in lots.items():
            self._add_standing_demand(part, own)
        if not self._layout.staffing.always:
            # Work that is far off says nothing of what the next fortnight can do.
            soon = self._still_to_load(lots, lambda lot: lot.due <= 2 * self._workload.working_days)
            in_view = self._still_to_load(lots, lambda lot: lot.due <= view or self._has_material(lot))
            self._workload.allow_for_nights(soon, in_view)
        for part, own in lots.items():
            self._count_work(part, own)
        may_give_way = line.dispatch.rule != "earliest-due"
        elapsed = max(0.0, self.elapsed(state.now))
        schedule(self._workload, lots, elapsed=elapsed, most_days_late=view if may_give_way else None)
        self.scarce_fixtures = sorted(
            {name for own in lots.values() for it in own for name in it.scarce_fixtures}
        )
        self._wanted = {part: self._index(part, own, view) for part, own in lots.items()}
        for part in lots:
            self.rank(part)
        if not self._layout.staffing.always:
            self._sort_by_length(lots, math.ceil(line.demand.ahead_days) + 1)

    def _sort_by_length(self, lots: dict[str, list[Lot]], view: int) -> None:
        def is_in_view(lot: Lot) -> bool:
            must_start = lot.start <= view + self._workload.margin_days
            return lot.target <= view or (must_start and self._has_material(lot))

        nights = self._layout.staffing.nights(self.day_end, self.day_end + 7 * DAY_MINUTES)
        minutes = [end - start for start, end in nights if start >= self.day_end]
        self.lengths = NightWork(self._layout, self._still_to_load(lots, is_in_view), minutes).lengths()

    def _has_material(self, lot: Lot) -> bool:
        return not (lot.order and lot.order.release and lot.order.release > self._dates[0])

    def _still_to_load(self, lots: dict[str, list[Lot]], counts: Callable[[Lot], bool]) -> dict[str, int]:
        """By setup, the parts of the lots that count."""
        workpieces, parts = self._workpieces, {}
        wanted = {part: sum(lot.quantity for lot in own if counts(lot)) for part, own in lots.items()}
        for name, setup in self._layout.setups.items():
            count = wanted[setup.part] - workpieces.passed[name] - workpieces.mounted[name]
            if (count := workpieces.waiting[name] if setup.superseded else count) > 0:
                parts[name] = count
        return parts

    def _lot_of(self, order: Order) -> Lot:
        """An order that is due on a day off counts on the working day before."""
        today = self._dates[0]
        due = bisect_right(self._dates, order.due) if order.due >= today else 1 - (today - order.due).days
        return Lot(
            order.quantity,
            min(1, due) if order.rush else due,
            order,
            order.rush,
            priority_of(self._line, order),
        )

    def _add_standing_demand(self, part: str, lots: list[Lot]) -> None:
        """It is what each day wants beyond its orders, and is delivered after them."""
        daily = [each.get(part, 0) for each in self.by_day]
        for lot in lots:
            if lot.due <= len(daily):
                daily[max(0, lot.due - 1)] -= lot.quantity
        owed = max(0, min(self._state.parts[part].backlog, daily[0]))
        daily[0] -= owed
        standing = [Lot(quantity, due) for due, quantity in enumerate([owed, *daily]) if quantity > 0]
        if owed:
            standing[0].days_per_part = len(daily) / sum(daily) if sum(daily) > 0 else 1 / owed
        lots += standing
        lots.sort(key=lambda lot: (not lot.rush, lot.due, lot.order is None))
        shed = self.shed(part)
        for lot in reversed(lots if shed else ()):
            if lot.due <= 1:
                lot.quantity, shed = max(0, lot.quantity - shed), max(0, shed - lot.quantity)
        lots[:] = [lot for lot in lots if lot.quantity]

    def _count_work(self, part: str, lots: list[Lot]) -> None:
        passed, route, last = self._workpieces.passed, self._layout.routes[part], 0
        for lot in lots:
            last += lot.quantity
            if lot.order:
                to_do = [(each.name, min(lot.quantity, last - passed[each.name])) for each in route]
                lot.work = total((self._workload.of_setup[name], count) for name, count in to_do if count > 0)
                lot.unmade = max(0, to_do[-1][1])

    def _index(self, part: str, lots: list[Lot], view: int) -> _Wanted:
        lead_days = self._days_to_finish(self._layout.routes[part][0])
        standing, starts = [0] * (view + 2), []
        totals = list(accumulate(lot.quantity for lot in lots))
        self.awaiting_material.pop(part, None)
        for lot, up_to_it in zip(lots, totals, strict=True):
            if lot.order is None:
                standing[lot.due] += lot.quantity
            elif self._has_material(lot):
                start = -math.inf if lot.rush else lot.start - (lot.target - lot.due) - lead_days
                if start <= view + 1:
                    starts.append((start, lot.quantity))
            elif lot.rush or lot.due - lead_days < 1:
                self.awaiting_material.setdefault(part, []).append((lot.order, up_to_it))
        starts.sort()
        ordered = list(accumulate((quantity for _, quantity in starts), initial=0))
        return _Wanted(
            lots,
            totals=totals,
            standing=list(accumulate(standing)),
            starts=[start for start, _ in starts],
            ordered=ordered,
            startable=sum(standing) + ordered[-1],
        )

    def _days_to_finish(self, first: Setup) -> float:
        """From going on a pallet. Where people go home, each setup may have to wait for the next day."""
        setups = 0 if self._layout.staffing.always else len(self._layout.routes[first.part])
        return self.lead_days[first.name] + max(setups, first.cycle_minutes(first.batch) / DAY_MINUTES)

    def shed(self, part: str) -> int:
        """What the plan has sent elsewhere today, on a line that does not carry it forward."""
        plan, is_todays = self._state.planning.plan, self._state.planning.planned_at >= self.day_start
        if self._line.demand.shortfall == "carry" or not plan or not is_todays:
            return 0
        return plan.elsewhere.get(part, 0)

    def standing_today(self, day: date) -> dict[str, int]:
        demand = standing_demand(self._line, day)
        if self._line.demand.orders == "replace":
            for order in self.open_orders():
                if order.due == day and not order.rush:
                    demand[order.part] = 0
        return demand

    # Urgency.

    def rank(self, part: str) -> None:
        """To be called when the part's workpieces have been counted again."""
        workpieces = self._workpieces
        for setup in self._layout.setups_of[part]:
            name = setup.name
            self.urgency[name] = self.urgency_of(setup, workpieces.passed[name])
            has_castings = not setup.previous and self._wanted[part].startable > workpieces.supply(part)
            if workpieces.waiting[name] or (has_castings and not setup.superseded):
                self.open_setups[setup.fixture][name] = setup
            else:
                self.open_setups[setup.fixture].pop(name, None)

    def urgency_of(self, setup: Setup, ahead: int) -> Urgency:
        """For the part that has so many others ahead of it."""
        wanted, name = self._wanted[setup.part], setup.name
        index = bisect_right(wanted.totals, ahead)
        if index == len(wanted.lots):
            return Urgency(True, len(wanted.standing) - self.lead_days[name])
        lot = wanted.lots[index]
        days, due_days = (wanted.totals[index] - ahead) * lot.days_per_part, lot.target - 1
        last_day = due_days - int(days) if lot.order else math.floor(lot.end - days)
        spare_days = last_day - self._setups_left[name]
        if lot.gave_way:  # it is late in any case, so no day or night is spoilt for it
            spare_days = max(1, spare_days)
        if not lot.order or wanted.standing[0] > self._state.parts[setup.part].stock:
            due_days = -1
        slack_days = lot.end - days - self.lead_days[name]
        return Urgency(not lot.rush, slack_days, due_days, spare_days, setup.fixture in lot.scarce_fixtures)

    def lot_for(self, part: str, ahead: int) -> Lot | None:
        """That gets the part which has so many others ahead of it, those in stock included."""
        wanted = self._wanted[part]
        index = bisect_right(wanted.totals, ahead)
        return wanted.lots[index] if index < len(wanted.lots) else None

    def elapsed(self, now: float) -> float:
        """The share of today that has passed. A day off counts as over."""
        return min(1.0, (now - self.day_start) / (self.day_end - self.day_start)) if self._working else 1.0

    # Release.

    def unstarted(self, part: str) -> int:
        """The demand in view whose material is there, and for which no casting has been loaded."""
        return 0 if self._overrides.draining else self._wanted[part].startable - self._workpieces.supply(part)

    def wanted(self, part: str, now: float) -> float:
        """The castings that may go on now: those that must start within `ahead_days`.

        Standing demand falls due evenly through the day, so its allowance and its work grow evenly too.
        """
        if self._overrides.draining:
            return 0
        plan, wanted = self._state.planning.plan, self._wanted[part]
        ahead_days = plan.ahead_days if plan else self._line.demand.ahead_days
        reach = max(1.0, self.elapsed(now) + ahead_days)
        day, curve = int(reach), wanted.standing
        standing = (
            curve[-1] if day >= len(curve) - 1 else curve[day] + reach % 1 * (curve[day + 1] - curve[day])
        )
        return standing + wanted.ordered[bisect_left(wanted.starts, reach)] - self._workpieces.supply(part)

    def would_pile_up(self, setup: Setup) -> bool:
        """Whether the next setup is behind, with parts waiting for all its faces. A rack has no limit."""
        if setup.next is None or self.urgency[setup.next].slack_days >= 0:
            return False
        following = self._layout.setups[setup.next]
        return self._workpieces.waiting[setup.next] >= following.face_count * following.batch

    def more_will_come(self, setup: Setup, now: float) -> bool:
        """Whether a tray or face that this setup has part filled should wait for the rest."""
        if now - self._state.setups[setup.name].delivered_at >= self._line.trays.longest_wait_minutes:
            return False
        if setup.superseded:
            return self._workpieces.mounted[setup.name] + self._workpieces.waiting[setup.name] > 0
        part, workpieces = setup.part, self._workpieces
        passed = workpieces.passed
        if workpieces.supply(part) > passed[setup.name] or self.wanted(part, now) > 0:
            return True
        # Nothing is on its way yet. Later demand will fill it, unless its parts are due before then.
        beyond = passed[setup.next] + workpieces.mounted[setup.next] if setup.next else passed[setup.name]
        lead_days = self.lead_days[setup.name]
        finish = self.urgency_of(setup, beyond).slack_days + lead_days
        return self.unstarted(part) > 0 and finish >= math.ceil(self.elapsed(now) + 2 * lead_days)
