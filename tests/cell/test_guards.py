"""Guards that an ordinary day never needs: for a change of configuration, and for scrap in mid-visit."""

import pytest

from controller.cell import overrides as o
from controller.errors import BadInputError
from controller.journal.store import Journal
from tests.support.journalled import JournalledRig
from tests.support.planning import line_of
from tests.support.stories import all_is_well, comes_out

SECOND_CART = 'vehicles.CART-2={endpoint="opc.tcp://127.0.0.1:4860"}'


@pytest.mark.parametrize(
    ("extra", "has_come", "words"),
    [
        (
            SECOND_CART,
            lambda view: view.devices["CART-2"].activity == "move",
            "CART-2 would be removed, but it has not finished its command",
        ),
        (
            SECOND_CART,
            lambda view: any(each.place == "CART-2" for each in view.pallets.values()),
            r"CART-2 would be removed, but \S+ is there",
        ),
        (
            "fixtures.PLATE.count=3",
            lambda view: view.pallets["PLATE-03"].place == "DOCK",
            "PLATE-03 would be removed, but DOCK is at work on it",
        ),
    ],
    ids=["a command", "a place", "a pallet"],
)
def test_what_is_in_use_cannot_be_taken_out_of_the_configuration(tmp_path, extra, has_come, words):
    def line(*settings):
        return line_of(*settings, name="small").model_copy(update={"state_dir": tmp_path})

    with Journal(line(extra)) as journal:
        rig = JournalledRig(journal)
        assert rig.run_until(lambda: has_come(rig.view()), 1440)
    with pytest.raises(BadInputError, match=words):
        Journal(line())


@pytest.mark.parametrize("which", ["going on", "moving to the next mount", "coming off"])
def test_scrap_reported_during_a_visit_takes_effect_when_the_visit_ends(running, which):
    rig = running(name="small")

    def serials():
        visit = rig.view().stations["DOCK"].visit
        if (
            rig.is_quiet
            and visit
            and visit.part == "housing"
            and len(visit.before) == 2
            and all(visit.before)
        ):
            return {"going on": visit.put_on, "coming off": visit.take_off}.get(which, visit.before[0])
        return None

    bad, *others = rig.wait_for(serials)
    rig.override(o.ReportScrap(serial=bad))
    assert rig.view().parts["housing"].scrap == 0
    with pytest.raises(o.RefusedError, match="already"):
        rig.override(o.ReportScrap(serial=bad))
    rig.wait_for(lambda: bad in rig.plant.truth().set_aside)
    comes_out(rig, others)
    assert rig.view().parts["housing"].scrap == 1
    all_is_well(rig)
