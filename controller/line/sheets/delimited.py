"""CSV, with any usual separator and encoding."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from controller.errors import BadInputError
from controller.line.messages import quoted
from controller.line.sheets.grid import MAX_ROWS, SPOILT, Grid, Row, too_many_rows
from controller.line.sheets.style import SheetStyle
from controller.line.text import decode, line_of, plain_lines

SEPARATORS = ",;\t|"

_OTHER_FORMAT = re.compile(
    r"\s*(<(\?xml|!doctype|html|head|meta|body|style|table|div)\b|MIME-Version:|%PDF-)", re.I
)
_EXCEL_HINT = re.compile(r'\A"?sep=([^"\n])"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)


def text_grids(path: Path, raw: bytes, style: SheetStyle) -> list[Grid]:
    """The file split at each separator that it may use. The one that shows a header is the right one."""
    text, guessed = _text(path, raw, style)
    if _OTHER_FORMAT.match(text):
        raise BadInputError(
            f"{path}: is a web page, XML or PDF, whatever its name says. "
            "Open it in a spreadsheet program, and save it as xlsx or CSV."
        )
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise BadInputError(
            f"{path}: row {row}: has a zero byte, so the file is damaged or not text. Save it as CSV or xlsx."
        )
    if text.rstrip("\n").count("\n") >= MAX_ROWS:
        raise too_many_rows(path)
    separators = SEPARATORS
    if hint := _EXCEL_HINT.match(text):
        separators, text = hint[1].strip(" ") + SEPARATORS, text[hint.end() :]
    return [
        Grid(str(path), _rows(text, separator), separator=separator, guessed_encoding=guessed)
        for separator in separators
        if separator in text or separator == ","
    ]


def _text(path: Path, raw: bytes, style: SheetStyle) -> tuple[str, bool]:
    encoding = style.encoding
    try:
        return decode(raw, encoding), False
    except UnicodeError as error:
        if encoding is None:
            return _guess(raw)
        raise BadInputError(
            f"{path}: row {line_of(error)}: is not {encoding} text. "
            f"Give the right one with {style.option('encoding', 'NAME')}, or none."
        ) from None
    except (LookupError, ValueError):
        raise BadInputError(
            f"{path}: the encoding {quoted(str(encoding))} is not known. "
            "Use a name such as utf-8, cp1252 or shift_jis."
        ) from None


def _guess(raw: bytes) -> tuple[str, bool]:
    """Either UTF-8 with a few bytes spoilt, or Windows' Western code page. Spoilt bytes become U+FFFD."""
    text = raw.decode("utf-8", errors="replace")
    spoilt = text.count(SPOILT)
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - spoilt
    if sound >= spoilt or raw.startswith(codecs.BOM_UTF8):
        return plain_lines(text), False
    return plain_lines(raw.decode("cp1252", errors="replace")), True


def _rows(text: str, separator: str) -> Iterator[Row]:
    # Strict, or a stray quote would swallow the rows after it. Padding after a quote is no such fault.
    text = re.sub(rf'" +(?={re.escape(separator)}|\n|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        number = reader.line_num + 1
        try:
            yield Row(number, next(reader))
        except StopIteration:
            return
        except csv.Error:
            yield Row(number, [], bad_quotes=True)
