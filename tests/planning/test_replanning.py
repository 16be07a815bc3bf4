import json
import random
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from controller.line.orders import Order
from controller.planning import solver
from controller.planning.plan import CutterChange, Outage, Plan
from controller.planning.replanning import replan
from tests.support.planning import (
    AVERAGE_DAY,
    MONDAY,
    carried_out,
    down,
    holders,
    line_of,
    magazines_for,
    morning,
    operation_minutes,
    peak_share,
    resilient_magazines,
    table_5,
)

MACHINES = [f"MSR-{n}" for n in range(2, 13)]
FIXED = "planning.loading=fixed"


def loads(plan):
    return {name: sum(minutes.values()) for name, minutes in plan.minutes.items()}


@pytest.fixture
def no_solver(monkeypatch):
    resilient_magazines()
    monkeypatch.setattr(solver.Program, "minimise", lambda *_, **__: pytest.fail("the solver was called"))


def test_empty_magazines_get_the_resilient_loading():
    line = line_of()
    plan = replan(line, morning(line, may_retool=False))
    assert (plan.method, plan.produce, plan.elsewhere) == ("loading", AVERAGE_DAY, {})
    assert round(max(loads(plan).values()), 2) == 1003.02
    assert {round(minutes, 2) for minutes in plan.if_down.values()} == {1103.32}
    magazines = carried_out(line, morning(line).magazines, plan)
    assert peak_share(line, AVERAGE_DAY, magazines, dict.fromkeys(MACHINES, 1003.03)) <= 1


def test_empty_magazines_get_the_fixed_allocation():
    line = line_of(FIXED)
    plan = replan(line, morning(line))
    assert plan.method == "loading"
    assert carried_out(line, morning(line).magazines, plan) == table_5()
    assert round(max(loads(plan).values()), 2) == 1137.98
    assert plan.if_down["MSR-6"] is None


@pytest.mark.parametrize("loading", ["resilient", "paper", "fixed"])
def test_a_machine_that_was_out_at_the_start_gets_cutters_and_no_others_move(loading):
    line = line_of(f"planning.loading={loading}", name="small")
    first = morning(line, outages=down("MILL-B"))
    magazines = carried_out(line, first.magazines, replan(line, first))
    assert not magazines["MILL-B"]
    plan = replan(line, morning(line, magazines))
    assert (plan.method, list(plan.changes), plan.elsewhere) == ("loading", ["MILL-B"], {})


def test_a_tooled_line_is_run_as_it_is(no_solver):
    plan = replan(line_of(), morning(line_of(), table_5()))
    assert (plan.method, plan.changes, plan.wants_retool) == ("reload", {}, False)


@pytest.mark.parametrize("machine", MACHINES)
def test_any_one_machine_down_is_a_reload_with_no_solver(machine, no_solver):
    plan = replan(line_of(), morning(line_of(), resilient_magazines(), outages=down(machine)))
    assert (plan.method, plan.changes, plan.elsewhere, plan.wants_retool) == ("reload", {}, {}, False)
    assert machine not in plan.minutes
    assert round(max(loads(plan).values()), 2) == 1103.32
    assert "1440 machine minutes" in plan.summary


def test_only_the_remaining_work_is_shared():
    stock = {"1": 120, "2": 40, "3": 40, "4": 20, "5": 30}
    situation = morning(
        line_of(), resilient_magazines(), minutes_left=720, stock=stock, outages=down("MSR-4")
    )
    plan = replan(line_of(), situation)
    assert plan.produce == {part: AVERAGE_DAY[part] - stock[part] for part in stock}
    for operation, minutes in operation_minutes(line_of(), plan.produce).items():
        assert sum(each.get(operation, 0) for each in plan.minutes.values()) == pytest.approx(minutes)


def test_a_finished_day_still_has_shares_for_the_work_ahead():
    plan = replan(line_of(), morning(line_of(), resilient_magazines(), stock=AVERAGE_DAY, minutes_left=0))
    assert (plan.method, plan.elsewhere, sum(plan.produce.values())) == ("reload", {}, 0)
    assert round(max(loads(plan).values()), 2) == 1003.02


@pytest.mark.parametrize("operation", [str(n) for n in range(1, 12)])
def test_an_operation_that_loses_all_its_machines_is_retooled_and_the_day_met(operation):
    line, before = line_of(), resilient_magazines()
    out = holders(line, before, operation)
    situation = morning(line, before, outages=down(*out))
    plan = replan(line, situation)
    assert (plan.method, plan.elsewhere, plan.warnings) == ("retool", {}, ())
    assert set(plan.changes).isdisjoint(out)
    after = carried_out(line, before, plan)
    available = {name: 1440 for name in MACHINES if name not in out}
    available |= {name: 1440 - 2 * change.count for name, change in plan.changes.items()}
    assert peak_share(line, AVERAGE_DAY, after, available) <= 1 + 1e-9
    assert replan(line, replace(situation, magazines=after, makeshift=True)).changes == {}


