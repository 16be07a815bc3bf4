"""Arguments, and the standard's own methods."""

import pytest
from asyncua import ua

from controller.handshake import Health
from tests.server.bare import alarms, item, like
from tests.server.shop import call, call_node, read

Type, Ids = ua.VariantType, ua.ObjectIds
SERVER = ua.NodeId(Ids.Server)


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


async def test_a_client_lists_its_items_and_has_their_values_sent_again(connect):
    client, other = await connect(), await connect("erin")
    results = await client.subscribe(item("Cell.Mode", 41), item("Cell.Parts.cover.Good", 42))
    assert await client.values() == ["running", 0]
    listing, resend = ua.NodeId(Ids.Server_GetMonitoredItems), ua.NodeId(Ids.Server_ResendData)
    listed = await call_node(client, SERVER, listing, client.id)
    assert [each.Value for each in listed.OutputArguments] == [
        [it.MonitoredItemId for it in results],
        [41, 42],
    ]
    for method in (listing, resend):
        assert (await call_node(other, SERVER, method, client.id)).StatusCode.name == "BadUserAccessDenied"
        assert (await call_node(client, SERVER, method, 0)).StatusCode.name == "BadSubscriptionIdInvalid"
    assert await client.is_silent()
    assert (await call_node(client, SERVER, resend, client.id)).StatusCode.is_good()
    assert await client.values() == ["running", 0]


async def test_a_comment_reaches_the_journal_and_every_client_and_acknowledges_nothing(shop, connect):
    operator, viewer = await connect("otto"), await connect("vera")
    wanted = "", "EventId", "Comment", "ClientUserId", "AckedState/Id"
    await viewer.subscribe(alarms(*wanted, where=[like("ConditionName", "down")]))
    shop.port.rig.plant.set_health("MILL-A", Health.DOWN)
    shop.port.run(1)
    [[condition, event_id, *_]] = await viewer.events()

    async def comment(client, event_id=event_id):
        note = ua.LocalizedText("fitter\ncalled")
        return (
            await call_node(client, condition, ua.NodeId(Ids.ConditionType_AddComment), event_id, note)
        ).StatusCode

    assert (await comment(viewer)).name == "BadUserAccessDenied"
    assert (await comment(operator, b"another")).name == "BadEventIdUnknown"
    assert (await comment(operator)).is_good()
    [[_, _, note, who, acknowledged]] = await viewer.events()
    assert (note.Text, who, acknowledged) == ("fitter called", "otto", False)
    assert [(each.who, each.name) for each in shop.port.overrides] == [("otto", "CommentOnAlarm")]
