"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

from controller.errors import BadInputError
from controller.line.sheets.grid import (
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_UNPACKED_MEGABYTES,
    Grid,
    Row,
    StoredNumber,
    too_many_rows,
)
from controller.line.text import MEGABYTE
from controller.line.wording import quoted, suggestion

ZIP_MARK = b"PK\x03\x04"
OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
MAX_MEMBERS = 1000
MAX_XML_TAGS = 2_000_000
# Empty rows count too, over all sheets. Formatting often stretches a sheet to Excel's last row, 1,048,576.
MAX_ROWS_WALKED = 2_200_000
# Many cells can share one very long text, which takes no more room in the file.
CHARACTERS_KEPT = 200

_FILLED_ROW_END = re.compile(rb"</(?:\w{1,8}:)?row>")


@contextmanager
def workbook_grids(path: Path, raw: bytes, wanted: str | None) -> Iterator[list[Grid]]:
    """The sheet asked for, or else every visible one. Their rows can be read until the block ends."""
    import openpyxl  # slow to load, and most files are CSV

    with warnings.catch_warnings():
        # It warns of styles and extensions that it would lose on saving, which never happens here.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _damage_reported(path):
            _refuse_oversize(path, raw)
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
        with closing(book):
            if wanted is None:
                sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            else:
                sheets = [sheet for sheet in book.worksheets if sheet.title.casefold() == wanted.casefold()]
                if not sheets:
                    cure = suggestion(wanted, book.sheetnames)
                    raise BadInputError(f"{path}: has no sheet {quoted(wanted)}. {cure}")
            walked = count()
            yield [
                Grid(f"{path}: sheet {quoted(sheet.title)}", _rows(path, sheet, walked), sheet=sheet.title)
                for sheet in sheets
            ]


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except BadInputError:
        raise
    except Exception as error:  # the zip, XML and workbook readers raise nearly anything on a damaged file
        raise BadInputError(
            f"{path}: is damaged, or is not an xlsx workbook. Open it and save it as xlsx or CSV."
        ) from error


def _refuse_oversize(path: Path, raw: bytes) -> None:
    """Counts bytes before any XML is parsed, since parsing is what takes the time."""
    too_big = BadInputError(
        f"{path}: is past the limits for a workbook ({MAX_UNPACKED_MEGABYTES} MB unpacked, "
        f"{MAX_MEMBERS:,} inner files, {MAX_XML_TAGS:,} XML tags). Save the one sheet alone, or as CSV."
    )
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        unpacked = sum(member.file_size for member in members)
        if len(members) > MAX_MEMBERS or unpacked > MAX_UNPACKED_MEGABYTES * MEGABYTE:
            raise too_big
        tags = 0
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("no spreadsheet program packs a workbook this way")
            with archive.open(member) as file:
                # No more than the stated size, or a member that lies about it could fill memory.
                content = file.read(member.file_size + 1)
            if len(_FILLED_ROW_END.findall(content)) > MAX_ROWS:
                raise too_many_rows(path)
            tags += content.count(b"<")
        if tags > MAX_XML_TAGS:
            raise too_big


def _rows(path: Path, sheet: Any, walked: Iterator[int]) -> Iterator[Row]:
    with _damage_reported(path):
        sheet.reset_dimensions()  # some programs state a size that leaves rows out
        for number, values in enumerate(sheet.iter_rows(max_col=MAX_COLUMNS, values_only=True), start=1):
            if next(walked) > MAX_ROWS_WALKED:
                raise too_many_rows(path)
            if values.count(None) < len(values):
                yield Row(number, ["" if value is None else _cell(value) for value in values])


def _cell(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int) and not isinstance(value, bool):
        return StoredNumber(value)
    if isinstance(value, float):
        return StoredNumber(f"{value:.15g}")  # Excel's own precision, so that 0.1 * 30 is 3
    return str(value)[:CHARACTERS_KEPT]
