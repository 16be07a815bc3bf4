"""The turn of the production day: stock is delivered, and what is missing is counted late."""

from datetime import date

from controller.cell import order_book
from controller.cell.agenda import Agenda
from controller.cell.events import DayOpened
from controller.cell.history import DayResult
from controller.cell.moments import shift
from controller.cell.world import World
from controller.line.calendar import DAY, day_of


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


def set_time(world: World, was: float, now: float, *, stopped: bool) -> None:
    """The day in hand takes today's date, unless the cell really stood: then the missed days close."""
    state, ledger = world.state, world.ledger
    shift(state, now - was)
    state.now, world.agenda = now, Agenda()
    for standing in state.standing.values():
        if standing.kind == "down" and standing.end:
            standing.end += now - was
    if state.day and not (stopped and now > was):
        elapsed = ledger.elapsed(was)
        state.day = day_of(world.line.calendar, now)
        ledger.rebook()
        skipped = max(0.0, ledger.elapsed(now) - elapsed)  # nothing is owed for hours that never were
        for part, quantity in ledger.standing_today(state.day).items():
            state.parts[part].backlog -= int(quantity * skipped)
        ledger.rebook()
    world.replan("plant time was set")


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
