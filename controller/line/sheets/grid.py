"""What CSV files and workbooks have in common: numbered rows of cells, and limits on how many."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from controller.errors import BadInputError

MAX_FILE_MEGABYTES = 10
MAX_UNPACKED_MEGABYTES = 30
MAX_ROWS = 50_000
MAX_COLUMNS = 200
MAX_TITLE_ROWS = 50

SPOILT = "\ufffd"  # stands for a byte that could not be decoded


class StoredNumber(str):
    """A cell that a workbook holds as a number, and about whose decimal mark there is no doubt."""


@dataclass(frozen=True, slots=True)
class Row:
    number: int  # as a spreadsheet program or an editor shows it
    cells: list[str]
    bad_quotes: bool = False


@dataclass(frozen=True, slots=True)
class Grid:
    """One way of seeing a file: a sheet of a workbook, or a text split at one separator."""

    place: str  # for messages
    rows: Iterator[Row]
    sheet: str | None = None
    separator: str | None = None
    guessed_encoding: bool = False


def too_many_rows(place: Path | str) -> BadInputError:
    return BadInputError(
        f"{place}: has more than the limit of {MAX_ROWS:,} rows. Delete those that are not needed."
    )
