"""The time limit of one plan, which every step of making it shares."""

import math
import time
from collections.abc import Callable
from typing import Self

from controller.errors import CannotError


class NotFoundInTimeError(CannotError):
    """The search ended with no answer, and with no proof that there is none."""


class Deadline:
    def __init__(self, seconds: float = math.inf, clock: Callable[[], float] = time.monotonic) -> None:
        #: What was allowed, however much of it is left. Effort that is counted in steps goes by this.
        self.seconds = seconds
        self._clock = clock
        self._end = clock() + seconds

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._end - self._clock())

    @property
    def passed(self) -> bool:
        return self._clock() >= self._end

    def share(self, fraction: float) -> Self:
        """An earlier deadline for one step, so that the steps after it get some time too."""
        earlier = type(self)(fraction * self.seconds_left, self._clock)
        earlier.seconds = fraction * self.seconds
        return earlier

    def check(self) -> None:
        if self.passed:
            raise NotFoundInTimeError("No answer was found within the time limit.")
