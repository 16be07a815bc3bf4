"""What goes wrong on the floor. Each story ends with the controller agreeing with the plant."""

import pytest

from controller.cell import overrides as o
from controller.cell.events import AlarmRaised
from controller.handshake import Action, Health, Result
from tests.support.on_call import vacant_stands
from tests.support.stories import (
    all_is_well,
    at_work,
    carrying,
    comes_out,
    commands,
    parked_with_parts,
    parts_keep_coming,
)


def test_a_vehicle_fails_with_a_pallet_aboard_and_its_reservation_holds(rig):
    vehicle = carrying(rig, lambda place: place.startswith("MSR"))
    pallet, destination = vehicle.job.carrier, vehicle.job.destination
    since = len(rig.journal)
    rig.plant.set_health(vehicle.name, Health.DOWN)
    rig.run(120)
    parts_keep_coming(rig, "2")
    assert not commands(rig, since, destination=destination)
    assert rig.view().pallets[pallet].waiting_for == f"{vehicle.name}, which is down"

    rig.plant.set_health(vehicle.name, Health.UP)
    rig.wait_for(lambda: commands(rig, since, carrier=pallet, action=Action.RUN), 10)
    all_is_well(rig)


def test_a_vehicle_fails_before_it_has_picked_and_another_takes_the_move(rig):
    floor = rig.plant.floor
    vehicles = [rig.plant.devices[name] for name in rig.line.vehicles]
    vehicle = rig.wait_for(
        lambda: next((v for v in vehicles if v.job and v.name not in floor.occupant), None)
    )
    carrier, since = vehicle.job.carrier, len(rig.journal)
    rig.plant.set_health(vehicle.name, Health.DOWN)
    [move, *_] = rig.wait_for(lambda: commands(rig, since, carrier=carrier, action=Action.MOVE), 60)
    assert move.device != vehicle.name
    rig.plant.set_health(vehicle.name, Health.UP)
    all_is_well(rig)


def test_a_move_is_finished_by_hand(rig):
    vehicle = carrying(rig, lambda place: place.startswith("MSR"))
    pallet, since = vehicle.job.carrier, len(rig.journal)
    rig.plant.set_health(vehicle.name, Health.DOWN)
    rig.plant.move_by_hand(pallet, vehicle.job.destination)
    rig.wait_for(lambda: commands(rig, since, carrier=pallet, action=Action.RUN), 10)
    rig.plant.set_health(vehicle.name, Health.UP)
    all_is_well(rig)


def test_a_pallet_turns_up_at_a_device_and_goes_on_from_there(rig):
    pallet = parked_with_parts(rig)
    serials = list(pallet.parts)
    rig.plant.move_by_hand(
        pallet.name, next(n for n in rig.line.inspectors if n not in rig.plant.floor.occupant)
    )
    rig.wait_for(lambda: f"misplaced-carrier:{pallet.name}" in rig.alarms(), 1)
    comes_out(rig, serials)
    all_is_well(rig)


def test_a_pallet_is_moved_to_another_stand_and_only_it_waits_until_someone_says_where(rig):
    pallet = parked_with_parts(rig)
    serials, stand = list(pallet.parts), vacant_stands(rig)[-1]
    rig.plant.move_by_hand(pallet.name, stand)
    rig.wait_for(lambda: f"missing-carrier:{pallet.name}" in rig.alarms())
    parts_keep_coming(rig)
    rig.override(o.LocateCarrier(carrier=pallet.name, place=stand))
    comes_out(rig, serials)
    all_is_well(rig)


def test_a_tray_is_taken_away_in_mid_visit_and_no_other_is_docked_in_its_place(rig):
    station, dock = rig.plant.devices["LUL-1"], "LUL-1.P1-4.collect"
    rig.wait_for(lambda: rig.is_quiet and station.job and station.job.destination == dock)
    tray, stand, since = rig.plant.floor.name_at(dock), vacant_stands(rig)[-1], len(rig.journal)
    rig.plant.move_by_hand(tray, stand)
    rig.wait_for(lambda: not station.job)
    assert not commands(rig, since, destination=dock, action=Action.MOVE)
    rig.override(o.LocateCarrier(carrier=tray, place=stand))
    all_is_well(rig)


