"""Where accounts and certificates are kept, and how they are written."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from controller.errors import CannotError
from controller.line.model import Line


def security_dir(line: Line) -> Path:
    return line.state_dir / "security"


@contextmanager
def owner_only() -> Iterator[None]:
    """Turns a file error into advice."""
    try:
        yield
    except OSError as error:
        advice = (
            " Run this as the user that the daemon runs as." if isinstance(error, PermissionError) else ""
        )
        raise CannotError(f"{error.filename}: {error.strerror}.{advice}") from None


def make_directory(path: Path) -> None:
    if not path.is_dir():
        make_directory(path.parent)
        path.mkdir(mode=0o755, exist_ok=True)
        _give_to_owner(path)


def replace_file(path: Path, data: bytes, mode: int) -> None:
    """Whole or not at all, so that a running daemon never reads half of it."""
    make_directory(path.parent)
    descriptor, name = tempfile.mkstemp(dir=path.parent)
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(descriptor)
        draft.chmod(mode)
        _give_to_owner(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _give_to_owner(path: Path) -> None:
    """What root makes in the daemon's directory must still be the daemon's to read."""
    if os.geteuid() == 0:
        directory = path.parent.stat()
        os.chown(path, directory.st_uid, directory.st_gid)
