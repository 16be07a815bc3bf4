"""The plant's records as CSV."""

import csv
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from controller.errors import BadInputError
from controller.journal.files import appearing
from simulator_plc.plant import Activity
from simulator_plc.plant.record import Drive


@dataclass(frozen=True)
class Record:
    option: str
    columns: tuple[str, ...]
    #: The rows that an activity or a drive gives, from it and its start and end as they are written.
    rows: Callable[[Any, str, str], Sequence[Sequence[object]]]


TRACE = Record(
    "--trace",
    ("start_minute", "end_minute", "device", "activity", "carrier", "operation", "good_parts", "part"),
    lambda it, start, end: [
        (start, end, it.device, it.activity, it.carrier, it.operation, it.good_parts, it.part)
    ],
)
FACES = Record(
    "--faces",
    ("minute", "station", "carrier", "face", "action", "part", "setup", "quantity"),
    lambda it, _, end: [(end, it.device, it.carrier, *change) for change in it.faces],
)
DRIVES = Record(
    "--drives",
    ("start_minute", "end_minute", "vehicle", "from", "to"),
    lambda it, start, end: [(start, end, it.vehicle, it.start, it.end)],
)


@contextmanager
def recording(
    record: Record, path: Path, first_minute: float
) -> Iterator[Callable[[Activity | Drive], None]]:
    with writing(record.option, path, record.columns) as write_rows:

        def write(it: Activity | Drive) -> None:
            if isinstance(it, Drive) or (it.activity != "blocked" and not it.unfinished):
                start, end = (f"{minute - first_minute:.4f}" for minute in (it.start_minute, it.end_minute))
                write_rows(record.rows(it, start, end))

        yield write


@contextmanager
def writing(
    option: str, path: Path, columns: Sequence[str]
) -> Iterator[Callable[[Sequence[Sequence[object]]], None]]:
    """The file appears only once the run has ended."""
    try:
        with appearing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            yield writer.writerows
    except OSError as error:
        raise BadInputError(
            f"{option} {path}: cannot be written ({error.strerror}). Choose another place."
        ) from None
