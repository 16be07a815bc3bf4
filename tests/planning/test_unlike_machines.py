"""Steps that only some machines may run, or that take different times on them, and time by the part."""

from dataclasses import replace
from itertools import product
from random import Random

import pytest

from controller.line.model import Line
from controller.line.orders import Order
from controller.line.tooling import Tooling
from controller.planning import solver
from controller.planning.capacity import capacity
from controller.planning.day import plan_day
from controller.planning.deadline import Deadline
from controller.planning.loading import Shop, fewest_changes, paper_loading, resilient_loading, share_work
from controller.planning.replanning import replan
from tests.planning.shops import pool, shop
from tests.support.planning import MONDAY, carried_out, down, morning

# M1 is twice as quick as M2 at A, and B runs only on M2.
UNLIKE = ["A,1,1,a,M1,10,0", "A,1,1,a,M2,20,0", "B,1,1,b,M2,10,0"]


def today(line, **quantities):
    return morning(line, orders=[Order(part, part, count, MONDAY) for part, count in quantities.items()])


def random_shop(seed, factors):
    chance, machines = Random(seed), ["M1", "M2", "M3"]
    cutters = {name: frozenset(chance.sample("stuvwxyz", 2)) for name in "abcd"}
    pace = {
        name: {
            each: chance.choice(factors) if n else 1 for n, each in enumerate(chance.sample(machines, count))
        }
        for name in cutters
        for count in [chance.randint(1, 3)]
    }
    workload = {name: chance.randint(1, 9) * 100 for name in cutters}
    return Shop(
        Tooling(cutters, dict.fromkeys("stuvwxyz", 1)), workload, dict.fromkeys(machines, 6), 1, 3, pace
    )


def assert_sound(shop, loading):
    for name, work in shop.workload.items():
        assert set(loading.machines_for(name)) <= set(shop.pace[name])
        done = (loading.minutes[each][name] / shop.pace[name][each] for each in loading.machines_for(name))
        assert sum(done) == pytest.approx(work)
    assert all(shop.tooling.slots_for(held) <= 6 for held in loading.minutes.values())


