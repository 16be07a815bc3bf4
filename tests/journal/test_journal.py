"""What is on disk, and what becomes of a file that is not as it should be."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from controller.cell.events import AlarmCleared
from controller.errors import BadInputError, CannotError
from controller.journal.schema import journal_path
from controller.journal.store import Journal
from controller.journal.writer import WriteError
from controller.line.reader import read_line
from controller.line.scaffold import write_line
from controller.web.records import open_records
from tests.support.commands import run
from tests.support.journalled import JournalledRig


@pytest.fixture
def config(tmp_path):
    return write_line(tmp_path, name="small")


@pytest.fixture
def line(config):
    return read_line(config, ["journal.snapshot_events=300", "journal.keep_events_days=1"])


@pytest.fixture
def rig(line):
    """After a shift's work, and a death with no last snapshot."""
    with Journal(line) as journal:
        rig = JournalledRig(journal)
        rig.run(480)
    return rig


def sql(line, statement):
    with closing(sqlite3.connect(journal_path(line.state_dir), isolation_level=None)) as db:
        return db.execute(statement).fetchall()


def test_a_start_finds_the_state_that_the_last_run_had(rig, line):
    with Journal(line) as journal:
        assert journal.cell.state == rig.cell.state
        rig.use(journal)
        rig.run(480)
    assert {name: part.good for name, part in rig.cell.state.parts.items()} == rig.plant.truth().good_parts
    assert not rig.plant.violations


def test_a_death_in_the_middle_of_a_snapshot_leaves_the_one_before(rig, line):
    with Journal(line) as journal:
        rig.use(journal)
        rig.run(20)
        trap = "CREATE TRIGGER dies BEFORE DELETE ON snapshots BEGIN SELECT RAISE(ABORT, 'power cut'); END"
        sql(line, trap)
        before = sql(line, "SELECT * FROM snapshots")
        with pytest.raises(WriteError):
            journal.snapshot()
    assert sql(line, "SELECT * FROM snapshots") == before
    sql(line, "DROP TRIGGER dies")
    with Journal(line) as journal:
        assert journal.cell.state == rig.cell.state


def test_a_second_writer_is_refused(line):
    with Journal(line), pytest.raises(CannotError, match="Another cellctl"):
        Journal(line)


def overwrite(line, offset, data):
    with journal_path(line.state_dir).open("r+b") as file:
        file.seek(offset)
        file.write(data)


DAMAGE = {
    "is damaged: file is not a database": lambda line: overwrite(line, 0, b"rubbish" * 10),
    "is damaged": lambda line: overwrite(line, 3 * 4096, b"\xff" * 40960),
    "it is empty": lambda line: journal_path(line.state_dir).write_bytes(b""),
    "has format 3": lambda line: sql(line, "PRAGMA user_version = 3"),
    "does not match its checksum": lambda line: sql(
        line, "UPDATE snapshots SET state = replace(state, 'TOMB-01', 'TOMB-09')"
    ),
    "is missing": lambda line: sql(
        line, "DELETE FROM events WHERE position = (SELECT max(position) - 1 FROM events)"
    ),
    "older copy": lambda line: sql(
        line, "DELETE FROM events WHERE position > (SELECT max(position) FROM snapshots)"
    ),
}


@pytest.mark.parametrize("words", DAMAGE)
def test_a_damaged_or_newer_journal_is_refused_and_left_as_it_is(rig, line, words):
    DAMAGE[words](line)
    before = journal_path(line.state_dir).read_bytes()
    with pytest.raises(CannotError, match=words):
        Journal(line)
    assert journal_path(line.state_dir).read_bytes() == before


def test_a_configuration_that_would_lose_parts_is_refused_and_one_that_adds_is_taken(rig, config):
    with pytest.raises(BadInputError, match="TOMB-02 would be removed, but it holds parts"):
        Journal(read_line(config, ["fixtures.TOMB.count=1"]))
    with Journal(read_line(config, ["fixtures.TOMB.count=3"])) as journal:
        assert journal.cell.state.pallets["TOMB-02"] == rig.cell.state.pallets["TOMB-02"]
        assert "TOMB-03" in journal.cell.state.pallets


def test_pruning_drops_old_events_and_keeps_each_parts_story(line):
    with Journal(line) as journal:
        rig = JournalledRig(journal)
        rig.run(3 * 1440)
    [(oldest,)] = sql(line, "SELECT min(at) FROM events")
    assert 1440 <= rig.now - oldest < 1.5 * 1440
    with open_records(line) as records:
        story = [
            (each.activity, each.operation)
            for each in records.story("housing-000001")
            if each.activity != "move"
        ]
    rough, bore = ("machine", "rough"), ("machine", "bore")
    tomb, vice = ("load", "TOMB"), ("load", "VICE")
    assert story == [tomb, rough, tomb, rough, tomb, vice, bore, vice]


def test_pruning_does_no_more_work_on_a_long_journal(line):
    def steps_to_prune(journal, events):
        journal.write([AlarmCleared(0, "clock", "")] * events)
        journal.snapshot()
        journal.snapshot()
        steps = []
        journal._writer._db.set_progress_handler(lambda: steps.append(None), 100)
        assert journal._writer.prune(10**6, line.journal)
        return len(steps)

    with Journal(line) as journal:
        assert 2 * steps_to_prune(journal, 500) > steps_to_prune(journal, 20_000)


def test_a_backup_taken_while_running_can_be_verified_and_restored(line, config, tmp_path):
    backup, option = tmp_path / "backup.sqlite", ("--config", config)
    with Journal(line) as journal:
        rig = JournalledRig(journal)
        rig.run(600)
        run("journal", "backup", backup, *option)
        then = rig.view()
        rig.run(100)
        assert "Another cellctl" in run("journal", "restore", backup, *option, expect=1).err
        assert run("journal", "verify", *option, "--json").json["events_compared"] >= 300
    assert "never overwritten" in run("journal", "backup", backup, *option, expect=2).err
    assert "is sound" in run("journal", "verify", backup, *option).out

    replaced = run("journal", "restore", backup, *option, "--json").json["replaced"]
    assert (
        run("journal", "verify", Path(replaced) / "journal.sqlite", *option, "--json").json["position"]
        == journal.position
    )
    with Journal(line) as journal:
        view = journal.cell.view(then.now)
    assert view.mode == "paused"
    assert [each.mounts for each in view.pallets.values()] == [each.mounts for each in then.pallets.values()]


def test_an_export_has_every_event_and_all_the_good_parts(rig, config):
    def exported(what):
        return [
            json.loads(text) for text in run("journal", "export", what, "--config", config).out.splitlines()
        ]

    assert [each["position"] for each in exported("events")] == list(range(1, rig.journal.position + 1))
    assert (
        sum(each["good_parts"] for each in exported("activities"))
        == sum(rig.plant.truth().good_parts.values())
        > 0
    )
