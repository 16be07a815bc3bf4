"""Views and alarms of a tiny shop, against what happens in it."""

import pytest

from controller.cell import overrides as o
from controller.handshake import Health
from controller.line.orders import Order
from tests.support.recorded_shop import HOUR, ONE_SHIFT, Shop, day, one_machine, order, pallets
from tests.support.shops import setup, tiny_shop
from tests.support.stories import at_work


def test_the_view_has_the_plan_and_counts_every_dispatch():
    shop = Shop(tiny_shop({"A": HOUR}), order("A", 3)).finish()
    view = shop.view()
    assert set(view.plan.plan.minutes) <= set(shop.line.machines)
    assert sum(view.dispatches_by_level.values()) == len(shop.did("load"))


def test_a_load_for_a_rush_order_says_so():
    shop = Shop(tiny_shop({"A": HOUR}), order("A", 1, rush=True))
    shop.run(10)
    assert shop.view().pallets["T-01"].why_loaded == "Face 1: it is for a rush order."


def test_an_alarm_names_five_of_the_orders_that_are_held_up_and_counts_the_rest():
    shop = Shop(tiny_shop(dict.fromkeys("ABCDEFG", HOUR)))
    shop.override(o.Pause())
    shop.book(*(order(part, 1) for part in "ABCDEFG"))
    shop.run(70)
    assert "order E for day 0 and 2 more. " in shop.state.alarms["held-up:pause"].message


def test_a_machine_that_was_set_down_holds_nothing_up_while_it_finishes_its_cycle():
    shop = Shop(tiny_shop({"A": [setup(holds=1, on={"": 200})]}), order("A", 1))
    shop.override(o.SetMachineDown(machine=at_work(shop, shop.line.machines).name, expected_minutes=0))
    shop.run(90)
    assert shop.alarms() <= {"shortfall"}


def test_a_part_with_no_machine_raises_an_alarm_only_once_it_is_wanted():
    shop = Shop(tiny_shop({"A": [setup(on={"MC-2": 20})]}))
    shop.plant.set_health("MC-2", Health.DOWN)
    shop.run(10)
    assert "no-machine:cut" not in shop.alarms()
    shop.book(order("A", 1))
    assert "no-machine:cut" in shop.alarms()


def test_the_view_of_the_night_leaves_pallets_for_the_quick_machine_as_dispatch_does():
    routes = {"A": [setup(holds=1, on={"MC-1": 400, "MC-2": 40})]}
    shop = Shop(tiny_shop(routes, pallets=pallets(4, "vice"), calendar=ONE_SHIFT), order("A", 4))
    shop.wait_for(lambda: len(shop.loads()) == 4 and shop.is_quiet)
    said = shop.view().night.machines["MC-2"].runs_until
    shop.finish()
    assert {each.device for each in shop.did("machine")} == {"MC-2"}
    assert said == pytest.approx(shop.did("machine")[-1].end_minute, abs=3)


@pytest.mark.parametrize("devices", ["machines", "stations"])
def test_a_device_that_fails_at_work_is_named_with_the_pallet_that_it_keeps(devices):
    shop = Shop(tiny_shop({"A": HOUR}, pallets=pallets(1, "vice")), order("A", 1))
    name = at_work(shop, getattr(shop.line, devices)).name
    shop.plant.set_health(name, Health.DOWN)
    shop.run(70)
    assert shop.state.alarms[f"held-up:{name}"].message.startswith(f"{name} is down, with T-01.")


def test_once_the_night_is_provided_for_a_load_is_not_said_to_be_for_it():
    routes = {"A": [setup(holds=1, on={"": 900})]}
    shop = Shop(one_machine(routes, pallets=pallets(5, "vice"), calendar=ONE_SHIFT), order("A", 5))
    shop.wait_for(lambda: len(shop.loads()) == 5 and shop.is_quiet)
    assert shop.view().pallets["T-05"].why_loaded == "Face 1: it is the most urgent."


def test_a_new_date_for_an_order_that_was_delivered_is_warned_of():
    shop = Shop(tiny_shop({"A": HOUR}), Order("4711", "A", 1, day(0))).finish()
    shop.run(1440)
    answer = shop.override(o.ImportOrders(orders=(Order("4711", "A", 1, day(5)),)))
    assert "is taken as a further delivery, since 4711 is closed" in answer
