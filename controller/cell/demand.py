"""Supply against demand, for every stage of every part.

The one measure is *cover*: how many working days of demand a quantity meets, counted from the start of today.
It is 1 when today's requirement is just met, and below 0 while earlier days are still owed. Release, routing
and trays all rank by it, which is what keeps the mix.
"""

import math
from bisect import bisect_right
from dataclasses import replace
from datetime import date
from itertools import accumulate

from controller.cell.state import Pallet, State
from controller.line.calendar import DAY, DAY_MINUTES, day_start, is_working, standing_demand
from controller.line.layout import Layout, Stage
from controller.line.orders import Order
from controller.planning.requirements import days_in_view, demand_ahead


class Ledger:
    def __init__(self, layout: Layout, state: State) -> None:
        self._layout, self._line, self._state = layout, layout.line, state
        self.pallets: dict[str, list[Pallet]] = {name: [] for name in layout.stages}
        for pallet in state.pallets.values():
            self.pallets[pallet.fixture].append(pallet)
        self.lead_days = {name: self._lead_days(stage) for name, stage in layout.stages.items()}

        # By fixture type:
        self.mounted: dict[str, int] = {}
        self.waiting: dict[str, int] = {}  # on the rack, trays or shelf before it
        self.passed: dict[str, int] = {}  # in stock, or in process beyond it
        self.urgency: dict[str, float] = {}  # lowest first
        # By part:
        self.in_process: dict[str, int] = {}
        self.demand: tuple[dict[str, int], ...] = ()
        self._curve: dict[str, list[int]] = {}  # owed at the start of today, then by the end of each day
        self._rush: dict[str, int] = {}
        self.day_start = self.day_end = 0.0
        self._working = True
        self.rebook()

    def open_orders(self) -> list[Order]:
        """With what is left of each as its quantity."""
        return [
            replace(booking.order, quantity=booking.order.quantity - booking.delivered)
            for booking in self._state.orders.values()
            if not booking.closed
        ]

    def rebook(self) -> None:
        """To be called when the day, the orders or the plan have changed."""
        line, state = self._line, self._state
        day = state.day or date(1970, 1, 2)
        self.day_start, self.day_end = day_start(line.calendar, day), day_start(line.calendar, day + DAY)
        self._working = is_working(line.calendar, day)
        orders = self.open_orders()
        today, *later = demand_ahead(line, day, orders, days_in_view(line))
        today = {name: max(0, today.get(name, 0) + part.backlog) for name, part in state.parts.items()}
        self.demand = (today, *later)
        for name, part in state.parts.items():
            mine = [order for order in orders if order.part == name]
            self._rush[name] = sum(order.quantity for order in mine if order.rush)
            owed = max(0, part.backlog) + sum(each.quantity for each in mine if each.rush or each.due < day)
            due_today = max(0, today[name] - self.shed(name))
            daily = (each.get(name, 0) for each in later)
            self._curve[name] = [min(owed, due_today), *accumulate(daily, initial=due_today)]
            self.recount(name)

    def shed(self, part: str) -> int:
        """What the plan has sent elsewhere today, on a line that does not carry it forward."""
        planning = self._state.planning
        if (
            self._line.demand.shortfall == "carry"
            or not planning.plan
            or planning.planned_at < self.day_start
        ):
            return 0
        return planning.plan.elsewhere.get(part, 0)

    def standing_today(self, day: date) -> dict[str, int]:
        demand = standing_demand(self._line, day)
        if self._line.demand.orders == "replace":
            for order in self.open_orders():
                if order.due == day and not order.rush:
                    demand[order.part] = 0
        return demand

    def recount(self, part: str) -> None:
        state = self._state
        stock = supply = state.parts[part].stock
        for stage in reversed(self._layout.routes[part]):
            name = stage.name
            self.passed[name] = supply
            self.urgency[name] = self.cover(part, supply) - self.lead_days[name]
            if supply < self._rush[part]:
                self.urgency[name] -= 1e6
            self.mounted[name] = sum([len(mount) for pallet in self.pallets[name] for mount in pallet.mounts])
            waiting = sum([each.returned and each.fixture == name for each in state.shelf.values()])
            if stage.previous:
                waiting += len(state.stages[stage.previous].rack)
                if stage.source == "tray":
                    waiting += sum(
                        [len(t.parts) for t in state.trays.values() if t.fixture == stage.previous]
                    )
            self.waiting[name] = waiting
            supply += self.mounted[name] + waiting
        self.in_process[part] = supply - stock

    def cover(self, part: str, supply: int) -> float:
        curve = self._curve[part]
        day = bisect_right(curve, supply)
        if day == len(curve):
            return float(day)
        if day == 0:
            daily = (curve[-1] - curve[0]) / (len(curve) - 1)
            return (supply - curve[0]) / (daily or curve[0])
        return day - 1 + (supply - curve[day - 1]) / (curve[day] - curve[day - 1])

    def elapsed(self, now: float) -> float:
        """The share of today that has passed. A day off counts as over."""
        return min(1.0, (now - self.day_start) / (self.day_end - self.day_start)) if self._working else 1.0

    def supply(self, part: str) -> int:
        return self._state.parts[part].stock + self.in_process[part]

    def unstarted(self, part: str) -> int:
        """All known demand for which no casting has been loaded."""
        return 0 if "drain" in self._state.standing else self._curve[part][-1] - self.supply(part)

    def wanted(self, part: str, now: float) -> float:
        """The castings that may go on now. The allowance grows evenly through the day, so work does too."""
        if "drain" in self._state.standing:
            return 0
        plan, curve = self._state.planning.plan, self._curve[part]
        ahead_days = plan.ahead_days if plan else self._line.demand.ahead_days
        reach = max(1.0, self.elapsed(now) + ahead_days)
        day = int(reach)
        if day >= len(curve) - 1:
            return curve[-1] - self.supply(part)
        return curve[day] + (reach - day) * (curve[day + 1] - curve[day]) - self.supply(part)

    def more_will_come(self, stage: Stage, now: float) -> bool:
        """Whether a tray or mount that this stage has part filled should wait for the rest."""
        if now - self._state.stages[stage.name].delivered_at >= self._line.trays.longest_wait_minutes:
            return False
        part = stage.part
        if self.supply(part) > self.passed[stage.name] or self.wanted(part, now) > 0:
            return True
        # Nothing is on its way yet. Later demand will fill it, unless its parts are due before then.
        beyond = self.passed[stage.next] + self.mounted[stage.next] if stage.next else self.passed[stage.name]
        due_within_days = math.ceil(self.elapsed(now) + 2 * self.lead_days[stage.name])
        return self.unstarted(part) > 0 and self.cover(part, beyond) >= due_within_days

    def _lead_days(self, stage: Stage) -> float:
        """The bare time from coming off this stage to being finished."""
        line, minutes = self._line, 0.0
        for later in self._layout.routes[stage.part][stage.index + 1 :]:
            trip = sum(step.minutes for step in later.fixture.steps)
            minutes += trip * len(later.fixture.mounts)
            if later.source == "tray" and line.manual_station:
                minutes += line.manual_station.tray_minutes
                minutes += trip * line.trays.capacity / later.batch / later.fixture.count
        return minutes / DAY_MINUTES
