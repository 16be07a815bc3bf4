"""What is loaded and run by day and what by night, as the plant records it."""

from collections import Counter

import pytest

from controller.cell import overrides as o
from tests.support.recorded_shop import ONE_SHIFT, Shop, late, one_machine, order, outcome, pallets
from tests.support.shops import setup


def night_shop(**more):
    """Two faces, so the machine lasts the night only on the long part, and the weekend on the longest."""
    routes = {"SHORT": 30, "LONG": 400, "LONGEST": 900}
    return one_machine(
        {part: [setup(holds=1, on={"": each})] for part, each in routes.items()},
        pallets=pallets(3, "vice"),
        calendar=ONE_SHIFT,
        demand={"ahead_days": 15},
        **more,
    )


BOOK = order("SHORT", 140, 16), order("LONG", 24, 17), order("LONGEST", 6, 18)


def test_short_work_is_done_by_day_long_work_at_night_and_the_longest_at_the_weekend():
    shop = Shop(night_shop(), *BOOK)
    shop.run(7 * 1440)
    starts = [(each.part, *divmod(shop.span(each)[0], 1440)) for each in shop.did("machine")]
    assert Counter(part for part, _, minute in starts if 7 * 60 < minute < 13 * 60)["SHORT"] > 30
    assert sum(part == "LONG" and minute > 13 * 60 for part, _, minute in starts) >= 8
    assert all(6 * 60 <= minute < 14 * 60 for part, _, minute in starts if part == "SHORT")
    assert [int(weekday) >= 4 for part, weekday, _ in starts if part == "LONGEST"] == [True] * 3


def test_that_gives_more_spindle_hours_than_the_earliest_due_date():
    ours, plain = (
        outcome(night_shop(dispatch={"rule": it}), *BOOK, days=14) for it in ("six-level", "earliest-due")
    )
    assert ours.spindle_hours_per_week > 1.15 * plain.spindle_hours_per_week


@pytest.mark.parametrize(("due", "tonight"), [(1, "TWICE"), (0, "LONG"), (5, "LONG")])
def test_short_work_spoils_a_night_only_if_that_saves_its_order(due, tonight):
    routes = {"TWICE": [setup(holds=1), setup(holds=1)], "LONG": [setup(holds=1, on={"": 400})]}
    line = one_machine(routes, pallets=pallets(1, "vice"), calendar=ONE_SHIFT, demand={"ahead_days": 15})
    shop = Shop(line, order("LONG", 3, 9))
    shop.override(o.Pause())
    shop.run(13 * 60 + 50)
    shop.override(o.ImportOrders(orders=(order("TWICE", 1, due),)))
    shop.override(o.Resume())
    shop.run(60)
    assert shop.loads() == [[(tonight, 1, 1)]]


def test_a_large_order_of_short_work_starts_in_time_for_one_shift():
    line = night_shop()
    line = line.model_copy(update={"demand": line.demand.model_copy(update={"ahead_days": 2})})
    assert late(outcome(line, order("LONG", 12, 24), order("SHORT", 170, 25), days=26)) == []


def test_each_load_says_why_it_was_chosen():
    shop, reasons = Shop(night_shop(), *BOOK), set()
    for _ in range(30):
        shop.run(30)
        reasons |= {(it.part, it.why_loaded) for it in shop.view().pallets.values() if it.part}
    assert reasons == {
        ("SHORT", "Face 1: it is the most urgent short work, so the pallet will be back for more."),
        ("LONG", "Face 1: it is the most urgent long work, to last while nobody is there."),
    }


def shop_of(routes, **pallets_by_fixture):
    """Each part has one setup, given by its fixture and minutes. Each pallet type has its count and faces."""
    return one_machine(
        {part: [setup(fixture, holds=1, on={"": each})] for part, (fixture, each) in routes.items()},
        pallets={
            name.upper(): {"count": count, "faces": [name] * faces}
            for name, (count, faces) in pallets_by_fixture.items()
        },
        calendar=ONE_SHIFT,
        demand={"ahead_days": 15},
    )


def test_orders_for_a_fixture_with_few_faces_do_not_count_on_the_nights_that_others_would_fill():
    """The vices could fill any night, but what is due soon needs the plates: 12 loads a day."""
    plates = {"BIG": 60, **dict.fromkeys("ABCDEF", 15)}
    routes = {"FAR": ("vice", 100), **dict.fromkeys(plates, ("plate", 50))}
    orders = [order(part, count, 8 if part == "BIG" else 11) for part, count in plates.items()]
    result = outcome(shop_of(routes, vice=(3, 4), plate=(3, 1)), order("FAR", 400, 90), *orders, days=12)
    assert late(result) == ["BIG for day 8"]


def test_an_order_that_has_given_way_spoils_no_night():
    routes = {"SHORT": [setup(holds=1, on={"": 30})] * 3, "LONG": [setup(holds=1, on={"": 400})]}
    line = one_machine(routes, pallets=pallets(3, "vice"), calendar=ONE_SHIFT, demand={"ahead_days": 15})
    shop = Shop(line, order("SHORT", 20, 0), order("LONG", 24, 17))
    shop.run(4 * 1440)
    by_night = {each.part for each in shop.did("machine") if shop.span(each)[0] % 1440 > 14 * 60}
    assert shop.good()["SHORT"] > 10
    assert by_night == {"LONG"}


def test_by_day_a_face_stays_empty_if_all_it_could_take_is_wanted_for_the_night():
    routes = {"URGENT": ("vice", 10), "LATER": ("vice", 60), "FLAT": ("plate", 20)}
    orders = order("URGENT", 1, 0), order("LATER", 8, 10), order("FLAT", 200, 14)
    shop = Shop(shop_of(routes, vice=(1, 2), plate=(2, 1)), *orders)
    shop.run(14 * 60)
    first, *_, last = (load for load in shop.loads() if load[0][0] != "FLAT")
    assert (first, last) == ([("URGENT", 1, 1)], [("LATER", 1, 1)] * 2)


def test_of_the_days_pallets_the_more_urgent_runs_first_though_it_is_longer():
    routes = {"SOON": ("vice", 40), "LATER": ("vice", 25), "LONG": ("vice", 300)}
    shop = Shop(shop_of(routes, vice=(4, 1)), order("LATER", 20, 7), order("LONG", 40, 21))
    shop.run(7 * 60)
    shop.book(order("SOON", 1, 2))
    shop.wait_for(lambda: [("SOON", 1, 1)] in shop.loads(), 60)
    cycles = len(shop.did("machine"))
    shop.run(2 * 60)
    assert [each.part for each in shop.did("machine")][cycles : cycles + 3] == ["LATER", "SOON", "LATER"]


def test_short_work_that_cannot_wait_is_loaded_for_the_day_however_many_other_pallets_are():
    routes = {"SOON": ("plate", 20), "OTHER": ("vice", 60)}
    shop = Shop(shop_of(routes, vice=(4, 1), plate=(2, 1)), order("OTHER", 60, 14))
    shop.run(7 * 60)
    shop.book(order("SOON", 6, 1), order("SOON", 80, 14))
    shop.run(7 * 60)
    assert shop.good()["SOON"] >= 6
