"""What the cell expects of the coming days. `controller.forecast` works it out. Times are plant minutes."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from controller.line.orders import Order

#: What holds a piece of demand up most. `none` is for what is made already.
Cause = Literal["material", "machine", "cutters", "pallets", "stations", "work ahead", "held", "none"]


class Due(NamedTuple):
    """An open order or, with no `order`, one part's standing demand on one day."""

    order: str
    part: str
    quantity: int
    day: date
    deadline: float  # the end of that day
    made: int  # delivered or in stock, when the forecast was made
    by_deadline: int  # expected to be made by then, or by the horizon if that comes first
    finish: float | None  # None if it lies past the horizon
    late: bool  # False, too, while both its finish and its deadline lie past the horizon
    cause: Cause
    why: str

    @property
    def slack_minutes(self) -> float | None:
        return None if self.finish is None else self.deadline - self.finish


class Bar(NamedTuple):
    """A stretch of one device's coming work. `label` names the parts."""

    device: str
    start: float
    end: float
    kind: Literal["work", "retool", "down"]
    label: str


class Difference(NamedTuple):
    """A real time that is not what the routings or the configuration say."""

    what: str
    factor: float  # real over standard
    standard_minutes: float | None  # None for a whole group of times
    observations: int


@dataclass(frozen=True, slots=True)
class Forecast:
    made_at: float
    horizon: float
    orders: dict[str, Due]  # by due day
    standing: tuple[Due, ...]  # by day; what is still owed from earlier days counts as yesterday's
    #: By part: when all that is due today, overdue or rush is made. None if that lies past the horizon.
    today: dict[str, float | None]
    runs_dry: dict[str, float | None]  # by machine; None if not before the horizon
    bars: tuple[Bar, ...] = ()
    differences: tuple[Difference, ...] = ()
    assumptions: tuple[str, ...] = ()

    @property
    def in_sight(self) -> list[Due]:
        """The orders of which it can say whether they will be late."""
        return [each for each in self.orders.values() if each.late or each.finish is not None]


class Promise(NamedTuple):
    day: date | None  # None if there is none, or none was found in time
    text: str


@dataclass(frozen=True, slots=True)
class EarliestPromise:
    part: str
    quantity: int


@dataclass(frozen=True, slots=True)
class WhatIf:
    down: tuple[str, ...]
    orders: tuple[Order, ...]


class Shift(NamedTuple):
    """What a what-if does to one order, or to one day's standing demand."""

    before: Due | None  # None for what it adds
    after: Due


class Effect(NamedTuple):
    shifts: tuple[Shift, ...]
    text: str
