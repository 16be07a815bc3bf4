"""What a report is made of, whichever form it is written in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

Value = str | int | float | None
_FEW_PARTS = 8


@dataclass(frozen=True, slots=True)
class Figure:
    """A headline number."""

    label: str
    value: Value
    unit: str = ""

    @property
    def decimals(self) -> int:
        return _decimals_of(self.value)


@dataclass(frozen=True, slots=True)
class Table:
    """Numbers are shown as rounded, to three decimals at most. A heading that ends in " %" has a bar too."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Value]]
    note: str = ""
    parts_in: Literal["", "rows", "columns"] = ""  # if it has one for each part

    def for_reading(self) -> "Table":
        """For a page or a terminal: many parts go down, not across, and those with only zeros go."""
        heading, rows = self.columns, self.rows
        if self.parts_in == "columns":
            first, *turned = zip(heading, *rows, strict=True)
            heading, rows = ("Part", *first[1:]), turned
        if not self.parts_in or len(rows) <= _FEW_PARTS + 1:
            return self
        kept = [row for row in rows if any(row[1:])]
        note = (
            f"Left out, with nothing to show: {len(rows) - len(kept)} parts."
            if kept and len(kept) < len(rows)
            else ""
        )
        return replace(self, columns=heading, rows=kept, note=f"{self.note} {note}".strip())

    def is_numeric(self, column: int) -> bool:
        return column > 0 and not any(isinstance(row[column], str) for row in self.rows)

    def decimals(self, column: int) -> int:
        return max((_decimals_of(row[column]) for row in self.rows), default=0)


def _decimals_of(value: Value) -> int:
    return max(1, len(f"{value:.3f}".rstrip("0").partition(".")[2])) if isinstance(value, float) else 0


@dataclass(slots=True)
class Bar:
    left: float  # in percent of the chart's width
    width: float
    activity: str
    carrier: str  # empty if it stands for several stretches too short to draw apart
    operation: str
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Lane:
    device: str
    kind: str
    bars: Sequence[Bar]
    utilisation_percent: float  # over the report's whole period
    availability_percent: float


@dataclass(frozen=True, slots=True)
class Gantt:
    title: str
    ticks: Sequence[tuple[float, str]]  # percent from the left, and the label
    lanes: Sequence[Lane]
    time_zone: str
    staffed: Sequence[Bar] | None = None  # None if people are always there


@dataclass(frozen=True, slots=True)
class Report:
    title: str
    subtitle: str = ""
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()
    gantt: Gantt | None = None
