"""When a worn cutter is changed, listed or complained of, and when it is left alone."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from controller.cell import overrides as o
from controller.handshake import Action, Result
from tests.support.stories import at_work, commands
from tests.support.worn_shop import DAY_SHIFT, ROUTINGS, WornShop


def leave(shop, cutter, minutes):
    shop.override(o.CorrectCutterLife(machine="M1", cutter=cutter, minutes=minutes))


def changes(shop):
    return [each for each in commands(shop, action=Action.RETOOL) if each.command.take_off]


def listed(shop):
    return {each.cutter for each in shop.view().tool_list}


@pytest.mark.parametrize("result", [Result.REFUSED, Result.NO_CASTINGS])
def test_a_change_that_fails_for_any_reason_renews_nothing_and_is_tried_again_in_an_hour(tmp_path, result):
    shop = WornShop(tmp_path, quantity=2)
    shop.make(2)
    status = shop.plant.status
    shop.plant.status = lambda name: (
        replace(it, result=result) if (it := status(name)).result is Result.REFUSED else it
    )
    shop.plant.refuse_next("M1")
    leave(shop, "DRILL", 0)
    shop.run(59)
    assert (len(changes(shop)), shop.counted_life()["DRILL"]) == (1, 0)
    shop.run(15)
    assert (len(changes(shop)), shop.counted_life()["DRILL"]) == (2, 200)


def test_no_cutter_is_changed_for_pallets_that_are_held(tmp_path):
    shop = WornShop(tmp_path, quantity=4)
    at_work(shop, ["M1"])
    shop.run(10)
    shop.override(o.HoldPartType(part="block"))
    shop.run(60)
    leave(shop, "DRILL", 3)
    shop.run(10)
    assert not changes(shop)
    shop.override(o.ReleasePartType(part="block"))
    shop.wait_for(lambda: changes(shop), 10)


def test_the_minutes_before_maintenance_that_are_too_few_for_a_cycle_go_to_a_worn_cutter(tmp_path):
    shop = WornShop(tmp_path, quantity=4)
    shop.wait_for(lambda: {"M1.in", "M1.table"} <= shop.plant.floor.occupant.keys())
    shop.override(o.Pause())
    shop.run(10)
    start = datetime.fromtimestamp((shop.now + 20) * 60, UTC)
    shop.override(o.ScheduleMaintenance(device="M1", start=start, minutes=30))
    leave(shop, "MILL", 0)
    shop.override(o.Resume())
    assert [each.command.put_on for each in changes(shop)] == [("MILL",)]


def test_worn_cutters_raise_no_alarm_while_the_line_is_paused(tmp_path):
    shop = WornShop(tmp_path, DAY_SHIFT)
    shop.run(14 * 60 + 10)
    leave(shop, "DRILL", 0)
    shop.run(120)
    assert "worn-cutter:M1" in shop.alarms()
    shop.override(o.Pause())
    assert "worn-cutter:M1" not in shop.alarms()


def test_the_tool_list_counts_the_work_that_is_on_pallets(tmp_path):
    shop = WornShop(tmp_path, quantity=8)
    shop.run(40)
    assert not listed(shop)
    leave(shop, "DRILL", 25)
    assert listed(shop) == {"DRILL"}


def test_the_tool_list_counts_the_other_parts_while_one_is_held(tmp_path):
    shop = WornShop(tmp_path, routings=f"{ROUTINGS}plate,1,vice,2,1,mill,30\n")
    shop.override(o.HoldPartType(part="block"))
    shop.run(30)
    assert "DRILL" in listed(shop)


def test_a_change_that_the_machine_forgot_is_asked_for_again_at_once(tmp_path):
    shop = WornShop(tmp_path, quantity=2)
    shop.make(2)
    leave(shop, "DRILL", 0)
    shop.run(0.1)
    shop.plant.restart("M1", forget=True)
    shop.run(10)
    assert (len(changes(shop)), shop.counted_life()["DRILL"]) == (2, 200)


@pytest.mark.parametrize(("minutes", "to_prepare"), [(12, set()), (8, {"DRILL"})])
def test_a_cutter_is_listed_only_if_it_will_not_see_the_last_order_out(tmp_path, minutes, to_prepare):
    shop = WornShop(tmp_path, quantity=2)
    shop.make(2)
    shop.override(o.Pause())
    shop.override(o.AddOrder(order="last", part="block", quantity=2, due=shop.state.day, rush=False))
    leave(shop, "DRILL", minutes)
    assert listed(shop) == to_prepare
