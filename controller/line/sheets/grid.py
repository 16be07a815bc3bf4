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

    shown: str  # as its format shows it, such as 000123 or 12.5 min


class StoredDate(str):
    """A cell that a workbook holds as a date, in ISO form."""


class Unreadable(str):
    """In place of a cell whose value cannot be known: why not, and the cure."""


@dataclass(frozen=True, slots=True)
class Row:
    number: int  # as a spreadsheet program or an editor shows it
    cells: list[str]
    bad_quotes: bool = False
    hidden: bool = False
    struck: frozenset[int] = frozenset()  # the cells that are struck through
    merged: frozenset[int] = frozenset()  # the cells that are part of one in a row above

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True, slots=True)
class Grid:
    """One way of seeing a file: a sheet of a workbook, or a text split at one separator."""

    place: str  # for messages
    rows: Iterator[Row]
    sheet: str | None = None
    separator: str | None = None
    guessed_encoding: bool = False
    hidden: bool = False
    hidden_columns: frozenset[int] = frozenset()
    counts_from_1904: bool = False  # its days, as old Macs did
    strikes_by_rule: bool = False  # has conditional formatting that strikes cells through


def too_many_rows(place: Path | str) -> BadInputError:
    return BadInputError(
        f"{place}: has more than the limit of {MAX_ROWS:,} rows. Delete those that are not needed."
    )
