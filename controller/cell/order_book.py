"""The order book: what adding, changing, cancelling and importing come to, and how orders are delivered.

A request is first worked out as an `Amendment`, which changes nothing. The journal stores the amendment's
bookings, so it replays to the same book whatever these rules have since become.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, count
from typing import Literal

from controller.cell.overrides import RefusedError
from controller.line.orders import Order, answers_to, line_of, number_of

MOST_BOOKINGS = 50_000
MOST_PARTS = 1_000_000  # in one order
MOST_DELIVERIES = 500  # of one line in one import; pairing them takes the square of this
YEARS = range(1970, 3000)
KEEP_CLOSED_DAYS = 90
WARNING = "Warning: "
_CONTENT = ("part", "quantity", "due", "rush", "release", "priority")


@dataclass(slots=True)
class Booking:
    """One delivery of one line. Its id never changes."""

    order: Order
    delivered: int = 0
    closed: bool = False  # kept for a while, so that sending the order again stays harmless
    # The first release stored none of these three, so its bookings have None.
    ending: Literal["delivered", "cancelled", "made elsewhere"] | None = None
    counted: bool | None = None  # among the parts due on some day
    last_seen: date | None = None  # the last day on which it was open, or was sent again


Book = dict[str, Booking]


@dataclass(slots=True)
class Amendment:
    summary: str = ""
    bookings: Book = field(default_factory=dict)  # each is new, or takes the place of the one with its id
    warnings: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join([self.summary, *(WARNING + each for each in self.warnings), *self.changes])


# Requests. Each raises `RefusedError` if it cannot be met.


def add(book: Book, order: Order, today: date) -> Amendment:
    _check(order)
    twins = (it for it in book.values() if it.order.due == order.due and line_of(it.order) == line_of(order))
    old = book.get(order.id) or next(twins, None)
    if old and not _was_cancelled(old, today) and _differences(old.order, order):
        raise RefusedError(
            "invalid",
            f"Order {old.order.id} is already {_in_words(old.order)}. "
            "Change that order, or give this one another id.",
        )
    new = _rebooked(old, order, today) if old else Booking(order, counted=False, last_seen=today)
    summary = f"Order {new.order.id} is booked: {_in_words(order)}."
    if new.closed:
        summary = f"Order {new.order.id} is closed already ({_fate(new)}), so nothing more is made."
    elif new.delivered:
        summary += f" Of these, {new.delivered} have been delivered."
    return _checked(book, Amendment(summary, {new.order.id: new}))


def change(book: Book, order: Order, today: date, *, keep: Iterable[str] = ()) -> Amendment:
    """The fields named in `keep` stay as they are."""
    old = _open_booking(book, order.id)
    order = replace(order, **{name: getattr(old.order, name) for name in keep})
    _check(order)
    new = _rebooked(old, order, today)
    return Amendment(f"Order {new.order.id} is now {_in_words(order)}.", {new.order.id: new})


def cancel(book: Book, id: str) -> Amendment:
    old = _open_booking(book, id)
    id, number = old.order.id, number_of(old.order)
    others = [n for n, it in book.items() if n != id and not it.closed and number_of(it.order) == number]
    rest = f" Still open: {', '.join(others)}." if others else ""
    return Amendment(f"Order {id} is cancelled.{rest}", {id: replace(old, closed=True, ending="cancelled")})


def take_in(book: Book, orders: Sequence[Order], today: date, *, dry_run: bool = False) -> Amendment:
    """Each line that `orders` names gets just the deliveries listed there. Other lines stay as they are."""
    booked = defaultdict(list)
    for booking in book.values():
        booked[line_of(booking.order)].append(booking)
    amendment, tally = Amendment(), dict.fromkeys(("added", "changed", "cancelled", "unchanged"), 0)

    def enter(new: Booking, outcome: str, detail: str) -> None:
        amendment.bookings[new.order.id] = new
        tally[outcome] += 1
        if detail:
            amendment.changes.append(f"{outcome.capitalize()} {new.order.id}: {detail}.")

    for line, deliveries in _by_line(orders).items():
        for old, order in _paired(booked[line], deliveries, today):
            if old and order:
                new = _rebooked(old, order, today)
                if old.closed and new.closed:
                    enter(new, "unchanged", f"closed already ({_fate(new)})")
                elif old.closed and _was_cancelled(old, today):
                    enter(new, "added", f"{_in_words(order)}, though it had been cancelled")
                else:
                    differences = _differences(old.order, order)
                    enter(new, "changed" if differences else "unchanged", differences)
                if old.delivered and new.order.quantity < old.order.quantity:
                    amendment.warnings.append(
                        f"{new.order.id} has had {old.delivered} of its {order.quantity}. "
                        "If the file gives only what is still open, export the quantity ordered instead."
                    )
            elif order:
                ids = chain([order.id], ["/".join(line)], (f"{'/'.join(line)}#{n}" for n in count(2)))
                id = next(each for each in ids if each not in book and each not in amendment.bookings)
                enter(
                    Booking(replace(order, id=id), counted=False, last_seen=today), "added", _in_words(order)
                )
                if booked[line] and len(deliveries) == 1:
                    amendment.warnings.append(
                        f"{id} is taken as a further delivery, since {booked[line][-1].order.id} is closed. "
                        "If only its date has moved, cancel it."
                    )
            elif old:
                detail = f"{_in_words(old.order)}, is no longer among its line's deliveries"
                enter(replace(old, closed=True, ending="cancelled"), "cancelled", detail)
    counts = ", ".join(f"{number} {outcome}" for outcome, number in tally.items() if number)
    amendment.summary = f"{'A dry run, which booked nothing' if dry_run else 'Orders imported'}: {counts}."
    return _checked(book, amendment)


def _by_line(orders: Iterable[Order]) -> dict[tuple[str, str], list[Order]]:
    lines: dict[tuple[str, str], dict[date, Order]] = defaultdict(dict)
    for order in orders:
        _check(order)
        if _differences(lines[line_of(order)].setdefault(order.due, order), order):
            reason = f"Order {order.id} lists part {order.part} twice for {order.due}. Join the two."
            raise RefusedError("invalid", reason)
        if len(lines[line_of(order)]) > MOST_DELIVERIES:
            reason = f"Order {number_of(order)} has over {MOST_DELIVERIES} dates for part {order.part}."
            raise RefusedError("invalid", f"{reason} Leave out the later ones for now.")
    return {line: [by_day[day] for day in sorted(by_day)] for line, by_day in lines.items()}


def _paired(
    booked: Sequence[Booking], deliveries: Sequence[Order], today: date
) -> Iterator[tuple[Booking | None, Order | None]]:
    """Which booking each delivery of a line is, if any; then the open bookings that are left over."""
    likeliest_first: tuple[Callable[[Booking, Order], bool], ...] = (
        lambda old, new: old.order.due == new.due and not _was_cancelled(old, today),
        lambda old, new: not old.closed and old.order.quantity == new.quantity,
        lambda old, _: not old.closed,
        lambda old, new: old.order.due == new.due,
        lambda old, _: _was_cancelled(old, today) and not old.delivered,
    )
    spare = sorted(booked, key=lambda each: (each.order.due, -each.delivered))
    for is_same in likeliest_first:
        unpaired = []
        for order in deliveries:
            if old := next((each for each in spare if is_same(each, order)), None):
                spare.remove(old)
                yield old, order
            else:
                unpaired.append(order)
        deliveries = unpaired
    yield from ((None, order) for order in deliveries)
    yield from ((old, None) for old in spare if not old.closed)


def _rebooked(old: Booking, order: Order, today: date) -> Booking:
    """What was delivered stays so, and a booking that has run its course opens again only for more parts."""
    order = replace(order, id=old.order.id)
    if old.closed and not _was_cancelled(old, today) and order.quantity <= old.order.quantity:
        return replace(old, last_seen=today)
    if old.delivered and (order.part != old.order.part or order.quantity < old.delivered):
        raise RefusedError(
            "invalid",
            f"{old.delivered} of part {old.order.part} have been delivered on order {order.id}. "
            "Its quantity must include those.",
        )
    done = old.delivered == order.quantity
    counted = old.counted if max(old.order.due, order.due) < today else False
    return Booking(order, old.delivered, done, "delivered" if done else None, counted, today)


def _was_cancelled(booking: Booking, today: date) -> bool:
    if booking.ending or not booking.closed:
        return booking.ending == "cancelled"
    # The first release did not say why it closed a booking. One that is past due may be made elsewhere.
    return booking.delivered < booking.order.quantity and booking.order.due >= today


def _open_booking(book: Book, id: str) -> Booking:
    named = [book[id]] if id in book else [each for each in book.values() if answers_to(each.order, id)]
    still_open = [each for each in named if not each.closed]
    if not named:
        raise RefusedError("unknown", f"There is no order {id}. `cellctl orders list` shows the open ones.")
    if not still_open:
        raise RefusedError("state", f"Order {id} is closed.")
    if len(still_open) > 1:
        ids = " or ".join(each.order.id for each in still_open)
        raise RefusedError("unknown", f"Order {id} has several parts or dates. Name one: {ids}.")
    return still_open[0]


def _check(order: Order) -> None:
    if not order.id.strip() or not 1 <= order.quantity <= MOST_PARTS:
        reason = f"Order {order.id!r} needs an id and a quantity from 1 to {MOST_PARTS:,}."
        raise RefusedError("invalid", reason)
    for name, day in (("due", order.due), ("release", order.release)):
        if day and day.year not in YEARS:
            reason = f"Order {order.id}: {name} {day} is not in the years {YEARS[0]} to {YEARS[-1]}."
            raise RefusedError("invalid", f"{reason} Give the real day.")


def _checked(book: Book, amendment: Amendment) -> Amendment:
    """Holds the book to its size, and warns of a number that a spreadsheet may have stripped of its zeros."""
    new = [booking for id, booking in amendment.bookings.items() if id not in book]
    if len(book) + len(new) > MOST_BOOKINGS:
        raise RefusedError("state", f"The order book holds at most {MOST_BOOKINGS:,} orders.")
    known = {number_of(each.order): None for each in book.values()}
    spellings = {number.lstrip("0").casefold(): number for number in known}
    for number in dict.fromkeys(number_of(each.order) for each in new):
        other = spellings.setdefault(number.lstrip("0").casefold(), number)
        if other != number and number not in known:
            amendment.warnings.append(
                f"{number} and {other} count as two orders. If they are one, cancel one of them."
            )
    return amendment


def _in_words(order: Order) -> str:
    words = f"{order.quantity} of part {order.part}, due {order.due}" + ", rush" * order.rush
    words += f", release {order.release}" if order.release else ""
    return words + ("" if order.priority is None else f", priority {order.priority}")


def _differences(old: Order, new: Order) -> str:
    def shown(value: object) -> object:
        return "none" if value is None else "yes" if value is True else "no" if value is False else value

    pairs = ((name, getattr(old, name), getattr(new, name)) for name in _CONTENT)
    return ", ".join(f"{name} from {shown(was)} to {shown(now)}" for name, was, now in pairs if was != now)


def _fate(booking: Booking) -> str:
    rest = ", the rest made elsewhere" if booking.ending == "made elsewhere" else ""
    return f"{booking.delivered} of {booking.order.quantity} delivered{rest}"


# What changes the book.


def amend(book: Book, bookings: Iterable[Booking]) -> bool:
    """Returns whether the demand has changed."""
    changed = False
    for new in bookings:
        old = book.get(new.order.id)
        changed |= old is None or (old.order, old.closed) != (new.order, new.closed)
        book[new.order.id] = replace(new)  # the event keeps its own
    return changed


def deliver(booking: Booking, stock: int, day: date, last_day: date) -> tuple[int, int, int]:
    """At the close of `day`, which stands for all days to `last_day` if the controller did not run on those.

    Returns the parts taken from stock, the parts that count as due now, and how many of those are late.
    """
    order, missing = booking.order, booking.order.quantity - booking.delivered
    taken = min(missing, stock)
    booking.delivered += taken
    if taken == missing:
        booking.closed, booking.ending = True, "delivered"
    was_counted = order.due < day if booking.counted is None else booking.counted
    if was_counted or order.due > last_day:
        return taken, 0, 0
    booking.counted = True
    return taken, order.quantity, missing if order.due < day else missing - taken


def forget_old(book: Book, today: date) -> None:
    """A closed order stays for as long as exports keep naming it, or it would be made again."""
    for id, booking in list(book.items()):
        if not booking.closed or booking.last_seen is None:
            booking.last_seen = today
        elif (today - max(booking.last_seen, booking.order.due)).days > KEEP_CLOSED_DAYS:
            del book[id]