def lightest_by_brute_force(shop):
    magazines = []
    for machine in shop.slots:
        permitted = [name for name in shop.workload if machine in shop.pace[name]]
        sets = (
            [o for o, x in zip(permitted, xs, strict=True) if x]
            for xs in product((0, 1), repeat=len(permitted))
        )
        magazines.append([each for each in sets if shop.tooling.slots_for(each) <= 6])
    subsets = [[o for o, x in zip("abcd", xs, strict=True) if x] for xs in product((0, 1), repeat=4)][1:]
    return min(
        max(
            sum(shop.workload[o] for o in subset)
            / (sum(bool({*subset} & {*held}) for held in layout) or 1e-9)
            for subset in subsets
        )
        for layout in product(*magazines)
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_loading_within_the_permitted_machines_is_the_brute_force_best(seed):
    shop = random_shop(seed, [1])
    loading = resilient_loading(shop)
    assert_sound(shop, loading)
    assert loading.bottleneck_minutes == pytest.approx(lightest_by_brute_force(shop))


@pytest.mark.parametrize("seed", range(12))
def test_every_method_takes_each_machines_own_time(seed):
    shop = random_shop(seed, [1, 1.5, 4])
    resilient = resilient_loading(shop)
    time = dict.fromkeys(shop.slots, resilient.bottleneck_minutes + 20)
    retooled = fewest_changes(shop, {}, time, 2, Deadline(10))
    for loading in (resilient, paper_loading(shop), retooled):
        assert_sound(shop, loading)
        assert loading.bottleneck_minutes >= resilient.bound_minutes - 1e-6
    assert retooled.peak_share <= 1 + 1e-9


def test_the_reload_gives_a_slow_machine_less():
    tooled, pace = {"M1": "ab", "M2": "ab"}, {"a": {"M1": 1, "M2": 2}, "b": {"M2": 1}}
    loading = share_work({"a": 900, "b": 300}, tooled, pace=pace)
    assert loading.minutes == {"M1": pytest.approx({"a": 700}), "M2": pytest.approx({"a": 400, "b": 300})}
    assert loading.if_down == {"M1": pytest.approx(2100), "M2": None}


def test_the_bound_and_the_day_know_each_machines_time(tmp_path):
    line = shop(tmp_path, UNLIKE, "parts.A.per_day=90", "parts.B.per_day=30", slots=(0, 0))
    assert capacity(line).multiple == pytest.approx(1440 / 700, rel=1e-3)
    assert capacity(line, down=["M2"]).limit == "machines for operation b"
    line = shop(tmp_path, UNLIKE, slots=(0, 0))
    for plan in (plan_day(line, today(line, A=300)), replan(line, today(line, A=300))):
        assert plan.produce["A"] == 144 + 72
    assert replan(line, today(line, B=300)).produce["B"] == 144


def test_steps_that_share_an_operation_keep_their_own_machines(tmp_path):
    steps = ["A,1,1,mill,M1,10,0", "B,1,1,mill,M2,10,0"]
    line = shop(tmp_path, steps, slots=(2, 2), tools={"mill": "xy"})
    plan = replan(line, today(line, A=200, B=20))
    # M1's day, less the two cutter changes.
    assert (plan.produce, set(plan.changes)) == ({"A": 143, "B": 20}, {"M1", "M2"})
    assert [list(each) for each in plan.minutes.values()] == [["mill"], ["mill"]]


@pytest.mark.parametrize("slots", [2, 4, 9])
@pytest.mark.parametrize("loading", ["resilient", "paper"])
def test_no_cutters_go_where_their_operation_may_not_run(tmp_path, slots, loading):
    settings = "parts.A.per_day=20", "parts.B.per_day=20", f"planning.loading={loading}"
    line = shop(tmp_path, UNLIKE, *settings, slots=(slots,) * 3, tools={"a": "uv", "b": "xy"})
    magazines = carried_out(line, morning(line).magazines, replan(line, morning(line)))
    assert (magazines["M1"], magazines["M3"]) == (("u", "v"), ())
    assert {"x", "y"} <= set(magazines["M2"])
    plan = replan(line, morning(line, magazines, outages=down("M2")))
    assert (plan.changes, plan.elsewhere) == ({}, {"B": 20})


def test_a_pool_with_room_gets_every_cutter_everywhere_with_no_solver(tmp_path, monkeypatch):
    monkeypatch.setattr(solver.Program, "minimise", lambda *_, **__: pytest.fail("the solver was called"))
    steps, tools = ["A,1,1,a,,10,0", "B,1,1,b,,10,0"], {"a": "uv", "b": "xy"}
    line = shop(tmp_path, steps, slots=(4,) * 5, tools=tools)
    line = Line.model_validate_json(line.model_dump_json())  # as the journal gives it back
    magazines = carried_out(line, morning(line).magazines, replan(line, today(line, A=1)))
    assert set(magazines.values()) == {tuple("uvxy")}
    plan = replan(line, replace(today(line, A=1), magazines=magazines | {"M4": tuple("quv")}))
    assert [(name, each.take_out, each.put_in) for name, each in plan.changes.items()] == [
        ("M4", ("q",), ("x", "y"))
    ]
    line, orders = pool("a")
    assert len({each.put_in for each in replan(line, morning(line, orders=orders)).changes.values()}) == 1


def test_a_limit_that_the_user_sets_is_kept(tmp_path):
    line = shop(tmp_path, ["A,1,1,a,,10,0"], "planning.max_machines=3", slots=(4,) * 5, tools={"a": "uv"})
    assert len(replan(line, today(line, A=100)).changes) <= 3


@pytest.mark.parametrize(("parts", "pallets"), [(1, 1), (8, 1), (9, 2)])
def test_time_by_the_pallet_counts_whole_and_time_by_the_part_does_not(tmp_path, parts, pallets):
    line = shop(tmp_path, ["A,1,4,a,,10,30"], faces=2)
    assert plan_day(line, today(line, A=parts)).required_minutes == pytest.approx(10 * parts + 30 * pallets)


def test_what_is_shed_counts_both_kinds_of_time(tmp_path):
    line = shop(tmp_path, ["A,1,4,a,,100,200"], faces=2)
    # Eight parts take 1000 min, and two more on a second pallet 400.
    assert plan_day(line, today(line, A=40)).produce == {"A": 10}
