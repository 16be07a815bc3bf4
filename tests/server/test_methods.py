"""Arguments, and the standard's own methods."""

import pytest
from asyncua import ua

from tests.server.shop import call, read

Type = ua.VariantType


@pytest.mark.parametrize("kind", [Type.Byte, Type.Int32, Type.UInt64, Type.Float])
async def test_minutes_may_be_any_kind_of_number(shop, kind):
    async with shop.client("otto") as client:
        assert (await call(client, "SetMachineDown", "MILL-A", ua.Variant(30, kind))).StatusCode.is_good()
    assert shop.port.overrides[0].arguments["expected_minutes"] == 30.0


async def test_a_count_is_taken_only_if_nothing_is_lost(shop):
    async with shop.client("erin") as client:
        for lossy in (2.5, float("nan"), float("inf"), 2**32 + 7, True, "7"):
            result = await call(client, "CorrectStock", "cover", lossy)
            assert [each.name for each in result.InputArgumentResults] == ["Good", "BadTypeMismatch"], lossy
        assert (await call(client, "CorrectStock", "cover", 7.0)).StatusCode.is_good()
        assert await read(client, "Cell.Parts.cover.Stock") == 7
        orders = ["A", "B"], ["cover"] * 2, [5, 6], ["2027-01-13"] * 2, [False] * 2  # as Int64
        assert (await call(client, "ImportOrders", *orders)).StatusCode.is_good()
        assert await read(client, "Cell.Orders.Quantities") == [5, 6]
