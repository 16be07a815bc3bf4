"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from controller.errors import BadInputError
from controller.line.messages import quoted, suggestion
from controller.line.sheets.grid import MAX_ROWS, MAX_UNPACKED_MEGABYTES, Grid, too_many_rows
from controller.line.sheets.style import SheetStyle
from controller.line.text import MEGABYTE

ZIP_MARK = b"PK\x03\x04"
OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
MAX_MEMBERS = 1000
MAX_XML_TAGS = 2_000_000

_FILLED_ROW_END = re.compile(rb"</(?:\w{1,8}:)?row>")
_CALCULATE_ON_OPENING = re.compile(rb'fullCalcOnLoad="(1|true)"')


def workbook_grids(path: Path, raw: bytes, style: SheetStyle) -> list[Grid]:
    """The sheets asked for, or else every one."""
    # These are slow to load, and most files are CSV.
    import openpyxl

    from controller.line.sheets.worksheet import read_worksheet

    wanted = (style.sheet,) if isinstance(style.sheet, str) else style.sheet or ()
    with warnings.catch_warnings(), _damage_reported(path):
        # It warns of styles and extensions that it would lose on saving, which never happens here.
        warnings.filterwarnings("ignore", module="openpyxl")
        _refuse_oversize(path, raw)
        stale = _never_calculated(raw)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, keep_links=False, rich_text=True)
        with closing(book):
            names = {name.strip().casefold() for name in wanted}
            sheets = [each for each in book.worksheets if not names or each.title.strip().casefold() in names]
            if wanted and not sheets:
                cure = suggestion(wanted[0], book.sheetnames)
                raise BadInputError(f"{path}: has no sheet {quoted(wanted[0])}. {cure}")
            return [
                read_worksheet(f"{path}: sheet {quoted(sheet.title)}", sheet, never_calculated=stale)
                for sheet in sheets
            ]


def _never_calculated(raw: bytes) -> bool:
    """A program that writes formulas without working them out asks the next one to do so."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        return any(_CALCULATE_ON_OPENING.search(archive.read(name)) for name in books)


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
