"""Plant time: minutes since 1970-01-01 UTC, which never run backwards and never jump while the daemon runs.

It advances with the monotonic clock, and leans towards the wall clock, so that the shifts start on time
again after the wall clock has been put right.
"""

import time
from collections.abc import Callable

LEAN = 0.05  # the most by which plant time runs fast or slow
LONGEST_STOP_MINUTES = 31 * 1440  # beyond this, a wrong wall clock is likelier than so long a stop
_CLOSE_ENOUGH_SECONDS = 0.5


class PlantClock:
    def __init__(
        self,
        speed: float,
        wall: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self.speed = speed  # plant seconds per real second
        self._wall, self._monotonic = wall, monotonic
        self.resume(0.0, None)

    def resume(self, last_minute: float, believe_wall: bool | None) -> None:
        """Sets the clock at a start. `last_minute` is the latest on record, or 0.

        `believe_wall` is None unless something is known of whether the wall clock is right.
        """
        wall_minute = self._wall() / 60
        if believe_wall is None:
            believe_wall = wall_minute - last_minute <= LONGEST_STOP_MINUTES
        # A sped-up clock has nothing to do with the time of day, so it goes on from where it stopped.
        leaps = not last_minute or (believe_wall and self.speed == 1)
        self._minute = max(last_minute, wall_minute) if leaps else last_minute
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
        lean = 0.0 if abs(ahead_seconds) < _CLOSE_ENOUGH_SECONDS else LEAN if ahead_seconds > 0 else -LEAN
        self._rate = self.speed * (1 + lean)
        return ahead_seconds
