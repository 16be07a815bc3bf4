"""The templates that pages and reports share. Whatever they are given is escaped."""

import zlib
from datetime import datetime
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from controller.line.model import Line

STATIC = Path(__file__).with_name("static")
#: The pages that follow the cell: name, address and label. Each is `static/NAME.js`, and maybe NAME.css.
LIVE_PAGES = (
    ("overview", "", "Overview"),
    ("station", "station", "Stations"),
    ("orders", "orders", "Orders"),
    ("plan", "plan", "Plan"),
)


def _clock(minute: float, time_zone: str) -> str:
    return f"{datetime.fromtimestamp(minute * 60, ZoneInfo(time_zone)):%H:%M}"


def _moment(minute: float, time_zone: str) -> str:
    return f"{datetime.fromtimestamp(minute * 60, ZoneInfo(time_zone)):%a %d %b %H:%M}"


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
_TEMPLATES.filters |= {"clock": _clock, "moment": _moment, "shown": _shown}


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)


@cache
def pages_version() -> str:
    """Changes with the scripts and styles, so that an open page knows to load them again after an upgrade."""
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in sorted(STATIC.iterdir()))):08x}"


def render_page(template: str, line: Line, page: str, **values: object) -> str:
    sheets = [each for each in ("base", "pages", "report", page) if (STATIC / f"{each}.css").exists()]
    tools = [("tools", "tools", "Tools")] if line.tooling.slots else []
    menu = [*LIVE_PAGES, *tools, ("history", "history", "History")]
    return render(template, line=line, page=page, sheets=sheets, menu=menu, version=pages_version(), **values)
