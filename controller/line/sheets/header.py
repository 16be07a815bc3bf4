"""Finds the header in a file, under whatever title, and with it the columns."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

from controller.errors import BadInputError
from controller.line.messages import closest, listed, quoted
from controller.line.sheets.delimited import text_grids
from controller.line.sheets.grid import MAX_COLUMNS, MAX_FILE_MEGABYTES, MAX_TITLE_ROWS, Grid, Row
from controller.line.sheets.style import SheetStyle
from controller.line.sheets.workbook import OLD_OFFICE_MARK, ZIP_MARK, workbook_grids
from controller.line.text import read_bytes

log = logging.getLogger(__name__)

_OTHER_UNIT = re.compile(
    r"[(\[] ?(in |x ?)?(h|hrs?|hours?|std|s|secs?|seconds?|days?|kg|lbs?|t|k|%|thousands?|dozens?"
    r"|1[,. ]?000?s?|'?000s?)\.? ?[)\]]",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    aliases: tuple[str, ...] = ()  # where a file has several of these, the earliest counts
    required: bool = True
    # Titles that mean this in some exports and something else in others. They count if the file has no
    # better, and between two of them the user chooses.
    maybe: tuple[str, ...] = ()
    amount: bool = False  # a row of totals may add it up
    missed: bool = False  # though it is optional, results go wrong if a file has it under another title
    mergeable: bool = True  # whether a cell merged over several rows plainly holds for each


@dataclass(frozen=True, slots=True)
class Header:
    grid: Grid  # its rows go on from the one below the header
    row: Row
    indexes: dict[str, int]
    above: tuple[Row, ...]


def find_header(path: Path, columns: Sequence[Column], style: SheetStyle) -> Header:
    raw = read_bytes(path, MAX_FILE_MEGABYTES)
    if raw.startswith(OLD_OFFICE_MARK):
        raise BadInputError(f"{path}: is an old .xls file or has a password. Save it as plain xlsx or CSV.")
    grids = workbook_grids(path, raw, style) if raw.startswith(ZIP_MARK) else text_grids(path, raw, style)
    tried = [header for grid in grids if (header := _likeliest(grid, columns, style))]
    found = [header for header in tried if not _missing(header, columns)]
    if not found:
        raise _no_header(path, tried, columns, style)
    header = found[0] if found[0].grid.sheet is None else _choose_sheet(path, found, tried, style)
    _check(header, columns, style)
    return header


def column_indexes(
    row: Row, columns: Sequence[Column], style: SheetStyle, hidden: frozenset[int] = frozenset()
) -> dict[str, int]:
    """Where the columns are, if this row is the header."""
    candidates = {column.name: _candidates(row, column, style, hidden) for column in columns}
    return {name: indexes[0] for name, indexes in candidates.items() if indexes}


def _candidates(row: Row, column: Column, style: SheetStyle, hidden: frozenset[int]) -> list[int]:
    """The cells with the best claim to be the column's title. One that can be seen beats one that cannot."""
    cells = row.cells[:MAX_COLUMNS]
    if chosen := _chosen(row, style.columns.get(column.name)):
        return [index for index in chosen if index not in hidden] or chosen
    taken = {index for title in style.columns.values() for index in _chosen(row, title)}
    names = {index: _plain(cell) for index, cell in enumerate(cells) if cell and index not in taken}
    ranks = [{_plain(title)} for title in (column.name, *column.aliases)] + [set(map(_plain, column.maybe))]
    for unseen in (hidden, frozenset()):
        for titles in ranks:
            if found := [index for index, name in names.items() if name in titles and index not in unseen]:
                return found
    return []


def _chosen(row: Row, title: str | None) -> list[int]:
    """The cells that the user means by a title."""
    if title is None:
        return []
    cells = list(enumerate(row.cells[:MAX_COLUMNS]))
    exact = [index for index, cell in cells if cell.split() == title.split()]
    return exact or [index for index, cell in cells if _plain(cell) and _plain(cell) == _plain(title)]


