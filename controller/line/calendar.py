"""Production days and the standing demand on them.

Plant time is a float: minutes since 1970-01-01 UTC. A production day starts with its first shift, by the
plant's own clock, so the days on which clocks change are an hour shorter or longer.
"""

import math
from calendar import monthrange
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import accumulate, pairwise
from typing import get_args
from zoneinfo import ZoneInfo

from controller.errors import BadInputError
from controller.line.messages import quoted
from controller.line.model import Calendar, Line, Weekday

DAY = timedelta(days=1)
DAY_MINUTES = 1440  # of a day on which the clocks do not change
_WEEKDAYS = get_args(Weekday)


def parse_day(name: str, text: str) -> date:
    """`name` is the option or parameter that gave the text."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1970 <= day.year < 3000:
        raise BadInputError(f"{name} {quoted(text)} is not a production day. Write it as 2027-01-31.")
    return day


def local_time(calendar: Calendar, minute: float) -> datetime:
    return datetime.fromtimestamp(minute * 60, UTC).astimezone(ZoneInfo(calendar.time_zone))


def day_start(calendar: Calendar, day: date) -> float:
    return datetime.combine(day, calendar.shifts[0], ZoneInfo(calendar.time_zone)).timestamp() / 60


def day_of(calendar: Calendar, minute: float) -> date:
    day = local_time(calendar, minute).date()
    return day if minute >= day_start(calendar, day) else day - DAY


def shifts_of(calendar: Calendar, day: date) -> list[tuple[float, float]]:
    """The start and end of each shift of a production day."""
    zone, first = ZoneInfo(calendar.time_zone), calendar.shifts[0]
    starts = [
        datetime.combine(day if start >= first else day + DAY, start, zone).timestamp() / 60
        for start in calendar.shifts
    ]
    # A start in the hour that the clocks skip can come out later than the start that follows it.
    end = day_start(calendar, day + DAY)
    return list(pairwise(min(start, end) for start in accumulate([*starts, end], max)))


def is_working(calendar: Calendar, day: date) -> bool:
    return _WEEKDAYS[day.weekday()] in calendar.working_days and day not in calendar.holidays


def working_days_after(calendar: Calendar, day: date) -> Iterator[date]:
    while True:
        day += DAY
        if is_working(calendar, day):
            yield day


def standing_demand(line: Line, day: date) -> dict[str, int]:
    """Each part's demand on a day, before orders. Fractions carry from day to day within a month."""
    if not is_working(line.calendar, day):
        return dict.fromkeys(line.parts, 0)
    month = (day.replace(day=n + 1) for n in range(monthrange(day.year, day.month)[1]))
    working = [each for each in month if is_working(line.calendar, each)]
    before = working.index(day)
    demand = {}
    for name, part in line.parts.items():
        if not (part.per_day or part.per_month):
            demand[name] = 0
            continue
        monthly = part.per_month.get(f"{day:%Y-%m}")
        rate = line.demand.scale * (part.per_day if monthly is None else monthly / len(working))
        demand[name] = math.floor(rate * (before + 1) + 0.5) - math.floor(rate * before + 0.5)
    return demand
