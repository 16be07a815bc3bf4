"""How far, and how often, the running cell looks ahead."""

from pydantic import Field

from controller.line.settings.base import Section

MOST_DAYS = 120


class ForecastSettings(Section):
    days: int = Field(default=14, ge=0, le=MOST_DAYS)
    """How many days ahead the daemon's forecast runs. With 0 it makes none."""
    caution: float = Field(default=0.6, ge=0, le=3)
    """Where times scatter, a forecast adds so many standard deviations to each, for its first four days."""
    promise_days: int = Field(default=28, ge=1, le=MOST_DAYS)
    """The earliest promise is looked for among this many days."""
    question_seconds: float = Field(default=30, gt=0, le=600)
    """The longest that the daemon works on one client's what-if or promise."""
