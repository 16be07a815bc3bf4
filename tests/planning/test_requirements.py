import csv
from datetime import date

import pytest

from controller.line.layout import Layout
from controller.line.orders import Order
from controller.line.reader import bundled
from controller.planning.requirements import Work, demand_ahead, less_stock
from tests.support.planning import AVERAGE_DAY, MONDAY, line_of

WEEKDAYS = 'calendar.working_days=["mon","tue","wed","thu","fri"]'


def order(quantity, january, rush=False):
    return Order("A", "4", quantity, date(2027, 1, january), rush)


def heads(line, orders, day=MONDAY, days=5):
    return [demand["4"] for demand in demand_ahead(line, day, orders, days)]


def test_orders_come_on_top_of_standing_demand_on_their_day():
    assert heads(line_of(), [order(5, 4), order(7, 6), order(1, 6), order(99, 10)]) == [
        40,
        35,
        43,
        35,
        35,
        35,
    ]


def test_overdue_and_rush_orders_count_today():
    assert heads(line_of(), [order(5, 1), order(7, 30, rush=True)]) == [47, 35, 35, 35, 35, 35]


def test_only_ordinary_orders_replace_standing_demand():
    orders = [order(5, 1), order(7, 5, rush=True), order(10, 6), order(2, 6)]
    assert heads(line_of("demand.orders=replace"), orders) == [47, 35, 12, 35, 35, 35]


def test_an_order_due_on_a_day_off_counts_on_the_working_day_before():
    line, sunday = line_of(WEEKDAYS), order(5, 10)
    assert heads(line, [sunday]) == [35, 35, 35, 35, 40, 35]
    assert heads(line, [sunday], days=4)[-1] == 40
    assert heads(line, [sunday], date(2027, 1, 9), days=1) == [5, 35]


def test_an_order_for_a_day_off_does_not_replace_the_demand_of_the_day_before():
    line = line_of(WEEKDAYS, "demand.orders=replace")
    assert heads(line, [order(5, 10)]) == [35, 35, 35, 35, 40, 35]


def test_stock_is_taken_off_but_never_below_nothing():
    assert less_stock({"1": 10, "2": 10, "3": 10}, {"1": 4, "2": 40}) == {"1": 6, "2": 0, "3": 10}


def test_the_average_day_is_the_published_workload():
    with (bundled("reference").parent / "workload.csv").open() as file:
        published = {row["operation"]: float(row["minutes"]) for row in csv.DictReader(file)}
    workload = Work(Layout(line_of())).workload(AVERAGE_DAY)
    assert workload == pytest.approx(published, abs=0.01)
    assert sum(workload.values()) == pytest.approx(11033.2, abs=0.05)


@pytest.mark.parametrize(
    ("quantity", "trips"),
    [
        (4, {"P3-6": 1}),
        (14, {"P3-6": 3.5, "P2-5": 2}),
        (30, {"P3-6": 7.5, "P2-5": 22 / 3, "P1-4": 5}),
    ],
)
def test_parts_in_process_count_first_and_need_only_the_rest_of_their_route(quantity, trips):
    work = Work(Layout(line_of()), {"P2-5": 12, "P3-6": 8})
    assert work.trips({"4": quantity}) == pytest.approx(trips)


def test_trips_already_made_are_not_planned_again():
    work = Work(Layout(line_of()), {"A-1": 16}, {"A-1": 1.5})
    assert work.workload({"1": 40})["1"] == pytest.approx((10 - 1.5) * 36.41)
