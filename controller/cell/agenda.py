"""What has changed since the cell last decided, so that a decision costs the same on a line of any size.

The agenda only says where to look. Nothing depends on it being stored: a start, and a sweep every few
minutes, look at everything.
"""

import heapq
from dataclasses import dataclass, field

SWEEP_MINUTES = 5.0
LINE = ""  # in place of a device's name, for a reminder about the line as a whole


@dataclass(slots=True)
class Focus:
    """The dicts are sets that keep their order, so that a run can be repeated exactly."""

    devices: dict[str, None] = field(default_factory=dict)
    carriers: dict[str, None] = field(default_factory=dict)
    parts: dict[str, None] = field(default_factory=dict)
    drivers: dict[str, None] = field(default_factory=dict)  # vehicles on a track that may be able to go on
    line: bool = False  # supervision, alarms and planning
    vehicles: bool = False
    everything: bool = False


class Agenda:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.focus = Focus(everything=True)
        self._reminders: list[tuple[float, str]] = []
        self._pending: set[tuple[float, str]] = set()
        self._sweep_at = 0.0
        #: The next reminder or sweep.
        self.wake_at = 0.0

    def remind(self, at: float, device: str) -> None:
        if (at, device) not in self._pending:
            self._pending.add((at, device))
            heapq.heappush(self._reminders, (at, device))
            self.wake_at = min(at, self.wake_at)

    def _wake(self, now: float) -> None:
        focus, reminders = self.focus, self._reminders
        while reminders and reminders[0][0] <= now:
            reminder = heapq.heappop(reminders)
            self._pending.remove(reminder)
            if reminder[1] == LINE:
                focus.line = True
            else:
                focus.devices[reminder[1]] = None
        if now >= self._sweep_at:
            focus.everything = True
            self._sweep_at = (now // SWEEP_MINUTES + 1) * SWEEP_MINUTES
        self.wake_at = min(self._sweep_at, reminders[0][0]) if reminders else self._sweep_at

    def take(self, now: float) -> Focus | None:
        if now >= self.wake_at:
            self._wake(now)
        focus = self.focus
        has_names = focus.devices or focus.carriers or focus.parts or focus.drivers
        if has_names or focus.vehicles or focus.line or focus.everything:
            self.focus = Focus()
            return focus
        return None
