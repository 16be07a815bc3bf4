"""What a file cannot always say about itself."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, slots=True)
class SheetStyle:
    """Whatever is left out is worked out from the file, which is refused if it leaves a doubt."""

    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
