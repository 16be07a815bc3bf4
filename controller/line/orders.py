"""An order, as planners and operators give it.

A *line* is an order number and a part, and each of its due days is a *delivery*. An `Order` is one delivery.
Its id is `NUMBER`, `NUMBER/PART` or `NUMBER/PART#2`, as needed to tell it from the others when it was booked.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from controller.line.model import Line


@dataclass(frozen=True, slots=True)
class Order:
    id: str
    part: str
    quantity: int
    due: date  # the production day by whose end it must be finished
    rush: bool = False
    release: date | None = None  # the day from whose start its material is there; None if it is there now
    priority: int | None = None  # a rank, as the planner wrote it


def number_of(order: Order) -> str:
    """The order number, whichever form the id has."""
    number, part = re.sub(r"#\d+$", "", order.id), f"/{order.part}"
    if not number.endswith(part):
        return order.id
    while number.endswith(part):  # a number may itself end so
        number = number.removesuffix(part)
    return number


def line_of(order: Order) -> tuple[str, str]:
    return number_of(order), order.part


def answers_to(order: Order, id: str) -> bool:
    return id in (order.id, number_of(order), "/".join(line_of(order)))


def priority_of(line: Line, order: Order) -> int:
    """Lowest first. An order with no number comes after all that have one."""
    end = line.demand.urgent_priority
    if end is None:
        return 0
    return 2**31 if order.priority is None else order.priority * (1 if end == "lowest" else -1)


def order_turn(line: Line, order: Order) -> tuple[bool, date, int, str]:
    """Sorts a part's orders as they are delivered."""
    return not order.rush, order.due, priority_of(line, order), order.id


def unused_priorities(line: Line, orders: Iterable[Order]) -> str:
    """A warning, if the orders have priorities that would count for nothing."""
    if line.demand.urgent_priority or len({order.priority for order in orders}) < 2:
        return ""
    return 'The priorities do not count until demand.urgent_priority is "lowest" or "highest".'
