"""What overrides do to the running line, and what is refused."""

from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from controller.cell import overrides as o
from controller.handshake import Action, Health
from controller.line.orders import Order
from tests.support.agreement import assert_agreement, assert_no_harm, assert_replays
from tests.support.on_call import attend
from tests.support.planning import MONDAY, line_of
from tests.support.random_lines import random_line
from tests.support.rough_rig import STATE, RoughRig
from tests.support.stories import (
    all_is_well,
    comes_out,
    commands,
    parked_with_parts,
    parts_keep_coming,
    run_empty,
    tooled_for,
)


def moment(rig, minutes):
    return datetime.fromtimestamp(60 * (rig.now + minutes), UTC)


def test_a_pause_stops_commands_and_outlasts_a_restart(rig):
    rig.override(o.Pause())
    since = len(rig.journal)
    rig.kill()
    rig.start()
    rig.run(300)
    assert (rig.view().mode, commands(rig, since)) == ("paused", [])
    rig.override(o.Resume())
    parts_keep_coming(rig)
    all_is_well(rig)


def test_a_drain_empties_the_line(rig):
    run_empty(rig)
    assert rig.plant.truth().parts == {}


def test_maintenance_keeps_a_machine_out_for_just_that_time(rig):
    rig.override(o.ScheduleMaintenance(device="MSR-7", start=moment(rig, 100), minutes=200))
    start, since = rig.now + 100, len(rig.journal)
    rig.run(400)
    times = [each.at for each in commands(rig, since, device="MSR-7")]
    assert min(times) < start < start + 200 <= max(times)
    assert not [at for at in times if start <= at < start + 200]
    assert not rig.state.overrides


def test_a_held_pallet_and_a_held_part_type_stand_still(rig):
    pallet = parked_with_parts(rig)
    rig.override(o.HoldCarrier(carrier=pallet.name))
    rig.override(o.HoldPartType(part="1"))
    rig.run(60)
    since, place = len(rig.journal), pallet.place
    parts_keep_coming(rig, "3")
    assert pallet.place == place
    assert not [each for each in commands(rig, since) if each.command.carrier.startswith("A-1")]
    rig.override(o.ClearOverride(id=f"hold:{pallet.name}"))
    rig.override(o.ReleasePartType(part="1"))
    comes_out(rig, list(pallet.parts))
    all_is_well(rig)


@pytest.mark.parametrize("choice", range(3))
def test_a_pallet_goes_to_the_machine_that_was_chosen_and_is_inspected(rig, choice):
    pallet = rig.plant.floor.pallets["A-1-01"]
    rig.wait_for(lambda: pallet.place.startswith("LUL"))
    machine, since = tooled_for(rig, "1")[choice], len(rig.journal)
    rig.override(o.SendToMachine(pallet=pallet.name, machine=machine))
    rig.override(o.ForceInspection(pallet=pallet.name))
    rig.wait_for(lambda: not rig.state.overrides)
    devices = [each.device for each in commands(rig, since, carrier=pallet.name, action=Action.RUN)]
    assert [devices[0], *(name[:4] for name in devices[1:])] == [machine, "WASH", "INSP"]


def test_a_rush_order_goes_ahead_of_all_other_demand(running):
    def minutes_for_forty(rush):
        rig = running("demand.scale=1.6", minutes=600)
        began, target = rig.now, rig.good()["2"] + 40
        rig.override(o.AddOrder(order="A", part="2", quantity=200, due=MONDAY + timedelta(9), rush=rush))
        rig.wait_for(lambda: rig.good()["2"] >= target)
        return rig.now - began

    assert minutes_for_forty(rush=True) < 0.85 * minutes_for_forty(rush=False)


def test_a_quarantined_part_is_set_aside_and_finished_after_its_return(rig):
    serial = next(iter(parked_with_parts(rig).parts))
    rig.override(o.QuarantinePart(serial=serial))
    rig.wait_for(lambda: serial in rig.plant.truth().set_aside)
    rig.override(o.ReturnPart(serial=serial))
    comes_out(rig, [serial])
    all_is_well(rig)


ORDER = {"order": "A", "part": "1", "quantity": 5, "due": MONDAY, "rush": False}


def test_the_same_order_again_is_harmless(rig):
    rig.override(o.AddOrder(**ORDER))
    rig.override(o.AddOrder(**ORDER))
    assert [order.quantity for order in rig.view().orders] == [5]


