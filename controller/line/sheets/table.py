"""The rows below a header, read cell by cell as names, numbers and dates."""

import logging
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from controller.errors import BadInputError
from controller.line.sheets.dates import date_readings, likely_readings
from controller.line.sheets.grid import SPOILT, Row, StoredNumber
from controller.line.sheets.header import Column, Header, find_header
from controller.line.sheets.numbers import number_readings
from controller.line.sheets.style import SheetStyle
from controller.line.wording import quoted, suggestion

log = logging.getLogger(__name__)

MAX_PROBLEMS = 20
MAX_CELL_CHARACTERS = 64
MAX_NUMBER = 1_000_000

_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060]")
_TEXT_GUARD = re.compile(r"""="(.*)"|'(.*)""")  # how exports keep Excel from reading 007 as 7
_TOTAL = re.compile(r"((grand |sub)?totals?|totale|sum|summe):?", re.IGNORECASE)
_FORMULA_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL)!)")
# Western words have an accented letter here and there. Another script read as Western is nothing else.
_NOT_WESTERN = re.compile("[^\0-\x7f]{3}")
_ENCODING_CURE = "give --encoding (such as cp1250, cp1251 or shift_jis) or save the file as CSV UTF-8."
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # ASCII as East Asian keyboards type it

Value = TypeVar("Value")


class CellError(Exception):
    """One cell is wrong. The table adds its file and row."""

    def __init__(self, column: str, text: str) -> None:
        super().__init__(f"{column}: {text}")


