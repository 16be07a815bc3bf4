"""So many parts a day, with no orders."""

import pytest

from controller.cell.overrides import HoldCarrier
from controller.line.calendar import day_start
from tests.support.planning import MONDAY
from tests.support.recorded_shop import HOUR, Shop, day, one_machine
from tests.support.shops import setup
from tests.support.stories import commands

QUICK = {"A": [setup(holds=1, on={"": 5})]}


def started(shop):
    return shop.plant.truth().started_parts["A"]


def test_tomorrows_parts_are_started_evenly_through_today():
    shop = Shop(one_machine(QUICK, parts={"A": {"per_day": 8}}, demand={"ahead_days": 1}))
    shop.run(11 * 60)
    assert started(shop) == 8 + 4


def test_a_days_parts_fall_due_through_the_whole_day_however_quickly_they_could_be_made():
    shop = Shop(one_machine(QUICK, parts={"A": {"per_day": 8}}))
    shop.run(1)
    today = shop.cell.live.demand.lot_for("A", 0)
    assert (today.start, today.end) == (0, 1)


def test_a_cell_that_first_starts_at_noon_owes_half_of_that_day():
    line = one_machine(QUICK, parts={"A": {"per_day": 8}}, demand={"ahead_days": 0})
    shop = Shop(line, start_minute=day_start(line.calendar, MONDAY) + 720)
    shop.run(700)
    assert started(shop) == 4


@pytest.mark.parametrize(("shortfall", "least", "most"), [("carry", 76, 78), ("elsewhere", 0, 2)])
def test_what_the_day_cannot_hold_is_late_unless_it_is_made_elsewhere(shortfall, least, most):
    shop = Shop(one_machine({"A": HOUR}, parts={"A": {"per_day": 100}}, demand={"shortfall": shortfall}))
    shop.run(1441)
    assert least <= shop.view().parts["A"].late <= most


def test_the_next_days_parts_are_started_at_the_stroke_of_midnight():
    shop = Shop(one_machine(QUICK, parts={"A": {"per_day": 2}}, demand={"ahead_days": 0}))
    shop.run(1440)
    assert shop.view().day == day(1)
    assert commands(shop)[-1].at == shop.now


def test_a_first_setup_fills_the_rack_as_long_as_the_second_is_not_behind():
    routes = {"A": [setup(holds=1, on={"": 5}), setup("grid", holds=1, on={"": 5})]}
    kinds = {"V": {"count": 1, "faces": ["vice"]}, "G": {"count": 1, "faces": ["grid"]}}
    shop = Shop(one_machine(routes, pallets=kinds, parts={"A": {"per_day": 8}}, demand={"ahead_days": 0}))
    shop.override(HoldCarrier(carrier="G-01"))
    shop.run(180)
    assert started(shop) == 8
