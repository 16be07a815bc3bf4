"""Watches that the routine backups keep coming. Making them is the job of a timer, outside the daemon."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from controller.journal.backups import backup_dir, backups_in
from controller.line.model import Line

_LOOK_SECONDS = 30
_GRACE_SECONDS = 600  # after a start, for the timer to make the first backup or to catch up


class BackupWatch:
    """Tells `report` why backups are overdue, or "" if they are not."""

    def __init__(self, line: Line, controller_id: str, report: Callable[[str], None]) -> None:
        self._directory, self._controller_id, self._report = backup_dir(line), controller_id, report
        self._longest = timedelta(hours=line.journal.backup_overdue_hours)

    async def run(self) -> None:
        if self._directory is None:
            self._report("")
            return
        clock, longest_seconds = asyncio.get_running_loop().time, self._longest.total_seconds()
        grace_ends = clock() + min(_GRACE_SECONDS, longest_seconds)
        while True:
            # In a thread, since a network share that has gone may never answer.
            look = asyncio.ensure_future(asyncio.to_thread(self._problem, self._directory))
            try:
                if not (await asyncio.wait([look], timeout=max(longest_seconds, _LOOK_SECONDS)))[0]:
                    self._report(f"{self._directory} does not answer, so backups may have stopped. Check it.")
                problem = await look
            finally:
                look.cancel()
            if not problem or clock() >= grace_ends:
                self._report(problem)
            await asyncio.sleep(min(_LOOK_SECONDS, longest_seconds / 4))

    def _problem(self, directory: Path) -> str:
        now = datetime.now(UTC)
        try:
            latest = max(backups_in(directory, self._controller_id, now), default=None)
        except OSError as error:
            return f"The backups in {directory} cannot be read: {error.strerror}. Make or mount it."
        if latest and now - latest <= self._longest:
            return ""
        since = f" since {latest:%Y-%m-%d %H:%M} UTC" if latest else ""
        return (
            f"No backup has been made in {directory}{since}. "
            "Check the timer, and run `cellctl journal backup` to see any error."
        )
