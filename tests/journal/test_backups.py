"""Routine backups: what is kept, what is never removed, and the alarm when they stop."""

import asyncio
import os
import threading
from datetime import UTC, datetime, timedelta

import pytest

from controller.daemon import backup_watch
from controller.daemon.backup_watch import BackupWatch
from controller.errors import CannotError
from controller.journal.backups import make_routine_backup, worth_keeping
from controller.journal.store import Journal
from controller.line.reader import read_line
from controller.line.scaffold import write_line
from controller.line.settings.journal import JournalSettings
from tests.support.commands import run
from tests.support.mocked import Mocked, until

NOON = datetime(2027, 3, 10, 12, tzinfo=UTC)
HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def cell_in(directory, backups):
    config = write_line(directory, name="small")
    settings = "keep_hourly_backups = 2\nkeep_daily_backups = 0\nkeep_monthly_backups = 0\n"
    config.write_text(f'{config.read_text()}\n[journal]\nbackup_dir = "{backups}"\n{settings}')
    with Journal(line := read_line(config)):
        return line


@pytest.fixture
def backups(tmp_path):
    (path := tmp_path / "back ups [1]").mkdir()
    return path


@pytest.fixture
def line(tmp_path, backups):
    return cell_in(tmp_path, backups)


def test_a_year_of_hourly_backups_thins_to_hours_then_days_then_months():
    settings, kept = (
        JournalSettings(keep_hourly_backups=3, keep_daily_backups=3, keep_monthly_backups=3),
        set(),
    )
    for hours_ago in reversed(range(365 * 24)):
        kept = worth_keeping({*kept, NOON - hours_ago * HOUR}, settings)
    assert [f"{it:%d %b %H}" for it in sorted(kept)] == [
        *("31 Jan 23", "28 Feb 23"),
        *("08 Mar 23", "09 Mar 23"),
        *("10 Mar 10", "10 Mar 11", "10 Mar 12"),
    ]


def test_only_this_journals_own_backups_are_thinned_out(line, backups, tmp_path):
    neighbours = make_routine_backup(cell_in(tmp_path / "other", backups), NOON - DAY).file
    (by_hand := backups / "before-upgrade.sqlite").touch()
    made = [make_routine_backup(line, NOON + n * HOUR) for n in range(3)]
    assert [each.removed for each in made] == [[], [], [made[0].file]]
    assert set(backups.iterdir()) == {neighbours, by_hand, made[1].file, made[2].file}


def test_a_wrong_clock_costs_no_more_than_one_backup(line, backups):
    days = (0, 1, 3000, 2, 3)
    files = [make_routine_backup(line, NOON + n * DAY).file for n in days]
    assert set(backups.iterdir()) == set(files[2:])


def test_nothing_is_removed_unless_the_new_backup_is_sound(line, backups):
    files = {make_routine_backup(line, NOON + n * HOUR).file for n in range(2)}
    journal = line.state_dir / "journal.sqlite"
    journal.write_bytes(journal.read_bytes().replace(b"MILL-A", b"MILL-X"))
    with pytest.raises(CannotError, match="does not match its checksum"):
        make_routine_backup(line, NOON + 2 * HOUR)
    assert set(backups.iterdir()) == files


def test_what_an_interrupted_backup_left_is_cleared_away(line, backups):
    first = make_routine_backup(line, NOON).file
    (draft := backups / f".{first.name}.77.draft").touch()
    os.utime(draft, (NOON.timestamp(), NOON.timestamp()))
    make_routine_backup(line, NOON + HOUR)
    assert draft.exists()
    make_routine_backup(line, NOON + 2 * DAY)
    assert not draft.exists()


def test_the_command_makes_a_backup_that_restores_and_says_why_if_it_cannot(line, backups, tmp_path):
    config = tmp_path / "cell.toml"
    file = run("journal", "backup", "--json", "--config", config).json["file"]
    assert [str(each) for each in backups.iterdir()] == [file]
    run("journal", "restore", file, "--config", config)

    backups.rename(tmp_path / "unmounted")
    assert "Make or mount that directory" in run("journal", "backup", "--config", config, expect=1).err
    plain = write_line(tmp_path / "plain", name="small")
    assert "set journal.backup_dir" in run("journal", "backup", "--config", plain, expect=2).err
    unusable = run("check", "--config", plain, "--set", r'journal.backup_dir="a\u0000"', expect=2).err
    assert "journal.backup_dir: is not a usable path" in unusable


async def test_the_alarm_stands_while_backups_are_overdue(tmp_path, backups):
    settings = f'journal.backup_dir="{backups}"', f"journal.backup_overdue_hours={2 / 3600}"
    async with Mocked(tmp_path, *settings, speed=1) as cell:

        def message():
            return next(
                (it.message for it in cell.running.view().alarms if it.id == "backup" and it.active), ""
            )

        await cell.start_daemon()
        assert (await until(message)).startswith(f"No backup has been made in {backups}. ")
        # Dated a little ahead, so that it stays fresh however slow this test is.
        made = await asyncio.to_thread(make_routine_backup, cell.line, datetime.now(UTC) + HOUR / 15)
        await until(lambda: not message())
        await asyncio.to_thread(make_routine_backup, cell.line, then := datetime.now(UTC) - DAY)
        made.file.unlink()
        assert f"since {then:%Y-%m-%d %H:%M} UTC" in await until(message)


async def test_a_share_that_never_answers_raises_the_alarm_too(line, monkeypatch):
    answer, told = threading.Event(), []
    monkeypatch.setattr(backup_watch, "_LOOK_SECONDS", 0.01)
    monkeypatch.setattr(backup_watch, "backups_in", lambda *_: answer.wait() and {})
    brisk = line.journal.model_copy(update={"backup_overdue_hours": 1e-6})
    watch = BackupWatch(line.model_copy(update={"journal": brisk}), "cellctl-0", told.append)
    task = asyncio.create_task(watch.run())
    try:
        assert "does not answer" in (await until(lambda: told))[0]
    finally:
        task.cancel()
        answer.set()
