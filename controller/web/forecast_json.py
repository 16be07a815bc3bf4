"""The forecast as JSON, with the days and the unstaffed hours that a chart of it needs."""

from typing import Any

from pydantic_core import to_json

from controller.cell.views.forecast import Forecast
from controller.line.calendar import DAY, day_of, day_start
from controller.line.model import Calendar
from controller.line.staffing import Span, Staffing


class ForecastJson:
    """A forecast is encoded once, however many ask for it."""

    def __init__(self) -> None:
        self._latest: tuple[Forecast, bytes] | None = None

    def of(self, forecast: Forecast, calendar: Calendar) -> bytes:
        if self._latest is None or self._latest[0] is not forecast:
            self._latest = forecast, to_json(_described(calendar, forecast))
        return self._latest[1]


def _described(calendar: Calendar, forecast: Forecast) -> dict[str, Any]:
    first, last = (day_of(calendar, each) for each in (forecast.made_at, forecast.horizon))
    days = (first + n * DAY for n in range((last - first).days + 1))
    return {
        "made_at": forecast.made_at,
        "horizon": forecast.horizon,
        "assumptions": forecast.assumptions,
        "orders": [each._asdict() for each in forecast.orders.values()],
        "standing": [each._asdict() for each in forecast.standing],
        "runs_dry": forecast.runs_dry,
        "bars": [each._asdict() for each in forecast.bars],
        "real_times": [each._asdict() for each in forecast.differences],
        "days": [{"day": day, "start": day_start(calendar, day)} for day in days],
        "unstaffed": _unstaffed(calendar, forecast.made_at, forecast.horizon),
    }


def _unstaffed(calendar: Calendar, start: float, end: float) -> list[Span]:
    gaps = []
    for come, leave in Staffing(calendar).shifts(start):
        if come > start:
            gaps.append((start, min(come, end)))
        if (start := leave) >= end:
            break
    return gaps