@pytest.mark.parametrize(
    ("override", "cause", "words"),
    [
        (o.SetMachineDown(machine="MSR4", expected_minutes=0), "unknown", "Did you mean MSR-4"),
        (o.AddOrder(**ORDER | {"quantity": 6}), "invalid", "already 5 of part 1"),
        (
            o.ImportOrders(orders=(Order("B", "1", 1, MONDAY), Order("C", "9", 1, MONDAY))),
            "unknown",
            "order C",
        ),
        (o.ServeNext(station="LUL-3", pallet="A-1-01"), "invalid", "LUL-1 or LUL-2"),
        (o.SendToMachine(pallet="A-1-01", machine="MSR-3"), "state", "lacks the cutters"),
        (o.LocateCarrier(carrier="TRAY-08", place="MSR-4.in"), "state", "MSR-4 shows"),
        (o.ReportScrap(serial="1-999999"), "unknown", "No part 1-999999"),
        (o.ResolveCommand(device="INSP-2", done=True, castings_short=0), "state", "INSP-2"),
        (o.LocateCarrier(carrier="A-1-01", place="MSR-4"), "unknown", "MSR-4.in or MSR-4.table"),
        (o.SetMachineDown(machine="WASH-1", expected_minutes=0), "invalid", "not a machining centre"),
        (o.AcceptRetooling(), "state", "No retooling is proposed"),
        (o.ReleaseCarrier(carrier="A-1-01"), "state", "no hold"),
    ],
)
def test_a_refusal_gives_its_reason_and_changes_nothing(rig, override, cause, words):
    rig.override(o.AddOrder(**ORDER))
    before = STATE.dump_json(rig.state)
    with pytest.raises(o.RefusedError, match=words) as refusal:
        rig.cell.override(rig.now, override, "test")
    assert (refusal.value.cause, STATE.dump_json(rig.state)) == (cause, before)


#: Most of these would need the plant to be changed to match. test_any_input.py gives them any arguments.
NOT_AT_RANDOM = (
    o.ImportOrders,
    o.SetPlantTime,
    o.Reload,
    o.RetireCarrier,
    o.BringInCarrier,
    o.CorrectFace,
    o.CorrectTrip,
    o.CorrectTray,
    o.CorrectRack,
    o.AccountForParts,
    o.ConfirmRecords,
)


def random_override(rig, random):
    """Any override, with anything that exists for its arguments. The two that state facts are truthful."""
    state, line, floor = rig.state, rig.line, rig.plant.floor
    kind = random.choice([each for each in o.OVERRIDES.values() if each not in NOT_AT_RANDOM])
    choices = {
        "machine": line.machines,
        "device": state.devices,
        "station": line.stations,
        "carrier": rig.cell.live.carriers,
        "pallet": state.pallets,
        "part": line.parts,
        "serial": [*random.choice((floor.parts, state.shelf)), "none"],
        "order": "ABC",
        "cutter": [*sorted(line.tooling.slots), "none"],
        "alarm": [*state.alarms, "none"],
        "id": [*state.overrides, "none"],
        "expected_minutes": (0, 30, 3000),
        "minutes": (5, 200),
        "start": [moment(rig, minutes) for minutes in (-10, 0, 50)],
        "quantity": (1, 7, 40),
        "due": [state.day + timedelta(days) for days in (-1, 0, 2)],
        "rush": (False, True),
        "comment": ("seen",),
        "reason": ("gauged",),
        "castings_short": (0,),
        # These lines have no track, so the overrides that need one are refused.
        "vehicle": line.vehicles,
        "node": ("",),
        "edge": ("none",),
    }
    values = {name: random.choice(list(choices[name])) for name in kind.model_fields if name in choices}
    if kind is o.LocateCarrier:
        values["place"] = floor.carriers[values["carrier"]].place
    if kind is o.ResolveCommand:
        job = state.devices[values["device"]].open_command
        values["done"] = bool(job and rig.plant.executions(values["device"], job.command.id))
    return kind(**values)


def overrule_at_random(seed):
    random = Random(f"{seed} overrides")
    line = line_of() if seed % 10 == 0 else random_line(seed, load=1)
    rig = RoughRig(line, seed=seed, lag_seconds=random.choice((0, 1)), solve_seconds=random.choice((0, 30)))
    rig.run(100)
    accepted = set()
    for _ in range(150):
        rig.run(random.expovariate(1 / random.choice((0.02, 2, 20))))
        if random.random() < 0.1:
            rig.plant.set_health(random.choice(list(rig.plant.devices)), random.choice(list(Health)))
        for override in (random_override(rig, random), *[o.Resume()] * (random.random() < 0.2)):
            try:
                rig.override(override)
                accepted.add(type(override))
            except o.RefusedError:
                pass
        assert_no_harm(rig)

    for name in rig.plant.devices:
        rig.plant.set_health(name, Health.UP)
    while rig.state.overrides:
        rig.override(o.ClearOverride(id=next(iter(rig.state.overrides))))
    rig.run(30)
    assert not attend(rig)
    assert_agreement(rig)
    run_empty(rig)
    assert_agreement(rig)
    assert_replays(rig)
    return accepted


@pytest.mark.parametrize("seed", range(25))
def test_random_overrides_break_no_interlock_and_lose_no_part(seed):
    assert len(overrule_at_random(seed)) > 15
