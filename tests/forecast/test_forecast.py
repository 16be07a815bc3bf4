"""Forecasts against what the plant then does."""

import pickle
from itertools import pairwise, product
from pathlib import Path
from random import Random

import pytest

from controller.cell import overrides as o
from controller.forecast.alarms import LateAlarms
from controller.forecast.questions import forecast_of
from controller.forecast.start import Change
from controller.handshake import Action, Health
from controller.line.reader import bundled, read_line
from simulator_plc.virtual.forecasts import Learner
from simulator_plc.virtual.rig import Rig
from tests.support import random_faults
from tests.support.commands import run
from tests.support.forecasts import Watched, book, forecast, order
from tests.support.planning import line_of
from tests.support.random_lines import random_line
from tests.support.rough_rig import RoughRig, remembered_plan
from tests.support.small_track import AISLE, write_small_line_on


def finishes_in_the_plant(rig, dues, minutes):
    """Of each part's demand in turn."""
    stock = {name: part.stock for name, part in rig.cell.state.parts.items()}
    now, plant, finishes = rig.now, Watched(rig), []
    rig.run(minutes)
    pieces = {part: [now] * count + plant.finished[part] for part, count in stock.items()}
    for due in dues:
        own, pieces[due.part] = pieces[due.part][: due.quantity], pieces[due.part][due.quantity :]
        finishes.append(own[-1] if len(own) == due.quantity else None)
    return finishes, plant


def is_in_the_midst_of_work(rig):
    """Cycles, a visit and a move are in hand, and none so near its end that a forecast allows it longer."""
    works = [each.open_command for each in rig.cell.live.devices.values() if each.open_command]
    is_all_kinds = {work.command.action for work in works} >= {Action.RUN, Action.LOAD, Action.MOVE}
    return is_all_kinds and all(work.expected_end - rig.now > 0.1 * work.minutes for work in works)


