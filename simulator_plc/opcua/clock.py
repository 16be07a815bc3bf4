"""Plant time, running at a multiple of real time."""

import math
import time


class ScaledClock:
    """It starts at the wall clock's time, and from then on takes no notice of the wall clock."""

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.frozen = False
        self._minute = time.time() / 60
        self._at = time.monotonic()

    def minute(self) -> float:
        if self.frozen:
            return self._minute
        return self._minute + (time.monotonic() - self._at) * self.speed / 60

    def seconds_until(self, minute: float) -> float:
        return math.inf if self.frozen else max(minute - self.minute(), 0) * 60 / self.speed

    def set_frozen(self, frozen: bool) -> None:
        self._minute, self._at, self.frozen = self.minute(), time.monotonic(), frozen
