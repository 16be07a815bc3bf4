"""The turn of the production day: stock is delivered, and what is missing is counted late."""

from collections import defaultdict
from datetime import date

from controller.cell import order_book
from controller.cell.events import DayOpened
from controller.cell.history import DayResult
from controller.cell.live import Live
from controller.cell.moments import shift
from controller.cell.order_book import Booking
from controller.line.calendar import DAY, day_of
from controller.line.orders import order_turn


def day_opened(live: Live, event: DayOpened) -> None:
    state, demand = live.state, live.demand
    if state.day:
        last_day, due = event.day - DAY, defaultdict(list)
        for booking in state.orders.values():
            if not booking.closed and (booking.order.rush or booking.order.due <= last_day):
                due[booking.order.part].append(booking)
        for part, standing in demand.standing_today(state.day).items():
            bookings = sorted(due[part], key=lambda booking: order_turn(live.line, booking.order))
            _close(live, state.day, last_day, part, standing, bookings)
        for name, gone in state.retired_parts.items():
            if gone.good_today or gone.scrap_today:
                live.history.append(
                    DayResult(state.day, name, 0, gone.good_today, gone.scrap_today, 0, gone.stock)
                )
                gone.good_today = gone.scrap_today = 0
        order_book.forget_old(state.orders, event.day)
        state.day = event.day
    else:
        # Nothing is owed for the hours before the controller first ran.
        state.day = event.day
        demand.rebook()
        for part, standing in demand.standing_today(event.day).items():
            state.parts[part].backlog = -int(standing * demand.elapsed(event.at))
        for carrier in live.carriers.values():
            carrier.waiting_since = event.at
    demand.rebook()
    live.replan("a new day")
    live.agenda.focus.everything = True


def set_time(live: Live, was: float, now: float, *, stopped: bool) -> None:
    """The day in hand takes today's date, unless the cell really stood: then the missed days close."""
    state, demand = live.state, live.demand
    shift(state, now - was)
    state.now = now
    live.agenda.clear()
    for override in state.overrides.values():
        if override.kind == "down" and override.end:
            override.end += now - was
    if state.day and not (stopped and now > was):
        elapsed = demand.elapsed(was)
        state.day = day_of(live.line.calendar, now)
        demand.rebook()
        skipped = max(0.0, demand.elapsed(now) - elapsed)  # nothing is owed for hours that never were
        for part, quantity in demand.standing_today(state.day).items():
            state.parts[part].backlog -= int(quantity * skipped)
        demand.rebook()
    live.replan("plant time was set")


def _close(live: Live, day: date, last_day: date, name: str, standing: int, bookings: list[Booking]) -> None:
    """Rush orders are served first, then the oldest demand. Later days to `last_day` are skipped."""
    part = live.state.parts[name]
    standing, part.backlog = max(0, standing + min(0, part.backlog)), max(0, part.backlog)

    def deliver(quantity: int) -> int:
        delivered = min(quantity, part.stock)
        part.stock -= delivered
        return delivered

    due, late = standing, 0
    for booking in bookings:
        order = booking.order
        if order.due >= day and not order.rush:
            part.backlog -= deliver(part.backlog)
        taken, now_due, now_late = order_book.deliver(booking, part.stock, day, last_day)
        part.stock, due, late = part.stock - taken, due + now_due, late + now_late
    part.backlog -= deliver(part.backlog)
    short = standing - deliver(standing)
    part.backlog += short
    late = max(0, late + short - live.demand.shed(name))
    if live.line.demand.shortfall == "elsewhere":
        part.backlog = 0
        for booking in bookings:
            if not booking.closed and booking.order.due <= last_day:
                booking.closed, booking.ending = True, "made elsewhere"

    part.late += late
    live.history.append(DayResult(day, name, due, part.good_today, part.scrap_today, late, part.stock))
    part.good_today = part.scrap_today = 0
