"""An order, as planners and operators give it."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True, slots=True)
class Order:
    id: str
    part: str
    quantity: int
    due: date  # the production day by whose end it must be finished
    rush: bool = False
    release: date | None = None  # the day from whose start its material is there; None if it is there now
    priority: int | None = None  # a rank, as the planner wrote it
