"""Tells the rows of data below a header from the rest, and says what it leaves out."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from controller.line.messages import quoted
from controller.line.sheets.cells import is_error, tidy
from controller.line.sheets.grid import Row, Unreadable
from controller.line.sheets.header import Column, Header, column_indexes
from controller.line.sheets.numbers import number_readings
from controller.line.sheets.style import SheetStyle
from controller.line.sheets.totals import Totals

log = logging.getLogger(__name__)

_ROWS_LISTED = 10
_STATUS = Column("status", ("order status", "line status", "state", "stato", "statut", "estado"))
_CANCELLED = re.compile(
    r"cancel(l?ed|lato|ado)?|deleted|void(ed)?|rejected|obsolete|closed|completed?|delivered|shipped"
    r"|storniert|gelöscht|erledigt|annullato|chiuso|annulée?|clôturée?|anulado|cerrado",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+|*─═ ]+")
_PAGE = re.compile(r"-? ?(page|seite|pagina|página)\W*\d+( ?(/|of|von|di|de|sur) ?\d+)? ?-?", re.IGNORECASE)


class Body:
    """`rows` holds the data, each row cut down to the wanted cells in the order of `header.indexes`."""

    def __init__(
        self, header: Header, columns: Sequence[Column], style: SheetStyle, report: Callable[[Row, str], None]
    ) -> None:
        self.rows: list[Row] = []
        self._header, self._kind, self._style, self._report = header, columns, style, report
        self._columns = [column for column in columns if column.name in header.indexes]
        self._status = column_indexes(header.row, [_STATUS], style).get(_STATUS.name)
        self._titles = self._wanted(header.row)
        self._page_tops = {top for top in map(_without_digits, header.above) if any(map(str.isalpha, top))}
        self._totals = Totals(self._columns)
        self._left_out: dict[str, list[int]] = defaultdict(list)  # by the reason
        self._in_doubt: dict[tuple[str, str], list[Row]] = defaultdict(list)  # by the setting and the reason
        for row in header.above:
            self._check_title(row)
        for row in header.grid.rows:
            self._take(row)
        self._tell()

    def _wanted(self, row: Row) -> list[str]:
        return [tidy(row.cell(index)) for index in self._header.indexes.values()]

    def _required(self, cells: list[str]) -> list[tuple[Column, str]]:
        return [(column, cell) for column, cell in zip(self._columns, cells, strict=True) if column.required]

    def _check_title(self, row: Row) -> None:
        """Sorting a whole sheet sorts its header in among the data."""
        required = self._required(self._wanted(row))
        amounts = [cell for column, cell in required if column.amount]
        if all(cell for _, cell in required) and all(map(number_readings, amounts)):
            if amounts and len(required) > 2:
                self._report(row, "looks like data, but is above the header. Move it below, or delete it.")
            else:  # two cells are too few to tell from a title such as "Week, 12"
                self._left_out["above the header"].append(row.number)

    def _take(self, row: Row) -> None:
        if row.bad_quotes:
            self._report(
                row, 'a quote is not closed, or a cell is over 131,072 characters. Pair up its " marks.'
            )
            return
        cells = self._wanted(row)
        filled = [tidy(cell) for index, cell in enumerate(row.cells) if cell and index not in row.merged]
        filled = [cell for cell in filled if cell]
        if not filled or cells == self._titles:
            return
        if reason := self._why_not_data(row, cells, filled):
            self._left_out[reason].append(row.number)
        elif not self._is_set_aside(row):
            self._totals.add(cells, seen=True)
            if fault := self._fault(row, cells):
                self._report(row, fault)
            else:
                self.rows.append(Row(row.number, cells))
        else:
            self._totals.add(cells, seen=False)

    def _why_not_data(self, row: Row, cells: list[str], filled: list[str]) -> str | None:
        if any(isinstance(cell, Unreadable) for cell in cells):
            return "a total" if self._totals.is_labelled(cells, filled) else None
        if len(filled) == 1 and filled[0].startswith("#") and not is_error(filled[0]):
            return "a comment"
        if all(map(_RULE.fullmatch, filled)):
            return "a ruled line"
        if self._totals.is_total(cells, filled):
            return "a total"
        if header := self._as_header(row, cells):
            return "the header again" if header == self._header.indexes else None
        indexes = self._header.indexes.values()
        if not any(cell and index not in row.merged for index, cell in zip(indexes, cells, strict=True)):
            return "nothing in the columns that are read"
        if all(cell for _, cell in self._required(cells)):
            return None
        is_heading = _without_digits(row) in self._page_tops or _PAGE.fullmatch(" ".join(filled))
        return "a page heading" if is_heading else None

    def _as_header(self, row: Row, cells: list[str]) -> dict[str, int] | None:
        amounts = [cell for column, cell in self._required(cells) if column.amount]
        if amounts and all(cell[:1].isdigit() for cell in amounts):
            return None  # which spares nearly every row the search
        indexes = column_indexes(row, self._kind, self._style, self._header.grid.hidden_columns)
        return indexes if all(column.name in indexes for column in self._kind if column.required) else None

    def _is_set_aside(self, row: Row) -> bool:
        """Whether it is hidden or cancelled, and the user has not asked for such rows."""
        marks = []
        if row.hidden:
            marks.append(("hidden_rows", "hidden or filtered out"))
        if not row.struck.isdisjoint(self._header.indexes.values()):
            marks.append(("cancelled_rows", "struck through"))
        elif self._status is not None and _CANCELLED.fullmatch(status := tidy(row.cell(self._status))):
            marks.append(("cancelled_rows", f"marked {quoted(status.casefold())}"))
        rules = {mark: getattr(self._style, mark[0]) for mark in marks}
        if skipped := [reason for (_, reason), rule in rules.items() if rule == "skip"]:
            self._left_out[skipped[0]].append(row.number)
            return True
        if open_marks := [mark for mark, rule in rules.items() if rule is None]:
            self._in_doubt[open_marks[0]].append(row)
        return bool(open_marks)

    def _fault(self, row: Row, cells: list[str]) -> str | None:
        separator = self._header.grid.separator
        if self._as_header(row, cells):
            return "starts a second table, with other columns. Give it a sheet or a file of its own."
        if separator and any(cell.strip() for cell in row.cells[len(self._header.row.cells) :]):
            return f"has more cells than the header. Put quotes round a cell with {quoted(separator)}."
        for column, cell in zip(self._columns, cells, strict=True):
            if isinstance(cell, Unreadable):
                return f"{column.name}: {cell}"
            if cell and not column.mergeable and self._header.indexes[column.name] in row.merged:
                return f"{column.name}: is merged with the row above. Unmerge it, and give each row its own."
        return None

    def _tell(self) -> None:
        place, option = self._header.grid.place, self._style.option
        for reason, numbers in self._left_out.items():
            log.warning("%s: %s: not read: %s.", place, rows_named(numbers), reason)
        if self._header.grid.strikes_by_rule:
            log.warning(
                "%s: rows that conditional formatting strikes through are read like any other.", place
            )
        for (setting, reason), (first, *others) in self._in_doubt.items():
            likewise = f" (likewise {rows_named([row.number for row in others])})" if others else ""
            self._report(
                first,
                f"is {reason}{likewise}. Give {option(setting, 'skip')} to leave such rows out, "
                f"or {option(setting, 'read')} to count them.",
            )


def rows_named(numbers: list[int]) -> str:
    more = f" and {len(numbers) - _ROWS_LISTED:,} more" if len(numbers) > _ROWS_LISTED else ""
    return f"row{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers[:_ROWS_LISTED]))}{more}"


def _without_digits(row: Row) -> str:
    """A page heading comes again with another page number."""
    return re.sub(r"[\d\s]", "", "".join(row.cells))
