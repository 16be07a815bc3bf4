"""Orders that need nearly every trip of one pallet, beside long work that can wait."""

from itertools import pairwise

import pytest

from controller.cell import overrides as o
from tests.support.recorded_shop import ONE_SHIFT, Shop, late, one_machine, order, outcome
from tests.support.shops import setup, tiny_shop

PLATES = "ABCDEF"


def shop_of(far_minutes, *, make=one_machine, faces=1, calendar=ONE_SHIFT):
    """A face of the plate takes 50 minutes, so one pallet makes about nine trips in a shift."""
    routes = {part: [setup("plate", holds=1, on={"": 50 / faces})] for part in (*PLATES, "BIG")}
    return make(
        routes | {"FAR": [setup(holds=1, on={"": far_minutes / 4})]},
        pallets={
            "VICE": {"count": 5, "faces": ["vice"] * 4},
            "PLATE": {"count": 1, "faces": ["plate"] * faces},
        },
        calendar=calendar,
        demand={"ahead_days": 40},
    )


def book(each):
    return [order("FAR", 400, 60), *(order(part, each, 11) for part in PLATES)]


@pytest.mark.parametrize(
    ("line", "each"),
    [
        pytest.param(shop_of(240), 12, id="one machine"),
        pytest.param(shop_of(800), 12, id="work that would run on into the morning"),
        pytest.param(shop_of(240, make=tiny_shop), 12, id="two machines"),
        pytest.param(shop_of(240, faces=2), 24, id="two faces"),
        pytest.param(shop_of(240, calendar={}), 42, id="round the clock"),
    ],
)
def test_a_machine_is_kept_free_so_that_they_are_on_time(line, each):
    result = outcome(line, *book(each), days=12)
    assert (result.orders_due, late(result)) == (len(PLATES), [])
    assert result.good_parts["FAR"] > 10


def test_if_they_need_more_trips_than_there_are_only_the_largest_is_late():
    assert late(outcome(shop_of(240), *book(12), order("BIG", 40, 8), days=12)) == ["BIG for day 8"]


def test_no_machine_is_kept_free_while_the_trips_are_enough():
    shop = Shop(shop_of(240), *book(2))
    shop.run(14 * 60)
    spans = [shop.span(each) for each in shop.did("machine")]
    assert len(spans) >= 2
    assert all(start - end < 1 for (_, end), (start, _) in pairwise(spans))


def kept_waiting(shop):
    return {it.waiting_for for it in shop.view().pallets.values() if "kept free" in it.waiting_for}


def test_the_pallets_left_standing_say_why_and_run_once_the_awaited_one_is_held():
    shop = Shop(shop_of(240), *book(12))
    shop.wait_for(lambda: kept_waiting(shop) and not shop.plant.devices["MC-1"].job, 1440)
    assert kept_waiting(shop) == {"MC-1, which is kept free for PLATE-01: its fixture has few trips to spare"}
    shop.override(o.HoldCarrier(carrier="PLATE-01"))
    shop.wait_for(lambda: shop.plant.devices["MC-1"].job, 10)
    assert shop.plant.devices["MC-1"].job.carrier.startswith("VICE")


def test_the_view_of_the_night_counts_no_work_that_is_left_for_the_mornings_sake():
    shop = Shop(shop_of(800), *book(12))
    shop.run(14 * 60 + 1)
    view = shop.view().night
    shop.run(16 * 60 - 2)
    assert view.loaded_minutes > 2 * 800
    assert view.machines["MC-1"].runs_until == pytest.approx(shop.did("machine")[-1].end_minute, abs=10)
    assert view.machines["MC-1"].runs_until < view.people_back