@lru_cache(maxsize=4096)
def _plain(cell: str) -> str:
    """`Due date`, `DUE_DATE` and `DueDate (local)` are one name."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", unicodedata.normalize("NFKC", cell[:80]).casefold())


def _missing(header: Header, columns: Sequence[Column]) -> list[str]:
    return [column.name for column in columns if column.required and column.name not in header.indexes]


def _likeliest(grid: Grid, columns: Sequence[Column], style: SheetStyle) -> Header | None:
    """The first row with every required column, or else the nearest to it. None if the grid is empty."""
    tried: list[Header] = []
    for row in islice((row for row in grid.rows if any(row.cells)), MAX_TITLE_ROWS + 1):
        indexes = column_indexes(row, columns, style, grid.hidden_columns)
        tried.append(Header(grid, row, indexes, tuple(header.row for header in tried)))
        if not _missing(tried[-1], columns):
            return tried[-1]
    return max(tried, key=lambda header: len(header.indexes), default=None)


def _no_header(
    path: Path, tried: list[Header], columns: Sequence[Column], style: SheetStyle
) -> BadInputError:
    cure = f"The header must have the columns {', '.join(c.name for c in columns if c.required)}."
    if any(any(row.cells) for header in tried for row in header.grid.rows):
        cure += f" It is looked for below at most {MAX_TITLE_ROWS} other rows."
    if any(any(header.row.cells[MAX_COLUMNS:]) for header in tried):
        cure += f" Columns past the limit of {MAX_COLUMNS} are not read."
    nearest = max(tried, key=lambda header: len(header.indexes), default=None)
    missing = _missing(nearest, columns) if nearest else []
    if missing:
        cure += f" If one has another title, give {style.column_option(missing[0], 'TITLE')}."
    if nearest is None or not nearest.indexes:
        return BadInputError(f"{path}: has no header row. {cure}")
    seen = listed([cell for cell in nearest.row.cells if cell])
    place = f"{nearest.grid.place}: row {nearest.row.number}"
    return BadInputError(f"{place}: has {seen} but no {listed(missing)}. {cure}")


def _choose_sheet(path: Path, found: list[Header], filled: list[Header], style: SheetStyle) -> Header:
    fitting = [header for header in found if style.sheet or not header.grid.hidden]
    if len(fitting) != 1:
        sheets = [str(header.grid.sheet) for header in fitting or found]
        option = style.option("sheet", sheets[0])
        if fitting:
            raise BadInputError(
                f"{path}: the sheets {listed(sheets)} all have the columns. Choose one, as with {option}."
            )
        raise BadInputError(f"{path}: only a hidden sheet has the columns. To read it, give {option}.")
    (chosen,) = fitting
    if not style.sheet and (others := [str(each.grid.sheet) for each in filled if each is not chosen]):
        option = style.option("sheet", str(chosen.grid.sheet))
        log.warning("%s is read, and not %s. Give %s to say so.", chosen.grid.place, listed(others), option)
    return chosen


def _check(header: Header, columns: Sequence[Column], style: SheetStyle) -> None:
    place, cells = f"{header.grid.place}: row {header.row.number}", header.row.cells[:MAX_COLUMNS]
    if doubts := [f"{place}: {doubt}" for column in columns if (doubt := _doubt(header, column, style))]:
        raise BadInputError(*doubts)
    unread = [cell for index, cell in enumerate(cells) if index not in header.indexes.values()]
    for column in columns:
        if remark := _remark(header, column, style, unread):
            log.warning("%s: %s", place, remark)
    known = {_plain(title) for each in columns for title in (each.name, *each.aliases, *each.maybe)}
    for column in columns:
        is_absent = column.name not in header.indexes and not _remark(header, column, style, unread)
        if (
            column.missed
            and is_absent
            and (titles := [cell for cell in unread if cell and _plain(cell) not in known])
        ):
            option = style.column_option(column.name, "TITLE")
            log.warning(
                "%s: not read: %s. If one is the %s, give %s.", place, listed(titles), column.name, option
            )
    names = [column.name for column in columns]
    for name, title in style.columns.items():
        if name not in names and _chosen(header.row, title):
            log.warning("%s: %s is not read: this kind of sheet has %s.", place, quoted(title), listed(names))
    if any(header.row.cells[MAX_COLUMNS:]):
        log.warning("%s: columns past the limit of %d are not read.", place, MAX_COLUMNS)


def _doubt(header: Header, column: Column, style: SheetStyle) -> str | None:
    found = _candidates(header.row, column, style, header.grid.hidden_columns)
    titles = [" ".join(header.row.cells[index].split()) for index in found]
    if len({title.casefold() for title in titles}) < len(titles):
        return f"two columns are called {quoted(titles[0])}. Rename one, or keep to one table on a sheet."
    if len(titles) > 1:
        options = " or ".join(style.column_option(column.name, title) for title in titles)
        return f"{column.name} could be any of {listed(titles)}. Give {options}."
    if titles and column.amount and column.name not in style.columns and _OTHER_UNIT.search(titles[0]):
        return (
            f"{quoted(titles[0])} seems to be in another unit than minutes or pieces. Convert it, "
            f"or give {style.column_option(column.name, titles[0])} to read it as it stands."
        )
    return None


def _remark(header: Header, column: Column, style: SheetStyle, unread: list[str]) -> str | None:
    chosen = style.columns.get(column.name)
    if (index := header.indexes.get(column.name)) is None:
        if chosen is not None:
            return f"there is no column {quoted(chosen)}, so {column.name} is not read."
        near = closest(column.name, unread)
        cure = f"Did you mean {column.name}? Then give {style.column_option(column.name, near or '')}."
        return near and f"the column {quoted(near)} is not read. {cure}"
    title = header.row.cells[index]
    if _chosen(header.row, chosen):
        return None
    source = f"{column.name} is read from {quoted(title)}"
    if chosen is not None:
        return f"there is no column {quoted(chosen)}, so {source}."
    if index in header.grid.hidden_columns:
        return f"{source}, which is hidden."
    others = {_plain(each) for each in (column.name, *column.aliases, *column.maybe)}
    rivals = [cell for cell in unread if _plain(cell) in others]
    if rivals and (column.amount or _plain(title) != _plain(column.name)):
        return f"{source}, not {listed(rivals)}. {style.column_option(column.name, rivals[0])} changes that."
    return None
