"""A new file that appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

#: What SQLite keeps beside a database. The write-ahead log holds its latest commits.
COMPANIONS = ("-wal", "-shm", "-journal")


def family(path: Path) -> list[Path]:
    return [path, *(path.with_name(path.name + suffix) for suffix in COMPANIONS)]


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def appearing(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which becomes `path` if the block ends well."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        _remove(draft)
        yield draft
        sync(draft)
        draft.replace(path)
        sync(path.parent)
    finally:
        _remove(draft)


def _remove(draft: Path) -> None:
    for each in family(draft):
        if each.exists():
            each.unlink()
