"""A short limit costs quality only, and what was not found is never called impossible.

No test here is timed: the clock moves on each time that it is read.
"""

from dataclasses import replace
from itertools import count
from random import Random

import pytest

from benchmarks.shops import generated_shop, pallet_pool, shared_cutter_shop, write_line
from controller.line.tooling import Tooling
from controller.planning import solver
from controller.planning.day import plan_day
from controller.planning.deadline import Deadline
from controller.planning.loading import (
    NoRoomError,
    NotFoundInTimeError,
    Shop,
    fewest_changes,
    paper_loading,
    resilient_loading,
)
from controller.planning.replanning import replan
from tests.planning.test_loading import assert_sound, every_layout, reference_shop, small_shop
from tests.support.commands import run
from tests.support.planning import carried_out, down, holders, line_of, morning, table_5

METHODS = [resilient_loading, paper_loading]


def readings(most):
    """Passes once its clock has been read so often. HiGHS has a clock of its own, and is given minutes."""
    return Deadline(most, count().__next__)


@pytest.fixture
def no_solver(monkeypatch):
    monkeypatch.setattr(solver.Program, "minimise", lambda *_, **__: pytest.fail("the solver was called"))


def shop_of_sizes(sizes, magazines):
    """Operations that share no cutter."""
    names = [f"J{n}" for n in range(len(sizes))]
    tooling = Tooling({name: frozenset([f"T{name}"]) for name in names}, {})
    tooling.slots.update((f"T{name}", size) for name, size in zip(names, sizes, strict=True))
    return Shop(tooling, dict.fromkeys(names, 100), {f"M{n}": size for n, size in enumerate(magazines)})


def awkward_shop():
    """It fits as 5 + 3 + 2 and 4 + 4 + 2, which no packing in one pass finds."""
    return shop_of_sizes([5, 4, 4, 3, 2, 2], [10, 10])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "make",
    [reference_shop, lambda: generated_shop(120, 1, machines=60), lambda: shared_cutter_shop(80, 30, 1)],
)
def test_with_no_time_at_all_there_is_still_a_loading(method, make, no_solver):
    shop = make()
    loading = method(shop, deadline=Deadline(0))
    assert_sound(shop, loading)
    assert loading.status == "feasible"
    assert loading.bound_minutes >= sum(shop.workload.values()) / len(shop.slots) - 1e-6


@pytest.mark.parametrize("most", [10, 100, 1000, 10000])
def test_wherever_the_search_is_cut_short_the_loading_is_sound(most, no_solver):
    shop = generated_shop(40, 2)
    assert_sound(shop, resilient_loading(shop, deadline=readings(most)))


def test_a_program_too_large_for_the_limit_is_not_even_written(no_solver):
    shop = generated_shop(60, 1)
    loading = paper_loading(shop, deadline=readings(2000))
    assert_sound(shop, loading)
    assert "did not improve on the first loading found" in loading.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_not_found_in_time_is_not_no_room(method):
    with pytest.raises(NotFoundInTimeError, match="There may be one"):
        method(awkward_shop(), deadline=Deadline(0))
    assert_sound(awkward_shop(), method(awkward_shop(), deadline=Deadline()))
    with pytest.raises(NoRoomError, match="there is no way"):
        method(shop_of_sizes([4, 4, 4, 4, 3], [10, 10]), deadline=Deadline())


@pytest.mark.parametrize("method", METHODS)
def test_lack_of_room_is_claimed_only_where_brute_force_agrees(method):
    claims = doubts = 0
    for seed in range(60):
        shop = replace(small_shop(seed), slots={f"M{n}": 12 - n * (1 + seed % 3) for n in range(3)})
        loading = method(shop, deadline=Deadline(0))
        text = " ".join(loading.warnings)
        assert ("lack of room" in text) == bool(loading.copies_without_room)
        assert ("no room was found in time" in text) == bool(loading.copies_not_found)
        doubts += bool(loading.copies_not_found)
        if loading.copies_without_room:
            claims += 1
            doubled = set(shop.workload).difference(loading.copies_not_found)
            for layout in every_layout(shop):
                assert any(sum(name in held for held in layout) < 2 for name in doubled), seed
    assert claims > 5 and doubts > 5


