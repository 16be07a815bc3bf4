"""Writes a copy of a bundled line for a user to start from."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from controller.errors import BadInputError, CannotError
from controller.line.reader import bundled

BUNDLED_BASE_PORT = 4840
PORTS_PER_LINE = 50
HIGHEST_BASE_PORT = 65536 - PORTS_PER_LINE
#: A bundled order book, and the copy of it whose dates are moved to the present.
ORDER_BOOK, CURRENT_ORDER_BOOK = "orders.csv", "orders-this-week.csv"

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_PORT = re.compile(r"(127\.0\.0\.1:|port = )(\d+)")


def this_monday(today: date) -> date:
    """At a weekend, the one to come."""
    day = today + timedelta(days=2)
    return day - timedelta(days=day.weekday())


def _moved_to(monday: date, order_book: str) -> str:
    """By whole weeks, so that each date keeps its weekday."""
    shift = monday - this_monday(date.fromisoformat(min(_DATE.findall(order_book))))
    return _DATE.sub(lambda found: str(date.fromisoformat(found[0]) + shift), order_book)


def write_line(directory: Path, base_port: int = BUNDLED_BASE_PORT, name: str = "reference") -> Path:
    """Returns the new cell.toml. Writes all of the files or none, and never over one that exists."""
    if not 1 <= base_port <= HIGHEST_BASE_PORT:
        raise BadInputError(
            f"--base-port {base_port}: a line takes {PORTS_PER_LINE} ports from there up. "
            f"Choose one from 1024 to {HIGHEST_BASE_PORT}."
        )
    source = bundled(name)
    shift = base_port - BUNDLED_BASE_PORT
    files = sorted((*source.parent.glob("*.csv"), *source.parent.glob("*.lif.json")))
    texts = {directory / file.name: file.read_text("utf-8") for file in files}
    if order_book := texts.get(directory / ORDER_BOOK):
        texts[directory / CURRENT_ORDER_BOOK] = _moved_to(this_monday(datetime.now(UTC).date()), order_book)
    config = directory / source.name
    texts[config] = _PORT.sub(lambda found: f"{found[1]}{int(found[2]) + shift}", source.read_text("utf-8"))

    written: list[Path] = []
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            with path.open("x", encoding="utf-8") as file:
                written.append(path)
                file.write(text)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        if isinstance(error, FileExistsError):
            raise BadInputError(
                f"{error.filename} already exists, so nothing was written. Choose a new or empty directory."
            ) from None
        raise CannotError(f"{directory}: cannot write there ({error.strerror}).") from None
    return config
