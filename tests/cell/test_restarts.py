"""The daemon dies, links break and devices restart."""

import pytest

from controller.cell import overrides as o
from controller.cell.events import AlarmRaised, CommandIssued, PlanRequested
from controller.handshake import Action, Health
from tests.support.crashes import crash_at, positions_in_scenario
from tests.support.random_faults import weather_a_storm
from tests.support.stories import all_is_well, at_work, carrying, comes_out, commands, parts_keep_coming


def nobody_was_called(rig):
    all_is_well(rig)
    assert {each.code for each in rig.events(AlarmRaised)} <= {"down", "unreachable", "shortfall"}


def test_the_daemon_dies_with_an_intent_on_disk_that_it_never_sent(rig):
    held, send = [], rig.send
    rig.send = lambda event: (held.append(event), rig.kill())
    rig.wait_for(lambda: held)
    rig.send = send
    rig.run(30)
    assert all(rig.plant.devices[each.device].accepted < each.command.id for each in held)
    rig.start()
    rig.wait_for(lambda: all(rig.plant.executions(each.device, each.command.id) for each in held), 300)
    nobody_was_called(rig)


def test_the_daemon_dies_after_sending_and_the_devices_finish_without_it(rig):
    at_work(rig, rig.line.stations)
    open_commands = rig.cell.outstanding()
    rig.kill()
    rig.run(300)
    rig.start()
    rig.run(1)
    assert all(rig.plant.executions(name, each.id) <= 1 for name, each in open_commands.items())
    parts_keep_coming(rig)
    nobody_was_called(rig)


def test_the_daemon_dies_in_a_solve_and_asks_again(running):
    rig = running(solve_seconds=60)
    rig.plant.set_health("MSR-4", Health.DOWN)
    rig.wait_for(lambda: rig.state.planning.pending)
    rig.kill()
    rig.start()
    rig.wait_for(lambda: "MSR-4" not in rig.state.planning.plan.minutes, 5)


def test_after_a_start_nothing_is_commanded_until_every_device_has_been_heard_of(rig):
    rig.kill()
    rig.run(60)
    rig.snapshot()
    hear, rig.hear = rig.hear, lambda device: device != "ROTO-2" and hear(device)
    rig.start()
    rig.run(10)
    assert (rig.view().mode, rig.events(CommandIssued)) == ("starting", [])
    rig.hear = hear
    hear("ROTO-2")
    parts_keep_coming(rig)
    nobody_was_called(rig)


def test_a_machine_that_is_absent_at_the_first_start_is_tooled_when_it_comes(running):
    rig = running(minutes=0)
    rig.kill()
    rig.cut("MSR-4")
    rig.start()
    parts_keep_coming(rig)
    assert rig.view().devices["MSR-4"].state == "unreachable"
    rig.mend("MSR-4")
    rig.wait_for(lambda: commands(rig, device="MSR-4", action=Action.RUN))
    nobody_was_called(rig)


def test_a_short_gap_causes_no_reload_and_a_long_one_does(rig):
    rig.snapshot()
    rig.cut("MSR-4")
    rig.run(0.9)
    rig.mend("MSR-4")
    rig.run(5)
    assert not rig.events(PlanRequested)
    rig.cut("MSR-4")
    rig.run(1.1)
    assert "MSR-4" not in rig.state.planning.plan.minutes
    parts_keep_coming(rig)
    rig.mend("MSR-4")
    nobody_was_called(rig)


def test_a_machine_restarts_and_remembers(rig):
    machine = at_work(rig, rig.line.machines)
    command = machine.job
    rig.plant.restart(machine.name)
    rig.wait_for(lambda: rig.plant.executions(machine.name, command.id))
    nobody_was_called(rig)


@pytest.mark.parametrize("bound_for", ["STAND", "MSR"])
@pytest.mark.parametrize("minutes_unheard", [0, 10])
def test_a_vehicle_forgets_its_move_and_the_places_tell_what_became_of_it(rig, bound_for, minutes_unheard):
    vehicle = carrying(rig, lambda place: place.startswith(bound_for))
    serials = list(rig.plant.floor.carriers[vehicle.job.carrier].parts)
    rig.cut(vehicle.name)
    rig.run(minutes_unheard)
    rig.plant.restart(vehicle.name, forget=True)
    rig.mend(vehicle.name)
    comes_out(rig, serials)
    nobody_was_called(rig)


def test_a_machine_forgets_a_cycle_that_it_had_finished(rig):
    machine = at_work(rig, rig.line.machines)
    serials = list(rig.plant.floor.carriers[machine.job.carrier].parts)
    rig.cut(machine.name)
    rig.wait_for(lambda: not machine.job)
    rig.plant.restart(machine.name, forget=True)
    rig.mend(machine.name)
    comes_out(rig, serials)
    nobody_was_called(rig)


@pytest.mark.parametrize(("device", "done"), [("MSR-7", False), ("LUL-3", False), ("LUL-3", True)])
def test_where_nothing_shows_how_a_forgotten_command_ended_only_that_device_waits_for_a_person(
    rig, device, done
):
    worker = at_work(rig, [device])
    rig.cut(device)
    rig.wait_for(lambda: not (done and worker.job))
    rig.plant.restart(device, forget=True)
    rig.mend(device)
    since = len(rig.journal)
    rig.wait_for(lambda: f"command-in-doubt:{device}" in rig.alarms(), 30)
    parts_keep_coming(rig)
    assert not commands(rig, since, device=device)
    rig.override(o.ResolveCommand(device=device, done=done, castings_short=0))
    rig.wait_for(lambda: commands(rig, since, device=device))
    all_is_well(rig)


def test_a_station_forgets_a_visit_at_which_the_castings_ran_out(rig):
    station = rig.plant.devices["LUL-2"]
    rig.wait_for(lambda: rig.is_quiet and station.job and station.job.operation == "A-1")
    rig.plant.set_castings("1", 1)
    rig.cut("LUL-2")
    rig.wait_for(lambda: not station.job)
    rig.plant.set_castings("1", None)
    rig.plant.restart("LUL-2", forget=True)
    rig.mend("LUL-2")
    rig.wait_for(lambda: "command-in-doubt:LUL-2" in rig.alarms())
    rig.override(o.ResolveCommand(device="LUL-2", done=True, castings_short=3))
    all_is_well(rig)


def test_a_cycle_is_not_ordered_again_while_its_machine_might_yet_show_it_finished(rig):
    machine = at_work(rig, ["MSR-7"])
    rig.plant.set_health(machine.name, Health.DOWN)
    rig.plant.restart(machine.name, forget=True)
    rig.wait_for(lambda: "command-in-doubt:MSR-7" in rig.alarms())
    with pytest.raises(o.RefusedError, match="First get MSR-7 running"):
        rig.override(o.ResolveCommand(device="MSR-7", done=False, castings_short=0))


@pytest.mark.parametrize(
    ("name", "step"), [("small", 7), ("reference", 181), ("job-shop", 61), ("mixed", 61)]
)
def test_a_crash_at_a_share_of_all_journal_positions_ends_in_agreement(name, step):
    """`make faults` tries every one."""
    assert all(crash_at(name, position) for position in positions_in_scenario(name)[::step])


@pytest.mark.parametrize("seed", range(24))
def test_a_storm_of_random_faults_ends_in_agreement(seed):
    struck, _ = weather_a_storm(seed)
    assert struck.total() == 25