def test_a_day_is_not_called_impossible_for_want_of_time(tmp_path):
    line = write_line(awkward_shop(), tmp_path)
    hurried = plan_day(line, morning(line), Deadline(0))
    assert (hurried.verdict, len(hurried.elsewhere)) == ("not found", 1)
    assert "was found in time" in hurried.loading.warnings[0]
    assert "was found in time" in replan(line, morning(line), Deadline(0)).summary
    assert plan_day(line, morning(line), Deadline()).verdict == "met"
    text = run("plan", "--config", tmp_path / "cell.toml", "--set", "planning.time_limit_seconds=1e-9").out
    assert "No way to meet the day was found in time" in text
    assert "cannot be met" not in text


def test_a_part_with_no_room_does_not_take_smaller_ones_with_it(tmp_path):
    shop = replace(shop_of_sizes([7, 7, 3], [10]), workload={"J0": 700, "J1": 600, "J2": 10})
    line = write_line(shop, tmp_path)
    plan = plan_day(line, morning(line), Deadline())
    assert [list(each) for each in plan.loading.minutes.values()] == [["J0", "J2"]]
    assert "those for operation J1 go in later" in plan.loading.warnings[0]


@pytest.mark.parametrize("loading", ["resilient", "paper"])
@pytest.mark.parametrize("most", [0, 3000])
def test_a_day_is_met_though_there_is_no_time_to_double_its_operations(tmp_path, loading, most, no_solver):
    line = write_line(shared_cutter_shop(100, 30, 1), tmp_path, f"planning.loading={loading}")
    plan = plan_day(line, morning(line), readings(most))
    assert (plan.verdict, plan.elsewhere) == ("met", {})
    assert plan.loading.copies_not_found and not plan.loading.copies_without_room


def test_a_retooling_that_is_not_found_in_time_is_said_so():
    situation = morning(line_of(), table_5(), outages=down("MSR-6"))
    plan = replan(line_of(), situation, Deadline(0))
    assert (plan.changes, plan.elsewhere) == ({}, {"4": 35})
    assert "no way was found in time" in plan.warnings[-1]
    assert "was found in time" in plan.summary


def test_a_retooling_is_none_only_if_it_is_ruled_out():
    shop = awkward_shop()
    with pytest.raises(NotFoundInTimeError):
        fewest_changes(shop, {}, dict.fromkeys(shop.slots, 1000), 1, Deadline(0))
    assert fewest_changes(shop, {}, dict.fromkeys(shop.slots, 1000), 1, Deadline()).changes
    assert fewest_changes(shop, {}, dict.fromkeys(shop.slots, 301), 1, Deadline()) is None


@pytest.mark.parametrize(("operations", "machines"), [(90, 3), (200, 12)])
def test_a_pool_whose_magazines_hold_everything_needs_no_search(operations, machines, no_solver):
    shop = pallet_pool(operations, machines, 1)
    loading = resilient_loading(shop, deadline=readings(200))
    assert_sound(shop, loading)
    work = sum(shop.workload.values())
    assert (loading.status, loading.warnings) == ("optimal", ())
    assert loading.bottleneck_minutes == pytest.approx(work / machines)
    assert loading.worst_single_failure_minutes == pytest.approx(work / (machines - 1))


def test_operations_without_work_fill_the_magazines_before_room_is_said_to_lack(no_solver):
    shop = pallet_pool(400, 3, 1, slots=200)
    busy = Random(0).sample(list(shop.workload), 20)
    shop = replace(shop, workload=dict.fromkeys(shop.workload, 0) | dict.fromkeys(busy, 100))
    loading = resilient_loading(shop, deadline=readings(5000))
    assert all(loading.machines_for(operation) for operation in shop.workload)
    assert [shop.tooling.slots_for(held) for held in loading.minutes.values()] == [200] * 3
    assert loading.copies_without_room and not loading.copies_not_found


def test_one_machine_of_a_pool_takes_on_many_operations_at_once(tmp_path):
    shop = replace(pallet_pool(60, 3, 1), workload={f"J{n}": 20 for n in range(60)})
    line = write_line(shop, tmp_path)
    thirds = {name: list(shop.workload)[n::3] for n, name in enumerate(shop.slots)}
    before = {name: tuple(sorted(shop.tooling.cutters_for(held))) for name, held in thirds.items()}
    plan = replan(line, morning(line, before, outages=down("M3")), Deadline(60))
    assert (plan.method, plan.elsewhere) == ("retool", {})
    after = carried_out(line, before, plan)
    assert all(set(holders(line, after, operation)) - {"M3"} for operation in shop.workload)
