"""When each order was finished, by the plant's record. A part's demand is met in order of due day."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from controller.line.orders import Order


@dataclass(slots=True)
class OrderFigures:
    order: str
    part: str
    quantity: int
    due: date
    #: When its last part came off, from the start of the run. None if that was not within the run.
    finish_minute: float | None = None
    late: bool = False


class Deliveries:
    """One part's finished pieces, oldest first, and the demand that waits for them."""

    def __init__(self, stock: int) -> None:
        self._made: deque[float] = deque([0.0] * stock)
        self._waiting: deque[tuple[int, OrderFigures | None]] = deque()

    def make(self, minute: float) -> None:
        self._made.append(minute)

    def close_day(self, backlog_stays: bool, orders: Iterable[OrderFigures], standing: int) -> None:
        """Delivers what is due by the end of a day: what is owed, then its orders, then the rest."""
        orders = list(orders)
        self._waiting += [*((each.quantity, each) for each in orders), *[(standing, None)] * bool(standing)]
        while self._waiting and self._made:
            missing, order = self._waiting.popleft()
            minutes = [self._made.popleft() for _ in range(min(missing, len(self._made)))]
            if len(minutes) < missing:
                self._waiting.appendleft((missing - len(minutes), order))
            elif order:
                order.finish_minute = round(minutes[-1], 4)
        for order in orders:
            order.late = order.finish_minute is None
        if not backlog_stays:
            self._waiting.clear()


def figures_for(order: Order) -> OrderFigures:
    return OrderFigures(order.id, order.part, order.quantity, order.due)
