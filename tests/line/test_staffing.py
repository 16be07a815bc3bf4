"""Staffed hours, and the nights between them."""

from datetime import date, datetime
from itertools import islice
from zoneinfo import ZoneInfo

import pytest

from controller.line.model import Calendar
from controller.line.staffing import Staffing, parse_hours

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri")


def staffing(*hours, days=WEEKDAYS, **more):
    return Staffing(Calendar(time_zone="Europe/Rome", staffed=hours, working_days=days, **more))


def at(text):
    return datetime.fromisoformat(f"2027-{text}").replace(tzinfo=ZoneInfo("Europe/Rome")).timestamp() / 60


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("06:00-14:00", (360, 840)),
        (" 6:00 – 14:30 ", (360, 870)),
        ("06.00 to 14.00", (360, 840)),
        ("22:00-06:00", (1320, 1800)),
        ("00:00-24:00", (0, 1440)),
        *((text, None) for text in ("6-14", "06:00", "06:00-06:00", "06:60-14:00", "24:00-25:00")),
    ],
)
def test_hours_are_read_as_people_write_them(text, hours):
    assert parse_hours(text) == hours


def test_shifts_that_meet_are_one_and_the_last_of_the_week_runs_into_saturday():
    people = staffing("14:00-22:00", "22:00-06:00", holidays=(date(2027, 1, 11),))
    assert list(islice(people.shifts(at("01-09 01:00")), 2)) == [
        (at("01-08 14:00"), at("01-09 06:00")),
        (at("01-12 14:00"), at("01-13 06:00")),
    ]
    assert [people.minutes_left(at(each)) for each in ("01-08 21:00", "01-09 06:00", "01-04 15:00")] == [
        540,
        0,
        900,
    ]
    assert people.minutes_between(at("01-04 00:00"), at("01-11 00:00")) == 5 * 960 == 5 * people.minutes_a_day


def test_the_shift_in_which_the_clocks_go_forward_is_an_hour_short():
    assert staffing("22:00-06:00", days=("sat",)).minutes_left(at("03-27 22:00")) == 7 * 60


def test_a_break_is_no_night_and_the_weekend_is_the_longest():
    people = staffing("06:00-12:00", "12:30-14:30")
    tuesday, friday = people.night(at("01-05 11:00")), people.night(at("01-08 07:00"))
    assert (tuesday.day_starts, tuesday.starts, tuesday.ends) == tuple(
        map(at, ("01-05 06:00", "01-05 14:30", "01-06 06:00"))
    )
    assert (tuesday.days_to_longest, tuesday.is_longest, tuesday.is_today) == (3, False, True)
    assert (friday.ends, friday.days_to_longest, friday.is_longest) == (at("01-11 06:00"), 0, True)
    assert people.night(at("01-09 12:00")).starts == friday.starts


def test_with_three_shifts_the_only_night_is_the_weekend():
    people = staffing("00:00-24:00")
    nights = [people.night(at(each)) for each in ("01-05 09:00", "01-08 09:00")]
    assert [(each.starts, each.is_today, each.days_to_longest) for each in nights] == [
        (at("01-09 00:00"), False, 3),
        (at("01-09 00:00"), True, 0),
    ]


def test_people_who_never_leave_have_no_night():
    people = staffing("00:00-24:00", days=(*WEEKDAYS, "sat", "sun"))
    assert people.night(at("01-05 09:00")) is None
    assert all(people.minutes_left(at("01-05 09:00") + 997 * n) > 1440 for n in range(100))
