"""Shared pallets, staffed hours and orders, as the plant records them."""

from collections import Counter

import pytest

from controller.cell import overrides as o
from controller.handshake import Action, Health
from controller.line.routings import Choice, RoutingStep
from simulator_plc.virtual.run import Run, simulate
from tests.support.planning import line_of
from tests.support.recorded_shop import HOUR, ONE_SHIFT, Shop, day, late, one_machine, order, outcome, pallets
from tests.support.rough_rig import RoughRig
from tests.support.shops import setup, tiny_shop
from tests.support.stories import commands


def minutes(activity):
    return round(activity.end_minute - activity.start_minute, 3)


def test_one_pallet_carries_two_parts_and_each_takes_its_time_by_the_part():
    routes = {
        "4711.002/B": [setup(holds=3, on={"": 10}, load=2, unload=1)],
        "Côté 7": [setup("grid", on={"": 7}, pallet_minutes=4, load=0.5)],
    }
    line = tiny_shop(routes, pallets=pallets(1, "vice", "grid", "grid"))
    shop = Shop(line, order("4711.002/B", 2), order("Côté 7", 4)).finish()
    assert shop.loads() == [[("4711.002/B", 1, 2), ("Côté 7", 1, 2), ("Côté 7", 1, 2)]]
    assert [minutes(each) for each in shop.did("load")] == [3 + 2 * 2 + 4 * 0.5, 3 + 2 * 1]
    assert [(each.part, minutes(each)) for each in shop.did("machine")] == [
        ("4711.002/B", 20),
        ("Côté 7", 32),
    ]
    [run] = commands(shop, action=Action.RUN)
    assert [(it.face, it.quantity, it.program) for it in run.command.tasks] == [
        (n, 2, "O1") for n in (1, 2, 3)
    ]
    assert commands(shop, action=Action.LOAD)[0].command.put_on[0] == "4711.002/B-000001"


def test_parts_go_straight_from_one_face_to_another_in_one_visit():
    line = tiny_shop({"A": [setup(), setup("grid")]}, pallets=pallets(1, "vice", "grid"))
    shop = Shop(line, order("A", 4)).finish()
    assert shop.loads() == [[("A", 1, 2)], [("A", 1, 2), ("A", 2, 2)], [("A", 2, 2)]]


def test_two_stations_never_claim_the_same_parts():
    line = tiny_shop({"A": [setup(load=4), setup(load=4)]}, pallets=pallets(4, "vice", "vice"))
    shop = Shop(line, order("A", 21)).finish()
    assert Counter(setup for load in shop.loads() for _, setup, n in load for _ in range(n)) == {1: 21, 2: 21}
    assert {each.device for each in shop.did("load")} == {"LUL-1", "LUL-2"}


@pytest.mark.parametrize(("slow_minutes", "on_the_slow_one"), [(200, 0), (25, 1)])
def test_a_pallet_waits_for_the_quick_machine_only_if_that_has_it_done_sooner(slow_minutes, on_the_slow_one):
    line = tiny_shop({"A": [setup(holds=1, on={"MC-1": slow_minutes, "MC-2": 20})]})
    shop = Shop(line, order("A", 2)).finish()
    assert sum(each.device == "MC-1" for each in shop.did("machine")) == on_the_slow_one


def test_the_slow_machine_takes_what_would_queue_too_long_for_the_quick_one():
    routes = {"A": [setup(holds=1, on={"MC-1": 90, "MC-2": 30})]}
    shop = Shop(tiny_shop(routes, pallets=pallets(8, "vice")), order("A", 16)).finish()
    assert 3 <= sum(each.device == "MC-1" for each in shop.did("machine")) <= 4


def test_a_pallet_that_no_one_machine_can_finish_visits_both():
    steps = tuple(RoutingStep("cut", (Choice(name, 5, 0, ""),)) for name in ("MC-2", "MC-2", "MC-1"))
    shop = Shop(tiny_shop({"A": [("vice", 2, 0, 0, steps)]}), order("A", 2)).finish()
    assert [each.device for each in shop.did("machine")] == ["MC-2", "MC-2", "MC-1"]
    assert [each.device for each in commands(shop, action=Action.RUN)] == ["MC-2", "MC-1"]


