"""Rebuilds the cell from the latest snapshot and the events after it.

Replay decides nothing: decisions are events too, and are only recorded again. It runs under the line that
the snapshot holds, until an event changes that.
"""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from controller.cell.core import Cell
from controller.cell.events import Event
from controller.cell.state import State
from controller.errors import CannotError
from controller.journal.codec import checksum, decode_event, decode_line, decode_state, this_release
from controller.journal.schema import DamagedError
from controller.line.model import Line


@dataclass(frozen=True, slots=True)
class Snapshot:
    position: int  # of the last event that it takes in
    release: str
    line: Line
    state: State


@dataclass(frozen=True, slots=True)
class Recovered:
    cell: Cell  # under the stored line
    position: int
    replayed: int
    release: str  # that wrote them


class Reader:
    """Checks all that it reads, and raises `CannotError` for what does not hold."""

    def __init__(self, path: Path, db: sqlite3.Connection, present: Line | None = None) -> None:
        self._path, self._db, self._present = path, db, present

    def controller_id(self) -> str:
        row = self._db.execute("SELECT controller_id FROM identity").fetchone()
        if row is None:
            raise DamagedError(self._path, "it has no controller id")
        return str(row[0])

    def check_structure(self, pragma: str) -> None:
        [finding] = self._db.execute(f"PRAGMA {pragma}").fetchone()
        if finding != "ok":
            raise DamagedError(self._path, " ".join(finding.split())[:200])

    def snapshots(self) -> Iterator[Snapshot]:
        """Newest first."""
        query = "SELECT position, release, line, state, checksum FROM snapshots ORDER BY id DESC"
        for position, release, line, state, stored in self._db.execute(query).fetchall():
            what = f"the snapshot at event {position}"
            self._check(what, position, (release, line, state), stored)
            try:
                yield Snapshot(position, release, decode_line(line, self._present), decode_state(state))
            except ValueError as error:
                raise self._unreadable(what, release, error) from None

    def rows(self, after: int | None = None) -> Iterator[tuple[int, str, str]]:
        """Each event's position, type and JSON. Without `after`, from the oldest that is kept."""
        query = "SELECT position, type, body, checksum FROM events WHERE position > ? ORDER BY position"
        for position, name, body, stored in self._db.execute(query, (after or 0,)):
            if after is not None and position != after + 1:
                raise DamagedError(self._path, f"event {after + 1} is missing")
            self._check(f"event {position}", position, (name, body), stored)
            after = position
            yield position, name, body

    def replay(self, snapshot: Snapshot, until: int | None = None) -> Recovered:
        """Uses up the snapshot's state."""
        cell, reached = Cell(snapshot.line, snapshot.state), snapshot.position
        for position, name, body in self.rows(snapshot.position):
            if until is not None and position > until:
                break
            try:
                event: Event = decode_event(name, body)
                cell.replay([event])
            except Exception as error:  # under another release's rules, it could be any
                raise self._unreadable(f"event {position}", snapshot.release, error) from error
            reached = position
        return Recovered(cell, reached, reached - snapshot.position, snapshot.release)

    def recover(self) -> Recovered:
        latest = next(self.snapshots(), None)
        if latest is None:
            raise DamagedError(self._path, "it has no snapshot")
        return self.replay(latest)

    def _check(self, what: str, position: int, texts: tuple[str, ...], stored: int) -> None:
        if not all(isinstance(text, str) for text in texts) or checksum(position, *texts) != stored:
            raise DamagedError(self._path, f"{what} does not match its checksum")

    def _unreadable(self, what: str, release: str, error: Exception) -> CannotError:
        why = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        if release == this_release():
            return DamagedError(self._path, f"{what} cannot be taken in ({why})")
        return CannotError(
            f"{self._path} was written by cellctl {release}, and {this_release()} cannot take in {what} "
            f"({why}). It has been left as it is. Start that release once and stop it cleanly, or stay on it."
        )
