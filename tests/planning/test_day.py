"""What a day's plan promises."""

import math
from dataclasses import replace
from itertools import product
from random import Random

import pytest

from benchmarks.shops import pallet_pool, write_line
from controller.line.layout import Layout
from controller.line.orders import Order
from controller.line.reader import read_line
from controller.planning.day import plan_day
from controller.planning.loading import Shop
from controller.planning.replanning import replan
from controller.planning.requirements import Work
from tests.support.planning import MONDAY, line_of, morning


def one_machine(directory, minutes, **options):
    """A part for each of these trip times, eight to a pallet."""
    workload = {f"J{n}": each for n, each in enumerate(minutes)}
    shop = Shop(pallet_pool(len(minutes), 1, 1).tooling, workload, {"M1": 100})
    return write_line(shop, directory, batch=8, **options)


def ordering(line, quantities):
    pairs = zip(line.parts, quantities, strict=True)
    return morning(line, orders=[Order(part, part, quantity, MONDAY) for part, quantity in pairs])


def test_ten_single_parts_take_ten_whole_trips(tmp_path):
    line = one_machine(tmp_path, [240] * 10, per_day=0)
    plan = plan_day(line, ordering(line, [1] * 10))
    assert (plan.verdict, plan.required_minutes, plan.planned_minutes) == ("impossible", 2400, 1440)
    assert sum(plan.produce.values()) == 6
    tooled = replace(ordering(line, [1] * 10), magazines={"M1": tuple(line.tooling.slots)})
    assert "falls short by 4 of 10" in replan(line, tooled).summary


@pytest.mark.parametrize(("per_day", "trips"), [(1, 1), (7, 1), (8, 1), (9, 9 / 8)])
def test_a_trip_counts_as_its_fraction_only_if_the_next_day_fills_it(tmp_path, per_day, trips):
    line = one_machine(tmp_path, [240], per_day=per_day)
    assert plan_day(line, morning(line)).required_minutes == 240 * trips


@pytest.mark.parametrize(("quantity", "done", "trips"), [(0, 0, 0), (1, 0, 3), (9, 0, 4), (8, 1 / 3, 2)])
def test_the_last_parts_still_have_to_pass_every_mount(tmp_path, quantity, done, trips):
    one_machine(tmp_path, [240], per_day=0)
    line = read_line(tmp_path / "cell.toml", ["fixtures.FJ0.mounts=[8,8,8]"])
    work = Work(Layout(line), {"FJ0": quantity} if done else {}, {"FJ0": done}, finished=True)
    assert work.workload({"PJ0": quantity})["J0"] == pytest.approx(240 * trips)


@pytest.mark.parametrize("seed", range(6))
def test_shedding_whole_trips_matches_brute_force(tmp_path, seed):
    chance = Random(seed)
    minutes, need = [chance.randint(250, 400) for _ in range(3)], [chance.randint(9, 20) for _ in range(3)]

    def fits(parts):
        return sum(math.ceil(count / 8) * each for count, each in zip(parts, minutes, strict=True)) <= 1440

    def worth(parts):
        return sum(count * each for count, each in zip(parts, minutes, strict=True))

    for rule in ("drop", "scale", "best"):
        one_machine(tmp_path, minutes, per_day=0)
        line = read_line(tmp_path / "cell.toml", [f"planning.shed={rule}"])
        kept = list(plan_day(line, ordering(line, need)).produce.values())
        assert fits(kept)
    assert worth(kept) == max(map(worth, filter(fits, product(*(range(count + 1) for count in need)))))


@pytest.mark.parametrize("loading", ["resilient", "paper"])
def test_the_bound_knows_that_an_operation_has_only_so_many_machines(loading):
    line = line_of("demand.scale=0", f"planning.loading={loading}")
    plan = plan_day(line, morning(line, orders=[Order("A", "1", 600, MONDAY)]))
    assert (plan.verdict, plan.limit.name) == ("impossible", "tooling for operation 1")
    assert plan.loading.bound_minutes == pytest.approx(plan.planned_minutes / 3)
    assert plan.loading.bottleneck_minutes == pytest.approx(plan.loading.bound_minutes)


def test_the_fixed_allocation_is_not_called_the_least_possible():
    line = line_of("planning.loading=fixed")
    loading = plan_day(line, morning(line)).loading
    assert (round(loading.bottleneck_minutes, 2), round(loading.bound_minutes, 2)) == (1137.98, 1003.02)