def test_a_stopped_operation_is_named_and_all_else_is_made_until_cutters_may_move():
    situation = morning(line_of(), table_5(), outages=down("MSR-6"), may_retool=False)
    plan = replan(line_of(), situation)
    assert (plan.method, plan.changes, plan.wants_retool) == ("reload", {}, True)
    assert (plan.elsewhere, plan.limit) == ({"4": 35}, "tooling for operations 4 and 5")
    assert plan.warnings == ("No working machine holds the cutters for operations 4 and 5.",)
    assert replan(line_of(), replace(situation, may_retool=True)).elsewhere == {}


def test_the_fixed_loading_never_retools():
    line = line_of(FIXED)
    plan = replan(line, morning(line, table_5(), outages=down("MSR-6"), makeshift=True))
    assert (plan.method, plan.changes, plan.wants_retool) == ("reload", {}, False)
    assert plan.produce == AVERAGE_DAY | {"4": 0}


def test_the_fixed_loading_says_when_a_magazine_is_not_as_allocated():
    line = line_of(FIXED)
    plan = replan(line, morning(line, table_5() | magazines_for(line, {"MSR-2": ["2"]})))
    assert plan.warnings == ("MSR-2 lacks cutters for operation 3 of the fixed allocation.",)


@pytest.mark.parametrize(("minutes", "method"), [(60, "reload"), (800, "reload"), (1000, "retool")])
def test_the_expected_length_of_an_outage_decides_the_response(minutes, method):
    # MSR-6 alone has operations 4 and 5, which take 591 min.
    plan = replan(line_of(), morning(line_of(), table_5(), outages=down("MSR-6", minutes=minutes)))
    assert (plan.method, plan.elsewhere) == (method, {})


@pytest.mark.parametrize(("days", "method"), [(2, "reload"), (5, "retool")])
def test_stock_that_outlasts_an_outage_saves_the_retooling(days, method):
    outages = down("MSR-6", minutes=days * 1440)
    assert (
        replan(line_of(), morning(line_of(), table_5(), stock={"4": 105}, outages=outages)).method == method
    )


@pytest.mark.parametrize("device", ["ROTO-1", "ROTO-2", "LUL-1", "MANUAL-1"])
def test_no_cutter_moves_for_what_cutters_cannot_cure(device):
    plan = replan(line_of(), morning(line_of(), resilient_magazines(), outages=down(device)))
    assert (plan.method, plan.wants_retool) == ("reload", False)
    assert plan.elsewhere
    assert plan.produce["1"] == 235


def test_a_rush_order_is_retooled_for():
    line = line_of()
    rush = Order("R", "1", 120, MONDAY + timedelta(9), rush=True)
    plan = replan(line, morning(line, table_5(), orders=[rush]))
    assert (plan.method, plan.produce["1"]) == ("retool", 355)


@pytest.mark.parametrize(
    ("rule", "produce"), [("drop", [235, 85, 0, 35, 68]), ("scale", [214, 77, 77, 31, 62])]
)
def test_with_too_few_machines_load_is_shed_by_the_lines_rule(rule, produce):
    line = line_of(f"planning.shed={rule}", "demand.shortfall=elsewhere")
    allocation = ("1 8", "2 3 10", "3 4", "1 6", "5 8 11", "5 7 9", "9 10 11")
    magazines = magazines_for(line, {name: allocation[n % 7].split() for n, name in enumerate(MACHINES)})
    plan = replan(line, morning(line, magazines, outages=down(*MACHINES[7:])))
    assert (list(plan.produce.values()), plan.limit) == (produce, "machines")
    assert f"falls short by {508 - sum(produce)} of 508 parts" in plan.summary


def test_machines_too_few_for_every_part_type_are_still_kept_busy():
    line = line_of()
    # As they stand, the two can finish only part 2, which is 511 min of work.
    magazines = table_5() | magazines_for(line, {"MSR-2": ["2", "4"]})
    out = [name for name in MACHINES if name not in ("MSR-2", "MSR-5")]
    situation = morning(line, magazines, outages=down(*out))
    plan = replan(line, situation)
    assert plan.method == "retool"
    assert sum(operation_minutes(line, plan.produce).values()) > 0.9 * 2880
    assert replan(line, replace(situation, magazines=carried_out(line, magazines, plan))).changes == {}


@pytest.mark.parametrize("scale", [1.6, 3])
def test_an_overloaded_line_that_carries_its_shortfall_shares_out_the_whole_mix(scale):
    line = line_of(f"demand.scale={scale}", "manual_station.benches=2")
    plan = replan(line, morning(line, resilient_magazines()))
    multiples = [
        sum(each.get(operation, 0) for each in plan.minutes.values()) / minutes
        for operation, minutes in operation_minutes(line, AVERAGE_DAY).items()
    ]
    assert max(multiples) < 1.02 * min(multiples)


def test_with_no_machine_at_all_everything_goes_elsewhere():
    plan = replan(line_of(), morning(line_of(), table_5(), outages=down(*MACHINES)))
    assert (plan.minutes, plan.elsewhere, plan.limit) == ({}, AVERAGE_DAY, "machines")


