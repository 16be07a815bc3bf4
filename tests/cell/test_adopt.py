"""A changed configuration against the stored state."""

import pytest

from controller.cell.core import Cell
from controller.cell.reconfigure import adopt
from controller.errors import BadInputError
from tests.support.planning import line_of
from tests.support.rough_rig import STATE

MACHINE = 'machines.MILL-C={endpoint="opc.tcp://127.0.0.1:4860", slots=20}'
PART = (
    'fixtures.NEW={count=2, mounts=[1], steps=[{operation="drill", minutes=5}], stations=["DOCK"]}',
    'parts.bracket={route=["NEW"], per_day=10}',
)


def test_a_machine_and_a_part_can_be_added(running):
    rig = running(name="small")
    line = line_of(MACHINE, *PART, name="small")
    view, before = Cell(*adopt(rig.line, line, rig.state)).view(rig.now), rig.view()
    assert view.devices["MILL-C"].state == "unreachable"
    assert [view.pallets[name].place for name in ("NEW-01", "NEW-02")] == ["STAND-07", "STAND-08"]
    assert all(
        (view.pallets[n].place, view.pallets[n].mounts) == (p.place, p.mounts)
        for n, p in before.pallets.items()
    )


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("fixtures.TOMB.count=1", "pallet TOMB-02 would be removed, but it holds parts"),
        ("fixtures.TOMB.mounts=[2, 2, 2]", "parts.housing: its route, mounts or steps would change"),
    ],
)
def test_a_change_that_would_lose_parts_is_refused_with_the_reason(running, setting, words):
    rig = running(name="small")
    before = STATE.dump_json(rig.state)
    with pytest.raises(BadInputError, match=words):
        adopt(rig.line, line_of(setting, name="small"), rig.state)
    assert STATE.dump_json(rig.state) == before
