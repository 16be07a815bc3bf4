"""Properties that hold on any valid line."""

from random import Random

import pytest

from controller.handshake import Health
from controller.line.layout import Layout
from tests.support.agreement import assert_agreement, assert_replays
from tests.support.random_lines import random_line
from tests.support.reload_crashes import SEEDS, crash_among_reloads, play, positions_in_scenario
from tests.support.rough_rig import RoughRig
from tests.support.stories import run_empty


def check_line_with_failures(seed):
    line, random = random_line(seed), Random(seed)
    rig = RoughRig(line, seed=seed, lag_seconds=random.choice((0, 1)))
    rig.plant.set_reject_rate(random.choice((0, 0.05)))
    for _ in range(8):
        rig.run(random.uniform(10, 150))
        device = random.choice(list(rig.plant.devices))
        rig.plant.set_health(device, Health.DOWN)
        rig.run(random.expovariate(1 / 40))
        rig.plant.set_health(device, Health.UP)
    assert_agreement(rig)

    # No carrier starves: every part now in process comes out, while new ones keep competing with it.
    in_process = set(rig.plant.truth().parts)
    rig.wait_for(lambda: _have_all_left(rig, in_process), 5 * 1440)
    rig.wait_for(lambda: all(rig.good().values()), 5 * 1440)

    # No deadlock: the line can be run empty.
    run_empty(rig)
    assert_agreement(rig)
    assert_replays(rig)


def _have_all_left(rig, serials):
    parts, shelf = rig.plant.floor.parts, rig.plant.floor.shelf
    return not any(serial in parts and parts[serial].holder is not shelf for serial in serials)


@pytest.mark.parametrize("seed", range(30))
def test_no_deadlock_no_starving_and_every_part_accounted_for(seed):
    check_line_with_failures(seed)


@pytest.mark.parametrize("seed", range(4))
def test_a_cell_that_is_edited_again_and_again_loses_nothing_and_can_be_run_empty(seed):
    rig, editor = play(seed, reloads=12, minutes=45)
    assert len(editor.taken_up) >= 3
    assert_agreement(rig)
    run_empty(rig)
    assert_agreement(rig)
    assert_replays(rig)


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_a_crash_among_reloads_ends_in_agreement(seed):
    """At each reload, just after it, and at a share of the other positions. `make faults` tries every one."""
    positions, reloads = positions_in_scenario(seed)
    assert len(reloads) >= 3
    chosen = {*positions[::101], *reloads, *(position + 1 for position in reloads)}
    assert all(crash_among_reloads(seed, position) for position in sorted(chosen))


def test_the_lines_include_the_awkward_shapes():
    lines = [random_line(seed) for seed in range(30)]
    assert any(len(line.vehicles) == len(line.stations) == 1 and line.trays.count for line in lines)
    assert any(len(line.machines) == 1 for line in lines)
    assert any(len(fixture.mounts) == 3 for line in lines for fixture in line.fixtures.values())
    assert any({"tray", "rack"} <= set(part.route) for line in lines for part in line.parts.values())
    assert any(line.fixtures and line.pallets for line in lines)
    assert any(line.calendar.staffed for line in lines)
    assert any(not line.tooling.slots for line in lines)
    steps = [step for line in lines for setup in Layout(line).setups.values() for step in setup.steps]
    assert any(len(step.choices) > 1 for step in steps)
