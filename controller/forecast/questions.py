"""What can be asked about the coming days: the forecast, a what-if, and the earliest promise."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import count

from controller.cell.views.forecast import Effect, Forecast, Promise, Shift
from controller.forecast.start import Change, Present
from controller.forecast.trial import Trial
from controller.line.calendar import DAY, DAY_MINUTES, day_of, day_start, is_working
from controller.line.orders import Order
from controller.planning.deadline import Deadline, NotFoundInTimeError

#: A promise is checked for this long past its own day, since what it displaces is due later.
DAYS_CHECKED_AFTER = 7


def forecast_of(
    present: Present, days: float, change: Change | None = None, deadline: Deadline | None = None
) -> Forecast:
    trial = Trial(present, change or Change())
    trial.run_to(trial.now + days * DAY_MINUTES, deadline)
    return trial.forecast()


def effect_of(before: Forecast, after: Forecast) -> Effect:
    """Every order whose finish moves by a minute or more, and the standing demand whose verdict does."""
    standing = {(each.part, each.day): each for each in before.standing}
    orders = [Shift(before.orders.get(id), each) for id, each in after.orders.items()]
    days = [Shift(standing.get((each.part, each.day)), each) for each in after.standing]
    orders = [each for each in orders if _has_moved(each)]
    days = [each for each in days if each.after.late != bool(each.before and each.before.late)]
    verdicts = Counter((was.late if was else None, now.late) for was, now in orders)
    counts = {
        "turn late": verdicts[False, True],
        "are no longer late": verdicts[True, False],
        "move, with the same verdict": verdicts[True, True] + verdicts[False, False],
        "are new and on time": verdicts[None, False],
        "are new and late": verdicts[None, True],
    }
    sentences = [f"Orders that {what}: {number}." for what, number in counts.items() if number]
    for words, late in (("newly", True), ("no longer", False)):
        if number := sum(each.after.late == late for each in days):
            sentences.append(f"Days of a part's standing demand that are {words} missed: {number}.")
    return Effect((*orders, *days), " ".join(sentences) or "No order moves, and no day's verdict changes.")


def _has_moved(shift: Shift) -> bool:
    before, after = shift.before, shift.after
    if before is None or before.late != after.late or before.day != after.day:
        return True
    if before.finish is None or after.finish is None:
        return before.finish != after.finish
    return abs(before.finish - after.finish) >= 1


def earliest_promise(
    present: Present,
    part: str,
    quantity: int,
    days: int,
    change: Change | None = None,
    deadline: Deadline | None = None,
) -> Promise:
    """The first working day for which such an order could be booked, with nothing else made late.

    A later day is not always easier, so every earlier one is tried. But a few days far apart come first, so
    that a search that runs out of time has most likely found one that will do.
    """
    change = change or Change()
    calendar = (change.line or present.line).calendar
    today, what = day_of(calendar, max(present.now, present.state.now)), f"{quantity} of part {part}"
    taken = {*present.state.orders, *(each.id for each in change.orders)}
    id = next(id for n in count(1) if (id := f"~enquiry-{n}") not in taken)  # last among its day's orders
    working = [day for n in range(days) if is_working(calendar, day := today + n * DAY)]
    first = [day for n, day in enumerate(working) if n & (n + 1) == 0]  # the 1st, 2nd, 4th, 8th...
    without, obstacles = Trial(present, change), dict[date, str]()
    best, is_cut_short = None, False

    def last_checked(day: date) -> date:
        return max(day + DAYS_CHECKED_AFTER * DAY, today + (present.line.forecast.days - 1) * DAY)

    for day in dict.fromkeys([*first, *working]):
        if best and day > best:
            continue
        trying = Trial(present, replace(change, orders=(*change.orders, Order(id, part, quantity, day))))
        ends = (day_start(calendar, today + n * DAY) for n in range(1, (last_checked(day) - today).days + 2))
        try:
            obstacles[day] = _try(trying, without, id, ends, deadline)
        except NotFoundInTimeError:
            is_cut_short = True
            break
        best = best if obstacles[day] else day

    if best:
        text = f"{what} can be promised for {_named(best)}."
        text += f" Nothing else that is due by {_named(last_checked(best))} is made late."
        return Promise(best, text + " There was no time to try every earlier day." * is_cut_short)
    text = f"{what} cannot be promised within {days} day{'s' * (days > 1)}."
    if is_cut_short:
        text = f"No promise for {what} was found in the time allowed."
    if last := max(obstacles, default=None):
        text += f" Due on {_named(last)}, {obstacles[last]}."
    return Promise(None, text)


def _try(trying: Trial, without: Trial, id: str, ends: Iterator[float], deadline: Deadline | None) -> str:
    """What stands in the way of the order, if anything. It ends with the first harm done."""
    for end in ends:
        trying.run_to(end, deadline)
        late = [each for each in trying.dues() if each.late and each.deadline <= end]
        if own := next((each for each in late if each.order == id), None):
            return f"it would be late ({own.why})"
        if not late:
            continue
        without.run_to(end, deadline)
        anyway = {(each.order, each.part, each.day) for each in without.dues() if each.late}
        if harmed := next((it for it in late if (it.order, it.part, it.day) not in anyway), None):
            name = f"order {harmed.order}" if harmed.order else f"part {harmed.part} on {_named(harmed.day)}"
            return f"it would make {name} late"
    return ""


def _named(day: date) -> str:
    return f"{day:%a %d %b %Y}"
