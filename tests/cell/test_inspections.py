"""Asking for an inspection, calling it off, and going on without inspectors."""

import pytest

from controller.cell import overrides as o
from controller.cell.history import Note
from controller.handshake import Action, Health
from tests.support.stories import all_is_well, at_work, commands


def set_inspectors(rig, health):
    for name in rig.line.inspectors:
        rig.plant.set_health(name, health)


def inspected(rig, since=0):
    runs = commands(rig, since, action=Action.RUN)
    return [each.command.carrier for each in runs if each.device in rig.line.inspectors]


def waiting_for_an_inspector(rig):
    pallets = rig.state.pallets.values()
    return rig.wait_for(lambda: next((it for it in pallets if it.need == "inspect" and not it.busy), None))


def unsampled(rig, need):
    def found():
        pallets = (each for each in rig.state.pallets.values() if each.faces and not each.sampled)
        return next((each for each in pallets if each.need == need and not each.station), None)

    return rig.wait_for(found)


def notes_from_now_on(rig):
    notes = []
    rig.on_history = lambda records: notes.extend(each for each in records if isinstance(each, Note))
    return notes


def reaches_a_station(rig, pallet):
    since = len(rig.journal)
    rig.wait_for(lambda: commands(rig, since, carrier=pallet.name, action=Action.LOAD), 300)
    return since


@pytest.mark.parametrize("need", ["cycle", "station"])
@pytest.mark.parametrize("minutes_between", [0, 150])
def test_clearing_a_forced_inspection_undoes_it(rig, need, minutes_between):
    set_inspectors(rig, Health.DOWN)
    pallet = unsampled(rig, need)
    rig.override(o.ForceInspection(pallet=pallet.name))
    rig.run(minutes_between)
    assert pallet.need == "inspect" or not minutes_between
    rig.override(o.ClearOverride(id=f"inspect:{pallet.name}"))
    set_inspectors(rig, Health.UP)
    assert pallet.name not in inspected(rig, reaches_a_station(rig, pallet))
    all_is_well(rig)


def test_clearing_leaves_an_inspection_that_was_due_anyway(rig):
    set_inspectors(rig, Health.DOWN)
    pallet = waiting_for_an_inspector(rig)
    rig.override(o.ForceInspection(pallet=pallet.name))
    rig.override(o.ClearOverride(id=f"inspect:{pallet.name}"))
    set_inspectors(rig, Health.UP)
    assert pallet.name in inspected(rig, reaches_a_station(rig, pallet))


def test_a_waived_inspection_is_skipped_and_is_in_the_record_of_each_part(rig):
    set_inspectors(rig, Health.DOWN)
    pallet, notes = waiting_for_an_inspector(rig), notes_from_now_on(rig)
    serials = list(rig.plant.floor.pallets[pallet.name].parts)
    rig.override(o.WaiveInspection(pallet=pallet.name, reason="gauged at the bench"), "erin")
    waived = {
        each.subject for each in notes if each.text == "Inspection waived by erin (gauged at the bench)."
    }
    assert waived == {pallet.name, *serials}
    reaches_a_station(rig, pallet)
    set_inspectors(rig, Health.UP)
    all_is_well(rig)


def test_an_inspection_that_is_not_due_or_has_begun_cannot_be_waived(rig):
    with pytest.raises(o.RefusedError, match="no inspection ahead"):
        rig.override(o.WaiveInspection(pallet=unsampled(rig, "cycle").name, reason="none"))
    inspector = at_work(rig, rig.line.inspectors)
    with pytest.raises(o.RefusedError, match="has begun to inspect"):
        rig.override(o.WaiveInspection(pallet=inspector.job.carrier, reason="none"))


def test_with_inspections_deferred_the_line_runs_on_and_makes_them_up_afterwards(running):
    rig = running(minutes=100)
    rig.override(o.DeferInspections(reason="probes on order"), "erin")
    rig.wait_for(lambda: inspected(rig))  # for as long as one works, nothing is deferred
    rig.wait_for(lambda: not any(rig.plant.devices[name].job for name in rig.line.inspectors))
    set_inspectors(rig, Health.DOWN)
    notes, forced = notes_from_now_on(rig), unsampled(rig, "cycle")
    rig.override(o.ForceInspection(pallet=forced.name))
    rig.run(900)
    assert [name for name, each in rig.state.pallets.items() if each.need == "inspect"] == [forced.name]
    passed = [each for each in notes if each.kind == "carrier" and "Not inspected" in each.text]
    assert all("erin" in each.text and "probes on order" in each.text for each in passed)
    owed = {rig.state.pallets[each.subject].type for each in passed}
    assert len(owed) > 4

    rig.wait_for(lambda: rig.is_quiet and not any(rig.plant.devices[it].job for it in rig.line.stations))
    since, loaded = len(rig.journal), {}
    set_inspectors(rig, Health.UP)

    def next_trips_have_begun():
        for name in rig.line.stations:
            if (job := rig.plant.devices[name].job) and job.put_on:
                loaded.setdefault(job.operation, job.carrier)
        return owed <= set(loaded)

    rig.wait_for(next_trips_have_begun)
    rig.run(240)
    assert {loaded[each] for each in owed} | {forced.name} <= set(inspected(rig, since))
    assert rig.state.inspections_owed == []
    all_is_well(rig)
