"""An engineer says what is really so, on a line that goes on working."""

import pytest

from controller.cell import overrides as o
from controller.cell.overrides import RefusedError
from tests.support.rough_rig import STATE
from tests.support.stories import all_is_well, comes_out, parked_with_parts, parts_keep_coming


def held_with_parts(rig):
    pallet = parked_with_parts(rig)
    rig.override(o.HoldCarrier(carrier=pallet.name))
    return pallet


def test_a_wrecked_pallet_is_retired_and_its_replacement_brought_in(rig):
    pallet = held_with_parts(rig)
    retire = o.RetireCarrier(carrier=pallet.name, reason="crashed")
    with pytest.raises(RefusedError, match="Scrap or quarantine them first"):
        rig.override(retire)
    for serial in list(pallet.parts):
        rig.override(o.ReportScrap(serial=serial))
    rig.override(retire)
    rig.override(o.ReleaseCarrier(carrier=pallet.name))
    rig.plant.move_by_hand(pallet.name, "")
    rig.plant.clear(pallet.name)
    parts_keep_coming(rig)
    assert not rig.alarms() - {"shortfall"}
    assert "retired" in rig.view().pallets[pallet.name].waiting_for

    stand = next(each for each in reversed(rig.plant.layout.stands) if rig.cell.live.carriers.is_vacant(each))
    rig.plant.move_by_hand(pallet.name, stand)
    rig.override(o.BringInCarrier(carrier=pallet.name, place=stand))
    rig.override(o.ServeNext(station=pallet.kind.stations[0], pallet=pallet.name))
    rig.wait_for(lambda: pallet.parts)
    all_is_well(rig)


def test_a_part_that_is_not_on_its_face_is_missing_until_it_is_found(rig):
    pallet = held_with_parts(rig)
    face, record = rig.state.pallets[pallet.name].faces[0], rig.state.pallets[pallet.name]
    setup, serials, need = rig.plant.layout.setups[face.setup], list(face.serials), record.need
    where = {"pallet": pallet.name, "face": face.index + 1, "setup": setup.number + face.index}
    where |= {"steps_done": face.steps_done, "revision": ""}

    rig.override(o.CorrectFace(**where, serials=serials[1:]))
    assert serials[0] in rig.state.alarms[f"missing-part:{setup.part}"].message
    rig.override(o.CorrectFace(**where, serials=serials))
    if need in ("inspect", "station"):
        rig.override(o.CorrectTrip(pallet=pallet.name, washed=True, inspected=pallet.inspected))
    rig.override(o.ReleaseCarrier(carrier=pallet.name))
    comes_out(rig, serials)
    all_is_well(rig)


def test_a_correction_that_cannot_be_true_changes_nothing(running):
    rig = running(name="small")
    rig.override(o.Pause())
    rig.run(120)
    face = {"pallet": "TOMB-01", "face": 1, "setup": 1, "steps_done": 0, "serials": ["housing-000900"]}
    face["revision"] = ""
    before = STATE.dump_json(rig.state)
    for override, words in (
        (o.CorrectFace(**face | {"face": 9}), "TOMB-01 has no face 9"),
        (o.CorrectFace(**face | {"setup": 7}), "Part housing has no setup 7"),
        (o.CorrectFace(**face | {"setup": 2}), "Face 1 of TOMB-01 is for setup 1"),
        (o.CorrectFace(**face | {"steps_done": 9}), "steps can be done"),
        (o.CorrectFace(**face | {"serials": ["900"]}), "is not a serial number"),
        (o.CorrectFace(**face | {"serials": ["housng-000900"]}), 'Did you mean "housing"'),
        (o.CorrectFace(**face | {"serials": ["cover-000900"]}), "carries TOMB"),
        (o.CorrectFace(**face | {"serials": ["cover-000900", "housing-000900"]}), "never go together"),
        (o.CorrectFace(**face | {"serials": ["housing-000900"] * 2}), "is given twice"),
        (o.CorrectFace(**face | {"serials": [f"housing-00090{n}" for n in range(9)]}), "holds only"),
        (o.CorrectFace(**face | {"revision": "3a9f1c"}), "has no revision"),
        (o.CorrectRack(rack="nowhere", serials=[]), "There is no rack"),
        (
            o.AccountForParts(finished=True, serials=["housing-000900"]),
            "No part housing-000900 is in process",
        ),
        (o.BringInCarrier(carrier="TOMB-01", place="STAND-01"), "is not retired"),
        (o.ConfirmRecords(items=["all"]), "The checklist is empty"),
    ):
        with pytest.raises(RefusedError, match=words):
            rig.override(override)
    assert STATE.dump_json(rig.state) == before
