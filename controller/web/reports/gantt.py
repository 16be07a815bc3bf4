"""The geometry of a Gantt chart. Its size depends on the number of devices, not on how busy they were."""

import math
from collections.abc import Iterable
from datetime import timedelta

from controller.cell.history import Activity
from controller.line.calendar import local_time
from controller.line.model import Calendar
from controller.web.reports.model import Bar

_FINEST_PERCENT = 0.2  # about three pixels on a wide screen
_TICK_MINUTES = (5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)
_MOST_TICKS = 13


def bars_of(works: Iterable[Activity], start: float, end: float) -> list[Bar]:
    """One device's bars, with the down ones last so that they are drawn on top."""
    bars: list[Bar] = []
    for work in sorted(works, key=lambda each: (each.activity == "down", each.start)):
        left = (max(work.start, start) - start) / (end - start) * 100
        right = (min(work.end, end) - start) / (end - start) * 100
        last = bars[-1] if bars and bars[-1].activity == work.activity else None
        if last and last.width < _FINEST_PERCENT and left - last.left < _FINEST_PERCENT:
            # Only the width adds up, so that the gap between the two does not turn into work.
            last.width += right - left
            last.end, last.carrier, last.operation = work.end, "", ""
        else:
            bars.append(
                Bar(left, right - left, work.activity, work.carrier, work.operation, work.start, work.end)
            )
    return bars


def ticks_of(calendar: Calendar, start: float, end: float) -> list[tuple[float, str]]:
    step = next((each for each in _TICK_MINUTES if (end - start) / each <= _MOST_TICKS), _TICK_MINUTES[-1])
    first = local_time(calendar, start)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    # Counted on the plant's clock, so that ticks stay on round hours when the clocks change.
    moments = (midnight + timedelta(minutes=n * step) for n in range(math.ceil((end - start + 1560) / step)))
    labels = {
        each.timestamp() / 60: f"{each:%H:%M}" if each.hour or each.minute else f"{each:%a %d}"
        for each in moments
    }
    return [((at - start) / (end - start) * 100, label) for at, label in labels.items() if start <= at <= end]
