"""The journal's file: its name, its tables, and how to open one for reading without changing it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from controller.errors import CannotError

FILE_NAME = "journal.sqlite"
APPLICATION_ID = int.from_bytes(b"cell")
#: Raise this only for a change that an earlier release would misread. docs/journal.md has the rules.
FORMAT = 2
#: Few activities last longer, and those have an index of their own. Part of the format.
LONG_MINUTES = 240

TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};

CREATE TABLE identity (controller_id TEXT NOT NULL);
CREATE TABLE events (
    position INTEGER PRIMARY KEY, at REAL NOT NULL, type TEXT NOT NULL, body TEXT NOT NULL,
    checksum INTEGER NOT NULL
);
CREATE TABLE snapshots (
    id INTEGER PRIMARY KEY, position INTEGER NOT NULL, release TEXT NOT NULL, line TEXT NOT NULL,
    state TEXT NOT NULL, checksum INTEGER NOT NULL
);

CREATE TABLE activities (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, end REAL NOT NULL, device TEXT NOT NULL,
    activity TEXT NOT NULL, carrier TEXT NOT NULL, operation TEXT NOT NULL, part TEXT NOT NULL,
    good_parts INTEGER NOT NULL, serials TEXT NOT NULL, detail TEXT NOT NULL
);
CREATE INDEX activities_by_end ON activities (end);
CREATE INDEX activities_by_carrier ON activities (carrier, end);
CREATE INDEX long_activities ON activities (end) WHERE end - start > {LONG_MINUTES};
CREATE INDEX moves ON activities (end) WHERE activity = 'move';
CREATE TABLE touched (
    serial TEXT NOT NULL, activity_id INTEGER NOT NULL, PRIMARY KEY (serial, activity_id)
) WITHOUT ROWID;

CREATE TABLE notes (
    id INTEGER PRIMARY KEY, at REAL NOT NULL, kind TEXT NOT NULL, subject TEXT NOT NULL, text TEXT NOT NULL
);
CREATE INDEX notes_by_time ON notes (at);
CREATE INDEX notes_by_subject ON notes (subject, at);

CREATE TABLE day_results (
    day TEXT NOT NULL, part TEXT NOT NULL, due INTEGER NOT NULL, good INTEGER NOT NULL,
    scrap INTEGER NOT NULL, late INTEGER NOT NULL, stock INTEGER NOT NULL
);
CREATE INDEX day_results_by_day ON day_results (day);
"""

#: Journals of format 1 lack this table, so the writer adds it.
TIMINGS_TABLE = """
CREATE TABLE IF NOT EXISTS timings (
    id INTEGER PRIMARY KEY, end REAL NOT NULL, device TEXT NOT NULL, minutes REAL NOT NULL,
    usual_minutes REAL NOT NULL, shares TEXT NOT NULL
)
"""

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class DamagedError(CannotError):
    def __init__(self, path: Path, finding: str) -> None:
        super().__init__(
            f"{path} is damaged: {finding}. It has been left as it is. "
            "Put a backup in its place with `cellctl journal restore`."
        )


def journal_path(state_dir: Path) -> Path:
    return state_dir / FILE_NAME


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """All queries see the journal at one moment, even while the daemon writes. Raises `CannotError`."""
    try:
        if not path.exists():
            raise CannotError(f"There is no journal at {path}. `cellctl run` makes one when it first starts.")
        uri = f"{path.resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)) as db:
            db.execute("BEGIN")
            _check_format(path, db)
            yield db
    except PermissionError:
        raise CannotError(f"Cannot read {path}. Run this as the user that the daemon runs as.") from None
    except sqlite3.Error as error:
        # With no code, it is Python that has balked, at text that is not UTF-8.
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF in _DAMAGE:
            raise DamagedError(path, str(error)[:200]) from None
        raise CannotError(
            f"Cannot read {path}: {error}. Check the disk, and run this as the user that the daemon runs as."
        ) from None


def _check_format(path: Path, db: sqlite3.Connection) -> None:
    [(application,)] = db.execute("PRAGMA application_id")
    [(found,)] = db.execute("PRAGMA user_version")
    if application != APPLICATION_ID or found < 1:
        raise DamagedError(path, "it is empty, or not a cellctl journal")
    if found > FORMAT:
        raise CannotError(
            f"{path} has format {found}, and this cellctl reads up to format {FORMAT}. It has been left as "
            "it is. Upgrade cellctl, or put back an earlier backup with `cellctl journal restore`."
        )
