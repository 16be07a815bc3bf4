import random
from itertools import product

import pytest

from controller.line.layout import Layout
from controller.planning.aggregate import left_over, shed
from controller.planning.hours import Hours
from controller.planning.operations import operations_of
from controller.planning.requirements import Work
from controller.planning.resources import Resources
from tests.support.planning import AVERAGE_DAY, line_of, magazines_for, operation_minutes, peak_share, table_5

RULES = ("drop", "scale", "best")
FOUR = ("MSR-2", "MSR-3", "MSR-4", "MSR-5")


def keep(rule, need, *down, magazines=None):
    line = line_of()
    layout = Layout(line)
    pools = Resources(layout, Hours(1440), dict.fromkeys(down, 1440)).pools(
        magazines and operations_of(layout).tooled_by(magazines)
    )
    return shed(rule, Work(layout), need, pools, exact=True)


def minutes(parts):
    return sum(operation_minutes(line_of(), parts).values())


@pytest.mark.parametrize("rule", RULES)
def test_a_day_that_fits_is_kept_whole(rule):
    assert keep(rule, AVERAGE_DAY, "MSR-2") == AVERAGE_DAY


def test_seven_machines_drop_part_3():
    kept = keep("drop", AVERAGE_DAY, *FOUR)
    assert left_over(AVERAGE_DAY, kept) == {"3": 85}
    assert round(minutes(kept), 1) == 9690.6


def test_seven_machines_scale_as_published():
    assert list(keep("scale", AVERAGE_DAY, *FOUR).values()) == [214, 77, 77, 31, 62]


def test_seven_machines_are_filled_by_best():
    assert 10079.5 < minutes(keep("best", AVERAGE_DAY, *FOUR)) <= 10080 + 1e-6


def test_drop_takes_the_smallest_part_types_until_one_is_enough():
    # 4,320 min are left. Parts 2 and 3 go as the smallest; then dropping part 5 is enough.
    kept = keep("drop", AVERAGE_DAY, *(f"MSR-{n}" for n in range(2, 10)))
    assert [part for part, quantity in kept.items() if quantity] == ["1", "4"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("device", "lost"), [("MSR-6", "4"), ("ROTO-2", "5"), ("ROTO-1", "234")])
def test_what_cannot_be_made_takes_nothing_else_with_it(rule, device, lost):
    kept = keep(rule, AVERAGE_DAY, device, magazines=table_5())
    assert left_over(AVERAGE_DAY, kept) == {part: AVERAGE_DAY[part] for part in lost}


@pytest.mark.parametrize(("rule", "heads"), [("drop", 0), ("scale", 88 // 2), ("best", 88 // 2)])
def test_the_manual_station_sheds_only_the_part_that_visits_it(rule, heads):
    # Two visits for each head, at 196 min for 12: 88 visits a day.
    assert keep(rule, AVERAGE_DAY | {"4": 60}) == AVERAGE_DAY | {"4": heads}


def test_parts_past_a_dead_stage_are_still_finished():
    line = line_of()
    layout = Layout(line)
    pools = Resources(layout, Hours(1440), {"MSR-6": 1440}).pools(operations_of(layout).tooled_by(table_5()))
    for rule in RULES:
        assert shed(rule, Work(layout, {"P1-4": 6, "P2-5": 12, "P3-6": 8}), AVERAGE_DAY, pools)["4"] == 20


@pytest.mark.parametrize("seed", range(25))
def test_best_matches_brute_force_and_every_rule_fits(seed):
    chance = random.Random(seed)
    # Plenty of everything but machines, which the oracle alone knows.
    spare = [f"fixtures.{name}.count=20" for name in ("TOMB", "VICE", "PLATE")]
    line = line_of(*spare, "stations.DOCK.visit_minutes=0.1", name="small")
    layout = Layout(line)
    allocation = {name: chance.sample(["rough", "bore", "drill"], 2) for name in line.machines}
    magazines = magazines_for(line, allocation)
    available = {name: chance.uniform(20, 200) for name in line.machines}
    need = {"housing": chance.randint(0, 14), "cover": chance.randint(0, 30)}
    lost = {name: 1440 - left for name, left in available.items()}
    pools = Resources(layout, Hours(1440), lost).pools(operations_of(layout).tooled_by(magazines))

    def work(parts):
        return sum(operation_minutes(line, parts).values())

    every = (dict(zip(need, each, strict=True)) for each in product(*(range(n + 1) for n in need.values())))
    possible = [parts for parts in every if peak_share(line, parts, magazines, available) <= 1]
    most = max(map(work, possible))
    assert work(shed("best", Work(layout), need, pools, exact=True)) == pytest.approx(most)
    assert work(shed("best", Work(layout), need, pools)) > most - work({"housing": 1})
    for rule in RULES:
        assert shed(rule, Work(layout), need, pools) in possible
