"""One sheet of a workbook as a person sees it: with its merged, hidden and struck-through cells.

openpyxl tells of these only once it has built every cell of every sheet, which a small file can make
take all memory. So this drives its sheet parser, which is private, and pyproject.toml holds its version.
"""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from controller.line.messages import quoted
from controller.line.sheets.formats import shown
from controller.line.sheets.grid import (
    MAX_COLUMNS,
    Grid,
    Row,
    StoredDate,
    StoredNumber,
    Unreadable,
    too_many_rows,
)

EXCEL_ROWS = 1_048_576
MAX_MERGED_CELLS = 10_000_000
# Many cells can share one very long text, which takes no more room in the file.
CHARACTERS_KEPT = 200

_TRUE = ("1", "true")


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> Any:
        return {**super().parse_cell(element), "formula": element.find(FORMULA_TAG) is not None}


def read_worksheet(place: str, sheet: Any, *, never_calculated: bool) -> Grid:
    """Raises nearly anything if the sheet is damaged."""
    book, cells = sheet.parent, _Cells(sheet, never_calculated)
    rows: dict[int, Row] = {}
    with sheet._get_source() as source:
        parser: Any = _Parser(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
            rich_text=True,
        )
        for number, parsed in parser.parse():
            hidden = _is_hidden(parser.row_dimensions.pop(str(number), {}), "ht")
            if (row := cells.row(number, parsed, hidden)).cells:
                if number > EXCEL_ROWS:
                    raise too_many_rows(place)
                if number < 1 or number in rows:
                    raise ValueError(f"no spreadsheet program writes row {number} here")
                rows[number] = row
    _spread_merged(rows, parser.merged_cells.mergeCell if parser.merged_cells else ())
    hidden_columns = {
        index
        for columns in parser.column_dimensions.values()
        if _is_hidden(columns, "width")
        for index in range(max(int(columns["min"]) - 1, 0), min(int(columns["max"]), MAX_COLUMNS))
    }
    rule_styles = (rule.dxfId for each in parser.formatting for rule in each.rules if rule.dxfId is not None)
    styles = dict(enumerate(book._differential_styles.styles))
    return Grid(
        place,
        iter([rows[number] for number in sorted(rows)]),
        sheet=sheet.title,
        hidden=sheet.sheet_state != "visible",
        hidden_columns=frozenset(hidden_columns),
        counts_from_1904=book.epoch == CALENDAR_MAC_1904,
        strikes_by_rule=any(_strikes(getattr(styles.get(index), "font", None)) for index in rule_styles),
    )


class _Cells:
    def __init__(self, sheet: Any, never_calculated: bool) -> None:
        self._sheet = sheet
        self._never_calculated = never_calculated
        self._styles: dict[int, tuple[str, bool]] = {}

    def row(self, number: int, parsed: list[dict[str, Any]], hidden: bool) -> Row:
        texts, struck = {}, set()
        for cell in parsed:
            if cell["value"] is None and not cell["formula"]:
                continue
            number_format, is_struck = self._style(cell["style_id"] or 0)
            if text := self._text(cell, number_format):
                index = min(cell["column"] - 1, MAX_COLUMNS)  # one cell stands for all past the limit
                texts[index] = text
                if is_struck or all(_struck_runs(cell["value"])):
                    struck.add(index)
        cells = [texts.get(index, "") for index in range(max(texts, default=-1) + 1)]
        return Row(number, cells, hidden=hidden, struck=frozenset(struck))

    def _style(self, style_id: int) -> tuple[str, bool]:
        if style_id not in self._styles:
            cell: Any = ReadOnlyCell(self._sheet, 1, 1, None, style_id=style_id)
            try:
                self._styles[style_id] = cell.number_format, _strikes(cell.font)
            except IndexError:  # some exports have no styles at all
                self._styles[style_id] = "General", False
        return self._styles[style_id]

    def _text(self, cell: dict[str, Any], number_format: str) -> str:
        value = cell["value"]
        # Programs that cannot calculate leave a formula's result out, or write 0. An empty text is a result.
        no_result = (value is None and cell["data_type"] != "str") or (self._never_calculated and value == 0)
        if cell["formula"] and no_result:
            cure = "Open the file in a spreadsheet program, recalculate and save."
            return _unreadable(cell, f"has a formula with no saved result. {cure}")
        if len(set(_struck_runs(value))) > 1:
            return _unreadable(cell, f"{quoted(str(value))} is partly struck through. Delete that part.")
        if isinstance(value, date):
            return StoredDate(value.isoformat())
        if isinstance(value, int | float) and not isinstance(value, bool):
            # Excel's own precision, so that 0.1 * 30 is 3.
            number = StoredNumber(value if isinstance(value, int) else f"{value:.15g}")
            plain = str(number)
            number.shown = plain if number_format == "General" else shown(value, plain, number_format)
            return number
        text = "" if value is None else str(value)
        # A workbook writes a carriage return as _x000D_.
        return unescape(text if len(text) <= CHARACTERS_KEPT else _shortened(text))


def _unreadable(cell: dict[str, Any], why: str) -> Unreadable:
    return Unreadable(f"cell {get_column_letter(cell['column'])}{cell['row']} {why}")


@lru_cache(maxsize=64)
def _shortened(text: str) -> str:
    """Padding goes first. What is cut after that is still too long to pass for a name."""
    return " ".join(text.split())[:CHARACTERS_KEPT]


def _strikes(font: Any) -> bool:
    return bool(font and font.strike)


def _struck_runs(value: object) -> list[bool]:
    if not isinstance(value, CellRichText):
        return [False]
    return [isinstance(run, TextBlock) and _strikes(run.font) for run in value if str(run).strip()] or [False]


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return (
        attributes.get("hidden") in _TRUE or float(attributes.get(size, 1)) < 0.5
    )  # too thin to show anything


def _spread_merged(rows: dict[int, Row], ranges: Any) -> None:
    """A cell merged over several rows stands in each. Whatever it covers is not seen, and so not read."""
    numbers, covered = sorted(rows), 0
    for merged in ranges:
        left, right = merged.min_col - 1, min(merged.max_col, MAX_COLUMNS)
        if left >= MAX_COLUMNS:
            continue
        top = rows.get(merged.min_row, Row(merged.min_row, []))
        within = numbers[bisect_left(numbers, merged.min_row) : bisect_right(numbers, merged.max_row)]
        if (covered := covered + len(within) * (right - left)) > MAX_MERGED_CELLS:
            raise ValueError("merged cells overlap")  # or there could not be so many
        for number in within:
            row = rows[number]
            row.cells.extend([""] * (right - len(row.cells)))
            row.cells[left:right] = [top.cell(left), *[""] * (right - left - 1)]
            if row is not top:
                rows[number] = replace(
                    row, merged=row.merged | {left}, struck=row.struck | top.struck & {left}
                )
