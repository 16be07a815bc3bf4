"""One writer to a state directory. The kernel holds the lock, so it ends with its holder however that dies.

The lock's file also notes how far the journal is known to be on disk. SQLite takes a lost or damaged
write-ahead log for one that was never written; the note is what shows that events have gone.
"""

import contextlib
import fcntl
import os
from pathlib import Path

from controller.errors import CannotError

FILE_NAME = "journal.lock"
_NOTE_BYTES = 128  # always written whole and in place, which works on a full disk too


class StateLock:
    def __init__(self, state_dir: Path) -> None:
        """Raises `CannotError` if another process has it."""
        try:
            state_dir.mkdir(parents=True, exist_ok=True)
            self._file = os.open(state_dir / FILE_NAME, os.O_RDWR | os.O_CREAT, 0o644)
        except OSError as error:
            raise CannotError(
                f"Cannot write in {state_dir}: {error.strerror}. Give this user the directory, or change "
                "state_dir."
            ) from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            holder = self._read()[0]
            os.close(self._file)
            if isinstance(error, BlockingIOError):
                raise CannotError(
                    f"Another cellctl (process {holder or 'unknown'}) is using {state_dir}. Stop it first: "
                    "two must never command one cell."
                ) from None
            raise CannotError(f"Cannot lock {state_dir}: {error.strerror}. Use a local disk.") from None
        self.note(*self._read()[1:])

    def note(self, controller_id: str, synced: int) -> None:
        """Never synced itself: it may lag behind the journal, but cannot run ahead."""
        self.controller_id, self.synced = controller_id, synced
        with contextlib.suppress(OSError):
            text = f"{os.getpid()} {synced} {controller_id}".ljust(_NOTE_BYTES - 1) + "\n"
            os.pwrite(self._file, text.encode(), 0)

    def close(self) -> None:
        os.close(self._file)

    def _read(self) -> tuple[int, str, int]:
        try:
            process, synced, *controller_id = os.pread(self._file, _NOTE_BYTES, 0).decode().split()
            return int(process), "".join(controller_id), int(synced)
        except (ValueError, OSError):
            return 0, "", 0
