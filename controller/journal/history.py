"""What has happened in the cell. Times are plant minutes; a window includes only its start."""

import json
import math
import sqlite3
from collections.abc import Collection, Iterator
from datetime import date
from itertools import pairwise
from typing import Any, get_args

from controller.cell.history import Activity, DayResult, Note, NoteKind, Timing
from controller.journal.schema import LONG_MINUTES

_ACTIVITY = "start, end, device, activity, carrier, operation, part, good_parts, serials, detail"
_ALL = -1  # as a LIMIT


class History:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def span(self) -> tuple[float, float] | None:
        """The first and last moment on record. At `--speed` the last is the best guess at plant time now."""
        [times] = self._db.execute(
            "SELECT (SELECT min(at) FROM notes), (SELECT start FROM activities ORDER BY end LIMIT 1),"
            " (SELECT at FROM events ORDER BY position LIMIT 1), (SELECT max(end) FROM activities),"
            " (SELECT max(at) FROM notes), (SELECT at FROM events ORDER BY position DESC LIMIT 1)"
        )
        known = [time for time in times if time is not None]
        return (min(known), max(known)) if known else None

    def activities(self, start: float = -math.inf, end: float = math.inf) -> Iterator[Activity]:
        """Those that reach into the window, in the order in which they ended. Read as they are asked for."""
        horizon = end + LONG_MINUTES
        yield from self._activities(
            "WHERE end BETWEEN ? AND ? AND start < ? ORDER BY end", start, horizon, end
        )
        yield from self._activities(
            f"INDEXED BY long_activities WHERE end - start > {LONG_MINUTES} AND end > ? AND start < ?"
            " ORDER BY end",
            horizon,
            end,
        )

    def notes(
        self,
        start: float = -math.inf,
        end: float = math.inf,
        *,
        kinds: Collection[NoteKind] = get_args(NoteKind),
        latest: int = _ALL,
    ) -> list[Note]:
        """Oldest first. With `latest`, only so many from the end of the window."""
        where = "at >= ? AND at < ? AND kind IN (SELECT value FROM json_each(?))"
        return self._notes(where, start, end, json.dumps(list(kinds)), latest=latest)

    def day_results(self, first: date = date.min, last: date = date.max) -> list[DayResult]:
        """Of the production days that have closed, from `first` to `last` inclusive."""
        rows = self._db.execute(
            "SELECT day, part, due, good, scrap, late, stock FROM day_results WHERE day BETWEEN ? AND ?"
            " ORDER BY day, rowid",
            (first.isoformat(), last.isoformat()),
        )
        return [DayResult(date.fromisoformat(day), *rest) for day, *rest in rows]

    def timings(self) -> list[Timing]:
        """The latest commands' real times, oldest first."""
        if not self._db.execute("SELECT 1 FROM sqlite_master WHERE name = 'timings'").fetchone():
            return []
        rows = self._db.execute("SELECT end, device, minutes, usual_minutes, shares FROM timings ORDER BY id")
        return [Timing(*row[:4], tuple(map(tuple, json.loads(row[4])))) for row in rows]  # type: ignore[call-arg]

    def part_story(self, serial: str) -> list[Activity | Note]:
        """All that was done to one part, oldest first. Empty if there never was such a part."""
        steps = list(
            self._activities("JOIN touched ON id = activity_id WHERE serial = ? ORDER BY end, id", serial)
        )
        moves = [
            move
            for before, after in pairwise(steps)
            if before.carrier == after.carrier
            for move in self._activities(
                "INDEXED BY activities_by_carrier WHERE carrier = ? AND end > ? AND end <= ?"
                " AND start < ? AND activity = 'move'",
                before.carrier,
                before.end,
                after.end,
                after.start,
            )
        ]
        return _in_order([*steps, *moves, *self._notes("subject = ? AND kind = 'part'", serial)])

    def carrier_story(
        self, carrier: str, start: float = -math.inf, end: float = math.inf, *, latest: int = _ALL
    ) -> list[Activity | Note]:
        """What a pallet or tray went through, oldest first. With `latest`, only so many from the end."""
        where = (
            "WHERE carrier = ?1 AND ?1 != '' AND end >= ?2 AND end < ?3 ORDER BY end DESC, id DESC LIMIT ?4"
        )
        activities = list(self._activities(where, carrier, start, end, latest))[::-1]
        notes = self._notes(
            "subject = ? AND kind = 'carrier' AND at >= ? AND at < ?", carrier, start, end, latest=latest
        )
        story = _in_order([*activities, *notes])
        return story if latest == _ALL else story[max(0, len(story) - latest) :]

    def _activities(self, clauses: str, *values: object) -> Iterator[Activity]:
        row: Any
        for row in self._db.execute(f"SELECT {_ACTIVITY} FROM activities {clauses}", values):
            *fields, serials, detail = row
            activity = Activity(*fields)
            activity.serials, activity.detail = tuple(json.loads(serials)), detail
            yield activity

    def _notes(self, where: str, *values: object, latest: int = _ALL) -> list[Note]:
        query = f"SELECT at, kind, subject, text FROM notes WHERE {where} ORDER BY at DESC, id DESC LIMIT ?"
        return [Note(*row) for row in self._db.execute(query, (*values, latest))][::-1]


def _in_order(story: list[Activity | Note]) -> list[Activity | Note]:
    return sorted(story, key=lambda entry: entry.end if isinstance(entry, Activity) else entry.at)
