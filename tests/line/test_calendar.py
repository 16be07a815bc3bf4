"""Production days, shifts and standing demand."""

from datetime import date
from itertools import pairwise

import pytest

from controller.line.calendar import DAY, day_of, day_start, shifts_of, standing_demand
from controller.line.reader import read_line


@pytest.mark.parametrize(
    ("day", "hours"), [(date(2027, 3, 27), 24), (date(2027, 3, 28), 23), (date(2027, 10, 31), 25)]
)
def test_a_day_follows_the_plants_clock(reference, day, hours):
    assert day_start(reference.calendar, day + DAY) - day_start(reference.calendar, day) == hours * 60


@pytest.mark.parametrize(
    "shifts", ["[06:00:00, 14:00:00, 22:00:00]", "[22:00:00, 06:00:00]", "[02:30:00, 03:15:00, 12:00:00]"]
)
def test_days_and_shifts_cover_the_year_with_no_gap_or_overlap(shifts):
    calendar = read_line(None, [f"calendar.shifts={shifts}"]).calendar
    days = [date(2027, 1, 1) + n * DAY for n in range(365)]
    spans = [span for day in days for span in shifts_of(calendar, day)]
    assert all(start <= end for start, end in spans)
    assert all(first[1] == second[0] for first, second in pairwise(spans))
    for day in days:
        assert day_of(calendar, day_start(calendar, day)) == day
        assert day_of(calendar, day_start(calendar, day + DAY) - 0.01) == day


def test_a_months_demand_is_spread_evenly_over_its_working_days():
    line = read_line(
        None,
        [
            'calendar.working_days=["mon", "tue", "wed", "thu", "fri"]',
            "calendar.holidays=[2027-01-01, 2027-01-06]",
            "parts.4.per_month.2027-01=1000",
        ],
    )
    demand = {n: standing_demand(line, date(2027, 1, n))["4"] for n in range(1, 32)}
    assert sum(demand.values()) == 1000
    assert set(demand.values()) == {0, 52, 53}
    assert [n for n in demand if not demand[n]] == [1, 2, 3, 6, 9, 10, 16, 17, 23, 24, 30, 31]
    assert standing_demand(line, date(2027, 2, 1))["4"] == 35
