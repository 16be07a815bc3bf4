"""What the view says at the end of a shift, against what the plant then does that night."""

from collections import Counter

import pytest

from controller.cell.overrides import (
    HoldCarrier,
    ImportOrders,
    Pause,
    Resume,
    ServeNext,
    SetDeviceDown,
    SetMachineDown,
)
from controller.line.reader import bundled, read_line
from controller.line.sheets import read_orders
from simulator_plc.virtual.rig import Rig
from tests.support.job_shops import book_orders, write_job_shop


@pytest.fixture
def shop():
    config = bundled("job-shop")
    rig = Rig(read_line(config))
    rig.record = []
    rig.plant.record_to(rig.record.append)
    rig.override(ImportOrders(orders=tuple(read_orders(config.with_name("orders.csv")))))
    return rig


def before_people_leave(rig, minutes):
    if (night := rig.view().night).people_leave is None:
        rig.run_to(night.people_back)
    rig.run_to(rig.view().night.people_leave - minutes)
    return rig.view().night


def idle_minutes_really(rig, night):
    rig.run_to(night.people_back - 0.01)
    cycles = [it for it in rig.record + rig.plant.unfinished_activities() if it.activity == "machine"]
    idle = dict.fromkeys(night.machines, night.people_back - night.people_leave)
    for it in cycles:
        idle[it.device] -= max(0, it.end_minute - max(it.start_minute, night.people_leave))
    return idle


def assert_comes_true(rig, night):
    """Machines that are alike may swap a pallet. The night's whole work is known more closely."""
    said, real = [it.idle_minutes for it in night.machines.values()], idle_minutes_really(rig, night).values()
    assert sorted(said) == pytest.approx(sorted(real), abs=30)
    assert sum(said) == pytest.approx(sum(real), abs=15)


def test_each_night_of_a_week_and_its_weekend_go_as_was_said(shop):
    nights = []
    for _ in range(5):
        nights.append(night := before_people_leave(shop, 1))
        assert night.loaded_minutes > 600
        assert_comes_true(shop, night)
    assert [(it.people_back - it.people_leave) / 60 for it in nights] == [16, 16, 16, 16, 64]
    assert any(it.idle_minutes > 0 for night in nights for it in night.machines.values())


def test_a_held_pallet_and_a_machine_that_is_out_carry_nothing(shop):
    for _ in range(5):
        before_people_leave(shop, 1)
        shop.run(2)
    pallets, whole = shop.view().pallets.values(), shop.view().night
    longest = max((it for it in pallets if it.place.startswith("STAND")), key=lambda it: it.machine_minutes)
    shop.override(HoldCarrier(carrier=longest.name))
    shop.override(SetMachineDown(machine="HMC-2", expected_minutes=0))
    night = shop.view().night
    assert night.people_leave is None
    assert night.machines["HMC-2"].runs_until is None
    assert night.loaded_minutes == pytest.approx(whole.loaded_minutes - longest.machine_minutes)
    shop.run_to(night.people_back - 1)
    cycles = [it for it in shop.record + shop.plant.unfinished_activities() if it.activity == "machine"]
    ends = [max(it.end_minute for it in cycles if it.device == name) for name in ("HMC-1", "HMC-3")]
    said = [min(night.machines[name].runs_until, shop.now) for name in ("HMC-1", "HMC-3")]
    assert sorted(said) == pytest.approx(sorted(ends), abs=30)


def test_what_is_worth_loading_is_what_the_plant_then_loads_and_machines(tmp_path):
    """With one station, so that no other pallet takes the parts first."""
    shop, record = Rig(read_line(write_job_shop(tmp_path, 4840))), []
    shop.plant.record_to(record.append)
    book_orders(shop)
    shop.override(SetDeviceDown(device="LUL-2", expected_minutes=0))
    shop.override(Pause())
    [offer, *others] = before_people_leave(shop, 400).worth_loading
    assert sorted(it.pallets_free for it in (offer, *others)) == [4, 4, 4]
    shop.override(ServeNext(station="LUL-1", pallet=offer.pallet))
    shop.override(Resume())
    assert shop.run_until(lambda: shop.view().stations["LUL-1"].visit, 10)
    faces = shop.view().stations["LUL-1"].visit.faces_after
    assert Counter(it.part for it in faces for _ in it.serials) == {
        it.part: it.quantity for it in offer.parts
    }

    def minutes(activity):
        done = (it for it in record if (it.carrier, it.activity) == (offer.pallet, activity))
        return sum(it.end_minute - it.start_minute for it in done)

    assert shop.run_until(lambda: minutes("machine") and not shop.cell.state.pallets[offer.pallet].busy, 3000)
    assert (minutes("load"), minutes("machine")) == pytest.approx((offer.load_minutes, offer.machine_minutes))


def test_nothing_is_worth_loading_when_the_shift_has_no_time_for_it(shop):
    assert before_people_leave(shop, 1).worth_loading == ()


def test_a_break_is_not_taken_for_the_night():
    rig = Rig(read_line(bundled("job-shop"), ['calendar.staffed=["06:00-12:00", "12:30-15:00"]']))
    midnight = rig.now
    rig.run(12 * 60 + 10)
    night = rig.view().night
    times = night.away_until, night.people_leave, night.people_back
    assert [(each - midnight) / 60 for each in times] == [12.5, 15, 30]


def test_a_cell_that_is_always_staffed_has_no_night(small):
    assert Rig(small).view().night is None
