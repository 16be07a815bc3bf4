"""Pallets with fixtures of their own, and the trays and racks between them, in a tiny shop."""

import pytest

from controller.cell import overrides as o
from controller.handshake import Action, Health
from controller.line.layout import Layout
from controller.planning.due_dates import Workload
from tests.support.recorded_shop import Shop, order
from tests.support.shops import tiny_shop
from tests.support.stories import commands


def fixture(*mounts, minutes=10, count=1):
    steps = [{"operation": "cut", "minutes": minutes}]
    return {"count": count, "mounts": mounts, "steps": steps, "stations": ["LUL-1"]}


def line_with(routes, fixtures, **more):
    parts = {part: {"route": route} for part, route in routes.items()}
    return tiny_shop({}, pallets={}, parts=parts, fixtures=fixtures, **more)


@pytest.fixture
def with_a_bench():
    return line_with(
        {"A": ["A1", "tray", "A2"], "B": ["B1", "rack", "B2"]},
        dict.fromkeys(("A1", "A2", "B1", "B2"), fixture(2)),
        trays={"count": 2, "capacity": 12},
        manual_station={"endpoint": "opc.tcp://127.0.0.1:5200", "tray_minutes": 15, "benches": 1},
    )


def test_the_last_tray_of_an_order_goes_to_the_bench_part_filled_without_waiting(with_a_bench):
    shop = Shop(with_a_bench, order("A", 4)).finish(days=0.2)
    assert len(shop.did("manual")) == 1


def test_only_a_part_that_goes_by_tray_needs_time_for_the_bench_and_for_its_tray_to_empty(with_a_bench):
    workload = Workload(Layout(with_a_bench))
    assert [workload.lead_days[name] * 1440 for name in ("A1", "B1")] == pytest.approx([15 + 6 * 10 + 10, 10])
    assert workload.of_part["A"]["benches"] * 1440 == pytest.approx(15 / 12)
    assert "benches" not in workload.of_part["B"]


def test_a_second_pallet_is_not_started_for_what_the_first_can_take_on_its_next_trip():
    shop = Shop(line_with({"A": ["F"]}, {"F": fixture(2, 2, count=2)}), order("A", 4)).finish()
    assert {each.command.carrier for each in commands(shop, action=Action.LOAD)} == {"F-01"}


def test_a_pallet_that_has_parts_to_take_keeps_its_turn_though_more_are_on_their_way():
    fixtures = {"A1": fixture(1, minutes=100), "A2": fixture(1), "B1": fixture(1)}
    rules = {"rule": "fifo", "mix_margin_days": 1000}
    shop = Shop(line_with({"A": ["A1", "rack", "A2"], "B": ["B1"]}, fixtures, dispatch=rules))
    shop.override(o.HoldCarrier(carrier="A2-01"))
    shop.book(order("A", 2))
    shop.wait_for(lambda: len(shop.did("machine")) == 1)
    shop.run(10)
    shop.book(order("B", 2))
    shop.run(8)
    shop.plant.set_health("LUL-1", Health.DOWN)
    shop.run(20)
    shop.override(o.ReleaseCarrier(carrier="A2-01"))
    since = len(shop.journal)
    shop.plant.set_health("LUL-1", Health.UP)
    shop.run(15)
    assert [it.command.carrier for it in commands(shop, since, action=Action.LOAD)][:2] == ["A2-01", "B1-01"]


@pytest.mark.parametrize("why", ["an operator asks", "the first has no machine"])
def test_the_second_pallet_is_started_after_all_if(why):
    shop = Shop(line_with({"A": ["F"]}, {"F": fixture(2, 2, count=2, minutes=60)}), order("A", 4))
    shop.wait_for(lambda: shop.did("load"))
    if why == "an operator asks":
        shop.override(o.ServeNext(station="LUL-1", pallet="F-02"))
    else:
        for name in shop.line.machines:
            shop.plant.set_health(name, Health.DOWN)
    shop.run(15)
    assert [each.command.carrier for each in commands(shop, action=Action.LOAD)] == ["F-01", "F-02"]
