"""The text of a cell, and the marks that a spreadsheet program leaves where it has spoilt one."""

import re
import unicodedata

from controller.line.sheets.grid import StoredDate, StoredNumber, Unreadable

EXCEL_DIGITS = 15

_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060]")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # ASCII as East Asian keyboards type it
_TEXT_GUARD = re.compile(r"""="(.*)"|'(.*)""")  # how exports keep Excel from reading 007 as 7
# In any language: #REF!, #NAME?, #WERT!, #N/A, #NV, a column too narrow, and LibreOffice's Err:502.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#(N/[ABD]|NV)|#{3,}|Err:\d{3}")
_EXPONENT = re.compile(r"\d([.,]\d+)?e\+\d+", re.IGNORECASE)


def tidy(cell: str) -> str:
    if not cell or isinstance(cell, StoredNumber | StoredDate | Unreadable):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell).translate(_FULL_WIDTH))
    text = " ".join(cell.split())
    guarded = _TEXT_GUARD.fullmatch(text)
    return (guarded[1] or guarded[2] or "").strip() if guarded else text


def is_error(cell: str) -> bool:
    return bool(_ERROR.fullmatch(cell))


def has_lost_digits(cell: str) -> bool:
    """A long number is saved to CSV as 4.50012E+11, and even a workbook turns digits past the 15th to 0."""
    if isinstance(cell, StoredNumber) and cell.isdigit():
        return len(cell) > EXCEL_DIGITS and not cell[EXCEL_DIGITS:].strip("0")
    return bool(_EXPONENT.fullmatch(cell))
