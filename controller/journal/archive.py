"""Verifying, backing up, restoring and exporting a journal."""

import json
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from controller.cell.history import Record
from controller.cell.state import State
from controller.errors import BadInputError, CannotError
from controller.journal.codec import decode_event, this_release
from controller.journal.files import appearing, family
from controller.journal.history import History
from controller.journal.lock import StateLock
from controller.journal.recovery import Reader
from controller.journal.schema import DamagedError, journal_path, reading
from controller.journal.writer import Writer
from controller.line.model import Line


@dataclass(frozen=True, slots=True)
class Summary:
    line: str
    format: int
    release: str  # that last wrote to it
    position: int  # of its last event
    last_minute: float
    events: int  # that are kept
    events_after_snapshot: int  # none after a clean stop
    events_compared: int  # replayed from one snapshot, and found to give the next
    activities: int
    notes: int


def verify(path: Path, *, compare: bool = True) -> Summary:
    """Reads everything, and changes nothing. Raises `CannotError` with the first fault."""
    with reading(path) as db:
        reader = Reader(path, db)
        reader.check_structure("integrity_check")
        reader.controller_id()
        events = 0
        for position, name, body in reader.rows():
            events += 1
            try:
                decode_event(name, body)
            except ValueError:
                raise CannotError(f"{path}: event {position} is unknown here. Upgrade cellctl.") from None
        stored = reader.recover()
        compared = _compare_snapshots(path, reader) if compare else 0
        [(found,)] = db.execute("PRAGMA user_version")
        [counts] = db.execute("SELECT (SELECT count(*) FROM activities), (SELECT count(*) FROM notes)")
    about = stored.cell.line.name, found, stored.release, stored.position, stored.cell.state.now
    return Summary(*about, events, stored.replayed, compared, *counts)


def _compare_snapshots(path: Path, reader: Reader) -> int:
    newer, *before = reader.snapshots()
    # Other rules may rightly come to another state.
    if not before or {before[0].release, newer.release} != {this_release()}:
        return 0
    replayed = reader.replay(before[0], until=newer.position)
    names = (field.name for field in fields(State))
    if differing := [n for n in names if getattr(replayed.cell.state, n) != getattr(newer.state, n)]:
        raise DamagedError(
            path, f"its events and its snapshot at event {newer.position} disagree on {', '.join(differing)}"
        )
    return replayed.replayed


def back_up(source: Path, target: Path) -> Summary:
    """Copies one moment of a journal, which may be in use, to one file. Only a sound copy is kept."""
    if os.path.lexists(target):
        raise BadInputError(f"{target} already exists, and is never overwritten. Name a new file.")
    with _writing(target), appearing(target) as draft:
        return _copy(source, draft)


def restore(line: Line, backup: Path) -> tuple[Summary, Path | None]:
    """Puts a backup in place, paused. Returns also the directory to which the journal before it was moved."""
    path = journal_path(line.state_dir)
    with closing(StateLock(line.state_dir)) as lock, _writing(path), appearing(path) as draft:
        summary = _copy(backup, draft)
        _pause(draft)
        aside = _copy_aside(path)
        lock.note("", 0)
        # The old log must not be read as the new file's.
        for companion in family(path)[1:]:
            companion.unlink(missing_ok=True)
    return summary, aside


def export(path: Path, what: Literal["events", "activities", "notes", "days"]) -> Iterator[dict[str, object]]:
    with reading(path) as db:
        if what == "events":
            for position, name, body in Reader(path, db).rows():
                yield {"position": position, "type": name, **json.loads(body)}
            return
        history = History(db)
        records: Mapping[str, Callable[[], Iterable[Record]]] = {
            "activities": history.activities,
            "notes": history.notes,
            "days": history.day_results,
        }
        for record in records[what]():
            yield asdict(record)


def _copy(source: Path, draft: Path) -> Summary:
    draft.touch()
    with reading(source) as db, closing(sqlite3.connect(draft)) as copy:
        try:
            db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")  # a single file, readable on read-only media
        except sqlite3.OperationalError as error:
            raise CannotError(f"Cannot copy {source} to {draft.parent}: {error}. Check both disks.") from None
    try:
        return verify(draft, compare=False)
    except CannotError as error:
        raise CannotError(str(error).replace(str(draft), str(source))) from None


def _pause(path: Path) -> None:
    """The plant may have moved on since the backup, so a person must look before anything moves."""
    with reading(path) as db:
        stored = Reader(path, db).recover()
    cell = stored.cell
    with closing(Writer(path, stored.position)) as writer:
        writer.snapshot(cell)  # so that the events below follow a snapshot of this release
        writer.write(cell.mark_restored(), cell.take_history(), sync=True)
        writer.snapshot(cell)
        writer.checkpoint()


def _copy_aside(path: Path) -> Path | None:
    """Copied rather than moved, so that there is no moment at which a daemon would find no journal."""
    present = [each for each in family(path) if each.exists()]
    if not present:
        return None
    aside = path.with_name(f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}")
    aside.mkdir()
    for each in present:
        with appearing(aside / each.name) as draft:
            shutil.copyfile(each, draft)
    return aside


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CannotError(f"Cannot write {path}: {error.strerror}.") from None
