"""Bounds and plans count on people only when they are there, and on machines as long as pallets hold work."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from controller.line.calendar import day_start
from controller.line.model import Calendar
from controller.line.orders import Order
from controller.planning.capacity import capacity, spindle_hours_bound
from controller.planning.day import plan_day
from controller.planning.hours import Hours
from controller.planning.requirements import awaiting_material
from controller.planning.resources import UNSTAFFED
from simulator_plc.virtual.run import Run, simulate
from tests.planning.shops import ONE_SHIFT, pool, shop
from tests.support.planning import MONDAY, line_of, morning

HOUR_EACH = ["A,1,1,a,,60,0"]
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri")


@pytest.mark.parametrize(
    ("staffed", "nights"),
    [
        (None, []),
        (["06:00-14:00"], [16, 16, 16, 16, 64]),
        (["22:00-06:00"], [16, 16, 16, 16, 64]),
        (["00:00-24:00"], [48]),
        (["06:00-10:00", "11:00-14:00"], [1, 1, 1, 1, 1, 16, 16, 16, 16, 64]),
    ],
)
def test_the_nights_of_a_week(staffed, nights):
    week = Hours.usual_week(Calendar(working_days=WEEKDAYS, staffed=staffed, time_zone="Asia/Tokyo"))
    assert (week.minutes, sorted(night / 60 for night in week.nights)) == (7 * 1440, nights)


def test_a_holiday_is_all_night():
    calendar = Calendar(staffed=["06:00-14:00"], holidays=[MONDAY])
    start = day_start(calendar, MONDAY)
    assert Hours.between(calendar, start, start + 1440) == Hours(1440, (1440,))


def test_the_line_runs_on_through_its_days_off():
    line = line_of("manual_station.benches=2", ONE_SHIFT[1])
    assert capacity(line).multiple == pytest.approx(1.436 * 7 / 5, abs=1e-3)
    week = [MONDAY + timedelta(n) for n in range(7)]
    assert capacity(line, days=week).multiple == pytest.approx(1.436 * 7 / 5, abs=1e-3)
    with_holiday = line_of("manual_station.benches=2", ONE_SHIFT[1], "calendar.holidays=[2027-01-06]")
    assert capacity(with_holiday, days=week).multiple == pytest.approx(1.436 * 7 / 4, abs=1e-3)


def test_the_bench_works_only_in_staffed_hours():
    assert capacity(line_of(*ONE_SHIFT)).by_resource["manual station"] == pytest.approx(1.259 / 3, abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "hours"),
    [
        (ONE_SHIFT, 5 * (8 + 6)),  # the six pallets hold six hours
        ((*ONE_SHIFT, "pallets.TOMB.count=20"), 5 * 8 + 4 * 16 + 20),
        ((*ONE_SHIFT, "stations.DOCK.automatic=true"), 168),
        (ONE_SHIFT[1:], 168),
    ],
)
def test_a_flooded_shop_comes_near_its_bounds_and_does_not_beat_them(tmp_path, settings, hours):
    line = shop(tmp_path, HOUR_EACH, *settings, "parts.A.per_day=10", "demand.scale=10")
    outcome = simulate(Run(line, days=7, warmup_days=7))
    assert (outcome.spindle_hours_bound, outcome.bound.multiple) == pytest.approx((hours, hours / 50))
    assert 0.9 * hours < outcome.spindle_hours_per_week <= hours
    assert outcome.demand_multiple <= outcome.bound.multiple


@pytest.mark.parametrize(("name", "hours"), [("a", 144), ("b", 143), ("c", 141)])
def test_the_spindle_hours_bound_of_the_generated_shops(name, hours):
    assert spindle_hours_bound(*pool(name)) == pytest.approx(hours, abs=0.55)


@pytest.mark.parametrize(
    ("settings", "day", "made", "limit"),
    [
        ((), MONDAY, 14, UNSTAFFED),
        (("stations.DOCK.visit_minutes=60",), MONDAY, 8, "stations"),
        (("stations.DOCK.automatic=true",), MONDAY, 24, "machines"),
        ((), date(2027, 1, 9), 0, "stations"),
    ],
)
def test_a_days_plan_counts_on_people_only_while_they_are_there(tmp_path, settings, day, made, limit):
    line = shop(tmp_path, HOUR_EACH, *ONE_SHIFT, *settings)
    plan = plan_day(line, morning(line, day=day, orders=[Order("1", "A", 30, day)]))
    assert (plan.produce["A"], plan.limit.name, plan.verdict) == (made, limit, "impossible")


def test_nothing_is_planned_before_its_material_is_there(tmp_path):
    line, tuesday = shop(tmp_path, HOUR_EACH), MONDAY + timedelta(1)
    orders = [
        Order("today", "A", 1, MONDAY, release=MONDAY),
        Order("rush", "A", 2, tuesday, rush=True, release=tuesday),
        Order("tomorrow", "A", 4, tuesday),
        Order("tomorrow's material", "A", 8, tuesday, release=tuesday),
    ]
    waiting = awaiting_material(line, MONDAY, orders, 12)
    plan = plan_day(line, replace(morning(line, orders=orders), awaiting_material=waiting))
    assert (plan.produce, plan.ahead) == ({"A": 1}, {"A": 4})
