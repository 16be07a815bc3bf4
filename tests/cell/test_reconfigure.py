"""A changed configuration against the state: nothing is lost, and the line goes on."""

from dataclasses import replace
from datetime import timedelta

import pytest

from controller.cell import overrides as o
from controller.cell.core import Cell
from controller.cell.reconfigure import adopt
from controller.errors import BadInputError
from controller.journal.history import History
from controller.journal.schema import reading
from controller.journal.store import Journal
from controller.line.orders import Order
from controller.line.reader import read_line
from controller.line.routings import revision_of
from controller.line.scaffold import BUNDLED_BASE_PORT, write_line
from tests.support.agreement import assert_agreement, assert_replays
from tests.support.journalled import JournalledRig
from tests.support.planning import line_of
from tests.support.rough_rig import STATE, RoughRig
from tests.support.stories import all_is_well, parts_keep_coming, run_empty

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


def edited(config, old, new):
    assert old in config.read_text()
    config.write_text(config.read_text().replace(old, new))
    return read_line(config.with_name("cell.toml"))


def test_parts_in_process_finish_on_their_routing_across_a_restart_and_their_history_says_so(tmp_path):
    config = write_line(tmp_path, BUNDLED_BASE_PORT, "job-shop")
    line = edited(config, 'staffed = ["06:00-14:00"]', "")
    done = {}  # by the plant's record, the operations that each part has had

    def note(activity):
        if activity.activity == "machine":
            for serial in rig.plant.floor.pallets[activity.carrier].parts:
                done.setdefault(serial, []).append(activity.operation)

    with Journal(line) as journal:
        rig = JournalledRig(journal)
        rig.run(1)
        due = rig.view().day + timedelta(days=1)
        rig.override(o.AddOrder(order="A", part="P102", quantity=4, due=due, rush=False))
        assert rig.run_until(lambda: rig.plant.floor.parts, 2000)
        rig.plant.record_to(note)
        began = set(rig.plant.floor.parts)
        # The second setup gives way to two others, and its operation leaves the tooling list.
        new_rows = "P102,5,plate,2,1,NEW-A,9,O1\nP102,6,grid,1,1,NEW-B,9,O2"
        (tmp_path / "tooling.csv").write_text(
            (tmp_path / "tooling.csv").read_text().replace("P102-20,", "NEW-A,") + "NEW-B,T950,1,1\n"
        )
        new = edited(tmp_path / "routings.csv", "P102,2,vice,1,1,P102-20,33.4,O1012", new_rows)
        was, now = (revision_of(each.routings.parts["P102"]) for each in (line, new))
        assert f"Part P102: 4 in process will finish on revision {was}." in rig.reload(new)
        rig.override(o.AddOrder(order="B", part="P102", quantity=2, due=due, rush=False))
        rig.run(10)
    with Journal(new) as journal:
        rig.use(journal)
        assert rig.run_until(lambda: rig.plant.floor.good["P102"] == 6, 4000)
        rig.run(600)
        assert rig.plant.floor.started["P102"] == 6
        assert rig.reload(new)[-1] == f"Part P102: none is left on revision {was}, which is dropped."
    assert not rig.plant.violations
    assert len(began) == 4
    with reading(journal.path) as db:
        for serial, operations in done.items():
            assert set(operations) == (
                {"P102-10", "P102-20"} if serial in began else {"P102-10", "NEW-A", "NEW-B"}
            )
            story = History(db).part_story(serial)
            assert story[0].detail == f"P102 on routing {was if serial in began else now}"
            assert (f"finishes on {was}" in str(story)) == (serial in began)


def with_cover_as(line, name, **more):
    parts = {name if n == "cover" else n: it for n, it in line.parts.items()}
    return line.model_copy(update={"parts": parts | {name: parts[name].model_copy(update=more)}})


def test_a_renamed_part_keeps_its_stock_orders_and_serial_numbers(running):
    rig = running(name="small")
    order = Order("PO-1/cover", "cover", 500, rig.state.day + timedelta(days=9))
    rig.override(o.ImportOrders(orders=[order]))
    line, before = rig.line, replace(rig.state.parts["cover"])
    with pytest.raises(BadInputError, match=r'has open orders. If it is renamed, write was = "cover"'):
        rig.reload(with_cover_as(line, "lid"))

    rig.override(o.Pause())
    assert rig.reload(with_cover_as(line, "lid", was="cover")) == ("parts.lid: renamed from cover.",)
    assert rig.state.parts["lid"] == before
    assert before.stock
    rig.override(o.ImportOrders(orders=[replace(order, id="PO-1/lid", part="lid")]))
    assert [(each.part, each.quantity) for each in rig.view().orders] == [("lid", 500)]
    rig.override(o.Resume())
    first = rig.wait_for(lambda: [it for it in rig.plant.floor.parts if it.startswith("lid")])[0]
    assert first == f"lid-{before.serials_issued + 1:06}"
    all_is_well(rig)


def test_a_part_with_stock_goes_only_by_being_retired_and_can_come_back(running):
    rig = running(name="small")
    run_empty(rig)
    line, before = rig.line, replace(rig.state.parts["cover"])
    fixtures = {name: it for name, it in line.fixtures.items() if name not in line.parts["cover"].route}
    without = line.model_copy(update={"parts": {"housing": line.parts["housing"]}, "fixtures": fixtures})
    with pytest.raises(BadInputError, match=f"it has {before.stock} in stock.*list it in retired_parts"):
        rig.reload(without)
    changes = rig.reload(without.model_copy(update={"retired_parts": ("cover",)}))
    assert f"Part cover is retired. Its counts, and its stock of {before.stock}, are kept." in changes
    rig.reload(line)
    assert rig.state.parts["cover"] == before
    rig.override(o.Resume())
    parts_keep_coming(rig, "cover", "housing")
    all_is_well(rig)


@pytest.mark.parametrize("change", [-4, 2])
def test_a_drained_line_takes_another_count_of_trays(change):
    rig = RoughRig(line_of())
    rig.run(200)
    run_empty(rig)
    assert any(tray.place in rig.plant.layout.docks for tray in rig.state.trays.values())
    count = rig.line.trays.count + change
    rig.reload(line_of(f"trays.count={count}"))
    assert len(rig.view().trays) == count
    rig.override(o.Resume())
    rig.run(300)
    assert_agreement(rig)


def test_a_pallet_whose_parts_were_all_scrapped_can_be_removed(running):
    rig = running(name="small")
    rig.override(o.HoldCarrier(carrier="TOMB-02"))
    pallet = rig.state.pallets["TOMB-02"]
    rig.wait_for(lambda: rig.is_quiet and pallet.place.startswith("STAND") and not pallet.move)
    for serial in list(rig.plant.floor.pallets["TOMB-02"].parts):
        rig.override(o.ReportScrap(serial=serial))
    assert pallet.set_aside
    assert f"Take TOMB-02 away from {pallet.place}." in rig.reload(
        line_of("fixtures.TOMB.count=1", name="small")
    )
    parts_keep_coming(rig, "housing")
    assert_agreement(rig)
    assert_replays(rig)
