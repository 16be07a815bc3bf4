"""How the days and nights share the work, against a linear programme."""

from random import Random

import highspy
import pytest

from controller.line.layout import Layout
from controller.planning.night_work import NightWork, usual_nights
from tests.support.recorded_shop import ONE_SHIFT, one_machine
from tests.support.shops import setup

FACES = {"vice": 4, "grid": 2, "plate": 1}
PALLETS = {name.upper(): {"count": 1, "faces": [name] * count} for name, count in FACES.items()}


def night_work(loads, calendar=ONE_SHIFT):
    """`loads` has the fixture, the minutes and the number of each kind of load."""
    routes = {f"P{n}": [setup(fixture, holds=1, on={"": each})] for n, (fixture, each, _) in enumerate(loads)}
    layout = Layout(one_machine(routes, pallets=PALLETS, calendar=calendar))
    parts = {route[0].name: count for route, (*_, count) in zip(layout.routes.values(), loads, strict=True)}
    return layout, parts, NightWork(layout, parts, usual_nights(layout))


def random_loads(seed, longest):
    random = Random(seed)
    return [(name, random.randint(5, longest), random.randint(1, 80)) for name in FACES for _ in range(4)]


def fewest_weeks(loads):
    """Each load is done by day, on a weeknight or at the weekend."""
    solver = highspy.Highs()
    solver.silent()
    weeks = solver.addVariable()
    done = [[solver.addVariable() for _ in range(3)] for _ in loads]
    for when, (*_, count) in zip(done, loads, strict=True):
        solver.addConstr(sum(when) == count)
    for n, (hours, nights) in enumerate([(5 * 8, 0), (4 * 16, 4), (64, 1)]):
        own = [(fixture, minutes, when[n]) for when, (fixture, minutes, _) in zip(done, loads, strict=True)]
        solver.addConstr(sum(minutes * count for _, minutes, count in own) <= 60 * hours * weeks)
        for name, faces in FACES.items() if nights else ():
            solver.addConstr(sum(count for it, _, count in own if it == name) <= faces * nights * weeks)
    solver.minimize(weeks)
    return solver.val(weeks)


@pytest.mark.parametrize("longest", [100, 300, 1200])
def test_the_work_takes_as_many_weeks_as_the_best_sharing_of_it(longest):
    for seed in range(8):
        loads = random_loads(seed, longest)
        assert night_work(loads)[2].weeks == pytest.approx(fewest_weeks(loads), rel=0.002), seed


def test_where_faces_run_out_before_the_nights_do_the_parts_days_add_up_to_those_weeks():
    for seed in range(8):
        loads = random_loads(seed, 100)
        layout, parts, work = night_work(loads)
        days = work.days_for([layout.setups[name] for name in parts])
        in_all = sum(each * count for each, count in zip(days, parts.values(), strict=True))
        assert in_all == pytest.approx(5 * fewest_weeks(loads), rel=0.002), seed


def test_a_fixture_with_more_faces_than_work_has_none_for_the_day():
    lengths = night_work([("vice", 10, 8), ("grid", 30, 10), ("plate", 20, 200), ("plate", 90, 2)])[
        2
    ].lengths()
    assert {name: each.short for name, each in lengths.items()} == {"vice": 0, "grid": 0, "plate": 20}


@pytest.mark.parametrize(
    ("calendar", "hours"),
    [
        (ONE_SHIFT, [16, 16, 16, 16, 64]),
        ({**ONE_SHIFT, "staffed": ["00:00-24:00"]}, [48]),
        ({"staffed": ["22:00-06:00"]}, [16] * 7),
        ({"staffed": ["00:00-24:00"]}, []),
    ],
)
def test_the_nights_of_a_usual_week(calendar, hours):
    layout, _, work = night_work([("vice", 60, 0), ("grid", 60, 0), ("plate", 60, 0)], calendar)
    assert [each / 60 for each in usual_nights(layout)] == hours
    assert work.weeks == 0