@pytest.mark.parametrize("loading", ["resilient", "fixed"])
def test_a_broken_cutter_that_stops_an_operation_is_replaced(loading):
    line = line_of(f"planning.loading={loading}")
    cutter = min(line.tooling.cutters["4"])
    plan = replan(line, morning(line, table_5(), broken={"MSR-6": (cutter,)}))
    assert plan.changes == {"MSR-6": CutterChange((cutter,), (cutter,))}
    assert plan.elsewhere == {}


def test_a_makeshift_loading_is_put_right_once_all_machines_are_back():
    line = line_of()
    situation = morning(line, table_5(), makeshift=True)
    assert replan(line, replace(situation, outages=down("MSR-2", minutes=60))).changes == {}
    assert replan(line, replace(situation, may_retool=False)).wants_retool
    plan = replan(line, situation)
    assert (plan.method, plan.elsewhere) == ("retool", {})
    assert {round(minutes, 2) for minutes in plan.if_down.values()} == {1103.32}
    later = replan(line, replace(situation, magazines=carried_out(line, table_5(), plan)))
    assert (later.changes, later.makeshift) == ({}, False)


def test_a_makeshift_loading_that_risks_nothing_is_left_alone():
    line = line_of("demand.scale=0.3")
    allocation = ("1 8", "2 3 10", "4 5 7", "6 9", "11")
    magazines = magazines_for(line, {name: allocation[n % 5].split() for n, name in enumerate(MACHINES)})
    plan = replan(line, morning(line, magazines, makeshift=True))
    assert (plan.changes, plan.makeshift) == ({}, False)


def random_situation(seed):
    chance = random.Random(seed)
    line = line_of(
        f"planning.shed={chance.choice(['drop', 'scale', 'best'])}",
        f"demand.scale={chance.choice([0, 0.5, 1, 2])}",
        f"demand.shortfall={chance.choice(['carry', 'elsewhere'])}",
        name="small",
    )
    operations = list(line.tooling.cutters)
    allocation = {name: chance.sample(operations, chance.randint(0, 2)) for name in line.machines}
    magazines = {
        name: held if line.tooling.slots_of(held) <= line.machines[name].slots else ("unlisted",)
        for name, held in magazines_for(line, allocation).items()
    }
    in_process = {name: chance.randint(0, 8) for name in line.fixtures}
    return line, morning(
        line,
        magazines,
        orders=[Order(part, part, chance.choice([1, 30, 10**6]), MONDAY) for part in line.parts][: seed % 3],
        minutes_left=chance.choice([0, 0.01, 30, 700, 1440, 1500]),
        stock={part: chance.choice([0, 10, 500]) for part in line.parts},
        in_process=in_process,
        trips_done={name: chance.random() * count / 4 for name, count in in_process.items()},
        outages=tuple(
            Outage(name, chance.choice([0, 0, 100, 3000]), chance.choice([None, 0, 50, 5000]))
            for name in chance.choices(
                [*line.machines, *line.machines, "DOCK", "CART"], k=chance.randint(0, 3)
            )
        ),
        broken={name: held[:1] for name, held in magazines.items() if held and chance.random() < 0.1},
        may_retool=chance.random() < 0.8,
        makeshift=chance.random() < 0.5,
    )


def test_any_situation_gets_a_plan_that_adds_up_and_cutters_come_to_rest():
    methods = set()
    for seed in range(300):
        line, situation = random_situation(seed)
        out = {outage.device for outage in situation.outages if not outage.starts_in_minutes}
        for _ in range(5):
            plan = replan(line, situation)
            methods.add(plan.method)
            assert TypeAdapter(Plan).validate_json(TypeAdapter(Plan).dump_json(plan)) == plan, seed
            for part, due in situation.demand[0].items():
                assert plan.produce[part] >= 0, seed
                needed = max(0, due - situation.stock[part])
                assert plan.produce[part] + plan.elsewhere.get(part, 0) == needed, seed
            assert set(plan.minutes) == set(line.machines) - out, seed
            assert out.isdisjoint(plan.changes), seed
            assert situation.may_retool or plan.method != "retool", seed
            magazines = carried_out(line, situation.magazines, plan)
            for name, minutes in plan.minutes.items():
                assert line.tooling.cutters_for(minutes) <= set(magazines[name]), seed
            if not plan.changes:
                break
            broken = {name: each for name, each in situation.broken.items() if name not in plan.changes}
            situation = replace(situation, magazines=magazines, broken=broken, makeshift=plan.makeshift)
        assert not plan.changes, seed
    assert methods == {"loading", "reload", "retool"}


def plans_of_each_response():
    line = line_of()
    outages = [(), down("MSR-4"), down(*holders(line, resilient_magazines(), "7"))]
    situations = [morning(line), *(morning(line, resilient_magazines(), outages=each) for each in outages)]
    return TypeAdapter(list[Plan]).dump_json([replan(line, each) for each in situations]).decode()


def test_another_process_makes_the_same_plans():
    code = (
        "from tests.planning.test_replanning import plans_of_each_response; print(plans_of_each_response())"
    )
    other = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[2],
        env={"PYTHONHASHSEED": "7"},
        capture_output=True,
        check=True,
    )
    assert json.loads(other.stdout) == json.loads(plans_of_each_response())