def test_with_exact_times_a_job_shops_orders_end_when_it_says(job_shop):
    rig = job_shop(orders=40)
    rig.run(187)
    assert rig.run_until(lambda: is_in_the_midst_of_work(rig), 120)
    book(rig, order("one more", "P101", 1, 30))  # so that the cell counts its orders now, as the trial will
    before = pickle.dumps(rig.cell.state)
    made = forecast(rig, 3)
    assert pickle.dumps(rig.cell.state) == before

    finishes, plant = finishes_in_the_plant(rig, made.orders.values(), 3 * 1440)
    assert [each.finish for each in made.orders.values()] == pytest.approx(finishes, abs=0.01)
    assert 5 < sum(each is not None for each in finishes) < 40
    for machine, cycles in plant.cycles.items():
        gaps = (end for (_, end), (start, _) in pairwise(cycles) if start - end >= 60)
        assert made.runs_dry[machine] == pytest.approx(next(gaps, None), abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_on_any_line_standing_demand_is_met_when_it_says(seed):
    rig = Rig(random_line(seed), planner=remembered_plan)
    rig.run(Random(seed).uniform(400, 900))
    made = forecast(rig, 1)
    assert made.standing
    finishes, _ = finishes_in_the_plant(rig, made.standing, 1440)
    assert [each.finish for each in made.standing] == pytest.approx(finishes, abs=1)


def test_started_empty_the_reference_line_says_at_once_which_parts_will_miss_the_day():
    rig = Rig(line_of(), planner=remembered_plan)
    rig.run(1)
    made = forecast(rig, 1)
    today = {each.part: each for each in made.standing if each.day == rig.cell.state.day}
    [alarm] = LateAlarms().changes(made, {}, rig.now)

    rig.run(1439)
    good = rig.plant.floor.good
    missed = {part: good[part] for part, due in today.items() if good[part] < due.quantity}
    assert missed and len(missed) < len(today)
    assert {part: due.by_deadline for part, due in today.items() if due.late} == pytest.approx(missed, abs=4)
    assert all(f"part {part} on Mon 04 Jan" in alarm.message for part in missed)


@pytest.mark.parametrize("seed", range(6))
def test_it_can_start_from_the_middle_of_any_trouble(seed):
    rig, random = RoughRig(random_line(seed), seed=seed, lag_seconds=2), Random(seed)
    rig.run(500)
    faults = ("link_is_cut", "device_fails", "device_forgets", "castings_run_out", "carrier_is_misplaced")
    for name in (*faults, "device_never_finishes", "cutter_breaks", "unknown_carrier_appears"):
        getattr(random_faults, name)(rig, random)
        rig.run(random.choice((0.01, 0.5, 20)))
        made = forecast(rig, 0.2)
        assert all(each.finish is None or rig.now <= each.finish <= made.horizon for each in made.standing)
        assert all(rig.now <= bar.start <= bar.end <= made.horizon for bar in made.bars)


def test_on_a_track_it_goes_by_the_mean_move(tmp_path):
    line = read_line(write_small_line_on(tmp_path, *AISLE, ["B0", "B1"]), ["demand.scale=1.3"])
    rig, learner = Rig(line, planner=remembered_plan), Learner()
    learner.present(rig)
    rig.run(300)
    assert rig.run_until(
        lambda: all(rig.cell.state.devices[name].open_command for name in line.vehicles), 300
    )
    made = forecast_of(learner.present(rig), 1)
    finishes, _ = finishes_in_the_plant(rig, made.standing[:2], 1440)
    assert all(finishes)
    assert [each.finish for each in made.standing[:2]] == pytest.approx(finishes, abs=60)


def test_simulate_writes_each_days_forecast_and_the_plant_bears_it_out(tmp_path):
    (sheet := tmp_path / "orders.csv").write_text(
        "order,part,quantity,due\nA,P102,9,2027-01-05\nB,P103,3,2027-03-01"
    )
    cell = "--config", bundled("job-shop"), "--set", "forecast.days=3", "--orders", sheet
    [a] = run("simulate", *cell, "--days", 2, "--forecasts", tmp_path / "f.csv", "--json").json["orders"]
    finish = f"{a['finish_minute']:.4f}"
    assert (tmp_path / "f.csv").read_text().split() == [
        "made_minute,order,finish_minute",
        *(f"0.0000,A,{finish}", "0.0000,B,"),
        *("1440.0000,A,1440.0000", "1440.0000,B,"),  # A is in stock by then
    ]


def test_it_counts_wear_and_the_changing_of_cutters():
    line = read_line(Path(__file__).parents[2] / "benchmarks/pool/a/cell.toml", ["tooling=tooling-wear.csv"])
    rig = Rig(line, planner=remembered_plan)
    book(rig, order("A", "P102", 40, 2), order("B", "P104", 40, 2))
    rig.run(1440 + 5 * 60)
    for machine, cutter in product(line.machines, sorted(line.tooling.cutters["P102-20"])):
        rig.plant.set_cutter_life(machine, cutter, 20)
        rig.override(o.CorrectCutterLife(machine=machine, cutter=cutter, minutes=20))
    made = forecast(rig, 2)
    finishes, _ = finishes_in_the_plant(rig, made.orders.values(), 2 * 1440)
    assert any(finishes) and any(bar.kind == "retool" for bar in made.bars)
    assert [each.finish for each in made.orders.values()] == pytest.approx(finishes, abs=1)


def test_an_order_that_is_made_already_or_lies_past_the_horizon(job_shop):
    rig = job_shop()
    rig.override(o.CorrectStock(part="P102", quantity=5))
    book(rig, order("made", "P102", 4, 3), order("far", "P102", 4, 60), order("huge", "P103", 900, 1))
    orders = forecast(rig, 3).orders
    assert [(it.made, it.finish, it.late) for it in map(orders.get, ("made", "far", "huge"))] == [
        (4, rig.now, False),
        (1, None, False),
        (0, None, True),
    ]


def test_where_a_shortfall_is_made_elsewhere_it_does_not_hold_up_the_next_day():
    rig = Rig(line_of("demand.shortfall=elsewhere", name="small"), planner=remembered_plan)
    rig.run(30)
    rig.override(o.SetDeviceDown(device="CART", expected_minutes=1200))
    first, second = [each for each in forecast(rig, 2).standing if each.part == "cover"][:2]
    assert (first.late, first.finish, second.late) == (True, None, False)


def test_a_rush_order_is_served_before_one_that_is_due_sooner(job_shop):
    rig = job_shop()
    book(rig, order("plain", "P102", 8, 2), order("rush", "P102", 2, 9, rush=True))
    made = forecast(rig, 4)
    assert made.orders["rush"].finish < made.orders["plain"].finish
    assert made.today["P102"] == made.orders["rush"].finish


# Reasons and assumptions.

HMCS = ("HMC-1", "HMC-2", "HMC-3")


@pytest.mark.parametrize(
    ("settings", "orders", "change", "cause", "words"),
    [
        ((), [order("A", "P102", 4, 1, release=2)], Change(), "material", "comes on 2027-01-06"),
        ((), [order("A", "P102", 4, 1)], Change(down=HMCS), "machine", "HMC-1, HMC-2, HMC-3"),
        ((), [order("A", "P102", 4, 1)], Change(down=("LUL-1", "LUL-2")), "stations", "LUL-1, LUL-2"),
        ((), [order("A", "P102", 400, 1)], Change(), "work ahead", "on the machines"),
        (
            ("pallets.PLATE.count=1", "calendar.staffed=['00:00-24:00']"),
            [order("A", "P105", 60, 1)],
            Change(),
            "pallets",
            "fixture plate",
        ),
        (("calendar.staffed=['06:00-07:00']",), [order("A", "P103", 60, 1)], Change(), "stations", "nobody"),
        (
            ("cutter_change_minutes=400",),
            [order("A", "P102", 4, 1)],
            Change(),
            "cutters",
            "operation P102-10",
        ),
    ],
    ids=lambda value: value if value in ("material", "machine", "stations", "pallets", "cutters") else "",
)
def test_a_late_order_says_what_holds_it_up(job_shop, settings, orders, change, cause, words):
    rig = job_shop(*settings)
    book(rig, *orders)
    due = forecast(rig, 2, change).orders["A"]
    assert (due.late, due.cause) == (True, cause)
    assert words in due.why


def test_what_it_assumes_of_a_pause_a_fault_and_an_operators_word(job_shop):
    rig = job_shop(orders=20)
    rig.run(60)
    rig.plant.set_health("HMC-1", Health.DOWN)
    rig.override(o.SetMachineDown(machine="HMC-2", expected_minutes=0))
    rig.override(o.SetMachineDown(machine="HMC-3", expected_minutes=120))
    rig.override(o.HoldPartType(part="P116"))
    rig.override(o.Pause())
    made = forecast(rig, 2)
    assert made.assumptions == (
        "The cell is paused, and is taken to be resumed now.",
        "HMC-1 is down, and is taken to be back at Tue 05 Jan 07:00.",
        "HMC-2 is set down by operator, and is taken to stay out.",
        "HMC-3 is set down by operator, and is taken to be back at Mon 04 Jan 09:00.",
    )
    outages = {bar.device: bar.end - rig.now for bar in made.bars if bar.kind == "down"}
    assert outages == {"HMC-1": 1440, "HMC-2": 2880, "HMC-3": 120}
    assert {bar.device for bar in made.bars if bar.start > rig.now + 1440} >= {"HMC-1", "HMC-3"}
    assert (made.orders["WO-2001"].cause, made.runs_dry["HMC-2"]) == ("held", None)


def test_the_alarm_is_raised_anew_for_each_order_that_turns_late_and_ends_with_the_last(job_shop):
    rig, alarms = job_shop(), LateAlarms()

    def renew():
        rig.facts += alarms.changes(forecast(rig, 1), rig.cell.state.alarms, rig.now)
        rig.run(1)
        return rig.cell.state.alarms.get("late-orders")

    book(rig, order("fine", "P103", 1, 1))
    assert renew() is None
    book(rig, order("A", "P102", 400, 0))
    assert renew().message.startswith("An order will be late: A (due Mon 04 Jan).")
    rig.override(o.AcknowledgeAlarm(alarm="late-orders", comment=""))
    assert renew().acknowledged_by
    book(rig, order("B", "P104", 400, 0))
    assert renew().message.startswith("2 orders will be late: B (due Mon 04 Jan), A (")
    assert not renew().acknowledged_by
    rig.override(o.CancelOrder(order="A"))
    rig.override(o.CancelOrder(order="B"))
    assert not renew().active
