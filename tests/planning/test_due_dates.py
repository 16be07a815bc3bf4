"""Which orders give way, against brute force."""

from itertools import accumulate, combinations
from random import Random

import pytest

from controller.line.layout import Layout
from controller.line.orders import Order
from controller.planning.due_dates import Lot, Workload, schedule, total
from tests.support.planning import MONDAY
from tests.support.shops import setup, tiny_shop

PARTS = "ABCDEFGH"
PER_DAY = 48  # on two machines, at an hour each


def scheduled(orders):
    routes = dict.fromkeys(PARTS, (setup(holds=1, on={"": 60}),))
    workload = Workload(Layout(tiny_shop(routes, pallets={"T": {"count": 9, "faces": ["vice"]}})))
    lots = {part: [] for part in PARTS}
    for part, quantity, due in orders:
        work = total([(workload.of_part[part], quantity)])
        lots[part].append(Lot(quantity, due, Order(part, part, quantity, MONDAY), work=work, unmade=quantity))
    schedule(workload, lots, elapsed=0, most_days_late=30)
    return [lot for own in lots.values() for lot in own]


def fits(orders):
    orders = sorted(orders, key=lambda order: order[1])
    done = accumulate(quantity for quantity, _ in orders)
    return all(parts <= PER_DAY * due for parts, (_, due) in zip(done, orders, strict=True))


@pytest.mark.parametrize("seed", range(25))
def test_as_few_orders_give_way_as_can_be_and_all_new_days_can_be_met(seed):
    random = Random(seed)
    orders = [(random.randint(5, 90) + 0.01, random.randint(1, 6)) for _ in PARTS]
    lots = scheduled([(part, *order) for part, order in zip(PARTS, orders, strict=True)])
    most_on_time = next(n for n in range(8, -1, -1) if any(map(fits, combinations(orders, n))))
    assert sum(lot.target == lot.due for lot in lots) == most_on_time
    assert fits([(lot.quantity, lot.target) for lot in lots])
    assert min(lot.start for lot in lots) >= -1e-9


def test_each_order_starts_as_late_as_those_after_it_allow():
    lots = scheduled([("A", 48, 5), ("B", 96, 6), ("C", 24, 9)])
    assert [(round(lot.start, 6), round(lot.end, 6)) for lot in lots] == [(3, 4), (4, 6), (8.5, 9)]
