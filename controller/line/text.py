"""From a user's file to its text, whichever program saved it."""

import codecs
import re
from pathlib import Path

from controller.errors import BadInputError
from controller.line.messages import quoted

MEGABYTE = 1_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: Path, max_megabytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(max_megabytes * MEGABYTE + 1)
    except OSError as error:
        raise BadInputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except ValueError:
        raise BadInputError(f"{quoted(str(path))} is not a file name. Check the path.") from None
    if len(raw) > max_megabytes * MEGABYTE:
        raise BadInputError(
            f"{path}: is larger than the limit of {max_megabytes} MB. "
            "Check that it is the right file, and take out what is not needed."
        )
    return raw


def decode(raw: bytes, encoding: str | None = None) -> str:
    """A byte-order mark outranks `encoding`. Raises UnicodeError."""
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    return plain_lines(raw.decode(marked or encoding or _unmarked_encoding(raw)))


def plain_lines(text: str) -> str:
    """Every line ends in a plain newline."""
    # Joined files carry a mark in the middle, and DOS programs end a file with Ctrl-Z.
    return re.sub(r"\r\r\n|\r\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))


def line_of(error: UnicodeError) -> int:
    return error.object[: error.start].count(b"\n") + 1 if isinstance(error, UnicodeDecodeError) else 1


def _unmarked_encoding(raw: bytes) -> str:
    """In UTF-16, the digits and separators that fill these files each have a zero byte."""
    start = raw.rstrip(b"\0")[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) * 8 > len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
