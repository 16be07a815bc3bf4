"""The plant's record as CSV."""

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from controller.errors import BadInputError
from controller.journal.files import appearing
from simulator_plc.plant import Activity

COLUMNS = ("start_minute", "end_minute", "device", "activity", "carrier", "operation", "good_parts", "part")


@contextmanager
def tracing(path: Path, first_minute: float) -> Iterator[Callable[[Activity], None]]:
    """The file appears only once the run has ended."""
    try:
        with appearing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(COLUMNS)

            def write(it: Activity) -> None:
                if it.activity != "blocked" and not it.unfinished:
                    times = (f"{minute - first_minute:.4f}" for minute in (it.start_minute, it.end_minute))
                    writer.writerow(
                        (*times, it.device, it.activity, it.carrier, it.operation, it.good_parts, it.part)
                    )

            yield write
    except OSError as error:
        raise BadInputError(
            f"--trace {path}: cannot be written ({error.strerror}). Choose another place."
        ) from None