def test_an_unknown_pallet_appears_and_only_its_place_is_given_up(rig):
    live = rig.cell.live
    washer = rig.wait_for(
        lambda: rig.is_quiet and next((n for n in rig.line.washers if live.carriers.is_vacant(n)), None)
    )
    since = len(rig.journal)
    rig.plant.move_by_hand("STRANGER", washer)
    parts_keep_coming(rig)
    assert "STRANGER" in rig.state.alarms[f"unknown-carrier:{washer}"].message
    assert not commands(rig, since, destination=washer)
    rig.plant.move_by_hand("STRANGER", "")
    rig.wait_for(lambda: commands(rig, since, device=washer))
    all_is_well(rig)


def test_a_machine_goes_to_manual_just_as_its_command_arrives(rig):
    def on_the_wire():
        devices = rig.plant.devices
        sent = rig.cell.outstanding().items()
        return next(((n, c) for n, c in sent if n in rig.line.machines and devices[n].accepted < c.id), None)

    machine, command = rig.wait_for(on_the_wire)
    since = len(rig.journal)
    rig.plant.set_health(machine, Health.MANUAL)
    [again] = rig.wait_for(lambda: commands(rig, since, carrier=command.carrier, action=Action.RUN), 180)
    assert [each.result for each in rig.plant.excused] == [Result.NOT_READY]
    assert (again.command.operation, again.device != machine) == (command.operation, True)
    rig.plant.set_health(machine, Health.UP)
    all_is_well(rig)


@pytest.mark.parametrize(
    ("device", "result"),
    [
        ("MSR-7", Result.REFUSED),
        ("AGV-3", Result.REFUSED),
        ("ROTO-2", Result.REFUSED),
        ("LUL-1", Result.NOT_LOADED),
    ],
)
def test_a_device_refuses_a_command_and_no_work_is_counted_for_it(rig, device, result):
    rig.plant.refuse_next(device, result)
    rig.wait_for(lambda: f"refused:{device}" in rig.alarms())
    [refusal] = rig.plant.excused
    comes_out(rig, list(rig.plant.floor.carriers[refusal.command.carrier].parts))
    all_is_well(rig)


def test_a_machine_never_finishes_and_its_command_is_not_repeated(rig):
    machine = at_work(rig, rig.line.machines)
    rig.plant.stall(machine.name)
    since = len(rig.journal)
    rig.wait_for(lambda: f"overdue:{machine.name}" in rig.alarms(), 150)
    parts_keep_coming(rig)
    assert not commands(rig, since, device=machine.name)
    assert not rig.plant.floor.name_at(machine.input)
    rig.plant.stall(machine.name, False)
    all_is_well(rig)


def test_castings_run_out_and_the_other_parts_go_on(rig):
    started = rig.plant.truth().started_parts["1"]
    rig.plant.set_castings("1", 6)
    rig.wait_for(lambda: "castings:1" in rig.alarms())
    rig.wait_for(lambda: rig.good()["1"] == started + 6)
    parts_keep_coming(rig, "2", "3")
    rig.plant.set_castings("1", None)
    parts_keep_coming(rig, "1")
    all_is_well(rig)


@pytest.mark.parametrize(
    ("device", "going_on"),
    [
        ("WASH-1", "5"),
        ("ROTO-1", "15"),
        ("ROTO-2", "123"),
        ("INSP-1", "125"),
        ("LUL-1", "125"),
        ("LUL-3", "125"),
        ("MANUAL-1", "125"),
    ],
)
def test_a_device_goes_down_at_work_and_what_does_not_need_it_goes_on(running, device, going_on):
    rig = running(minutes=800)
    serials = list(rig.plant.floor.carriers[at_work(rig, [device]).job.carrier].parts)
    rig.plant.set_health(device, Health.DOWN)
    rig.run(120)
    parts_keep_coming(rig, *going_on)
    assert f"down:{device}" in rig.alarms()
    rig.plant.set_health(device, Health.UP)
    comes_out(rig, serials)
    all_is_well(rig)
    has_no_stand_in = device in ("ROTO-1", "ROTO-2", "MANUAL-1", "LUL-1")
    raised = {each.code for each in rig.events(AlarmRaised)} - {"shortfall"}
    assert raised == ({"down", "held-up"} if has_no_stand_in else {"down"})
