"""The journal of one state directory, held by its only writer.

with Journal(line) as journal:
    cell = journal.cell
    journal.write(cell.step(now, facts), cell.take_history())
"""

import secrets
import sqlite3
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

import structlog

from controller.cell.core import Cell
from controller.cell.events import CommandIssued, CommandRevised, Event, Overridden, Reconfigured
from controller.cell.history import Record
from controller.cell.reconfigure import Proposal
from controller.errors import BadInputError
from controller.journal.archive import back_up
from controller.journal.codec import this_release
from controller.journal.files import appearing
from controller.journal.lock import StateLock
from controller.journal.recovery import Reader, Recovered
from controller.journal.schema import FORMAT, TABLES, DamagedError, journal_path, reading
from controller.journal.writer import WriteError, Writer
from controller.line.model import Line

log = structlog.get_logger()

# A start must be quick, so of a larger file it checks only what it relies on. `verify` checks all.
_CHECKED_WHOLE_BYTES = 128 * 2**20
_CHECKPOINT_WRITES = 100
# What the world hears of. Anything else that a power cut takes, the devices report again.
_SYNCED = (CommandIssued, CommandRevised, Overridden, Reconfigured)


class Journal:
    """Raises `CannotError` if the journal is in use, damaged or newer, and `BadInputError` if `line` does not
    fit the stored state. In each case the file is left as it was.
    """

    def __init__(self, line: Line) -> None:
        self._line = line
        self.path = journal_path(line.state_dir)
        with ExitStack() as stack:
            self._lock = stack.enter_context(closing(StateLock(line.state_dir)))
            if not self.path.exists():
                _create(self.path, line)
            stored = self._inspect()
            self.cell = Cell(stored.cell.line, stored.cell.state)
            proposal = self._propose()
            self._keep_for_a_roll_back()
            self._writer = stack.enter_context(closing(Writer(self.path, stored.position)))
            self._writes = 0  # since the last checkpoint
            self.snapshot()
            if proposal:
                event = self.cell.reconfigure(self.cell.state.now, proposal, "a start of the daemon")
                self.write([event], self.cell.take_history())
                self.snapshot()
                log.info("reconfigured", changes=list(proposal.changes))
            self._held = stack.pop_all()
        self._may_prune = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    @property
    def position(self) -> int:
        return self._writer.position

    def write(self, events: Sequence[Event], history: Sequence[Record] = ()) -> None:
        """All or nothing. After a `WriteError`, `cell` is ahead of the file until `roll_back`."""
        sync = any(type(event) in _SYNCED for event in events)
        self._writer.write(events, history, sync=sync)
        self._writes += 1
        if sync:
            self._lock.note(self.controller_id, self.position)

    def roll_back(self) -> None:
        """Replaces `cell` with what the file holds."""
        with reading(self.path) as db:
            stored = Reader(self.path, db, self._line).recover()
        self.cell, self._writer.position = Cell(stored.cell.line, stored.cell.state), stored.position

    def snapshot(self) -> None:
        self._writer.snapshot(self.cell)
        self._snapshot_position = self.position
        self._lock.note(self.controller_id, self.position)

    def probe(self) -> None:
        """Raises `WriteError` unless the journal can be written again, with some room to spare."""
        self._writer.checkpoint()
        self.snapshot()

    def tidy(self) -> None:
        """Does one short piece of upkeep, if any is due. Call it often, when no command is waiting."""
        settings = self._line.journal
        if self.position - self._snapshot_position >= settings.snapshot_events:
            self.snapshot()
            self._may_prune = True
        elif self._writes >= _CHECKPOINT_WRITES:
            self._writer.checkpoint()
            self._writes = 0
        elif self._may_prune:
            self._may_prune = self._writer.prune(self.cell.state.now, settings)
            self._writes += 1

    def _inspect(self) -> Recovered:
        """Read-only, since merely closing a writable connection rewrites the file."""
        with reading(self.path) as db:
            reader = Reader(self.path, db, self._line)
            whole = self.path.stat().st_size <= _CHECKED_WHOLE_BYTES
            reader.check_structure("quick_check" if whole else "quick_check(snapshots)")
            self.controller_id = reader.controller_id()
            stored = reader.recover()
        if self._lock.controller_id == self.controller_id and stored.position < self._lock.synced:
            raise DamagedError(
                self.path,
                f"it ends at event {stored.position}, but {self._lock.synced} were written, so it is an "
                "older copy or has lost its -wal file",
            )
        if stored.replayed and stored.release != this_release():
            log.warning("replaying another release's events", release=stored.release, events=stored.replayed)
        log.info("journal read", path=str(self.path), position=stored.position, replayed=stored.replayed)
        return stored

    def _keep_for_a_roll_back(self) -> None:
        """The first snapshot raises the format, and the release before cannot read the journal after that."""
        with reading(self.path) as db:
            [(found,)] = db.execute("PRAGMA user_version")
        if found < FORMAT:
            copy = self.path.with_name(f"journal-format-{found}.sqlite")
            copy.unlink(missing_ok=True)  # from an upgrade that was rolled back
            back_up(self.path, copy)
            log.info("journal migrated", format=FORMAT, copy_before=str(copy))

    def _propose(self) -> Proposal | None:
        try:
            return self.cell.propose(self._line)
        except BadInputError as error:
            heading = f"The configuration does not fit the state in {self.path}"
            raise BadInputError(*(f"{heading}: {problem}" for problem in error.problems)) from None


def _create(path: Path, line: Line) -> None:
    orphan = path.with_name(f"{path.name}-wal")
    if orphan.exists() and orphan.stat().st_size:
        raise DamagedError(path, "it is missing, though its -wal file is there (to start empty, remove that)")
    try:
        with appearing(path) as draft:
            with closing(sqlite3.connect(draft, isolation_level=None)) as db:
                db.executescript(f"BEGIN; {TABLES} COMMIT;")
                db.execute("INSERT INTO identity VALUES (?)", (f"cellctl-{secrets.token_hex(4)}",))
            with closing(Writer(draft, 0)) as writer:
                writer.snapshot(Cell(line))
                writer.checkpoint()
    except (OSError, sqlite3.Error) as error:
        raise WriteError(path, error) from None
