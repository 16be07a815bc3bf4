"""Magazines that follow the work, judged by what the plant then makes and by brute force."""

from datetime import timedelta
from functools import cache
from itertools import combinations
from random import Random

import pytest

from controller.cell import overrides as o
from controller.cell.events import CommandIssued, PlanRequested
from controller.handshake import Action, Health
from controller.line.layout import Layout
from controller.line.orders import Order
from controller.line.reader import read_line
from controller.planning.day import plan_day
from controller.planning.plan import Batch, WorkInHand
from controller.planning.replanning import replan
from controller.planning.rolling import follows_the_work
from simulator_plc.virtual.run import Run, simulate
from tests.planning.shops import ONE_SHIFT, pool, shop, write_shop
from tests.support.agreement import assert_replays
from tests.support.planning import MONDAY, carried_out, holders, line_of, morning
from tests.support.rough_rig import RoughRig

TUESDAY = MONDAY + timedelta(1)
APART = {"a": "abcdef", "b": "uvwxyz"}  # a magazine of ten holds either, and not both
TWO_JOBS = ["A,1,1,a,,30,0", "B,1,1,b,,30,0"]


def ordered(due=TUESDAY, **quantities):
    return tuple(Order(part, part, quantity, due) for part, quantity in quantities.items())


def dedicated(directory, *routes, settings=()):
    """One machine, and a pallet of its own for each operation."""
    text = write_shop(directory, [], slots=(10,), tools=APART).read_text().splitlines()
    text = [row for row in text if not row.startswith(("routings", "pallets"))]
    text += [f"parts.{route[0].upper()}.route = {list(route)}" for route in routes]
    text += [
        f'fixtures.{name} = {{ count = 1, mounts = [1], stations = ["DOCK"], '
        f'steps = [{{ operation = "{name}", minutes = 30 }}] }}'
        for name in APART
    ]
    (directory / "cell.toml").write_text("\n".join(text))
    return read_line(directory / "cell.toml", settings)


def running(line, magazines, orders):
    rig = RoughRig(line)
    for machine, cutters in magazines.items():
        rig.plant.set_magazine(machine, tuple(cutters))
    if orders:
        rig.override(o.ImportOrders(orders=orders))
    return rig


def retoolings(rig):
    issued = (each for each in rig.journal if isinstance(each, CommandIssued))
    return [each for each in issued if each.command.action is Action.RETOOL]


def test_only_a_cell_without_room_for_a_standing_loading_follows_the_work():
    lines = line_of(), line_of(name="small"), pool("a")[0], pool("a", "cell-tight.toml")[0]
    assert [follows_the_work(Layout(each)) for each in lines] == [False, False, False, True]


@pytest.mark.parametrize(
    ("make", "orders"),
    [
        (lambda path: dedicated(path, ["a", "rack", "b"]), ordered(A=4)),
        (lambda path: dedicated(path, ["a"], ["b"]), ordered(A=4, B=4)),
        (lambda path: shop(path, ["A,1,1,a,,30,0", "A,2,1,b,,30,0"], slots=(10,), tools=APART), ordered(A=4)),
        (lambda path: shop(path, ["A,1,1,a,,30,0", "A,1,1,b,,30,0"], slots=(10,), tools=APART), ordered(A=4)),
        (lambda path: shop(path, TWO_JOBS, slots=(10,), tools=APART), ordered(A=4, B=4)),
    ],
    ids=["two fixtures", "two dedicated jobs", "two setups", "two steps of a setup", "two jobs"],
)
def test_work_that_does_not_fit_together_is_grouped_and_done_at_once(tmp_path, make, orders):
    outcome = simulate(Run(make(tmp_path), days=2, orders=orders))
    # Four hours of cycles and one change-over of six cutters.
    assert (outcome.cutter_changes, outcome.interlock_violations) == (6, 0)
    assert max(each.finish_minute for each in outcome.orders) < 300


