"""People put a tiny shop right, or are told why they cannot."""

from datetime import UTC, datetime

import pytest

from controller.cell import overrides as o
from controller.cell.moments import Moment, shift
from controller.cell.order_book import KEEP_CLOSED_DAYS, Booking
from controller.handshake import Health
from controller.line.orders import Order
from tests.support.recorded_shop import HOUR, Shop, day, one_machine, order, pallets
from tests.support.shops import tiny_shop
from tests.support.stories import at_work, comes_out


@pytest.fixture
def shop():
    shop = Shop(one_machine({"A": HOUR}))
    shop.run(1)
    return shop


def test_a_machine_that_is_down_of_its_own_accord_cannot_be_set_up(shop):
    shop.plant.set_health("MC-1", Health.DOWN)
    shop.run(1)
    with pytest.raises(o.RefusedError, match="MC-1 is down of its own accord"):
        shop.override(o.SetMachineUp(machine="MC-1"))


def test_a_shared_pallet_can_be_sent_to_a_machine_once_it_is_loaded():
    shop = Shop(tiny_shop({"A": HOUR}, pallets=pallets(1, "vice")), order("A", 1))
    send = o.SendToMachine(pallet="T-01", machine="MC-2")
    with pytest.raises(o.RefusedError, match="once it is loaded"):
        shop.override(send)
    at_work(shop, shop.line.stations)
    shop.override(o.Pause())
    shop.run(10)
    shop.override(send)
    shop.override(o.Resume())
    assert [each.device for each in shop.finish().did("machine")] == ["MC-2"]


def test_a_machine_that_comes_back_still_showing_a_pallet_is_believed_over_the_operator(shop):
    shop.book(order("A", 1))
    pallet = at_work(shop, ["MC-1"]).job.carrier
    shop.override(o.Pause())
    shop.run(70)
    shop.cut("MC-1")
    shop.override(o.LocateCarrier(carrier=pallet, place="STAND-01"))
    assert shop.view().pallets[pallet].place == "STAND-01"
    shop.mend("MC-1")
    shop.run(1)
    assert shop.view().pallets[pallet].place == "MC-1.out"


def test_nobody_is_asked_about_a_forgotten_cycle_until_its_output_buffer_has_had_time_to_clear(shop):
    shop.book(order("A", 2))
    shop.wait_for(lambda: {"MC-1.in", "MC-1.table"} <= shop.plant.floor.occupant.keys())
    for name in shop.line.vehicles:
        shop.override(o.SetDeviceDown(device=name, expected_minutes=0))
    shop.run(70)
    shop.plant.restart("MC-1", forget=True)
    shop.run(shop.line.supervision.overdue_minutes - 1)
    assert "command-in-doubt:MC-1" not in shop.alarms()
    shop.run(2)
    assert "command-in-doubt:MC-1" in shop.alarms()


def test_a_part_that_was_quarantined_before_a_restart_counts_again_when_it_returns(shop):
    shop.book(order("A", 1))
    at_work(shop, ["MC-1"])
    shop.override(o.QuarantinePart(serial="A-000001"))
    shop.finish()
    shop.snapshot()
    shop.kill()
    shop.start()
    shop.override(o.ReturnPart(serial="A-000001"))
    assert shop.view().parts["A"].in_process == 1
    comes_out(shop, ["A-000001"])


def test_plant_time_is_set_to_a_year_of_this_millennium_and_the_answer_says_to_when(shop):
    with pytest.raises(o.RefusedError, match="The year cannot be 1999"):
        shop.override(o.SetPlantTime(time=datetime(1999, 12, 31, tzinfo=UTC), stopped=False))
    setting = o.SetPlantTime(time=datetime(2027, 1, 4, 9, 30, tzinfo=UTC), stopped=False)
    assert shop.cell.override(shop.now, setting, "engineer")[0] == "Plant time is set to 2027-01-04 09:30."


def test_setting_the_time_moves_both_of_a_pair_of_moments():
    assert shift((10.0, 20.0), 5, tuple[Moment, ...]) == (15, 25)


@pytest.mark.parametrize(("id", "quantity"), [(" ", 1), ("7", 0)])
def test_an_order_needs_an_id_and_a_quantity(shop, id, quantity):
    with pytest.raises(o.RefusedError, match="needs an id and a quantity"):
        shop.book(Order(id, "A", quantity, day(0)))


def test_an_order_that_the_first_release_delivered_stays_closed_when_an_export_names_fewer(shop):
    done = order("A", 5, 2)
    shop.state.orders[done.id] = Booking(done, delivered=5, closed=True)
    shop.book(Order(done.id, "A", 3, done.due))
    assert shop.view().orders == ()


def test_a_closed_order_is_forgotten_in_the_end_and_an_open_one_never(shop):
    shop.override(o.Pause())
    shop.book(order("A", 1), order("A", 1, 1))
    shop.override(o.CancelOrder(order="A for day 0"))
    shop.kill()
    shop.run((KEEP_CLOSED_DAYS + 10) * 1440)
    shop.start()
    shop.run(1)
    assert list(shop.state.orders) == ["A for day 1"]
