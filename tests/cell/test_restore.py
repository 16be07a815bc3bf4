"""After an old backup is restored, the records are put right by overrides alone, and the line runs on."""

from dataclasses import replace

import pytest

from controller.cell import overrides as o
from controller.cell.events import CommandIssued
from controller.cell.overrides import RefusedError
from controller.journal import archive
from controller.journal.store import Journal
from controller.line.calendar import day_start
from controller.line.reader import read_line
from tests.support.agreement import assert_agreement
from tests.support.planning import MONDAY, line_of
from tests.support.random_lines import random_line
from tests.support.rough_rig import RoughRig
from tests.support.shops import first_orders
from tests.support.small_track import AISLE, write_small_line_on
from tests.support.stocktake import work_through_the_checklist
from tests.support.stories import run_empty


class RestoredRig(RoughRig):
    """With a real journal, and a note of each serial number that the plant has given a casting."""

    def __init__(self, line, directory, **options):
        self.hosted = line.model_copy(update={"state_dir": directory / "state"})
        self.backup, self.begun, self.store = directory / "backup.sqlite", set(), Journal(self.hosted)
        super().__init__(self.hosted, **options)
        self.cell = self.store.cell

    def restored(self):
        return self.store.cell

    def carry_out(self, events):
        self.store.write(events, self.cell.take_history())
        super().carry_out(events)

    def settle(self):
        super().settle()
        started = {(serial, part.started_minute) for serial, part in self.plant.floor.parts.items()}
        self.begun |= started

    def back_up(self):
        archive.back_up(self.store.path, self.backup)

    def restore(self, after_minutes):
        self.kill()
        self.store.__exit__()
        self.run(after_minutes)
        archive.restore(self.hosted, self.backup)
        self.store = Journal(self.hosted)
        self.start()
        self.run(0.1)

    def lose_an_hour(self, *, forgetting=False):
        """Returns a function that tells which parts have left the cell since the backup."""
        self.back_up()
        floor, known = self.plant.floor, {serial for serial, _ in self.begun} - self.plant.floor.parts.keys()
        known |= floor.shelf.parts.keys()
        self.run(60)
        if forgetting:
            self.kill()
            self.wait_for(lambda: self.is_quiet and not any(it.job for it in self.plant.devices.values()))
            for name in self.plant.devices:
                self.plant.restart(name, forget=True)
        self.restore(after_minutes=1)

        def left():
            gone = (serial for serial, _ in self.begun if serial not in known)
            return {
                it: it not in floor.parts for it in gone if it not in floor.parts or it in floor.shelf.parts
            }

        return left


def check_restore(rig, **options):
    left = rig.lose_an_hour(**options)
    with pytest.raises(RefusedError, match="cellctl checklist"):
        rig.override(o.Resume())
    assert "restored" in rig.alarms()
    ids = {item.id for item in rig.view().checklist}
    assert ids >= {
        *(f"carrier:{it}" for it in rig.plant.layout.homes),
        *(f"part:{it}" for it in rig.line.parts),
    }

    work_through_the_checklist(rig, left)
    on_the_line, begun = set(rig.plant.truth().parts), len(rig.begun)
    rig.override(o.Resume())
    rig.wait_for(lambda: len(rig.begun) > begun, 3 * 1440)
    assert_agreement(rig)
    run_empty(rig)
    assert_agreement(rig)
    assert on_the_line
    assert not on_the_line & rig.plant.truth().parts.keys()
    serials = [serial for serial, _ in rig.begun]
    assert len(set(serials)) == len(serials), "a serial number was issued twice"
    assert not {"restored", "missing-part", "missing-carrier"} & {it.partition(":")[0] for it in rig.alarms()}
    rig.store.snapshot()
    assert archive.verify(rig.store.path).events_compared > 0
    rig.store.__exit__()


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_random_cell_runs_on_from_an_hour_old_backup(tmp_path, seed):
    rig = RestoredRig(random_line(seed, load=1.2), tmp_path, seed=seed, lag_seconds=seed % 2)
    rig.plant.set_reject_rate(0.1)
    rig.run(200 + 7 * seed)
    check_restore(rig)


def test_the_job_shop_runs_on_from_an_hour_old_backup(tmp_path):
    line = line_of("cutter_change_minutes=0.1", name="job-shop")
    rig = RestoredRig(line, tmp_path, start_minute=day_start(line.calendar, MONDAY) + 6 * 60)
    rig.override(o.ImportOrders(orders=[replace(each, quantity=40) for each in first_orders(8)]))
    rig.run(240)
    check_restore(rig)


def test_vehicles_on_a_track_are_taken_back_too(tmp_path):
    rig = RestoredRig(read_line(write_small_line_on(tmp_path, *AISLE, ["B0", "B1"])), tmp_path)
    rig.run(200)
    check_restore(rig)


def test_no_serial_number_comes_again_though_every_device_forgot_and_nobody_knows_what_left(tmp_path):
    rig = RestoredRig(line_of(name="small"), tmp_path)
    rig.run(300)
    left = rig.lose_an_hour(forgetting=True)
    recorded = {it for pallet in rig.view().pallets.values() for mount in pallet.mounts for it in mount}
    assert left().keys() - recorded, "no part was begun and finished within the hour"
    rig.override(o.ConfirmRecords(items=["orders"]))
    work_through_the_checklist(rig, lambda: {it: True for it in left() if int(it[-6:]) <= _issued(rig, it)})
    rig.override(o.Resume())
    rig.run(600)
    serials = [serial for serial, _ in rig.begun]
    assert len(set(serials)) == len(serials)
    assert not rig.plant.violations
    rig.store.__exit__()


def _issued(rig, serial):
    return rig.state.restore.serials_issued[serial.rpartition("-")[0]]


def test_a_backup_from_which_the_plant_has_not_moved_on_needs_no_checklist(tmp_path):
    rig = RestoredRig(line_of(name="small"), tmp_path)
    rig.run(200)
    rig.back_up()
    issued = {name: part.serials_issued for name, part in rig.state.parts.items()}
    rig.restore(after_minutes=30)
    assert (rig.view().mode, rig.view().checklist) == ("paused", ())
    assert {name: part.serials_issued for name, part in rig.state.parts.items()} == issued
    commands = len(rig.events(CommandIssued))
    rig.override(o.Resume())
    rig.run(200)
    assert len(rig.events(CommandIssued)) > commands
    assert max(int(serial[-6:]) for serial, _ in rig.begun) < len(rig.begun)
    assert_agreement(rig)
    rig.store.__exit__()
