"""What `plan` and `fixtures` both ask: which line, which day, and what is needed on it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.errors import BadInputError
from controller.line.calendar import DAY, day_of, day_start, parse_day, working_days_after
from controller.line.model import Line
from controller.line.reader import read_line
from controller.line.sheets import SheetStyle, read_orders
from controller.planning.requirements import awaiting_material, days_in_view, demand_ahead

Orders = Annotated[
    Path | None,
    typer.Option("--orders", metavar="FILE", help="Orders, as CSV or xlsx. They are then the whole demand."),
]
Day = Annotated[
    str | None,
    typer.Option("--date", metavar="YYYY-MM-DD", help="The production day. Default: today, at the plant."),
]
WithStanding = Annotated[
    bool, typer.Option("--with-standing-demand", help="Count the line's standing demand besides --orders.")
]
LoadingMethod = Annotated[
    Literal["resilient", "paper", "fixed"] | None,
    typer.Option("--loading", help="How operations are put on machines. Default: the line's setting."),
]
Efficiency = Annotated[
    float | None,
    typer.Option(
        "--efficiency", help="The share of a machine's day to count on. Default: the line's setting."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the configuration. May be repeated."),
]


@dataclass(frozen=True)
class DayDemand:
    day: date
    minutes: float
    days: tuple[dict[str, int], ...]  # by part: this day's, then each working day's to come
    awaiting_material: tuple[dict[str, int], ...]  # the part of those that cannot be started on this day
    overdue_orders: int
    rush_orders: int
    later_orders: list[date]  # when those are due that this day leaves out

    @property
    def parts(self) -> dict[str, int]:
        return self.days[0]

    @property
    def parts_without_material(self) -> dict[str, int]:
        return self.awaiting_material[0] if self.awaiting_material else {}


def line_with(config: Path | None, settings: list[str] | None, **planning: object) -> Line:
    """The options that are given win over `--set`, which wins over the file."""
    if isinstance(efficiency := planning.get("efficiency"), float) and not 0 < efficiency <= 1:
        raise BadInputError(f"--efficiency is {efficiency:g}. Give a share above 0 and up to 1, such as 0.9.")
    given = [f"planning.{key}={value}" for key, value in planning.items() if value is not None]
    return read_line(config, [*(settings or ()), *given])


def demand_on(
    line: Line, text: str | None, orders: Path | None, with_standing: bool, style: SheetStyle
) -> DayDemand:
    calendar = line.calendar
    day = day_of(calendar, datetime.now(UTC).timestamp() / 60) if text is None else parse_day("--date", text)
    listed = read_orders(orders, style, line.parts) if orders else []
    if orders and not with_standing:
        line = line.model_copy(update={"demand": line.demand.model_copy(update={"scale": 0})})
    first_later = next(working_days_after(calendar, day))
    ordinary = [order.due for order in listed if not order.rush]
    return DayDemand(
        day=day,
        minutes=day_start(calendar, day + DAY) - day_start(calendar, day),
        days=demand_ahead(line, day, listed, days_in_view(line)),
        awaiting_material=awaiting_material(line, day, listed, days_in_view(line)),
        overdue_orders=sum(due < day for due in ordinary),
        rush_orders=len(listed) - len(ordinary),
        later_orders=sorted(due for due in ordinary if due >= first_later),
    )
