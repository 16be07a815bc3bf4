"""Each parameter of a subscription or a monitored item is honoured or refused."""

import asyncio

import pytest
from asyncua import ua
from asyncua.ua import uaerrors

from controller.cell.overrides import AddOrder, CorrectStock, ImportOrders, Pause
from controller.handshake import Health
from controller.server.protocol import items, limits
from controller.server.protocol.like import like_pattern
from tests.server.bare import alarms, element, field, item, like
from tests.server.shop import PATIENCE_SECONDS

STOCK = "Cell.Parts.cover.Stock"
OVERFLOW = 0x480
Trigger, Mode = ua.DataChangeTrigger, ua.MonitoringMode


@pytest.fixture
async def shop(open_shop):
    return await open_shop("server.min_publishing_interval_ms=10")


@pytest.fixture
async def client(connect):
    return await connect()


@pytest.fixture
def stock_goes(shop, client):
    async def stock_goes(*counts):
        for count in counts:
            await shop.port.submit(CorrectStock(part="cover", quantity=count), "erin")
            await client.read(STOCK)

    return stock_goes


async def test_a_shorter_publishing_interval_applies_at_once(client):
    await client.subscribe(item("Cell.Mode"), interval_ms=60_000)
    await client.ask("ModifySubscription", SubscriptionId=client.id, RequestedPublishingInterval=100)
    async with asyncio.timeout(30):
        assert await client.values() == ["running"]


async def test_changes_within_a_sampling_interval_come_as_one_at_its_end(client, stock_goes, clock):
    await stock_goes(0)
    results = await client.subscribe(
        *(item(STOCK, SamplingInterval=ms, QueueSize=9) for ms in (200_000, -1, 1e12))
    )
    assert [each.RevisedSamplingInterval for each in results] == [200_000, 10, 3_600_000]
    slow, *others = (each.MonitoredItemId for each in results)
    await client.ask("DeleteMonitoredItems", SubscriptionId=client.id, MonitoredItemIds=others)
    assert await client.values() == [0]
    await stock_goes(1, 2, 3)
    assert await client.is_silent()
    clock(items, 201)
    await stock_goes(4, 5)
    assert await client.values() == [3]

    faster = ua.MonitoredItemModifyRequest(slow, ua.MonitoringParameters(1, SamplingInterval=20))
    await client.ask("ModifyMonitoredItems", SubscriptionId=client.id, ItemsToModify=[faster])
    assert await client.values() == [5]


async def test_the_last_change_of_a_burst_is_sent_though_no_other_follows(client, stock_goes):
    await client.subscribe(item(STOCK, SamplingInterval=300, QueueSize=9))
    await stock_goes(71, 72, 73)
    while (await client.values())[-1] != 73:
        pass
    assert await client.is_silent()


@pytest.mark.parametrize(
    ("size", "discard_oldest", "kept"),
    [
        (3, True, [(3, OVERFLOW), (4, 0), (5, 0)]),
        (3, False, [(1, 0), (2, 0), (5, OVERFLOW)]),
        (1, False, [(5, 0)]),
        (5, True, [(1, 0), (2, 0), (3, 0), (4, 0), (5, 0)]),
    ],
)
async def test_a_full_queue_drops_what_was_asked_and_says_so(client, stock_goes, size, discard_oldest, kept):
    await stock_goes(1)
    await client.subscribe(item(STOCK, QueueSize=size, DiscardOldest=discard_oldest))
    await stock_goes(2, 3, 4, 5)
    assert [(each.Value.Value, each.StatusCode.value) for each in await client.data()] == kept


async def test_a_status_trigger_hears_of_a_lost_link_and_not_of_values(shop, client):
    only_status = ua.DataChangeFilter(Trigger.Status)
    await client.subscribe(item("Cell.Machines.MILL-A.Activity", Filter=only_status, QueueSize=9))
    [first] = await client.values()
    shop.port.run(100, until=lambda view: view.devices["MILL-A"].activity != first)
    await client.read("Cell.Mode")
    assert await client.is_silent()
    shop.port.lose("MILL-A")
    assert [each.StatusCode.name for each in await client.data()] == [
        "UncertainNoCommunicationLastUsableValue"
    ]


