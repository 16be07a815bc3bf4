"""How much time an order is taken to need, and which orders make room for which."""

from random import Random

from controller.cell import overrides as o
from tests.support.recorded_shop import HOUR, Shop, one_machine, order
from tests.support.shops import setup


def booked(*orders, **more):
    """One machine, which makes 24 parts a day."""
    shop = Shop(one_machine({each.part: HOUR for each in orders}, **more))
    shop.override(o.Pause())
    shop.book(*orders)
    return shop.cell.live


def test_an_order_needs_time_for_every_part_that_is_not_through_its_last_setup():
    shop = Shop(one_machine({"A": [setup(), setup()], "B": HOUR}), order("A", 4))
    shop.wait_for(lambda: len(shop.loads()) == 3 and shop.is_quiet)
    shop.book(order("B", 1))
    assert shop.good()["A"] == 0
    assert shop.cell.live.demand.lot_for("A", 0).unmade == 4


def test_a_rush_order_takes_its_time_first_and_the_other_gives_way():
    demand = booked(order("RUSH", 20, rush=True), order("PLAIN", 20)).demand
    assert [demand.lot_for(part, 0).target for part in ("RUSH", "PLAIN")] == [1, 2]


def test_however_overbooked_no_order_is_aimed_past_the_next_for_its_part():
    for seed in range(12):
        random = Random(seed)
        days = [(part, due) for part in "AB" for due in sorted(random.sample(range(8), 4))]
        orders = [order(part, random.choice((2, 10, 60)), due) for part, due in days]
        demand = booked(*orders, demand={"ahead_days": 10}).demand
        for part in "AB":
            lots = dict.fromkeys(filter(None, (demand.lot_for(part, ahead) for ahead in range(240))))
            assert [lot.target for lot in lots] == sorted(lot.target for lot in lots), seed


def test_an_order_that_starts_early_for_anothers_sake_still_has_its_own_days_to_spare():
    live = booked(order("SMALL", 1, 3), order("LARGE", 100, 4))
    urgency = live.demand.urgency[live.layout.routes["SMALL"][0].name]
    assert urgency.slack_days < 1
    assert urgency.spare_days == 2
