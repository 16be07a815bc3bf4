"""Cutters that wear. What the controller counts and decides is held against the plant's own count."""

from dataclasses import replace
from random import Random

import pytest

from controller.cell.core import Cell
from controller.cell.overrides import CorrectCutterLife, Pause, RefusedError, ReportCutterChange
from controller.cell.reconfigure import adopt
from controller.handshake import Action, Health, Result
from controller.line.calendar import local_time
from controller.line.layout import Layout
from tests.support.agreement import assert_agreement, assert_replays
from tests.support.random_lines import random_line
from tests.support.rough_rig import RoughRig
from tests.support.stories import all_is_well, at_work, commands, run_empty
from tests.support.worn_shop import DAY_SHIFT, ROUTINGS, TOOLING, WornShop

REPORTING = "machines.M1.reports_life=true"


def stand_still(shop):
    shop.override(Pause())
    shop.wait_for(lambda: not shop.cell.outstanding() and shop.is_quiet)


def until_hour(shop, hour):
    shop.wait_for(lambda: local_time(shop.line.calendar, shop.now).hour == hour)


@pytest.mark.parametrize("settings", [(), (REPORTING,)])
def test_cutters_are_used_up_and_changed_and_the_count_survives_restarts(tmp_path, settings):
    shop = WornShop(tmp_path, *settings)
    for count in (7, 24, 46):
        shop.make(count)
        at_work(shop, ["M1"])
        shop.kill()
        shop.run(90)
        shop.start()
    shop.make(60)
    stand_still(shop)
    assert shop.counted_life() == shop.true_life()
    # 600 min of MILL at 100 each, and 300 min of DRILL at 200.
    assert (shop.tool_stops(), shop.life_used()) == (0, [1.0] * 7)
    all_is_well(shop)


def test_a_cycle_goes_on_with_the_sister_when_a_cutter_wears_out_in_it(tmp_path):
    shop = WornShop(tmp_path, tooling=TOOLING.replace("10,100", "10,25"), quantity=4)
    shop.make(4)
    assert (shop.tool_stops(), shop.life_used()) == (0, [1.0])
    assert sorted(shop.true_life().values()) == [10, 25, 180]


def test_at_night_a_pallet_goes_to_the_machine_that_can_finish_it_and_else_says_why_it_waits(tmp_path):
    shop = WornShop(tmp_path, DAY_SHIFT, machines=2, pallets=10)
    until_hour(shop, 14)
    shop.override(CorrectCutterLife(machine="M1", cutter="DRILL", minutes=9))
    since = len(shop.journal)
    until_hour(shop, 16)
    assert {each.device for each in commands(shop, since, action=Action.RUN)} == {"M2"}
    assert "worn-cutter:M1" not in shop.alarms()

    shop.override(CorrectCutterLife(machine="M2", cutter="DRILL", minutes=0))
    until_hour(shop, 19)
    assert {"worn-cutter:M1", "worn-cutter:M2"} <= shop.alarms()
    assert "new cutters: DRILL in M1, or DRILL in M2" in [
        it.waiting_for for it in shop.view().pallets.values()
    ]

    shop.override(ReportCutterChange(machine="M1", cutter="DRILL"))
    assert at_work(shop, ["M1", "M2"]).name == "M1"
    until_hour(shop, 7)
    all_is_well(shop)


def test_cutters_that_would_not_last_the_night_are_changed_before_people_leave(tmp_path):
    shop = WornShop(
        tmp_path, DAY_SHIFT, 'calendar.working_days=["mon","tue","wed","thu"]', pallets=7, quantity=150
    )
    for _ in range(4):
        until_hour(shop, 14)
        assert sum(each.need == "cycle" for each in shop.state.pallets.values()) >= 5
        until_hour(shop, 5)
        assert not any(each.need == "cycle" for each in shop.state.pallets.values())
    assert not shop.tool_stops()
    assert min(shop.life_used()) >= 0.25
    assert_agreement(shop)


