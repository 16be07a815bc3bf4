"""A stretch of plant time, as plans and bounds see it: how long it is, and when nobody is there."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise, takewhile
from typing import Self

from controller.line.calendar import DAY, DAY_MINUTES, day_start, working_days_after
from controller.line.model import Calendar
from controller.line.staffing import Staffing

_A_MONDAY = date(2001, 1, 1)


@dataclass(frozen=True, slots=True)
class Hours:
    minutes: float
    #: The unstaffed stretches, in minutes. One at the end counts as joined to one at the start.
    nights: tuple[float, ...] = ()

    @classmethod
    def between(cls, calendar: Calendar, start: float, end: float) -> Self:
        shifts = takewhile(lambda shift: shift[0] < end, Staffing(calendar).shifts(start))
        edges = [start, *(min(max(start, edge), end) for shift in shifts for edge in shift), end]
        nights = [back - leave for leave, back in list(pairwise(edges))[::2]]
        if len(nights) > 1:
            nights[0] += nights.pop()
        return cls(end - start, tuple(filter(None, nights)))

    @classmethod
    def usual_week(cls, calendar: Calendar) -> Self:
        """With no holiday and no change of the clocks."""
        plain = _plain(calendar)
        return cls.between(plain, day_start(plain, _A_MONDAY), day_start(plain, _A_MONDAY + 7 * DAY))

    @classmethod
    def working_day(cls, calendar: Calendar) -> Self:
        """One that has another on either side."""
        plain = _plain(calendar).model_copy(update={"working_days": Calendar().working_days})
        start = day_start(plain, next(working_days_after(plain, _A_MONDAY)))
        return cls.between(plain, start, start + DAY_MINUTES)

    @property
    def staffed_minutes(self) -> float:
        return self.minutes - sum(self.nights)

    def running_minutes(self, held_minutes: float) -> float:
        """For something that runs on for at most so long once people have left."""
        return self.staffed_minutes + sum([min(night, held_minutes) for night in self.nights])


def _plain(calendar: Calendar) -> Calendar:
    return calendar.model_copy(update={"holidays": (), "time_zone": "UTC"})
