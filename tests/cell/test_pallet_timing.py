"""When a pallet is fetched: not before it is needed, and not after."""

from dataclasses import replace

from controller.cell import overrides as o
from controller.handshake import Action
from controller.line.layout import Layout
from controller.line.tooling import Tooling
from controller.planning.plan import CutterChange
from controller.planning.replanning import replan
from tests.support.recorded_shop import HOUR, ONE_SHIFT, Shop, one_machine, order, pallets
from tests.support.shops import setup, tiny_shop
from tests.support.stories import at_work, commands


def test_a_machine_calls_its_next_pallet_only_just_before_its_cycle_ends():
    shop = Shop(one_machine({"A": HOUR}), order("A", 2)).finish()
    _, called = commands(shop, destination="MC-1.in")
    minutes_early = shop.did("machine")[0].end_minute - called.at
    assert 0 < minutes_early < shop.line.dispatch.call_ahead_minutes + 0.1


def test_a_finished_pallet_goes_straight_to_a_free_station():
    shop = Shop(one_machine({"A": [setup(holds=1, on={"": 17})]}), order("A", 1)).finish()
    [fetched] = commands(shop, source="MC-1.out")
    assert fetched.command.destination in shop.line.stations
    assert fetched.at - shop.did("machine")[0].end_minute < 0.1


def test_no_pallet_is_fetched_if_the_journey_would_leave_too_little_of_the_shift_for_its_visit():
    shop = Shop(tiny_shop({"A": HOUR}, calendar=ONE_SHIFT))
    shop.run(14 * 60 - 3 - 1.5 * Layout(shop.line).move_minutes)
    shop.book(order("A", 1))
    shop.run(60)
    assert not commands(shop, action=Action.MOVE)


def test_a_visit_that_just_fits_the_rest_of_the_shift_is_started():
    line = tiny_shop({"A": HOUR}, calendar=ONE_SHIFT, supervision={"settle_seconds": 30})
    shop = Shop(line, order("A", 1))
    shop.wait_for(lambda: commands(shop, action=Action.MOVE))
    shop.override(o.Pause())
    shop.run_to(shop.start_minute + 14 * 60 - 3 - 0.5)
    shop.override(o.Resume())
    assert commands(shop, action=Action.LOAD)


def test_of_two_pallet_types_the_one_whose_work_can_wait_gives_way_even_for_one_part():
    routes = {"LATER": [setup(holds=1)], "TODAY": [setup("grid", holds=1)]}
    kinds = {"A": {"count": 1, "faces": ["vice"]}, "B": {"count": 1, "faces": ["grid"]}}
    line = tiny_shop(routes, pallets=kinds, demand={"ahead_days": 10}, dispatch={"rule": "fifo"})
    shop = Shop(line, order("LATER", 1, 8), order("TODAY", 1)).finish()
    assert commands(shop, destination="LUL-1")[0].command.carrier == "B-01"


def test_a_machine_that_is_to_lose_a_cutter_has_it_taken_out_before_it_calls_another_pallet():
    changes = {}
    tooling = Tooling({"cut": frozenset(["MILL"]), "old": frozenset(["SPARE"])}, {"MILL": 1, "SPARE": 1})
    line = one_machine({"A": HOUR}, tooling=tooling)
    shop = Shop(line, planner=lambda *it: replace(replan(*it), changes=dict(changes)))
    shop.plant.set_magazine("MC-1", ["MILL", "SPARE"])
    shop.book(order("A", 2))
    at_work(shop, ["MC-1"])
    changes["MC-1"] = CutterChange(take_out=("SPARE",), put_in=())
    shop.override(o.Replan())
    changes.clear()
    shop.finish()
    [retooling] = commands(shop, action=Action.RETOOL)
    assert shop.plant.truth().magazines["MC-1"] == ["MILL"]
    assert commands(shop, destination="MC-1.in")[1].at >= retooling.at


def test_the_planner_hears_that_no_face_of_a_freshly_loaded_pallet_has_been_cut():
    heard = []
    line = tiny_shop({"A": HOUR}, pallets=pallets(1, "vice", "vice"))
    shop = Shop(line, order("A", 2), planner=lambda line, it: heard.append(it) or replan(line, it))
    at_work(shop, line.machines)
    shop.override(o.Replan())
    assert [(*heard[-1].in_process.values(), *heard[-1].trips_done.values())] == [(2, 0)]


def test_pallets_of_two_types_are_not_both_fetched_for_the_same_castings():
    kinds = {name: {"count": 1, "faces": ["vice"]} for name in "TU"}
    shop = Shop(tiny_shop({"A": HOUR}, pallets=kinds), order("A", 1)).finish()
    assert len({each.command.carrier for each in commands(shop, action=Action.MOVE)}) == 1
