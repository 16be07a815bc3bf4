"""Machines fail, and the running cell reloads, retools or sheds."""

import pytest

from controller.cell import overrides as o
from controller.cell.events import PlanRequested
from controller.handshake import Action, Health
from tests.support.stories import all_is_well, at_work, carrying, commands, parts_keep_coming, tooled_for


def fail(rig, *machines):
    for machine in machines:
        rig.plant.set_health(machine, Health.DOWN)


def repair_all(rig):
    for name in rig.plant.devices:
        rig.plant.set_health(name, Health.UP)


def next_plan(rig, minutes=120):
    revision = rig.state.planning.revision
    rig.wait_for(lambda: rig.state.planning.revision > revision, minutes)
    return rig.state.planning.plan


def test_the_running_cell_reloads_then_retools_then_sheds(running):
    rig = running(minutes=2 * 1440 + 60, solve_seconds=5)
    rig.snapshot()
    for part in rig.line.parts:
        rig.override(o.CorrectStock(part=part, quantity=0))
    next_plan(rig)
    first, *others = tooled_for(rig, "1")

    # One machine fails: its work is shared out, and no cutter moves.
    fail(rig, first)
    plan = next_plan(rig)
    assert (plan.method, plan.changes, plan.elsewhere) == ("reload", {}, {})
    assert first not in plan.minutes
    parts_keep_coming(rig)

    # The others that can do operation 1 fail. Another gets its cutters, and runs it only once it has them.
    fail(rig, *others)
    rig.wait_for(lambda: "no-machine:1" in rig.alarms(), 5)
    plan = rig.wait_for(lambda: (plan := rig.state.planning.plan).method == "retool" and plan, 90)
    helper = next(name for name in plan.changes if "1" in plan.minutes[name])
    assert not commands(rig, device=helper, operation="1")
    rig.wait_for(lambda: commands(rig, device=helper, operation="1"))
    [retooling] = commands(rig, device=helper, action=Action.RETOOL)
    assert (retooling.command.take_off, retooling.command.put_on) == (
        plan.changes[helper].take_out,
        plan.changes[helper].put_in,
    )
    parts_keep_coming(rig, "1")

    # With six machines left, no retooling is enough: load is shed, and the plan says what.
    fail(rig, *[name for name in rig.line.machines if name not in (first, *others, *plan.changes)][:2])
    rig.run(1440)
    plan = rig.state.planning.plan
    assert sum(plan.elsewhere.values()) > 0
    assert all(
        f"{count} of part {part}" in rig.state.alarms["shortfall"].message
        for part, count in plan.elsewhere.items()
    )
    repair_all(rig)
    all_is_well(rig)


def test_the_pallet_in_a_failed_machines_input_buffer_is_fetched_and_the_one_on_its_table_resumes(rig):
    floor = rig.plant.floor
    machine = rig.wait_for(
        lambda: next(
            (m for m in rig.line.machines if floor.name_at(f"{m}.in") and floor.name_at(f"{m}.table")), None
        )
    )
    waiting, on_table = floor.name_at(f"{machine}.in"), floor.name_at(f"{machine}.table")
    fail(rig, machine)
    rig.run(0.1)
    since = len(rig.journal)
    rig.wait_for(lambda: commands(rig, since, carrier=waiting, action=Action.RUN), 120)
    assert not commands(rig, since, device=machine) + commands(rig, since, destination=f"{machine}.in")
    assert floor.name_at(f"{machine}.table") == on_table

    repair_all(rig)
    assert machine in next_plan(rig).minutes
    rig.wait_for(lambda: floor.name_at(f"{machine}.table") != on_table, 60)
    all_is_well(rig)


def test_an_operation_with_no_machine_is_announced_and_all_else_is_made(running):
    rig = running("planning.loading=fixed")
    fail(rig, "MSR-6")
    parts_keep_coming(rig, "1", "2", "3", "5")
    assert "part 4 cannot be made" in rig.state.alarms["no-machine:4"].message
    repair_all(rig)
    all_is_well(rig)


def test_with_every_machine_down_the_plan_says_so(running):
    rig = running(name="small")
    fail(rig, *rig.line.machines)
    rig.wait_for(lambda: "No machine is working" in rig.state.planning.plan.summary, 5)
    repair_all(rig)
    parts_keep_coming(rig, "cover", "housing")
    all_is_well(rig)


def test_a_machine_that_flaps_causes_no_storm(rig):
    rig.snapshot()
    for _ in range(60):
        fail(rig, *tooled_for(rig, "1"))
        rig.run(1.5)
        repair_all(rig)
        rig.run(1.5)
    assert len(rig.events(PlanRequested)) <= 3 * rig.line.supervision.solves_per_hour + 1
    assert not commands(rig, action=Action.RETOOL)
    all_is_well(rig)


def test_a_plan_for_a_line_that_has_changed_meanwhile_is_dropped(running):
    rig = running(solve_seconds=120)
    fail(rig, "MSR-4")
    rig.run(1)
    fail(rig, "MSR-7")
    assert not {"MSR-4", "MSR-7"} & set(next_plan(rig).minutes)


def test_a_reload_lands_in_the_middle_of_a_move(rig):
    vehicle = carrying(rig, lambda place: place.startswith("MSR"))
    pallet, machine = vehicle.job.carrier, vehicle.job.destination.removesuffix(".in")
    since = len(rig.journal)
    fail(rig, machine)
    next_plan(rig)
    [work] = rig.wait_for(lambda: commands(rig, since, carrier=pallet, action=Action.RUN), 180)
    assert work.device != machine
    repair_all(rig)
    all_is_well(rig)


def test_a_cutter_breaks_and_the_machine_loses_that_operation_only(rig):
    machine = at_work(rig, tooled_for(rig, "1"))
    tooling, others = rig.line.tooling, machine.operations - {"1"}
    rig.plant.break_cutter(machine.name, min(tooling.cutters["1"] - tooling.cutters_for(others)))
    rig.wait_for(lambda: f"cutter:{machine.name}" in rig.alarms(), 1)
    since = len(rig.journal)
    rig.wait_for(lambda: "1" in machine.operations or len(commands(rig, since, device=machine.name)) > 3)
    before_repair = commands(rig, since, device=machine.name, action=Action.RUN)
    assert {each.command.operation for each in before_repair} <= others
    parts_keep_coming(rig, "1")
    rig.plant.set_magazine(machine.name, tooling.cutters_for({"1", *others}))
    all_is_well(rig)


@pytest.mark.parametrize("answer", [o.AcceptRetooling(), o.RejectRetooling()])
def test_a_retooling_can_be_made_to_wait_for_consent(running, answer):
    rig = running("supervision.accept_retooling=false")
    rig.snapshot()
    fail(rig, *tooled_for(rig, "1"))
    rig.wait_for(lambda: "retooling-proposed" in rig.alarms(), 300)
    rig.run(30)
    assert not commands(rig, action=Action.RETOOL)
    rig.override(answer)
    rig.run(100)
    assert bool(commands(rig, action=Action.RETOOL)) == isinstance(answer, o.AcceptRetooling)
    assert "retooling-proposed" not in rig.alarms()
