"""Hands out the parts that a trial finishes to the demand, in the order in which the cell delivers them."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from heapq import merge
from itertools import count

from controller.cell.live import Live
from controller.cell.views.forecast import Due
from controller.forecast.causes import Causes, Reason
from controller.line.calendar import DAY, day_start, standing_demand
from controller.line.orders import Order, order_turn

_MOST_DAYS = 750  # of standing demand that is counted ahead of an order


@dataclass(frozen=True, slots=True)
class _Want:
    day: date
    missing: int
    order: Order | None = None

    @property
    def turn(self) -> tuple[bool, date, bool]:
        return not (self.order and self.order.rush), self.day, self.order is None


class Dues:
    """The demand as it stands at the start of a trial."""

    def __init__(self, live: Live, now: float) -> None:
        assert live.state.day
        self._line, self._now, self._today = live.line, now, live.state.day
        self._start_of = cache(partial(day_start, live.line.calendar))
        self._standing_on = cache(partial(standing_demand, live.line))
        self._stock = {name: part.stock for name, part in live.state.parts.items()}
        self._backlog = {name: part.backlog for name, part in live.state.parts.items()}
        self._orders: dict[str, list[_Want]] = defaultdict(list)
        open_bookings = (each for each in live.state.orders.values() if not each.closed)
        for it in sorted(open_bookings, key=lambda each: order_turn(live.line, each.order)):
            self._orders[it.order.part].append(
                _Want(it.order.due, it.order.quantity - it.delivered, it.order)
            )

    def met(self, part: str, finished: Sequence[float], horizon: float, causes: Causes) -> Iterator[Due]:
        """`finished` has the time of each piece, in order."""
        stock, taken = self._stock[part], 0
        gives_up = self._line.demand.shortfall == "elsewhere"
        orders = self._orders[part]
        last_day = max((each.day for each in orders), default=self._today)
        for want in merge(orders, self._standing(part, horizon, last_day), key=lambda each: each.turn):
            order, deadline = want.order, self._start_of(want.day + DAY)
            in_time = max(0, min(want.missing, stock + bisect_right(finished, deadline) - taken))
            in_stock = max(0, min(want.missing, stock - taken))
            last = taken + want.missing - stock  # how many of `finished` it needs
            finish = self._now if last <= 0 else finished[last - 1] if last <= len(finished) else None
            if gives_up and in_time < want.missing and deadline <= horizon:
                finish, taken = None, taken + in_time
            else:
                taken += want.missing
            if order is None and self._start_of(want.day) >= horizon:
                continue
            release = self._start_of(order.release) if order and order.release else self._now
            late = max(horizon, release) >= deadline if finish is None else finish > deadline
            reason: Reason = "none", "it is made, and in stock"
            if last > 0:
                reason = self._reason(want, part, causes, release, finish, horizon)
            quantity = order.quantity if order else want.missing
            delivered = quantity - want.missing
            counts = delivered + in_stock, delivered + in_time
            yield Due(
                order.id if order else "", part, quantity, want.day, deadline, *counts, finish, late, *reason
            )

    def today(self, dues: Iterable[Due]) -> dict[str, float | None]:
        """By part, the finish of the last that is due today, overdue or rush. `dues` are in `met`'s order."""
        rush = {it.order.id for own in self._orders.values() for it in own if it.order and it.order.rush}
        return {it.part: it.finish for it in dues if it.day <= self._today or it.order in rush}

    def _reason(
        self, want: _Want, part: str, causes: Causes, release: float, finish: float | None, horizon: float
    ) -> Reason:
        reason, minutes = causes.reason(part, max(release, self._now), finish)
        deadline, waits = self._start_of(want.day + DAY), release - self._now
        # A wait for material is to blame only if it is longer than the time that it leaves.
        if want.order and (release >= horizon or (waits > minutes and waits > deadline - release)):
            return "material", f"its material comes on {want.order.release}"
        return reason

    def _standing(self, part: str, horizon: float, last_day: date) -> Iterator[_Want]:
        """To the horizon, and on to the last order, which is delivered after it."""
        entry, backlog = self._line.parts[part], self._backlog[part]
        if backlog > 0:
            yield _Want(self._today - DAY, backlog)
        if not (entry.per_day or entry.per_month):
            return
        replaces = self._line.demand.orders == "replace"
        replaced = {it.day for it in self._orders[part] if replaces and it.order and not it.order.rush}
        for number in count():
            day = self._today + number * DAY
            if number > _MOST_DAYS or (day > last_day and self._start_of(day) >= horizon):
                return
            quantity = 0 if day in replaced else self._standing_on(day)[part]
            if (quantity := quantity + (0 if number else min(0, backlog))) > 0:
                yield _Want(day, quantity)
