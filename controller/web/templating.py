"""The templates that pages and reports share. Whatever they are given is escaped."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from jinja2 import Environment, FileSystemLoader, StrictUndefined

STATIC = Path(__file__).with_name("static")


def _clock(minute: float, time_zone: str) -> str:
    return f"{datetime.fromtimestamp(minute * 60, ZoneInfo(time_zone)):%H:%M}"


def _shown(value: object, decimals: int = 1) -> str:
    if isinstance(value, int | float):
        return f"{value:,.{decimals}f}"
    return "–" if value is None else str(value)


_TEMPLATES = Environment(
    loader=FileSystemLoader([Path(__file__).with_name("templates"), STATIC]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {"clock": _clock, "shown": _shown}


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)