def test_a_pallet_gets_no_more_than_new_cutters_can_finish(tmp_path):
    shop = WornShop(tmp_path, tooling=TOOLING.replace("5,200", "5,16"), faces=3, quantity=9)
    shop.make(9)
    runs = commands(shop, device="M1", action=Action.RUN)
    assert [sum(task.quantity for task in each.command.tasks) for each in runs] == [3, 3, 3]
    assert not shop.tool_stops()


def test_steps_that_need_more_than_one_life_between_them_take_two_visits(tmp_path):
    shop = WornShop(
        tmp_path,
        routings=ROUTINGS + "block,1,vice,2,1,bore,20\n",
        tooling=TOOLING.replace("5,200", "70,200") + "bore,DRILL,1,1,70,200\n",
        quantity=4,
    )
    shop.make(4)
    assert [len(each.command.tasks) for each in commands(shop, device="M1", action=Action.RUN)] == [1] * 4
    assert not shop.tool_stops()


@pytest.mark.parametrize("tooling", [TOOLING, "operation,tool,slots,copies\nmill,MILL,1,2\n"])
def test_a_broken_cutter_with_a_sister_stops_nothing(tmp_path, tooling):
    shop = WornShop(tmp_path, DAY_SHIFT, tooling=tooling)
    until_hour(shop, 14)
    shop.plant.break_cutter("M1", "MILL")
    assert sum(each.need == "cycle" for each in shop.state.pallets.values()) >= 3
    until_hour(shop, 20)
    assert not any(each.need == "cycle" for each in shop.state.pallets.values())
    assert shop.alarms() - {"shortfall"} == {"cutter:M1"}
    assert_replays(shop)
    until_hour(shop, 10)
    assert "MILL" in shop.plant.truth().magazines["M1"]
    all_is_well(shop)


def test_a_machine_that_wants_every_copy_is_asked_only_once(tmp_path):
    shop = WornShop(tmp_path, DAY_SHIFT)
    until_hour(shop, 14)
    shop.plant.break_cutter("M1", "MILL#2")
    shop.plant.refuse_next("M1", Result.NO_CUTTERS)
    since = len(shop.journal)
    until_hour(shop, 20)
    assert len(commands(shop, since, device="M1")) == 1


def test_a_machine_that_refuses_a_change_gets_on_with_its_work(tmp_path):
    shop = WornShop(tmp_path)
    shop.make(2)
    at_work(shop, ["M1"])
    shop.override(CorrectCutterLife(machine="M1", cutter="MILL", minutes=0))
    shop.plant.refuse_next("M1")
    since = len(shop.journal)
    shop.make(12)
    actions = [each.command.action for each in commands(shop, since, device="M1")]
    assert actions[:3] == [Action.RETOOL, Action.RUN, Action.RETOOL]


def test_a_change_that_is_left_half_done_is_noticed_and_made_good(tmp_path):
    shop = WornShop(tmp_path)
    machine = shop.plant.devices["M1"]
    shop.wait_for(lambda: machine.job and "DRILL" in machine.job.take_off)
    shop.plant.set_magazine("M1", ["MILL", "MILL#2"])
    shop.run(0.1)
    shop.plant.restart("M1", forget=True)
    shop.wait_for(lambda: "cutter:M1" in shop.alarms(), 5)
    shop.make(60)
    all_is_well(shop)


def test_a_cutter_that_runs_out_in_mid_cycle_stops_the_machine_until_a_person_comes(tmp_path):
    shop = WornShop(tmp_path, DAY_SHIFT)
    until_hour(shop, 14)
    shop.plant.set_cutter_life("M1", "DRILL", 4)
    until_hour(shop, 5)
    assert (shop.plant.status("M1").health, shop.tool_stops()) == (Health.DOWN, 1)
    shop.wait_for(lambda: shop.plant.status("M1").health is Health.UP)
    assert f"{local_time(shop.line.calendar, shop.now + 0.01):%H:%M}" == "06:02"
    shop.make(60)
    assert shop.tool_stops() == 1
    assert sum(
        it.end_minute - it.start_minute for it in shop.record if it.activity == "machine"
    ) == pytest.approx(1800)
    all_is_well(shop)


