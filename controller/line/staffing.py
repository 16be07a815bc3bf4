"""When people are there. They work the stations, the benches and the magazines only then."""

import math
import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from controller.line.calendar import DAY, DAY_MINUTES, is_working, local_time
from controller.line.model import Calendar

_HOURS = re.compile(r"\s*(\d\d?)[:.]([0-5]\d)(?::00)?\s*(?:[-–—]|to)\s*(\d\d?)[:.]([0-5]\d)(?::00)?\s*")
_ROUND_THE_CLOCK_DAYS = 21  # people who stay this long are taken never to leave

Span = tuple[float, float]


def parse_hours(text: str) -> tuple[int, int] | None:
    """`06:00-14:00` as minutes after midnight. Hours that pass midnight end above 1440."""
    found = _HOURS.fullmatch(text)
    if not found:
        return None
    start, end = (60 * int(found[n]) + int(found[n + 1]) for n in (1, 3))
    if start >= DAY_MINUTES or end > DAY_MINUTES or start == end:
        return None
    return start, end if end > start else end + DAY_MINUTES


class Staffing:
    """A *shift* here is an unbroken stretch of staffed time, in plant minutes."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._hours = sorted(filter(None, map(parse_hours, calendar.staffed or ())))
        self.always = not self._hours
        self._asked_at, self._shift = math.inf, (-math.inf, math.inf)

    def shift(self, now: float) -> Span:
        """The one under way, or else the next."""
        if not self.always and not self._asked_at <= now < self._shift[1]:
            self._asked_at, self._shift = now, next(self.shifts(now))
        return self._shift

    def minutes_left(self, now: float) -> float:
        """Until people go home; 0 while they are away."""
        start, end = self.shift(now)
        return end - now if now >= start else 0.0

    def shifts(self, after: float) -> Iterator[Span]:
        """All that end after this moment, in order."""
        if self.always:
            yield self._shift
            return
        spans = self._spans(local_time(self._calendar, after).date() - 2 * DAY)
        start, end = next(spans)
        for following in spans:
            if following[0] > end:
                if end > after:
                    yield start, end
                start, end = following
                continue
            end = max(end, following[1])
            if end - max(start, after) > _ROUND_THE_CLOCK_DAYS * DAY_MINUTES:
                yield start, end
                start = end

    def minutes_between(self, start: float, end: float) -> float:
        """The staffed part of a stretch of time."""
        minutes = 0.0
        for begins, ends in self.shifts(start):
            if begins >= end:
                break
            minutes += min(ends, end) - max(begins, start)
        return minutes

    @property
    def minutes_a_day(self) -> float:
        """On a working day."""
        if self.always:
            return DAY_MINUTES
        return len({minute % DAY_MINUTES for start, end in self._hours for minute in range(start, end)})

    def _spans(self, day: date) -> Iterator[Span]:
        zone = ZoneInfo(self._calendar.time_zone)
        while True:
            if is_working(self._calendar, day):
                midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
                for hours in self._hours:
                    start, end = ((midnight + timedelta(minutes=each)).timestamp() / 60 for each in hours)
                    if end > start:  # the hour that the clocks skip has no length
                        yield start, end
            day += DAY
