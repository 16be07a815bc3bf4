"""Lines with fewer stands than carriers."""

import itertools

import pytest

from controller.cell import overrides as o
from controller.handshake import Health
from controller.line.layout import Layout
from controller.line.reader import read_line
from controller.line.room import fewest_stands
from tests.support.agreement import assert_agreement, assert_replays
from tests.support.random_lines import random_line
from tests.support.rough_rig import RoughRig
from tests.support.track_storms import with_transport


def can_always_free_a_stand(pallets, buffers, trays, docks, stands):
    """By brute force: however they fill the stands, one of them has a vacant place to go to."""
    if stands < max(0, pallets - buffers) + max(0, trays - docks):
        return False
    fillings = [(n, stands - n) for n in range(pallets + 1) if 0 <= stands - n <= trays]
    return all((p and pallets - p < buffers) or (t and trays - t < docks) for p, t in fillings) and stands > 0


def test_the_fewest_stands_are_enough_and_one_less_is_not():
    for counts in itertools.product(range(1, 7), range(1, 4), range(5), range(4)):
        fewest, carriers = fewest_stands(*counts), counts[0] + counts[2]
        assert fewest == carriers or can_always_free_a_stand(*counts, fewest), counts
        assert not can_always_free_a_stand(*counts, fewest - 1), counts


def test_the_reference_line_fills_up_and_empties_again_on_its_fewest_stands():
    assert Layout(read_line()).fewest_stands == 27
    rig = RoughRig(read_line(None, ["transport.stands=27"]))
    rig.wait_for(lambda: all(rig.good().values()))
    rig.override(o.Drain())
    rig.wait_for(lambda: not any(rig.cell.live.workpieces.in_process.values()), 6 * 1440)
    rig.run(60)
    moves = rig.state.last_command
    rig.run(240)
    assert rig.state.last_command == moves, "carriers are shifted to and fro"
    assert any(stand not in rig.plant.floor.occupant for stand in rig.plant.layout.stands)
    assert_agreement(rig)
    assert_replays(rig)


@pytest.mark.parametrize("seed", range(3, 8))
def test_a_random_line_keeps_producing_on_its_fewest_stands_and_after_all_its_machines_were_down(seed):
    line = random_line(seed, load=1.2)
    rig = RoughRig(with_transport(line, stands=Layout(line).fewest_stands), seed=seed, lag_seconds=1)
    rig.run(100)
    for health in (Health.DOWN, Health.UP):
        for machine in line.machines:
            rig.plant.set_health(machine, health)
        rig.run(60)
    before = rig.good()
    rig.wait_for(lambda: all(good > before[part] for part, good in rig.good().items()), 4 * 1440)
    assert "no-room" not in rig.alarms()
    assert_agreement(rig)


def test_two_pallets_that_each_need_the_others_place_are_sorted_out():
    rig = RoughRig(read_line(None, ["transport.stands=27"]))
    floor = rig.plant.floor

    def two_loaded_and_parked():
        parked = [it for it in floor.pallets.values() if it.parts and it.place.startswith("STAND")]
        able = {it.name: set(rig.cell.live.queues.servers[it.name]) & set(rig.line.machines) for it in parked}
        return next(
            (
                {one: min(able[other] - able[one]), other: min(able[one] - able[other])}
                for one, other in itertools.combinations(able, 2)
                if able[one] - able[other] and able[other] - able[one]
                if not rig.state.pallets[one].move and not rig.state.pallets[other].move
            ),
            None,
        )

    wrong_machines = rig.wait_for(two_loaded_and_parked)
    rig.override(o.Pause())
    rig.run(10)
    for name, machine in wrong_machines.items():
        stand, lodger = floor.pallets[name].place, floor.name_at(f"{machine}.in")
        rig.plant.move_by_hand(name, "")
        if lodger:
            rig.plant.move_by_hand(lodger, stand)
        rig.plant.move_by_hand(name, f"{machine}.in")
        rig.run(0.1)
        if lodger:
            rig.override(o.LocateCarrier(carrier=lodger, place=stand))
    for name, machine in zip(wrong_machines, reversed(wrong_machines.values()), strict=True):
        rig.override(o.SendToMachine(pallet=name, machine=machine))
    rig.override(o.Resume())
    wanted, seen = dict(zip(wrong_machines, reversed(wrong_machines.values()), strict=True)), set()
    rig.wait_for(
        lambda: (
            seen.update(it for it in wanted if floor.pallets[it].place == f"{wanted[it]}.table")
            or len(seen) == 2
        ),
        240,
    )
    assert_agreement(rig)
