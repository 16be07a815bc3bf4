"""Writes to a journal's tables. Events and the history that follows from them go in one transaction."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from controller.cell.core import Cell
from controller.cell.events import Event
from controller.cell.history import TIMINGS_KEPT, Activity, Note, Record, Timing
from controller.errors import CannotError
from controller.journal.codec import checksum, encode, encode_line, this_release
from controller.journal.schema import FORMAT, TIMINGS_TABLE
from controller.line.calendar import DAY_MINUTES
from controller.line.settings.journal import JournalSettings

_SNAPSHOTS_KEPT = 2  # the older is there so that `verify` can replay up to the newer
_PRUNED_AT_ONCE = 200
_LOG_KEPT_BYTES = 16 * 2**20


class WriteError(CannotError):
    """Nothing of the write is in the journal."""

    def __init__(self, path: Path, error: Exception) -> None:
        super().__init__(f"Cannot write the journal {path}: {error}. Free some space, or check the disk.")


class Writer:
    """Every method raises `WriteError` if it fails."""

    def __init__(self, path: Path, position: int) -> None:
        self.path = path
        self.position = position  # of the last event
        with self._failing():
            self._db = sqlite3.connect(path, isolation_level=None, timeout=1)
            try:
                self._db.execute("PRAGMA journal_mode = WAL")
                self._db.execute(f"PRAGMA journal_size_limit = {_LOG_KEPT_BYTES}")
                self._db.execute("PRAGMA fullfsync = ON")  # on macOS a plain one stops at the drive's cache
                # `checkpoint` is called when no command is waiting. This is for a writer that never rests.
                self._db.execute("PRAGMA wal_autocheckpoint = 10000")
            except sqlite3.Error:
                self._db.close()
                raise

    def write(self, events: Sequence[Event], history: Sequence[Record], *, sync: bool) -> None:
        """Unsynced, it outlives the process but perhaps not a power cut. The next sync covers it too."""
        rows = []
        for position, event in enumerate(events, self.position + 1):
            name, body = type(event).__name__, encode(event)
            rows.append((position, event.at, name, body, checksum(position, name, body)))
        with self._transaction(sync=sync):
            self._db.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?)", rows)
            for record in history:
                self._record(record)
        self.position += len(rows)

    def snapshot(self, cell: Cell) -> None:
        """The cell must have had exactly the events that have been written."""
        texts = this_release(), encode_line(cell.line), encode(cell.state)
        with self._transaction(sync=True):
            added = self._db.execute(
                "INSERT INTO snapshots VALUES (NULL, ?, ?, ?, ?, ?)",
                (self.position, *texts, checksum(self.position, *texts)),
            )
            self._db.execute(TIMINGS_TABLE)  # these two are all that migrating takes
            self._db.execute(f"PRAGMA user_version = {FORMAT}")
            self._db.execute("DELETE FROM snapshots WHERE id <= ? - ?", (added.lastrowid, _SNAPSHOTS_KEPT))

    def prune(self, now: float, settings: JournalSettings) -> bool:
        """Deletes a little of what has outlived its retention. Returns whether there may be more."""
        with self._transaction(sync=False):
            # Only ever a run from the oldest, so that what stays has no gap. And a single bound: given two,
            # SQLite scans up to the first, which stalls dispatch.
            events = self._db.execute(
                "DELETE FROM events WHERE position <= min((SELECT min(position) FROM snapshots), ("
                " SELECT max(position) FROM (SELECT position, at FROM events ORDER BY position LIMIT ?)"
                " WHERE at < ?))",
                (_PRUNED_AT_ONCE, now - settings.keep_events_days * DAY_MINUTES),
            )
            moves = self._db.execute(
                "DELETE FROM activities WHERE id IN ("
                " SELECT id FROM activities INDEXED BY moves WHERE activity = 'move' AND end < ? LIMIT ?)",
                (now - settings.keep_moves_days * DAY_MINUTES, _PRUNED_AT_ONCE),
            )
            timings = self._db.execute(
                "DELETE FROM timings WHERE id < min("
                " (SELECT min(id) FROM timings) + ?, (SELECT max(id) FROM timings) - ?)",
                (_PRUNED_AT_ONCE, TIMINGS_KEPT),
            )
        return _PRUNED_AT_ONCE in (events.rowcount, moves.rowcount, timings.rowcount)

    def checkpoint(self) -> None:
        """Moves the write-ahead log into the main file, as far as readers allow."""
        with self._failing():
            self._db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def close(self) -> None:
        self._db.close()

    def _record(self, it: Record) -> None:
        if isinstance(it, Activity):
            what = (
                it.activity,
                it.carrier,
                it.operation,
                it.part,
                it.good_parts,
                encode(it.serials),
                it.detail,
            )
            added = self._db.execute(
                "INSERT INTO activities VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (it.start, it.end, it.device, *what),
            )
            touched = [(serial, added.lastrowid) for serial in it.serials]
            self._db.executemany("INSERT OR IGNORE INTO touched VALUES (?, ?)", touched)
        elif isinstance(it, Timing):
            self._db.execute(
                "INSERT INTO timings VALUES (NULL, ?, ?, ?, ?, ?)",
                (it.end, it.device, it.minutes, it.usual_minutes, encode(it.shares)),
            )
        elif isinstance(it, Note):
            self._db.execute(
                "INSERT INTO notes VALUES (NULL, ?, ?, ?, ?)", (it.at, it.kind, it.subject, it.text)
            )
        else:
            self._db.execute(
                "INSERT INTO day_results VALUES (?, ?, ?, ?, ?, ?, ?)",
                (it.day.isoformat(), it.part, it.due, it.good, it.scrap, it.late, it.stock),
            )

    @contextmanager
    def _transaction(self, *, sync: bool) -> Iterator[None]:
        with self._failing():
            self._db.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise WriteError(self.path, error) from None
