"""The turn of the production day: stock is delivered, and what is missing is counted late."""

from datetime import date

from controller.cell import order_book
from controller.cell.events import DayOpened
from controller.cell.history import DayResult
from controller.cell.world import World
from controller.line.calendar import DAY


def day_opened(world: World, event: DayOpened) -> None:
    state, ledger = world.state, world.ledger
    if state.day:
        for part, standing in ledger.standing_today(state.day).items():
            _close(world, state.day, event.day - DAY, part, standing)
        order_book.forget_old(state.orders, event.day)
        state.day = event.day
    else:
        # Nothing is owed for the hours before the controller first ran.
        state.day = event.day
        ledger.rebook()
        for part, standing in ledger.standing_today(event.day).items():
            state.parts[part].backlog = -int(standing * ledger.elapsed(event.at))
        for carrier in world.carriers.values():
            carrier.waiting_since = event.at
    ledger.rebook()
    world.replan("a new day")
    world.agenda.focus.everything = True


def _close(world: World, day: date, last_day: date, name: str, standing: int) -> None:
    """Rush orders are served first, then the oldest demand. Later days to `last_day` are skipped."""
    part = world.state.parts[name]
    standing, part.backlog = max(0, standing + min(0, part.backlog)), max(0, part.backlog)
    bookings = sorted(
        (
            booking
            for booking in world.state.orders.values()
            if not booking.closed
            and booking.order.part == name
            and (booking.order.rush or booking.order.due <= last_day)
        ),
        key=lambda booking: (not booking.order.rush, booking.order.due, booking.order.id),
    )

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
    late = max(0, late + short - world.ledger.shed(name))
    if world.line.demand.shortfall == "elsewhere":
        part.backlog = 0
        for booking in bookings:
            if not booking.closed and booking.order.due <= last_day:
                booking.closed, booking.ending = True, "made elsewhere"

    part.late += late
    world.history.append(DayResult(day, name, due, part.good_today, part.scrap_today, late, part.stock))
    part.good_today = part.scrap_today = 0
