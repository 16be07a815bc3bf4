"""The turn of the production day: stock is delivered, and what is missing is counted late."""

from datetime import date, timedelta

from controller.cell.events import DayOpened
from controller.cell.history import DayResult
from controller.cell.world import World

KEEP_CLOSED_ORDERS = timedelta(days=90)


def day_opened(world: World, event: DayOpened) -> None:
    state, ledger = world.state, world.ledger
    if state.day:
        for part, standing in ledger.standing_today(state.day).items():
            _close(world, state.day, part, standing)
        for id, booking in list(state.orders.items()):
            if booking.closed and booking.order.due + KEEP_CLOSED_ORDERS < event.day:
                del state.orders[id]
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


def _close(world: World, day: date, name: str, standing: int) -> None:
    """Rush orders are served first, then the oldest demand."""
    part = world.state.parts[name]
    standing, part.backlog = max(0, standing + min(0, part.backlog)), max(0, part.backlog)
    bookings = sorted(
        (
            booking
            for booking in world.state.orders.values()
            if not booking.closed
            and booking.order.part == name
            and (booking.order.rush or booking.order.due <= day)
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
        if order.due == day and not order.rush:
            part.backlog -= deliver(part.backlog)
        booking.delivered += deliver(order.quantity - booking.delivered)
        booking.closed = booking.delivered == order.quantity
        if order.due == day:
            due += order.quantity
            late += order.quantity - booking.delivered
    part.backlog -= deliver(part.backlog)
    short = standing - deliver(standing)
    part.backlog += short
    late = max(0, late + short - world.ledger.shed(name))
    if world.line.demand.shortfall == "elsewhere":
        part.backlog = 0
        for booking in bookings:
            booking.closed |= booking.order.due <= day

    part.late += late
    world.history.append(DayResult(day, name, due, part.good_today, part.scrap_today, late, part.stock))
    part.good_today = part.scrap_today = 0