def test_a_pallet_goes_to_the_machine_that_can_finish_it_though_another_could_begin():
    routes = {"A": [setup(holds=1)], "B": [setup("grid", holds=1, on={"MC-2": 20})]}
    line = tiny_shop(routes, pallets=pallets(3, "vice", "grid"))
    shop = Shop(line, order("A", 3), order("B", 3)).finish()
    assert [each.device for each in commands(shop, action=Action.RUN)] == ["MC-2"] * 3


def test_faces_are_filled_so_that_one_machine_can_finish_the_pallet():
    routes = {
        name: [setup(holds=1, on={f"MC-{n}": 20})] for name, n in zip("ABCD", (1, 2, 1, 2), strict=True)
    }
    line = tiny_shop(routes, pallets=pallets(1, "vice", "vice"), demand={"ahead_days": 10})
    shop = Shop(line, *(order(part, 1, due) for due, part in enumerate("ABCD", 2))).finish()
    assert [[part for part, *_ in load] for load in shop.loads()] == [["A", "C"], ["B", "D"]]


def test_nothing_is_loaded_before_its_material_is_there():
    line = tiny_shop({"A": [setup()]}, demand={"ahead_days": 10})
    shop = Shop(line, order("A", 1, 3), order("A", 4, 4, release=day(2))).finish()
    started = [(int(shop.span(each)[0] // 1440), it) for each in shop.did("load") for it in each.faces]
    assert [(when, it.quantity) for when, it in started if it.action == "on"] == [(0, 1), (2, 2), (2, 2)]


def test_people_work_only_in_their_shift_and_start_nothing_that_it_will_not_see_finished():
    routes = {"A": [setup(holds=4, on={"": 9}, load=7, unload=3)]}
    shop = Shop(tiny_shop(routes, calendar=ONE_SHIFT, pallets=pallets(3, "vice")), order("A", 420)).finish()
    spans = [shop.span(each) for each in shop.did("load")]
    assert all(360 <= start % 1440 < end % 1440 <= 840 and start // 1440 % 7 < 5 for start, end in spans)
    assert max(start for start, _ in spans) > 7 * 1440, "the work should have run past a weekend"
    assert max(end % 1440 for _, end in spans) > 825
    assert any(shop.span(each)[1] % 1440 > 840 for each in shop.did("machine"))


def test_an_automatic_station_works_through_the_night():
    line = tiny_shop({"A": [setup()]}, calendar=ONE_SHIFT)
    robot = line.stations["LUL-2"].model_copy(update={"automatic": True})
    shop = Shop(
        line.model_copy(update={"stations": line.stations | {"LUL-2": robot}}), order("A", 20)
    ).finish()
    assert {each.device for each in shop.did("load")} == {"LUL-2"}
    assert shop.span(shop.did("load")[-1])[1] < 360


def test_benches_and_magazines_wait_for_people_too():
    rig = RoughRig(line_of('calendar.staffed=["06:00-07:00", "08:00-15:00"]', "demand.scale=0.2"))
    start, record = rig.now, []
    rig.plant.record_to(record.append)
    rig.wait_for(lambda: sum(each.activity == "manual" for each in record) == 2, 5 * 1440)
    by_hand = [each for each in record if each.activity in ("retool", "manual", "load")]
    spans = {((it.start_minute - start) % 1440, (it.end_minute - start) % 1440) for it in by_hand}
    assert all(360 <= a < b <= 420 or 480 <= a < b <= 900 for a, b in spans)
    assert Counter(each.device for each in record if each.activity == "retool")["MSR-2"] == 2
    assert not rig.plant.violations


def test_running_out_of_one_parts_castings_leaves_the_other_parts_going():
    routes = {"A": [setup()], "B": [setup(), setup("grid")]}
    line = tiny_shop(routes, pallets=pallets(1, "vice", "vice", "grid"))
    shop = Shop(line, order("A", 6), order("B", 6))
    shop.plant.set_castings("A", 1)
    shop.wait_for(lambda: shop.good() == {"A": 1, "B": 6})
    assert "castings:A" in shop.alarms()
    assert "castings:B" not in shop.alarms()
    shop.plant.set_castings("A", None)
    shop.finish()


def test_a_face_that_is_scrapped_whole_is_not_machined_and_is_made_again():
    routes = {"A": [setup(holds=1)], "B": [setup("grid", holds=1)]}
    shop = Shop(tiny_shop(routes, pallets=pallets(1, "vice", "grid")), order("A", 1), order("B", 1))
    for name in shop.line.machines:
        shop.plant.set_health(name, Health.DOWN)
    shop.wait_for(lambda: shop.loads() and shop.is_quiet)
    shop.override(o.ReportScrap(serial="B-000001"))
    for name in shop.line.machines:
        shop.plant.set_health(name, Health.UP)
    shop.finish()
    assert [each.part for each in shop.did("machine")] == ["A", "B"]
    assert shop.plant.truth().set_aside == ["B-000001"]


def test_the_history_counts_each_part_of_a_mixed_visit():
    routes = {"A": [setup(holds=3)], "B": [setup("grid")]}
    shop, history = (
        Shop(tiny_shop(routes, pallets=pallets(1, "vice", "grid")), order("A", 3), order("B", 2)),
        [],
    )
    shop.on_history = history.extend
    shop.finish()
    good = [(it.part, it.good_parts) for it in history if getattr(it, "good_parts", 0)]
    assert good == [("A", 3), ("B", 2)]


# Starting work when it must start.


WEEKDAYS = {"working_days": ONE_SHIFT["working_days"]}


def test_ten_days_of_work_with_long_notice_starts_in_time_and_not_at_once():
    record = []
    result = simulate(
        Run(one_machine({"A": HOUR}, calendar=WEEKDAYS), 26, orders=(order("A", 250, 25),)),
        on_activity=record.append,
    )
    assert (result.late_parts, result.orders_due, result.orders_late) == (0, 1, 0)
    first_day = (record[0].start_minute - Run(one_machine({"A": HOUR}), 1).minute_of(0)) / 1440
    assert 7 <= first_day <= 12


def test_orders_that_compete_for_the_machine_start_earlier_than_each_would_alone():
    line = one_machine(dict.fromkeys("ABCDEF", HOUR))
    assert late(outcome(line, *(order(part, 30, 11) for part in "ABCDEF"), days=12)) == []


def test_standing_demand_still_runs_no_further_ahead_than_it_may():
    line = one_machine({"A": HOUR}, parts={"A": {"per_day": 6}}, demand={"ahead_days": 2})
    assert 1.5 < outcome(line, days=6).parts["A"].most_days_ahead <= 2.2


@pytest.mark.parametrize(("urgent", "gives_way"), [("lowest", "B"), ("highest", "A"), (None, "C")])
def test_when_not_all_can_be_met_the_priority_says_which_gives_way(urgent, gives_way):
    line = one_machine(dict.fromkeys("ABC", HOUR), demand={"ahead_days": 5, "urgent_priority": urgent})
    orders = order("A", 25, 2, priority=1), order("B", 25, 2, priority=9), order("C", 30, 2, priority=5)
    assert late(outcome(line, *orders, days=3)) == [f"{gives_way} for day 2"]


def test_an_urgent_order_that_is_overdue_still_goes_before_a_less_urgent_one():
    line = one_machine(dict.fromkeys("AB", HOUR), demand={"urgent_priority": "lowest"})
    result = outcome(line, order("A", 15, -3, priority=1), order("B", 20, 0, priority=3), days=3)
    first, second = (each.finish_minute for each in result.orders)
    assert first < 16 * 60 < second
    assert result.parts["A"].late == 15


def test_a_machine_with_no_order_left_is_not_said_to_wait_for_people():
    result = outcome(one_machine({"A": HOUR}, calendar=ONE_SHIFT), order("A", 2, 1), days=4)
    because = result.devices["MC-1"].starved_because
    assert because["no order is left to load"] > 0.85
    assert because["nobody is there to load"] == pytest.approx(6 / 96, abs=0.01)


def test_overbooked_one_large_order_takes_the_lateness_and_is_still_made():
    orders = [order("BIG", 70, 2), *(order(part, 20, due) for due, part in enumerate("ABCDE", 3))]
    orders += [order(part, 20, 2) for part in "FG"]
    parts = dict.fromkeys(("BIG", *"ABCDEFG"), HOUR)
    ours, plain = (
        outcome(one_machine(parts, demand={"ahead_days": 5}, dispatch={"rule": rule}), *orders, days=10)
        for rule in ("six-level", "earliest-due")
    )
    assert late(ours) == ["BIG for day 2"]
    assert len(late(plain)) >= 5
    assert ours.good_parts == plain.good_parts == {each.part: each.quantity for each in orders}
