"""What a file cannot always say about itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from controller.line.messages import quoted

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
RowRule = Literal["skip", "read"]


@dataclass(frozen=True, slots=True)
class SheetStyle:
    """Whatever is left out is worked out from the file, which is refused if it leaves a doubt."""

    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | tuple[str, ...] | None = None  # of several, each file takes the one that fits it
    hidden_rows: RowRule | None = None
    cancelled_rows: RowRule | None = None
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)  # the file's title for a column

    def option(self, setting: str, value: str) -> str:
        """How the user gives a setting that value, for a message that asks for it."""
        return f"--{setting.replace('_', '-')} {_for_shell(value)}"

    def column_option(self, column: str, title: str) -> str:
        return self.option("column", f"{column}={title}")


def _for_shell(value: str) -> str:
    return value if all(char.isalnum() or char in "=_-." for char in value) else quoted(value)
