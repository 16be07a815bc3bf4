"""Where a sped-up clock begins."""

from datetime import UTC, datetime

import pytest

from controller.daemon.clock import PlantClock, start_of_work
from controller.line.reader import bundled, read_line


def minute(day, hour):
    return datetime(2027, 1, day, hour, tzinfo=UTC).timestamp() / 60


@pytest.mark.parametrize(
    ("now", "first"),
    [((4, 3), (4, 6)), ((4, 13), (4, 6)), ((4, 14), (5, 6)), ((8, 15), (11, 6)), ((10, 9), (11, 6))],
)
def test_work_starts_with_the_shift_under_way_or_the_next(now, first):
    assert start_of_work(read_line(bundled("job-shop")), minute(*now)) == minute(*first)


def test_only_a_cell_with_nothing_on_record_starts_there():
    clock = PlantClock(600, monotonic=lambda: 0, first_minute=minute(11, 6))
    assert clock.now() == minute(11, 6)
    clock.resume(minute(11, 20), minute(20, 6))
    assert clock.now() == minute(11, 20)
