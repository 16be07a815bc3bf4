"""Finds the header in a file, under whatever title, and with it the columns."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from controller.errors import BadInputError
from controller.line.sheets.delimited import text_grids
from controller.line.sheets.grid import MAX_COLUMNS, MAX_FILE_MEGABYTES, MAX_TITLE_ROWS, Grid, Row
from controller.line.sheets.style import SheetStyle
from controller.line.sheets.workbook import OLD_OFFICE_MARK, ZIP_MARK, workbook_grids
from controller.line.text import read_bytes
from controller.line.wording import closest, listed, quoted

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    aliases: tuple[str, ...] = ()  # where a file has several of these, the earliest counts
    required: bool = True


@dataclass(frozen=True, slots=True)
class Header:
    grid: Grid  # its rows go on from the one below the header
    row: Row
    indexes: dict[str, int]


@contextmanager
def find_header(path: Path, columns: Sequence[Column], style: SheetStyle) -> Iterator[Header]:
    raw = read_bytes(path, MAX_FILE_MEGABYTES)
    if raw.startswith(OLD_OFFICE_MARK):
        raise BadInputError(f"{path}: is an old .xls file or has a password. Save it as plain xlsx or CSV.")
    if raw.startswith(ZIP_MARK):
        with workbook_grids(path, raw, style.sheet) as grids:
            yield _choose(path, grids, columns)
    else:
        yield _choose(path, text_grids(path, raw, style.encoding), columns)


def _choose(path: Path, grids: list[Grid], columns: Sequence[Column]) -> Header:
    required = [column.name for column in columns if column.required]

    def missing(header: Header) -> list[str]:
        return [name for name in required if name not in header.indexes]

    tried = []
    for grid in grids:
        for row in islice((row for row in grid.rows if any(row.cells)), MAX_TITLE_ROWS + 1):
            tried.append(Header(grid, row, _indexes(row, columns)))
            if not missing(tried[-1]):
                break
    found = [header for header in tried if not missing(header)]
    sheets = [header.grid.sheet for header in found if header.grid.sheet is not None]
    if len(sheets) > 1:
        raise BadInputError(
            f"{path}: the sheets {listed(sheets)} all have the columns. "
            "Choose one with --sheet, or hide the others."
        )
    if found:
        _check(found[0], columns)
        return found[0]
    cure = f"The header must have the columns {', '.join(required)}."
    nearest = max(tried, key=lambda header: len(header.indexes), default=None)
    if nearest is None or not nearest.indexes:
        raise BadInputError(f"{path}: has no header row. {cure}")
    seen = listed([cell for cell in nearest.row.cells if cell])
    place = f"{nearest.grid.place}: row {nearest.row.number}"
    raise BadInputError(f"{place}: has {seen} but no {listed(missing(nearest))}. {cure}")


def _plain(cell: str) -> str:
    """`Due date`, `DUE_DATE` and `DueDate (local)` are one name."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", cell[:80].casefold())


def _indexes(row: Row, columns: Sequence[Column]) -> dict[str, int]:
    names = [_plain(cell) for cell in row.cells[:MAX_COLUMNS]]
    indexes = {}
    for column in columns:
        for name in (column.name, *column.aliases):
            if _plain(name) in names:
                indexes[column.name] = names.index(_plain(name))
                break
    return indexes


def _check(header: Header, columns: Sequence[Column]) -> None:
    place, cells = f"{header.grid.place}: row {header.row.number}", header.row.cells[:MAX_COLUMNS]
    names = [_plain(cell) for cell in cells]
    for index in header.indexes.values():
        if names.count(names[index]) > 1:
            raise BadInputError(f"{place}: two columns are called {quoted(cells[index])}. Rename one.")
    unread = [cell for index, cell in enumerate(cells) if index not in header.indexes.values()]
    for column in columns:
        if column.name not in header.indexes and (near := closest(column.name, unread)):
            log.warning("%s: the column %s is not read. Did you mean %s?", place, quoted(near), column.name)
