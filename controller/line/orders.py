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