def test_a_machine_that_reports_life_is_right(tmp_path):
    counted, reported = (WornShop(tmp_path, "mock.wear_factor=1.25", *more) for more in ((), (REPORTING,)))
    for shop in (counted, reported):
        shop.make(60)
    assert counted.tool_stops() > 0 == reported.tool_stops()
    with pytest.raises(RefusedError, match="M1 reports the life of DRILL itself"):
        reported.override(ReportCutterChange(machine="M1", cutter="DRILL"))


def test_a_change_that_the_machine_does_not_show_is_not_asked_for_again(tmp_path):
    shop = WornShop(tmp_path, REPORTING)
    shop.make(2)
    shop.plant.set_cutter_life("M1", "DRILL", 0)
    shop.plant.devices["M1"].show_life = lambda: None  # nobody resets the counter
    since = len(shop.journal)
    shop.run(300)
    assert len(commands(shop, since, action=Action.RETOOL)) == 1
    assert "worn-cutter:M1" in shop.alarms()


@pytest.mark.parametrize(
    ("cutter", "minutes", "why"),
    [
        ("DRIL", 5, "no cutter in M1 called DRIL. Did you mean DRILL"),
        ("DRILL", 201, "A new DRILL has only 200 min"),
        ("PROBE", 5, "not counted"),
    ],
)
def test_a_senseless_correction_is_refused(tmp_path, cutter, minutes, why):
    shop = WornShop(tmp_path, tooling=TOOLING + "mill,PROBE,1,1,,\n")
    shop.make(2)
    with pytest.raises(RefusedError, match=why):
        shop.override(CorrectCutterLife(machine="M1", cutter=cutter, minutes=minutes))


def test_a_new_life_in_the_tooling_list_keeps_what_has_been_cut(tmp_path):
    shop = WornShop(tmp_path)
    shop.make(6)
    stand_still(shop)
    cut = 200 - shop.true_life()["DRILL"]
    shorter = replace(shop.line.tooling, life_minutes={"DRILL": 150})
    line = shop.line.model_copy(update={"tooling": shorter})
    magazines = Cell(*adopt(shop.line, line, shop.state)).live.magazines
    assert magazines.spare["M1"] == {"DRILL": 150 - cut}


def with_wear(line, random):
    """Lives of one to six full loads, so that cutters run short all the time."""
    tooling = line.tooling
    tools = {op: sorted(own) for op, own in tooling.cutters.items()}
    cuts = {op: {tool: random.uniform(0.2, 3) for tool in own} for op, own in tools.items()}
    most = max(len(each.mounts) * each.batch for each in Layout(line).setups.values())
    lives = {tool: 3 * most * random.uniform(1, 6) for tool in sorted(tooling.slots)}
    reporting = {
        n: it.model_copy(update={"reports_life": random.random() < 0.5}) for n, it in line.machines.items()
    }
    worn = replace(tooling, cut_minutes=cuts, life_minutes=lives)
    return line.model_copy(update={"tooling": worn, "machines": reporting})


def check_line_with_wear(seed):
    random, record = Random(seed), []
    rig = RoughRig(with_wear(random_line(seed), random), seed=seed, lag_seconds=random.choice((0, 1)))
    rig.plant.record_to(record.append)
    rig.plant.set_reject_rate(0.05)
    for _ in range(6):
        rig.run(random.uniform(10, 300))
        device = random.choice(list(rig.plant.devices))
        rig.plant.set_health(device, Health.DOWN)
        rig.snapshot()
        rig.kill()
        rig.run(random.expovariate(1 / 40))
        rig.start()
        rig.plant.set_health(device, Health.UP)
    rig.wait_for(lambda: all(rig.good().values()), 8 * 1440)
    run_empty(rig)
    assert not any(each.tool_stops for each in record)
    assert_agreement(rig)
    assert_replays(rig)
    for name in rig.line.machines:
        for cutter, minutes in rig.plant.devices[name].cutters.left.items():
            assert rig.cell.live.magazines.left(name, cutter) == pytest.approx(minutes, abs=1 / 60)
    return sum(len(each.life_used) for each in record)


def test_no_tool_stop_and_no_deadlock_on_any_line():
    assert sum(map(check_line_with_wear, range(5))) > 30