async def test_what_cannot_be_done_is_refused(client):
    def deadband(kind, value=1.0):
        return ua.DataChangeFilter(Trigger.StatusValue, kind, value)

    average = ua.AggregateFilter(AggregateType=ua.NodeId(ua.ObjectIds.AggregateFunction_Average))
    bad_range = item(STOCK)
    bad_range.ItemToMonitor.IndexRange = "9:1"
    cases = [
        (item(STOCK, Filter=average), "BadMonitoredItemFilterUnsupported"),
        (item(STOCK, Filter=deadband(ua.DeadbandType.Percent)), "BadMonitoredItemFilterUnsupported"),
        (item(STOCK, Filter=deadband(ua.DeadbandType.Absolute, -1)), "BadDeadbandFilterInvalid"),
        (item("Cell.Mode", Filter=deadband(ua.DeadbandType.Absolute)), "BadFilterNotAllowed"),
        (item(STOCK, attribute=ua.AttributeIds.DisplayName, Filter=deadband(0)), "BadFilterNotAllowed"),
        (item(STOCK, Filter=ua.EventFilter([field("Message")])), "BadFilterNotAllowed"),
        (item("Cell", attribute=ua.AttributeIds.EventNotifier, Filter=deadband(0)), "BadFilterNotAllowed"),
        (bad_range, "BadIndexRangeInvalid"),
        (item("Cell.Nothing"), "BadNodeIdUnknown"),
        (alarms("Message", where=[element("Cast", 1, 2)]), "BadMonitoredItemFilterUnsupported"),
        (alarms("Message", where=[element("Equals", 1)]), "BadEventFilterInvalid"),
        (alarms("Message", where=[element("Not", ua.ElementOperand(0))]), "BadEventFilterInvalid"),
        (alarms("Message", where=[like("Message", "[z-a]")]), "BadEventFilterInvalid"),
    ]
    results = await client.subscribe(*(asked for asked, _ in cases))
    assert [each.StatusCode.name for each in results] == [code for _, code in cases]
    with pytest.raises(uaerrors.BadTimestampsToReturnInvalid):
        await client.subscribe(item(STOCK), timestamps=ua.TimestampsToReturn.Invalid)


async def test_a_sampling_item_is_reported_when_its_trigger_changes(shop, client, stock_goes):
    await stock_goes(1)
    mode, stock = await client.subscribe(item("Cell.Mode"), item(STOCK, mode=Mode.Sampling))
    links = {"SubscriptionId": client.id, "TriggeringItemId": mode.MonitoredItemId}
    answer = await client.ask("SetTriggering", **links, LinksToAdd=[stock.MonitoredItemId, 99])
    assert [each.name for each in answer.AddResults] == ["Good", "BadMonitoredItemIdInvalid"]
    await stock_goes(2)
    assert await client.values() == ["running"]
    await shop.port.submit(Pause(), "otto")
    assert await client.values() == ["paused", 2]
    answer = await client.ask("SetTriggering", **links, LinksToRemove=[stock.MonitoredItemId] * 2)
    assert [each.name for each in answer.RemoveResults] == ["Good", "BadMonitoredItemIdInvalid"]


async def test_of_two_subscriptions_that_wait_the_higher_priority_goes_first(client, connect):
    await client.subscribe(item("Cell.Name"), Priority=1)
    await client.subscribe(item("Cell.Mode"), Priority=200)
    later = await connect()
    await later.subscribe()
    assert await later.is_silent()  # so the first cycle of both is over
    assert await client.values() == ["running"]


async def test_a_publish_request_can_be_cancelled(client):
    await client.subscribe(interval_ms=60_000)
    waiting = asyncio.create_task(client.ask("Publish"))
    await asyncio.sleep(0)
    answer = await client.ask("Cancel", RequestHandle=client.uaclient.protocol._request_handle)
    assert answer.CancelCount == 1
    with pytest.raises(uaerrors.BadRequestCancelledByClient):
        await waiting


