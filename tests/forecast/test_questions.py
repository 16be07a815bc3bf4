"""What-ifs and promises, each held against the plant doing what was supposed."""

import pytest

from controller.cell.overrides import SetMachineDown
from controller.forecast.questions import earliest_promise, effect_of
from controller.forecast.start import Change
from controller.line.calendar import DAY, day_start
from controller.planning.deadline import Deadline
from simulator_plc.virtual.rig import FIRST_DAY
from tests.support.forecasts import Watched, book, forecast, order, present
from tests.support.planning import line_of

ONE_PLATE = ("pallets.PLATE.count=1", "forecast.days=1")


def late_in_the_plant(rig, orders, days):
    plant, late = Watched(rig), []
    rig.run(days * 1440)
    for each in sorted(orders, key=lambda each: each.due):
        own = plant.finished[each.part]
        pieces, own[:] = own[: each.quantity], own[each.quantity :]
        if len(pieces) < each.quantity or pieces[-1] > day_start(rig.line.calendar, each.due + DAY):
            late.append(each.id)
    return late


def test_a_machine_down_makes_late_what_it_says(job_shop):
    rig = job_shop()
    orders = [order(f"WO-{n}", f"P10{n}", 12, 2) for n in (1, 2, 3, 4, 7, 8)]
    book(rig, *orders)
    before, after = forecast(rig, 3), forecast(rig, 3, Change(down=("HMC-1", "HMC-2")))
    turned = [now.order for was, now in effect_of(before, after).shifts if now.late and not was.late]
    assert f"Orders that turn late: {len(turned)}." in effect_of(before, after).text

    for name in ("HMC-1", "HMC-2"):
        rig.override(SetMachineDown(machine=name, expected_minutes=0))
    assert late_in_the_plant(rig, orders, 3) == [id for id, each in after.orders.items() if each.late]


@pytest.mark.parametrize(
    "setting", ["pallets.PLATE.count=3", "calendar.working_days=['mon','tue','wed','thu','fri','sat']"]
)
def test_more_pallets_or_a_saturday_shift_bring_an_order_forward(job_shop, setting):
    rig = job_shop(*ONE_PLATE)
    book(rig, order("A", "P105", 4, 7, release=4))
    before, after = (
        forecast(rig, 14),
        forecast(rig, 14, Change(line=line_of(*ONE_PLATE, setting, name="job-shop"))),
    )
    [(was, now)] = effect_of(before, after).shifts
    assert now.finish < was.finish - 600


def test_a_what_if_that_changes_nothing_says_so(job_shop):
    rig = job_shop(orders=5)
    same = Change(orders=tuple(each.order for each in rig.cell.state.orders.values()))
    assert effect_of(forecast(rig, 2), forecast(rig, 2, same)).shifts == ()


def test_the_promised_day_is_kept_and_no_earlier_one_would_be(job_shop):
    booked = order("booked", "P105", 3, 4)

    def shop():
        book(rig := job_shop(*ONE_PLATE), booked)
        return rig

    promise = earliest_promise(present(shop()), "P105", 5, 20)
    days = (promise.day - FIRST_DAY).days
    assert days > 2
    assert f"5 of part P105 can be promised for {promise.day:%a %d %b %Y}" in promise.text
    for day in (each for each in range(days + 1) if each % 7 < 5):
        book(rig := shop(), new := order("new", "P105", 5, day))
        assert bool(late_in_the_plant(rig, [booked, new], 12)) == (day < days)


def test_no_promise_is_made_that_was_not_checked(job_shop):
    rig = job_shop()
    impossible = earliest_promise(present(rig), "P105", 5000, 2)
    assert impossible.day is None
    assert "cannot be promised within 2 days. Due on Tue 05 Jan 2027, it would be late" in impossible.text
    hurried = earliest_promise(present(rig), "P102", 1, 20, deadline=Deadline(0))
    assert (hurried.day, "in the time allowed" in hurried.text) == (None, True)
