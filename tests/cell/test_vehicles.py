"""Vehicles on a small track: what they are told, and what people are told of them."""

from dataclasses import replace

import pytest

from controller.cell import overrides as o
from controller.cell.events import CommandRevised, Reported, RoutesBooked
from controller.handshake import Action, Health
from controller.line.reader import read_line
from tests.support.rough_rig import RoughRig
from tests.support.small_track import AISLE, write_small_line_on
from tests.support.tracks import one_way


@pytest.fixture
def rig(tmp_path):
    return RoughRig(read_line(write_small_line_on(tmp_path, *AISLE, ["B0", "B2"])), lag_seconds=0.3)


def test_before_it_reports_a_vehicle_is_shown_at_its_start(rig):
    assert [(it.node, it.charging) for it in rig.view().vehicles.values()] == [("B0", False), ("B2", False)]


def test_a_vehicle_that_is_shut_in_its_bay_is_in_nobodys_way_and_its_battery_is_no_worry(rig):
    rig.override(o.CloseEdge(edge="N5-B2"))
    reasons = set()
    for _ in range(150):
        rig.run(0.2)
        reasons |= {each.waiting_for for each in rig.view().pallets.values()}
    assert "a vehicle" in reasons
    assert "a way past the other vehicles" not in reasons
    assert not any(id.startswith("battery") for id in rig.alarms())


def test_a_vehicle_in_manual_that_loses_its_node_in_mid_move_and_finds_it_again_is_not_lost(rig):
    name, _ = setting_off(rig)
    rig.plant.set_health(name, Health.MANUAL)
    rig.run(1)
    status = replace(rig.plant.status(name), node=rig.view().vehicles[name].node)
    for node, is_lost in (("", True), (status.node, False)):
        rig.facts.append(Reported(rig.now, name, replace(status, node=node)))
        rig.run(1)
        assert (rig.view().vehicles[name].waiting_for == "someone to say where it is") == is_lost


def setting_off(rig):
    """Waits for a vehicle that is on its way to fetch a carrier, with the rest of its path still to come."""

    def found():
        jobs = ((name, rig.plant.devices[name].job) for name in rig.line.vehicles if rig.is_quiet)
        return next(((name, job) for name, job in jobs if job and job.pick_at > 2), None)

    return rig.wait_for(found)


def test_a_silent_vehicle_whose_move_is_written_off_is_to_hear_that_it_ends(rig):
    name, move = setting_off(rig)
    rig.cut(name)
    rig.plant.set_health(name, Health.DOWN)
    rig.run(2)
    rig.plant.move_by_hand(move.carrier, "MILL-A.out")
    rig.run(1)
    rig.override(o.ResolveCommand(device=name, done=False, castings_short=0))
    waiting = rig.cell.outstanding()[name]
    assert (waiting.id, waiting.cut_short) == (move.id, True)


def test_a_move_over_an_edge_that_closes_is_cut_short_once(rig):
    name, move = setting_off(rig)
    rig.override(o.CloseEdge(edge="-".join(move.path[-2:])))
    rig.override(o.Pause())
    rig.wait_for(lambda: not rig.plant.devices[name].job, 5)
    assert sum(each.cut_short for each in rig.events(CommandRevised) if each.device == name) == 1


def test_a_vehicle_that_is_set_down_is_booked_no_further_to_make_way_for_others(tmp_path):
    ring = {f"N{n}": (3 * n, n % 2) for n in range(8)}
    config = write_small_line_on(tmp_path, ring, one_way(*ring, "N0"), ["N0", "N1", "N2"])
    rig = RoughRig(read_line(config))

    def sole_worker():
        busy = [name for name in rig.line.vehicles if rig.plant.devices[name].job]
        return len(busy) == 1 and busy[0]

    for _ in range(8):
        name = rig.wait_for(sole_worker)
        rig.plant.stall(name)
        rig.snapshot()
        rig.override(o.SetDeviceDown(device=name, expected_minutes=0))
        rig.run(4)
        assert name not in {each.vehicle for event in rig.events(RoutesBooked) for each in event.bookings}
        rig.plant.stall(name, False)
        rig.override(o.SetDeviceUp(device=name))
        rig.run(1)


def test_a_vehicle_goes_back_to_work_the_moment_it_has_charge_enough(tmp_path):
    config = write_small_line_on(tmp_path, *AISLE, ["B0"], ["B0"])
    rig = RoughRig(read_line(config, ["mock.battery_minutes=3", "mock.charge_minutes=60"]))
    vehicle = rig.plant.devices["AGV-1"]
    rig.wait_for(lambda: vehicle.charging and not vehicle.job)
    rig.wait_for(lambda: vehicle.status().battery_percent >= rig.line.transport.charge_until_percent)
    assert vehicle.job and vehicle.job.action is Action.MOVE