def test_the_guards_against_churn_do_not_keep_an_idle_machine_waiting(tmp_path):
    guards = (
        "supervision.solves_per_hour=1",
        "supervision.retool_gap_minutes=9999",
        "planning.retool_payback=99",
    )
    steps = [f"A,{n},1,{'ab'[n % 2]},,5,0" for n in range(1, 7)]
    line = shop(tmp_path, steps, *guards, slots=(10,), tools=APART)
    assert simulate(Run(line, days=2, orders=ordered(A=1))).orders[0].finish_minute < 150


def fewest_by_brute_force(needs, start, size):
    cutters = frozenset().union(start, *needs)

    @cache
    def least(turn, held):
        if turn == len(needs):
            return 0
        rest = cutters - needs[turn]
        choices = (
            needs[turn].union(more) for more in combinations(rest, min(len(rest), size - len(needs[turn])))
        )
        return min(len(each - held) + least(turn + 1, each) for each in choices)

    return least(0, frozenset(start))


@pytest.mark.parametrize("seed", range(20))
def test_one_machine_and_a_fixed_sequence_take_the_fewest_changes(tmp_path, seed):
    chance = Random(seed)
    size, cutters = chance.randint(3, 5), "stuvwxyz"
    tools = {f"op{n}": chance.sample(cutters, chance.randint(2, 3)) for n in range(8)}
    start = chance.sample(sorted(set().union(*tools.values())), size)
    line = shop(tmp_path, [f"A,{n + 1},1,op{n},,10,0" for n in range(8)], slots=(size,), tools=tools)
    rig = running(line, {"M1": start}, ordered(A=1))
    rig.wait_for(lambda: rig.good()["A"] == 1, 600)
    changes = sum(max(len(it.command.take_off), len(it.command.put_on)) for it in retoolings(rig))
    assert changes == fewest_by_brute_force([frozenset(each) for each in tools.values()], start, size)


def test_a_rush_order_takes_the_magazine_once_the_loaded_pallets_have_run(tmp_path):
    line = shop(tmp_path, TWO_JOBS, slots=(10,), tools=APART, pallets=3)
    rig = running(line, {"M1": APART["a"]}, ordered(A=30))
    rig.run(60)
    rig.override(o.ImportOrders(orders=[Order("rush", "B", 2, MONDAY, rush=True)]))
    rig.wait_for(lambda: any(each.command.take_off for each in retoolings(rig)), 120)
    assert not any(each.need == "cycle" for each in rig.state.pallets.values())
    rig.wait_for(lambda: rig.good()["B"] == 2, 120)
    assert rig.good()["A"] < 8
    rig.wait_for(lambda: rig.good()["A"] == 30, 1440)
    assert (sum(len(each.command.put_on) for each in retoolings(rig)), rig.plant.violations) == (6 + 2, [])
    assert "no-machine" not in str(rig.journal)
    assert_replays(rig)


def test_cutters_change_in_staffed_hours_and_the_night_runs_all_that_is_loaded(tmp_path):
    tools = {name: [f"{name}{n}" for n in range(4)] for name in "abcde"}
    steps = [f"{name.upper()},1,1,{name},,70,0" for name in tools]
    line = shop(tmp_path, steps, *ONE_SHIFT, slots=(8,), tools=tools, pallets=8)
    rig = running(line, {"M1": tools["a"]}, ordered(MONDAY + timedelta(3), **dict.fromkeys("ABCDE", 9)))
    rig.run(5 * 60)
    for _ in range(4):
        rig.run(1440)  # until just before the next shift
        assert not any(each.need == "cycle" for each in rig.state.pallets.values())
    assert set(rig.good().values()) == {9}
    assert all(6 * 60 <= each.at % 1440 < 14 * 60 for each in retoolings(rig))
    assert rig.plant.violations == []


def test_a_rejected_retooling_is_not_proposed_again_at_once(tmp_path):
    line = shop(tmp_path, TWO_JOBS, "supervision.accept_retooling=false", slots=(10,), tools=APART)
    rig = running(line, {"M1": APART["a"]}, ordered(B=1))
    rig.wait_for(lambda: "retooling-proposed" in rig.alarms(), 10)
    rig.override(o.RejectRetooling())
    rig.run(200)
    assert ("no-machine:b" in rig.alarms(), rig.state.planning.proposed) == (True, False)
    rig.wait_for(lambda: rig.state.planning.proposed, 60)
    rig.override(o.AcceptRetooling())
    rig.wait_for(lambda: rig.good()["B"] == 1, 60)


