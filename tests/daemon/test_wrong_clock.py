"""The books survive a wrong clock, and an engineer can put plant time right."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from controller.cell import overrides as o
from controller.daemon.clock import PlantClock, latest_believable_start
from controller.line.calendar import day_start
from tests.support.mocked import Mocked, until
from tests.support.planning import MONDAY, line_of
from tests.support.rough_rig import RoughRig

NOON = datetime(2027, 1, 4, 12, tzinfo=UTC)


def clock_at(moment, speed=1):
    offset = moment.timestamp() - time.time()
    return PlantClock(speed, wall=lambda: time.time() + offset)


def books(port):
    view = port.view()
    return view.day, view.parts["cover"].stock, view.parts["cover"].late


@pytest.fixture
async def cell(tmp_path):
    """Last run at noon on Monday, with 300 covers in stock and a demand for 80 a day."""
    async with Mocked(tmp_path) as cell:
        async with cell.daemon(clock=clock_at(NOON)) as daemon:
            await daemon.port.submit(o.CorrectStock(part="cover", quantity=300), "test")
        yield cell


async def test_a_boot_with_the_clock_ten_days_fast_leaves_the_books_alone(cell):
    async with cell.daemon(clock=clock_at(NOON + timedelta(10))) as daemon:
        await until(lambda: "clock" in cell.alarms(daemon.port))
        await daemon.port.submit(o.AcknowledgeAlarm(alarm="clock", comment=""), "test")
        with pytest.raises(o.RefusedError, match="computer's clock says 2027-01-14"):
            await daemon.port.submit(o.SetPlantTime(time=NOON, stopped=False), "test")
        assert books(daemon.port) == (MONDAY, 300, 0)
    async with cell.daemon(clock=clock_at(NOON + timedelta(10))) as daemon:
        await daemon.port.submit(o.Replan(), "test")
        assert books(daemon.port) == (MONDAY, 300, 0)
    async with cell.daemon(clock=clock_at(NOON + timedelta(hours=1))) as daemon:
        await until(lambda: "clock" not in cell.alarms(daemon.port))
        assert books(daemon.port) == (MONDAY, 300, 0)
        assert daemon.port.view().now == pytest.approx(NOON.timestamp() / 60 + 60, abs=2)


@pytest.mark.parametrize(("stopped", "stock"), [(True, 0), (False, 300)])
async def test_after_a_long_stop_an_engineer_says_whether_its_demand_is_owed(cell, stopped, stock):
    later = NOON + timedelta(5)
    async with cell.daemon(clock=clock_at(later)) as daemon:
        await until(lambda: "clock" in cell.alarms(daemon.port))
        await daemon.port.submit(o.SetPlantTime(time=later, stopped=stopped), "test")
        await until(lambda: "clock" not in cell.alarms(daemon.port))
        assert books(daemon.port) == (later.date(), stock, 60 if stopped else 0)


async def test_a_state_that_was_run_fast_is_set_back_for_good(cell):
    ahead = clock_at(NOON, speed=60)
    async with cell.daemon(clock=ahead) as daemon:
        ahead.set(ahead.now() + 59 * 60)
        await until(lambda: daemon.port.view().day == MONDAY + timedelta(2))
    async with cell.daemon(clock=clock_at(NOON)) as daemon:
        await until(lambda: "clock" in cell.alarms(daemon.port))
        await daemon.port.submit(o.SetPlantTime(time=NOON, stopped=False), "test")
        await until(lambda: "clock" not in cell.alarms(daemon.port))
    async with cell.daemon(clock=clock_at(NOON + timedelta(minutes=10))) as daemon:
        assert books(daemon.port) == (MONDAY, 300 - 40 - 80, 0)
        assert daemon.port.view().now == pytest.approx(NOON.timestamp() / 60 + 10, abs=2)


@pytest.mark.parametrize(("working_days", "days"), [("mon tue wed thu fri sat sun", 4), ("mon", 22)])
def test_days_off_do_not_make_a_stop_a_long_one(working_days, days):
    line = line_of(f"calendar.working_days={working_days.split()}", name="small")
    limit = latest_believable_start(line, NOON.timestamp() / 60)
    assert limit == day_start(line.calendar, MONDAY + timedelta(days))


def test_plant_time_does_not_drift_after_a_clock_that_is_far_off():
    seconds, offset = 0, 0
    clock = PlantClock(1, wall=lambda: 1e9 + seconds + offset, monotonic=lambda: seconds)
    offset, before = 10 * 86_400, clock.now()
    for seconds in range(3601):  # noqa: B007
        clock.steer()
    assert clock.now() - before == pytest.approx(60)


@pytest.mark.parametrize("days", [-7, 7])
def test_a_working_line_goes_on_just_as_it_would_have(days):
    """A moment that was not moved with the rest would make the twin wait, or lose patience."""

    def decisions(events, minutes):
        return [(type(each), round(each.at - minutes, 3)) for each in events]

    rig, minutes = RoughRig(line_of(name="small")), days * 1440
    rig.run(300)
    twin, there = rig.restored(), datetime.fromtimestamp(60 * (rig.now + minutes), UTC)
    twin.override(rig.now, o.SetPlantTime(time=there, stopped=False), "test")
    rig.cell.override(rig.now, o.SetPlantTime(time=there - timedelta(days), stopped=False), "test")
    seen, expected = twin.view(rig.now + minutes), rig.view()
    assert seen.day == MONDAY + timedelta(days)
    for name, device in expected.devices.items():
        moved = device.expected_end and pytest.approx(device.expected_end + minutes, abs=1e-3)
        assert seen.devices[name].expected_end == moved
    assert [it.at - minutes for it in seen.recent_dispatches] == [it.at for it in expected.recent_dispatches]
    later = rig.now + 200  # by when every command is overdue
    assert decisions(twin.step(later + minutes), minutes) == decisions(rig.cell.step(later), 0) != []