@pytest.mark.parametrize("limit", [{"max_messagesize": 8192}, {"max_chunkcount": 1}])
async def test_no_message_is_larger_than_the_client_can_take(shop, connect, limit):
    order = AddOrder(order="x", part="cover", quantity=1, due="2027-01-13", rush=False)
    orders = [order.model_copy(update={"order": f"{number:0>200}"}).as_order() for number in range(350)]
    await shop.port.submit(ImportOrders(orders=tuple(orders)), "erin")
    client = await connect(log_in=False, **limit)
    await client.log_in()
    with pytest.raises(uaerrors.BadResponseTooLarge):
        await client.read("Cell.Orders.Ids")
    await client.subscribe(item("Cell.Orders.Ids"), *[item("Cell.Orders.Due")] * 20)
    data = []
    async with asyncio.timeout(PATIENCE_SECONDS):
        while len(data) < 21:
            data += await client.data()
    assert [each.StatusCode.name for each in data] == ["BadEncodingLimitsExceeded", *["Good"] * 20]


async def test_where_clauses_choose_the_alarms(shop, connect):
    clauses = [
        ([like("Message", "%-B is d_wn%")], ["MILL-B"]),
        ([like("SourceName", "MILL-[^B]")], ["MILL-A"]),
        ([element("Not", ua.ElementOperand(1)), like("SourceName", "MILL%")], ["DOCK"]),
        ([element("InList", field("SourceName"), "DOCK", "MILL-B")], ["DOCK", "MILL-B"]),
        (
            [
                element("Or", ua.ElementOperand(1), ua.ElementOperand(3)),
                element("Not", ua.ElementOperand(2)),  # of what is unknown, and so unknown
                element("Equals", field("NoSuchField"), 1),
                element("Equals", field("SourceName"), "DOCK"),
            ],
            ["DOCK"],
        ),
    ]
    clients = [await connect() for _ in clauses]
    for client, (where, _) in zip(clients, clauses, strict=True):
        await client.subscribe(alarms("SourceName", "ConditionName", where=where))
    for name in ("MILL-A", "MILL-B", "DOCK"):
        shop.port.rig.plant.set_health(name, Health.DOWN)
    shop.port.run(1)
    await clients[0].read("Cell.Mode")
    for client, (_, sources) in zip(clients, clauses, strict=True):
        assert sorted(source for source, code in await client.events() if code == "down") == sources


@pytest.mark.parametrize(
    ("pattern", "matches", "misses"),
    [
        ("MSR-_", "MSR-4", "MSR-44"),
        ("%is%down%", "it is\ndown", "down it is"),
        ("%ab", "abab", "aba"),
        ("5[%]", "5%", "55"),
        (r"5\%\\", "5%\\", "55\\"),
        ("[13-5]x", "4x", "2x"),
        ("[^13-5]", "2", "4"),
        ("a.(b", "a.(b", "ax(b"),
        ("%a" * 40 + "b", "a" * 99 + "b", "a" * 100),
    ],
)
def test_like_patterns(pattern, matches, misses):
    assert like_pattern(pattern).fullmatch(matches)
    assert not like_pattern(pattern).fullmatch(misses)


@pytest.mark.parametrize("discard_oldest", [True, False])
async def test_lost_events_are_told_by_one_in_their_place(shop, client, monkeypatch, discard_oldest):
    monkeypatch.setattr(limits, "EVENT_QUEUE", 2)
    await client.subscribe(
        alarms("SourceName", where=[like("ConditionName", "down")], DiscardOldest=discard_oldest)
    )
    for name in ("MILL-A", "MILL-B", "DOCK", "CART"):
        shop.port.rig.plant.set_health(name, Health.DOWN)
        shop.port.run(1)
        await client.read("Cell.Mode")
    kept = ["Server", "DOCK", "CART"] if discard_oldest else ["MILL-A", "MILL-B", "Server"]
    assert [source for [source] in await client.events()] == kept