def test_work_moves_to_another_machine_once_an_outage_has_lasted(tmp_path):
    line = shop(tmp_path, TWO_JOBS, slots=(10, 10), tools=APART)
    rig = running(line, {"M1": APART["a"], "M2": APART["b"]}, ())
    rig.plant.set_health("M1", Health.DOWN)
    rig.override(o.ImportOrders(orders=ordered(A=2)))
    rig.run(25)
    assert not retoolings(rig)
    rig.wait_for(lambda: rig.good()["A"] == 2, 120)


def test_a_line_with_a_standing_loading_feeds_an_idle_machine_whatever_the_payback(tmp_path):
    settings = "parts.A.per_day=4", "parts.B.per_day=4", "planning.retool_payback=999"
    line = shop(tmp_path, TWO_JOBS, *settings, slots=(10, 10), tools=APART)
    assert not follows_the_work(Layout(line))
    rig = running(line, {"M1": APART["a"], "M2": APART["b"]}, ())
    rig.plant.set_health("M1", Health.DOWN)
    rig.wait_for(lambda: rig.good()["A"] >= 4, 1440)


@pytest.mark.parametrize("device", ["DOCK", "CART"])
@pytest.mark.parametrize("staffed", [(), ONE_SHIFT])
def test_cutters_come_to_rest_while_something_else_holds_the_work_up(tmp_path, device, staffed):
    line = dedicated(tmp_path, ["a"], ["b"], settings=staffed)
    rig = running(line, {"M1": APART["a"]}, ordered(MONDAY, A=9, B=9))
    rig.wait_for(lambda: all(each.faces for each in rig.state.pallets.values()), 1440)
    rig.plant.set_health(device, Health.DOWN)
    rig.run(2 * 1440)
    assert len(retoolings(rig)) <= 2
    assert sum(isinstance(each, PlanRequested) for each in rig.journal) < 40


def test_coming_work_gets_two_machines_where_there_is_room_and_what_is_needed_last_comes_out(tmp_path):
    tools = {name: [f"{name}1", f"{name}2"] for name in "abcde"}
    line = shop(tmp_path, [f"{name.upper()},1,1,{name},,30,0" for name in tools], slots=(4, 4), tools=tools)
    before = {"M1": ("b1", "b2", "c1", "c2"), "M2": ("d1", "d2", "e1", "e2")}
    later = (Batch(f"{part}/1", "later", 0, days) for part, days in zip("BCDE", (9, 5, 4, 7), strict=True))
    hand = WorkInHand((Batch("A/1", "ready", 5, 2.0), *later), {"M1": 100, "M2": 100})
    after = carried_out(line, before, replan(line, morning(line, before, in_hand=hand)))
    assert [holders(line, after, name) for name in "abcde"] == [["M1", "M2"], [], ["M1"], ["M2"], []]
    hurried = WorkInHand(hand.batches, {"M1": 3, "M2": 4})
    assert list(replan(line, morning(line, before, in_hand=hurried)).changes) == ["M2"]


def test_a_desk_plan_allows_for_changes_during_the_day(tmp_path):
    line = shop(tmp_path, TWO_JOBS, slots=(10,), tools=APART)
    plan = plan_day(line, morning(line, orders=ordered(MONDAY, A=4, B=4)))
    assert plan.verdict == "met"
    assert "about 6 changes" in plan.loading.warnings[0]
    assert sum(plan_day(line, morning(line, orders=ordered(MONDAY, A=24, B=24))).produce.values()) == 47


def test_a_generated_shop_with_small_magazines_keeps_its_hours():
    small, large = (
        simulate(Run(line, days=7, warmup_days=7, orders=tuple(orders)))
        for line, orders in (pool("b", "cell-tight.toml"), pool("b"))
    )
    assert small.spindle_hours_per_week > 0.9 * large.spindle_hours_per_week
    assert (small.interlock_violations, small.cutter_changes > 0) == (0, True)
