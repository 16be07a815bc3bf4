"""Learning the real times."""

from random import Random

import pytest

from controller.cell.history import Timing
from controller.forecast.questions import forecast_of
from controller.forecast.times import learn
from controller.handshake import Health, Kind
from controller.line.layout import Layout
from simulator_plc.virtual.forecasts import Learner
from simulator_plc.virtual.rig import Rig
from tests.support.forecasts import Watched, forecast
from tests.support.planning import line_of
from tests.support.rough_rig import remembered_plan

LAYOUT = Layout(line_of(name="job-shop"))
SETUPS = [name for name, setup in LAYOUT.setups.items() if setup.fixture == "vice"][:20]


def cycles(count, factor_of, *, spread=0.2, seed=1):
    """Of pallets with one to four setups each, so that most show only a sum."""
    random, timings = Random(seed), []
    for number in range(count):
        machine, minutes = random.choice(list(LAYOUT.line.machines)), 0
        names = random.sample(SETUPS, random.randint(1, 4))
        shares = tuple((name, 0, LAYOUT.setups[name].batch, 0) for name in names)
        for name, _, parts, _ in shares:
            scatter = random.lognormvariate(-spread * spread / 2, spread)
            minutes += LAYOUT.setups[name].steps[0].minutes(parts) * factor_of(name, machine) * scatter
        timings.append(Timing(40.0 * number, machine, minutes, 0, shares))
    return timings


def found(timings):
    return {each.what: each.factor for each in learn(LAYOUT, timings).differences}


@pytest.mark.parametrize("seed", range(4))
def test_scatter_alone_is_no_difference(seed):
    timings = cycles(300, lambda *_: 1, seed=seed)
    assert found(timings) == {}
    assert learn(LAYOUT, timings).spread[Kind.MACHINE] == pytest.approx(0.2, abs=0.04)


def test_one_wrong_standard_time_is_found_among_mixed_pallets():
    wrong = LAYOUT.setups[SETUPS[3]]
    timings = cycles(400, lambda name, _: 1.15 * (1.8 if name == wrong.name else 1))
    assert found(timings) == {
        "all machine cycles": pytest.approx(1.15, abs=0.04),
        f"operation {wrong.steps[0].operation} of {wrong.name}": pytest.approx(1.15 * 1.8, rel=0.1),
    }


def test_one_slow_machine_is_found():
    times = learn(LAYOUT, cycles(300, lambda _, machine: 1.4 if machine == "HMC-2" else 1))
    factors = [times.of_device[name] for name in LAYOUT.line.machines]
    assert (factors, times.of_share) == (pytest.approx([1, 1.4, 1], abs=0.06), {})
    assert [each.what for each in times.differences] == ["machine cycles of HMC-2"]


def test_jams_dry_runs_and_work_that_is_gone_teach_nothing():
    timings = cycles(300, lambda *_: 1, spread=0.05)
    for number, each in enumerate(timings[::10]):
        each.minutes *= (12, 0.01, 0)[number % 3]
    timings += [Timing(9e3, "HMC-9", 5, 1, ()), Timing(9e3, "HMC-1", 5, 1, (("gone/1", 0, 1, 0),))]
    assert found(timings) == {}


def test_recent_times_count_most():
    old, new = cycles(300, lambda *_: 1.5, spread=0.05), cycles(100, lambda *_: 1, spread=0.05, seed=2)
    for each in new:
        each.end += 60 * 1440
    assert learn(LAYOUT, old + new).of_device["HMC-1"] == pytest.approx(1, abs=0.03)


def test_a_slow_plant_is_forecast_as_it_is_once_its_times_are_learnt():
    rig, learner = Rig(line_of("demand.scale=1.3", name="small"), planner=remembered_plan), Learner()
    learner.present(rig)
    for device in rig.plant.devices:
        rig.plant.vary_times(device, spread=0, factor=1.3)
    for health in (Health.DOWN, Health.UP) * 4:  # an interrupted cycle must not count
        rig.run(130)
        rig.plant.set_health("MILL-A", health)
    rig.run(200)
    learnt, naive = forecast_of(learner.present(rig), 2), forecast(rig, 2)
    assert {round(each.factor, 3) for each in learnt.differences} == {1.3}

    plant = Watched(rig)
    rig.run(2 * 1440)
    due, hope = (next(each for each in it.standing if each.part == "housing") for it in (learnt, naive))
    assert due.finish == pytest.approx(plant.finished["housing"][due.quantity - due.made - 1], abs=1)
    assert hope.finish < due.finish - 60