class Table:
    def __init__(self, path: Path, columns: Sequence[Column], style: SheetStyle | None) -> None:
        self._style = style or SheetStyle()
        self._problems: list[str] = []
        self._conventions: dict[str, set[str]] = {}
        self._warned = False
        with find_header(path, columns, self._style) as header:
            self._header = header
            self.place = header.grid.place
            self.rows = list(self._body(header))

    def _body(self, header: Header) -> Iterator[Row]:
        """Rows that hold data, each cut down to the wanted cells in the order of `header.indexes`."""
        titles = _wanted(header, header.row)
        for row in header.grid.rows:
            filled = [cell.strip() for cell in row.cells if cell and not cell.isspace()]
            cells = _wanted(header, row)
            is_comment = len(filled) == 1 and filled[0].startswith("#")
            is_total = filled and _TOTAL.fullmatch(filled[0]) and (len(filled) <= 2 or not all(cells[:2]))
            if row.bad_quotes:
                self._report(row, 'a quote is not closed, or a cell is far too long. Pair up its " marks.')
            elif any(cell.strip() for cell in row.cells[len(header.row.cells) :]):
                separator = quoted(str(header.grid.separator))
                self._report(
                    row, f"has more cells than the header. Put quotes round a cell with {separator}."
                )
            elif any(cells) and cells != titles and not is_comment and not is_total:
                yield Row(row.number, cells)

    @contextmanager
    def reading(self, row: Row) -> Iterator[None]:
        """A wrong cell ends the reading of its row, and the other rows are still read."""
        try:
            yield
        except CellError as error:
            self._report(row, str(error))

    def finish(self) -> None:
        if self._problems:
            raise BadInputError(*self._problems)

    def _report(self, row: Row, text: str) -> None:
        if len(self._problems) == MAX_PROBLEMS:
            raise BadInputError(*self._problems, f"{self.place}: more rows are wrong, from {row.number} on.")
        self._problems.append(f"{self.place}: row {row.number}: {text}")

    def cell(self, row: Row, column: str) -> str:
        """Empty if the file does not have the column."""
        columns = list(self._header.indexes)
        return row.cells[columns.index(column)] if column in columns else ""

    def _filled(self, row: Row, column: str) -> str:
        cell = self.cell(row, column)
        if not cell:
            hint = " If it has a formula, recalculate and save." if self._header.grid.sheet else ""
            raise CellError(column, f"is empty. Fill it in, or delete the row.{hint}")
        if len(cell) > MAX_CELL_CHARACTERS:
            raise CellError(column, f"{quoted(cell)} is too long. Keep to {MAX_CELL_CHARACTERS} characters.")
        if _FORMULA_ERROR.fullmatch(cell):
            raise CellError(column, f"{quoted(cell)} comes from a formula that failed. Mend the formula.")
        return cell

    def name(self, row: Row, column: str, known: Collection[str] | None = None) -> str:
        """With `known`, the one of those that the cell means, in its own spelling."""
        cell = str(self._filled(row, column))
        if SPOILT in cell:
            raise CellError(column, f"{quoted(cell)} has a spoilt letter. Type it again, {_ENCODING_CURE}")
        if self._header.grid.guessed_encoding and not cell.isascii():
            self._doubt_encoding(row, column, cell)
        if not cell.isprintable():
            raise CellError(column, f"{quoted(cell)} has a character that cannot be shown. Type it again.")
        if known is None:
            return cell
        if (name := spelt_as_in(known, cell)) not in known:
            raise CellError(column, f"there is no {column} {quoted(cell)}. {suggestion(cell, known)}")
        return name

    def _doubt_encoding(self, row: Row, column: str, cell: str) -> None:
        if _NOT_WESTERN.search(cell):
            raise CellError(column, f"the file is neither UTF-8 nor Western European text; {_ENCODING_CURE}")
        if not self._warned:
            self._warned = True
            message = "%s: row %d: the file is not UTF-8, so %s was read as cp1252. If that is wrong, %s"
            log.warning(message, self.place, row.number, quoted(cell), _ENCODING_CURE)

    def number(self, row: Row, column: str) -> float:
        # Programs that write a decimal comma separate their columns with something else.
        usual = "point" if self._header.grid.separator == "," and "," not in self.cell(row, column) else None
        value = self._number(row, column, usual)
        if not 0 <= value <= MAX_NUMBER:
            raise CellError(column, f"{value:g} is out of range. Give a number from 0 to {MAX_NUMBER:,}.")
        return value

    def count(self, row: Row, column: str, least: int, most: int = MAX_NUMBER) -> int:
        value = self._number(row, column, None)
        if not (least <= value <= most and value.is_integer()):
            cell = quoted(self.cell(row, column))
            raise CellError(column, f"{cell} will not do. Give a whole number from {least} to {most:,}.")
        return int(value)

    def _number(self, row: Row, column: str, usual: str | None) -> float:
        cell, mark = self._filled(row, column), self._style.decimal_mark
        values = self._settle(cell, column, number_readings, mark, usual)
        if not values:
            under = f" with --decimal-mark {mark}" if mark else ""
            raise CellError(column, f"{quoted(cell)} is not a number{under}. Write digits, with no unit.")
        if len(set(values.values())) > 1:
            choices = " or ".join(f"--decimal-mark {mark} for {value:g}" for mark, value in values.items())
            raise CellError(column, f"{quoted(cell)} is ambiguous. Give {choices}.")
        return next(iter(values.values()))

    def day(self, row: Row, column: str) -> date:
        cell, order = self._filled(row, column), self._style.date_order
        usual = "dmy" if re.match(r"\d\d?\. ?\d\d?\.", cell) else None  # no country writes 12.31.2027
        read = date_readings if order else lambda text: likely_readings(date_readings(text))
        days = self._settle(cell, column, read, order, usual)
        if not days:
            under = f" with --date-order {order}" if order else ""
            raise CellError(column, f"{quoted(cell)} is not a date{under}. Write it like 2027-01-31.")
        if len(set(days.values())) > 1:
            choices = " or ".join(f"--date-order {order} for {day}" for order, day in days.items())
            raise CellError(column, f"{quoted(cell)} is ambiguous. Give {choices}.")
        return next(iter(days.values()))

    def _settle(
        self,
        cell: str,
        column: str,
        read: Callable[[str], dict[str, Value]],
        chosen: str | None,
        usual: str | None,
    ) -> dict[str, Value]:
        """Narrows a cell's readings by the user's option, or else the rest of its column, or else custom."""
        readings = read(cell)
        if chosen:
            return {chosen: readings[chosen]} if chosen in readings else {}
        if len(set(readings.values())) <= 1:
            return readings
        if column not in self._conventions:
            cells = {self.cell(row, column) for row in self.rows}
            fits = [set(read(each)) for each in cells if len(each) <= MAX_CELL_CHARACTERS]
            self._conventions[column] = set.intersection(*filter(None, fits))
        possible = {name: value for name, value in readings.items() if name in self._conventions[column]}
        if usual is not None and usual in possible:
            return {usual: possible[usual]}
        return possible or readings


def _wanted(header: Header, row: Row) -> list[str]:
    return [_tidy(row.cells[index]) if index < len(row.cells) else "" for index in header.indexes.values()]


def _tidy(cell: str) -> str:
    if isinstance(cell, StoredNumber):
        return cell
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell).translate(_FULL_WIDTH)).split())
    guarded = _TEXT_GUARD.fullmatch(text)
    return (guarded[1] or guarded[2] or "") if guarded else text


def spelt_as_in(known: Collection[str], name: str) -> str:
    """Unchanged unless just one of the known names is meant."""
    if name in known:
        return name
    wanted = loosely(name)
    matches = [each for each in known if loosely(each) == wanted]
    return matches[0] if len(matches) == 1 else name


@lru_cache(maxsize=4096)
def loosely(name: str) -> str:
    """Spreadsheets turn the name 01 into 1, exports turn 1 into 1.0, and people add a full stop."""
    return re.sub(r"^0*(\d+)([.,]0{1,2})?$", r"\1", name.casefold().rstrip(".,;:"))
