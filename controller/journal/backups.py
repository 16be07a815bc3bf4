"""The routine backups in `journal.backup_dir`: making one, finding them, and thinning them out.

A file is named by its journal's controller id and the time, and gets that name only once it is verified.
So cells may share a directory, and a journal that was begun afresh never displaces the old one's backups.
"""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from controller.errors import BadInputError, CannotError
from controller.journal.archive import Summary, back_up
from controller.journal.recovery import Reader
from controller.journal.schema import journal_path, reading
from controller.line.model import Line
from controller.line.settings.journal import JournalSettings

_TIME = "%Y%m%dT%H%M%SZ"
_CLOCK_SLACK = timedelta(minutes=5)
_DRAFT_LIFE = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Backup:
    file: Path
    summary: Summary
    removed: list[Path]


def backup_dir(line: Line) -> Path | None:
    return line.state_dir / line.journal.backup_dir if line.journal.backup_dir else None


def backups_in(directory: Path, controller_id: str, now: datetime) -> dict[datetime, Path]:
    """Leaves out those that a wrong clock dated in the future. Raises `OSError`."""
    found = {}
    for path in directory.iterdir():
        with contextlib.suppress(ValueError):
            made = datetime.strptime(path.name, f"{controller_id}-{_TIME}.sqlite").replace(tzinfo=UTC)
            if made <= now + _CLOCK_SLACK:
                found[made] = path
    return found


def worth_keeping(times: Collection[datetime], settings: JournalSettings) -> set[datetime]:
    """The last of each recent hour, day and month.

    Only periods that have a backup are counted, so a long stop or a clock that leaps ahead costs none.
    """
    kept: set[datetime] = set()
    for period, count in (
        ("%Y%m%d%H", settings.keep_hourly_backups),
        ("%Y%m%d", settings.keep_daily_backups),
        ("%Y%m", settings.keep_monthly_backups),
    ):
        last_of_each = {time.strftime(period): time for time in sorted(times)}
        kept.update(sorted(last_of_each.values(), reverse=True)[:count])
    return kept


def make_routine_backup(line: Line, now: datetime) -> Backup:
    """Older ones are removed only after the new one has been verified."""
    directory, source = backup_dir(line), journal_path(line.state_dir)
    if directory is None:
        raise BadInputError("Name a file for the backup, or set journal.backup_dir in the configuration.")
    with reading(source) as db:
        controller_id = Reader(source, db).controller_id()
    try:
        # It is not made here: if a share is not mounted, that would quietly fill the local disk instead.
        earlier = backups_in(directory, controller_id, now)
    except OSError as error:
        raise CannotError(
            f"journal.backup_dir: cannot use {directory}: {error.strerror}. "
            "Make or mount that directory, and let the daemon's user write in it."
        ) from None
    file = directory / f"{controller_id}-{now.astimezone(UTC):{_TIME}}.sqlite"
    summary = back_up(source, file)
    kept = worth_keeping([*earlier, now], line.journal)
    removed = [path for made, path in sorted(earlier.items()) if made not in kept]
    try:
        for path in [*removed, *_abandoned_drafts(directory, controller_id, now)]:
            path.unlink(missing_ok=True)
    except OSError as error:
        raise CannotError(f"Wrote {file}, but cannot remove {error.filename}: {error.strerror}.") from None
    return Backup(file, summary, removed)


def _abandoned_drafts(directory: Path, controller_id: str, now: datetime) -> list[Path]:
    """What a power cut in the middle of a backup leaves."""
    drafts = directory.glob(f".{controller_id}-*.draft*")
    return [path for path in drafts if path.stat().st_mtime < (now - _DRAFT_LIFE).timestamp()]
