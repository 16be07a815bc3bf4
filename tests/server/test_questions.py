"""What-ifs and promises over OPC UA."""

import pytest

from controller.server.protocol.wire import Codes
from tests.server.shop import call_node, node, read
from tests.support.forecasts import book, forecast, order


async def ask(client, method, *arguments):
    result = await call_node(client, node("Cell.Questions"), node(f"Cell.Questions.{method}"), *arguments)
    return result.StatusCode.value, *(each.Value for each in result.OutputArguments)


@pytest.fixture
async def shop(open_shop):
    shop = await open_shop("forecast.days=2", "demand.scale=0.2")
    shop.port.run(60)
    return shop


async def test_a_viewer_gets_a_promise_and_what_ifs_and_nothing_changes(shop):
    async with shop.client("vera") as client:
        code, text, day = await ask(client, "EarliestPromise", "cover", 8)
        assert (code, day, "8 of part cover can be promised" in text) == (Codes.Good, "2027-01-04", True)
        code, _, orders, finish, late, was_late = await ask(client, "WhatIfOrder", "cover", 8, day)
        assert (code, orders, finish[0][:10], late, was_late) == (
            Codes.Good,
            ["~enquiry"],
            day,
            [False],
            [False],
        )
        code, text, *arrays = await ask(client, "WhatIfDown", "CART")
        assert (code, "newly missed: 4." in text, any(arrays)) == (Codes.Good, True, False)
    assert shop.port.overrides == []


async def test_the_forecast_has_nodes(shop):
    book(
        shop.port.rig,
        order("near", "cover", 8, 0),
        order("far", "cover", 800, 30),
        order("late", "housing", 900, 0),
    )
    async with shop.client() as client:
        assert await read(client, "Cell.Forecast.Orders.Ids") == []
        shop.port.forecast = made = forecast(shop.port.rig, 2)
        shop.port.run(0)
        ids, late, finish = [
            await read(client, f"Cell.Forecast.Orders.{it}") for it in ("Ids", "Late", "Finish")
        ]
        assert (ids, late) == (["late", "near"], [True, False])
        assert finish[1].timestamp() / 60 == pytest.approx(made.orders["near"].finish, abs=0.1)


async def test_a_question_needs_an_account_and_sense(shop):
    async with shop.client() as anyone:
        assert (await ask(anyone, "EarliestPromise", "cover", 8))[0] == Codes.BadUserAccessDenied
    async with shop.client("vera") as client:
        for question, code, words in (
            (("EarliestPromise", "covr", 8), Codes.BadNotFound, 'Did you mean "cover"?'),
            (("EarliestPromise", "cover", 0), Codes.BadInvalidArgument, "quantity"),
            (("EarliestPromise", "cover"), Codes.BadArgumentsMissing, "part, quantity"),
            (("WhatIfOrder", "cover", 1, "soon"), Codes.BadInvalidArgument, "2027-01-31"),
            (("WhatIfDown", ""), Codes.BadNotFound, "no such device"),
        ):
            answer = await ask(client, *question)
            assert (answer[0], words in answer[1]) == (code, True)
