"""When the changes in a view came about, by the computer's clock, which is what OPC UA's timestamps use."""

import math
from datetime import UTC, datetime, timedelta


class Timing:
    def __init__(self, plant_minute: float, previous: "Timing | None") -> None:
        """For a view that is taken now."""
        self._minute = plant_minute
        self._now = datetime.now(UTC)
        self._previous_minute: float = previous._minute if previous else -math.inf
        self._previous_time: datetime = previous._now if previous else datetime.min.replace(tzinfo=UTC)

    def of_change(self, plant_minute: float | None) -> datetime:
        """From the cell's record of it, if that lies since the view before. Otherwise it is now."""
        if plant_minute is None or not self._previous_minute <= plant_minute <= self._minute:
            return self._now
        # A sped-up plant's minutes are shorter than these.
        return max(self._now - timedelta(minutes=self._minute - plant_minute), self._previous_time)
