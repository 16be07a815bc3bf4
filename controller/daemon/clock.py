"""Plant time: minutes since 1970-01-01 UTC, which jump or run backwards only when an engineer sets them.

It advances with the monotonic clock, and leans towards a wall clock that is a little off, so that the shifts
start on time again. One that is far off is as likely to be the wrong one of the two, and is not followed.
"""

import math
import time
from collections.abc import Callable
from itertools import islice

from controller.line.calendar import DAY, day_of, day_start, working_days_after
from controller.line.model import Line
from controller.line.staffing import Staffing

LEAN = 0.05  # the most by which plant time runs fast or slow
_CLOSE_ENOUGH_SECONDS = 0.5
_FAR_OFF_SECONDS = 2 * 3600


def latest_believable_start(line: Line, last_minute: float) -> float:
    """A start closes the missed days, which cannot be undone. So a long stop needs a person's word."""
    missed = working_days_after(line.calendar, day_of(line.calendar, last_minute))
    one_too_many = next(islice(missed, line.supervision.longest_stop_days, None))
    return day_start(line.calendar, one_too_many + DAY)


def start_of_work(line: Line, minute: float) -> float:
    """The start of the staffed shift under way, or else of the next; but never before this production day."""
    start, _ = Staffing(line.calendar).shift(minute)
    return max(start, day_start(line.calendar, day_of(line.calendar, minute)))


class PlantClock:
    def __init__(
        self,
        speed: float,
        wall: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
        *,
        first_minute: float | None = None,
    ) -> None:
        """`first_minute` is when a cell with nothing on record starts. Default: by the wall clock."""
        self._first_minute = first_minute
        self.speed = speed  # plant seconds per real second
        self._wall, self._monotonic = wall, monotonic
        self.resume(0.0, 0.0)

    def wall_minute(self) -> float:
        return self._wall() / 60

    def resume(self, last_minute: float, believable_until: float) -> None:
        """At a start. `last_minute` is the latest on record, or 0. A wall clock past the limit is ignored."""
        if not last_minute and self._first_minute is not None:
            self.set(self._first_minute)
            return
        wall_minute = self.wall_minute()
        # A sped-up clock has nothing to do with the time of day, so it goes on from where it stopped.
        leaps = not last_minute or (wall_minute < believable_until and self.speed == 1)
        self.set(max(last_minute, wall_minute) if leaps else last_minute)

    def set(self, minute: float) -> None:
        self._minute, wall_minute = minute, self.wall_minute()
        self._wall_origin = wall_minute, wall_minute if self.speed == 1 else self._minute
        self._since, self._rate = self._monotonic(), self.speed

    def now(self) -> float:
        return self._minute + (self._monotonic() - self._since) * self._rate / 60

    def seconds_until(self, minute: float) -> float:
        return (minute - self.now()) * 60 / self._rate

    def steer(self) -> float:
        """Returns how many real seconds the wall clock is ahead. Call it about once a second."""
        moment = self._monotonic()
        self._minute += (moment - self._since) * self._rate / 60
        self._since = moment
        wall_minute, plant_minute = self._wall_origin
        ahead_seconds = self._wall() - 60 * (wall_minute + (self._minute - plant_minute) / self.speed)
        follows = _CLOSE_ENOUGH_SECONDS <= abs(ahead_seconds) <= _FAR_OFF_SECONDS
        lean = math.copysign(LEAN, ahead_seconds) if follows else 0.0
        self._rate = self.speed * (1 + lean)
        return ahead_seconds
