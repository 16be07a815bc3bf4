import pytest

from controller.planning.capacity import capacity
from tests.support.planning import line_of, resilient_magazines, table_5

TWO_BENCHES = "manual_station.benches=2"


def test_one_bench_limits_the_reference_line():
    result = capacity(line_of())
    assert (round(result.multiple, 3), result.limit) == (1.259, "manual station")
    first = [(name, round(multiple, 3)) for name, multiple in result.by_resource.items()][:3]
    assert first == [("manual station", 1.259), ("machines", 1.436), ("ROTO-2", 1.467)]


def test_the_fixed_allocation_gives_away_capacity_that_the_resilient_loading_keeps():
    fixed = capacity(line_of(TWO_BENCHES), table_5())
    assert (round(fixed.multiple, 3), fixed.limit) == (1.265, "tooling for operations 10 and 11")
    resilient = capacity(line_of(TWO_BENCHES), resilient_magazines())
    assert (round(resilient.multiple, 3), resilient.limit) == (1.436, "machines")


def test_failures_and_efficiency_take_their_share():
    line = line_of(TWO_BENCHES)
    assert capacity(line, down=["MSR-4"]).multiple == pytest.approx(1440 / 1103.32, abs=1e-4)
    assert round(capacity(line, availability=100 / 108).multiple, 2) == 1.33
    assert capacity(line_of("planning.efficiency=0.5")).multiple == pytest.approx(1.436 / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("device", "limit"),
    [
        ("MSR-6", "tooling for operations 4 and 5"),
        ("ROTO-2", "ROTO-2"),
        ("LUL-1", "stations for fixture type P1-4"),
        ("MANUAL-1", "manual station"),
    ],
)
def test_a_device_with_no_stand_in_stops_the_mix(device, limit):
    result = capacity(line_of(), table_5(), down=[device])
    assert (result.multiple, result.limit) == (0, limit)


def test_too_few_fixtures_are_a_limit():
    result = capacity(line_of("fixtures.P1-7.count=3"))
    # A trip: three cycles, loading, washing, a tenth of an inspection, and 5.1 rides of a minute.
    trip_minutes = 25.27 + 14.44 + 24.46 + 5 + 4 + 0.6 + 5.1
    assert result.limit == "fixture type P1-7"
    assert result.multiple == pytest.approx(3 * 1440 / trip_minutes / 68)


def test_no_demand_has_no_multiple():
    assert capacity(line_of(), demand={}).multiple is None
