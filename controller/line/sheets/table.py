"""The rows below a header, read cell by cell as names, numbers and dates."""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from controller.errors import BadInputError
from controller.line.messages import quoted, suggestion
from controller.line.sheets.body import Body
from controller.line.sheets.cells import has_lost_digits, is_error
from controller.line.sheets.dates import DAYS_FROM_1900_TO_1904, date_readings, likely_readings
from controller.line.sheets.grid import SPOILT, Row, StoredDate, StoredNumber
from controller.line.sheets.header import Column, find_header
from controller.line.sheets.numbers import MINUTES, PIECES, number_readings, without_unit
from controller.line.sheets.style import SheetStyle

log = logging.getLogger(__name__)

MAX_PROBLEMS = 20
MAX_CELL_CHARACTERS = 64
MAX_NUMBER = 1_000_000

# Western words have an accented letter here and there. Another script read as Western is nothing else.
_NOT_WESTERN = re.compile("[^\0-\x7f]{3}")
_AS_TEXT = "Format the column as text, and enter or export it again."
# A format that moves a number by more than this share is worth a word.
_NOTABLE_ROUNDING = 0.01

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
        self._half_converted: dict[str, bool] = {}
        self._warned: set[str] = set()
        self._header = find_header(path, columns, self._style)
        self._positions = {column: position for position, column in enumerate(self._header.indexes)}
        self.place = self._header.grid.place
        self.rows = Body(self._header, columns, self._style, self._report).rows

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

    def warn_once(self, topic: str, row: Row, text: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            log.warning("%s: row %d: %s", self.place, row.number, text)

    def cell(self, row: Row, column: str) -> str:
        """Empty if the file does not have the column."""
        return row.cells[self._positions[column]] if column in self._positions else ""

    def _filled(self, row: Row, column: str) -> str:
        cell = self.cell(row, column)
        if not cell:
            raise CellError(column, "is empty. Fill it in, or delete the row.")
        if len(cell) > MAX_CELL_CHARACTERS:
            raise CellError(column, f"{quoted(cell)} is too long. Keep to {MAX_CELL_CHARACTERS} characters.")
        if is_error(cell):
            cure = "Widen the column, and save again." if cell.endswith("#") else "Mend the formula."
            raise CellError(column, f"{quoted(cell)} stands for a value that could not be shown. {cure}")
        return cell

    def name(self, row: Row, column: str, known: Collection[str] | None = None) -> str:
        """With `known`, the one of those that the cell means, in its own spelling."""
        cell = _as_name(self._filled(row, column), column, known or ())
        if SPOILT in cell:
            raise CellError(
                column, f"{quoted(cell)} has a spoilt letter. Type it again, {self._encoding_cure()}"
            )
        if self._header.grid.guessed_encoding and not cell.isascii():
            self._doubt_encoding(row, column, cell)
        if not cell.isprintable():
            raise CellError(column, f"{quoted(cell)} has a character that cannot be shown. Type it again.")
        if known is None:
            return cell
        if (name := spelt_as_in(known, cell)) not in known:
            new = " A new part needs its routing first." if column == "part" else ""
            raise CellError(column, f"there is no {column} {quoted(cell)}. {suggestion(cell, known)}{new}")
        return name

    def _encoding_cure(self) -> str:
        option = self._style.option("encoding", "NAME")
        return f"give {option} (such as cp1250, cp1251 or shift_jis) or save the file as CSV UTF-8."

    def _doubt_encoding(self, row: Row, column: str, cell: str) -> None:
        cure = self._encoding_cure()
        if _NOT_WESTERN.search(cell):
            raise CellError(column, f"the file is neither UTF-8 nor Western European text; {cure}")
        text = f"the file is not UTF-8, so {quoted(cell)} was read as cp1252. If that is wrong, {cure}"
        self.warn_once("encoding", row, text)

    def number(self, row: Row, column: str) -> float:
        """In minutes."""
        cell = self.cell(row, column)
        # Programs that write a decimal comma separate their columns with something else.
        usual = ("point",) if self._header.grid.separator == "," and "," not in cell else ()
        value = self._number(row, column, MINUTES, usual)
        if not 0 <= value <= MAX_NUMBER:
            raise CellError(column, f"{value:g} is out of range. Give a number from 0 to {MAX_NUMBER:,}.")
        return value

    def count(self, row: Row, column: str, least: int, most: int = MAX_NUMBER) -> int:
        value = self._number(row, column, PIECES, ())
        if not (least <= value <= most and value.is_integer()):
            cell = self.cell(row, column)
            seen = (
                f", shown as {quoted(cell.shown)},"
                if isinstance(cell, StoredNumber) and cell.shown != cell
                else ""
            )
            raise CellError(
                column, f"{quoted(cell)}{seen} will not do. Give a whole number from {least} to {most:,}."
            )
        return int(value)

    def _number(self, row: Row, column: str, units: dict[str, float], usual: tuple[str, ...]) -> float:
        cell, mark, option = self._filled(row, column), self._style.decimal_mark, self._style.option
        if isinstance(cell, StoredDate):
            raise CellError(column, "the spreadsheet has turned it into a date. Enter it again as a number.")
        shown, unit = cell.shown if isinstance(cell, StoredNumber) else cell, without_unit(cell)[1]
        if (unit and unit not in units) or "%" in shown:
            wanted = "minutes" if units is MINUTES else "a count"
            raise CellError(
                column, f"{quoted(shown)} is not a number of that kind. Write {wanted}, with no unit."
            )
        values = self._settle(cell, column, _readings_without_unit, mark, usual)
        if not values:
            under = f" with {option('decimal_mark', mark)}" if mark else ""
            raise CellError(column, f"{quoted(cell)} is not a number{under}. Write it in digits alone.")
        if len(set(values.values())) > 1:
            choices = " or ".join(f"{option('decimal_mark', mark)} for {n:g}" for mark, n in values.items())
            raise CellError(column, f"{quoted(cell)} is ambiguous. Give {choices}.")
        value = next(iter(values.values()))
        seen = value if shown == cell else _readings_without_unit(shown).get("point", value)
        if abs(seen - value) > _NOTABLE_ROUNDING * abs(value):
            self.warn_once(
                column, row, f"{column}: shows {quoted(shown)} but holds {cell}, which is what is read."
            )
        return value * units.get(unit, 1)

    def day(self, row: Row, column: str) -> date:
        cell, order, option = self._filled(row, column), self._style.date_order, self._style.option
        # No country writes 12.31.2027.
        usual = ("dmy", "ymd") if re.match(r"\d\d?\. ?\d\d?\.", cell) else ()
        days = self._settle(cell, column, date_readings if order else likely_readings, order, usual)
        if not days:
            under = f" with {option('date_order', order)}" if order else ""
            raise CellError(
                column, f"{quoted(cell)} is not a date{under}. Write it like 2027-01-31, up to 2099."
            )
        if len(set(days.values())) > 1:
            choices = " or ".join(f"{option('date_order', order)} for {day}" for order, day in days.items())
            raise CellError(column, f"{quoted(cell)} is ambiguous. Give {choices}.")
        day = next(iter(days.values()))
        if isinstance(cell, StoredDate) and day.day != day.month and self._is_half_converted(column):
            self.warn_once(
                column,
                row,
                f"{column}: is read as {day.day} {day:%B}. Only dates that can be read both ways are stored "
                "as dates here, so check that the spreadsheet has not swapped their day and month.",
            )
        if self._header.grid.counts_from_1904 and isinstance(cell, StoredNumber) and float(cell) < 100_000:
            return day + timedelta(days=DAYS_FROM_1900_TO_1904)
        return day

    def _is_half_converted(self, column: str) -> bool:
        """Opening 01/02/2027 and 25/01/2027 in the wrong country makes a wrong date and leaves a text."""
        if column not in self._half_converted:
            cells = [self.cell(row, column) for row in self.rows]
            stored = (int(cell[8:10]) for cell in cells if isinstance(cell, StoredDate))
            texts = any(re.match(r"\d\d?[-/.]\d\d?[-/.]", cell) for cell in cells)
            self._half_converted[column] = texts and max(stored) <= 12
        return self._half_converted[column]

    def _settle(
        self,
        cell: str,
        column: str,
        read: Callable[[str], dict[str, Value]],
        chosen: str | None,
        usual: tuple[str, ...],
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
        customary = {name: value for name, value in possible.items() if name in usual}
        return customary or possible or readings


def _readings_without_unit(cell: str) -> dict[str, float]:
    return number_readings(without_unit(cell)[0])


def _as_name(cell: str, column: str, known: Collection[str]) -> str:
    """The name that a person sees in the cell, unless the spreadsheet has taken it for something else."""
    if isinstance(cell, StoredDate):
        raise CellError(column, f"the spreadsheet has turned it into the date {cell[:10]}. {_AS_TEXT}")
    if has_lost_digits(cell) and cell not in known:
        raise CellError(
            column, f"{quoted(cell)} is a long number whose digits the spreadsheet has cut. {_AS_TEXT}"
        )
    if not isinstance(cell, StoredNumber):
        return cell
    if (seen := number_readings(cell.shown).get("point")) is not None and seen != float(cell) and "." in cell:
        raise CellError(column, f"shows {quoted(cell.shown)} but holds {quoted(cell)}. {_AS_TEXT}")
    if cell.shown in known:
        return cell.shown
    # A whole column is often given two decimals, which make 1001.00 of 1001.
    return str(cell) if cell in known or cell.shown in (f"{cell}.0", f"{cell}.00") else cell.shown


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
