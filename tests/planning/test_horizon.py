from datetime import date

import pytest

from controller.line.orders import Order
from controller.planning.horizon import Horizon
from controller.planning.plan import Outage
from tests.support.planning import line_of, morning, table_5


def horizon(*settings, **situation):
    line = line_of(*settings)
    return Horizon(line, morning(line, table_5(), **situation))


def heavier_february(factor):
    return [
        f"parts.{name}.per_month.2027-02={round(28 * factor * part.per_day)}"
        for name, part in line_of().parts.items()
    ]


def test_the_line_works_two_days_ahead_on_real_requirements_only():
    assert horizon().ahead_days == 2
    assert horizon(stock={"1": 300}).need_ahead() == {"1": 405, "2": 170, "3": 170, "4": 70, "5": 136}
    assert not any(horizon("demand.scale=0").need_ahead().values())


@pytest.mark.parametrize("scale", [0.1, 0.37, 1.3])
def test_level_demand_in_whole_parts_is_no_reason_to_go_further(scale):
    assert {horizon(f"demand.scale={scale}", day=date(2027, 1, n)).ahead_days for n in range(1, 32)} == {2}


@pytest.mark.parametrize(
    ("device", "starts_in_days", "days", "ahead"),
    [
        ("MSR-6", 3, 1, 3),  # the only machine of its operations
        ("MSR-9", 3, 1.5, 2.5),  # one of three
        ("ROTO-2", 3, 2, 4),
        ("ROTO-2", 3, 20, 5),  # planning.most_ahead_days
        ("ROTO-2", 40, 2, 2),  # too far off
        ("ROTO-2", 0, 2, 2),  # too late
    ],
)
def test_maintenance_is_worked_ahead_for(device, starts_in_days, days, ahead):
    assert horizon(outages=(Outage(device, starts_in_days * 1440, days * 1440),)).ahead_days == ahead


def test_a_heavier_month_is_worked_ahead_for_as_it_comes_into_view():
    ahead = [horizon(*heavier_february(1.25), day=date(2027, 1, n)).ahead_days for n in (10, 23, 27, 31)]
    assert ahead == pytest.approx([2, 3, 4, 5], abs=0.05)
    assert horizon(*heavier_february(1.25), day=date(2027, 2, 1)).ahead_days == 2
    assert horizon(*heavier_february(0.5), day=date(2027, 1, 31)).ahead_days == 2


def test_a_large_order_is_worked_ahead_for():
    # As much work again as an average day.
    assert horizon(orders=[Order("A", "1", 1212, date(2027, 1, 9))]).ahead_days == 3


def test_a_line_that_may_not_work_ahead_never_does():
    assert horizon("demand.ahead_days=0", outages=(Outage("ROTO-2", 1440, 1440),)).ahead_days == 0


def test_overlapping_outages_are_counted_once_and_only_within_the_day():
    outages = (
        Outage("MSR-2", 0, 300),
        Outage("MSR-2", 200, 200),
        Outage("MSR-3", 1400, 500),
        Outage("MSR-4", 0, None),
    )
    left = horizon(outages=outages).today.machine_minutes
    assert [left[f"MSR-{n}"] for n in (2, 3, 4, 5)] == [1040, 1400, 0, 1440]
