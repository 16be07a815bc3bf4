"""When people are there. They work the stations, the benches and the magazines only then."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

from controller.line.calendar import DAY, DAY_MINUTES, is_working, local_time
from controller.line.model import Calendar

_HOURS = re.compile(r"\s*(\d\d?)[:.]([0-5]\d)(?::00)?\s*(?:[-–—]|to)\s*(\d\d?)[:.]([0-5]\d)(?::00)?\s*")
_ROUND_THE_CLOCK_DAYS = 21  # people who stay this long are taken never to leave
_WEEK_MINUTES = 7 * DAY_MINUTES
_LOOK_BACK_MINUTES = 31 * DAY_MINUTES  # for the shift before a shutdown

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


@dataclass(frozen=True, slots=True)
class Night:
    """The longest unstaffed stretch of a day. A weekend is one night."""

    day_starts: float  # when the night before it ended
    starts: float
    ends: float
    is_today: bool  # it starts within a day, or has started
    days_to_longest: int  # the nights that come before a longer one, if the week has one; else 0
    is_longest: bool  # of its week, whose nights differ


class Staffing:
    """A *shift* here is an unbroken stretch of staffed time, in plant minutes."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._hours = sorted(filter(None, map(parse_hours, calendar.staffed or ())))
        self.always = not self._hours
        self._asked_at, self._shift = math.inf, (-math.inf, math.inf)
        self._night: tuple[float, float, Night | None] = (math.inf, math.inf, None)

    def shift(self, now: float) -> Span:
        """The one under way, or else the next."""
        if not self.always and not self._asked_at <= now < min(self._shift[1], self._asked_at + DAY_MINUTES):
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

    def nights(self, start: float, end: float) -> list[Span]:
        """Those that end after `start` and begin before `end`. Shorter breaks between them are left out."""
        gaps: list[Span] = []
        shifts = self.shifts(start - _LOOK_BACK_MINUTES)
        left = next(shifts)[1]
        while left < end + DAY_MINUTES:
            back, leaving = next(shifts)
            gaps += [(left, back)] * (back > left)
            left = leaving

        def is_night(gap: Span) -> bool:
            # A clock change makes some days an hour short.
            near = (each for each in gaps if abs(each[0] - gap[0]) < DAY_MINUTES - 61)
            return gap == max(near, key=lambda each: (each[1] - each[0], each[0]))

        return [gap for gap in gaps if gap[1] > start and gap[0] < end and is_night(gap)]

    def night(self, now: float) -> Night | None:
        """The one under way, or else the next. None if people do not leave within a week."""
        since, until, night = self._night
        if self.always or since <= now < until:
            return night
        week = self.nights(now, now + _WEEK_MINUTES)
        if not week:
            self._night = now, now + DAY_MINUTES, None
            return None
        (starts, ends), lengths = week[0], [end - start for start, end in week]
        before = [end for _, end in self.nights(now - _WEEK_MINUTES, now) if end <= now]
        longest, differ = lengths.index(max(lengths)), max(lengths) > min(lengths) + 61
        is_today = starts - now <= DAY_MINUTES
        if not is_today:
            longest, differ = int((week[longest][0] - now) / DAY_MINUTES), True
        night = Night(
            max(before, default=-math.inf), starts, ends, is_today, longest * differ, differ and not longest
        )
        self._night = now, ends if is_today else min(now + DAY_MINUTES, starts - DAY_MINUTES), night
        return night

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

    @property
    def longest_shift_minutes(self) -> float:
        """In a usual week."""
        usual = Staffing(Calendar(working_days=self._calendar.working_days, staffed=self._calendar.staffed))
        shifts = islice(usual.shifts(_ROUND_THE_CLOCK_DAYS * DAY_MINUTES), 7 * len(self._hours) + 1)
        return max(end - start for start, end in shifts)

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
