"""What a client can browse, read and subscribe to."""

import asyncio
from contextlib import AsyncExitStack

import pytest
from asyncua import ua

from controller.cell.overrides import HoldCarrier, Pause, Resume, SetMachineDown
from controller.errors import CannotError
from controller.server.client import read_status
from controller.server.operator import OperatorServer
from tests.server.shop import Heard, node, read, until, walk


async def test_every_node_of_the_reference_line_is_typed_described_and_named_by_its_path(open_shop):
    shop = await open_shop(name="reference")
    shop.port.run(300)
    async with shop.client() as client:
        found = [each async for each in walk(client, node("Cell"))]
        paths = {(child.NodeId, f"{parent.Identifier}.{child.BrowseName.Name}") for parent, child in found}
        assert all((child.NodeId, child.NodeId.Identifier) in paths for _, child in found)
        ids = [child.NodeId for _, child in found]
        assert all(each.Value.Value.Text for each in await client.uaclient.read_attributes(ids, 5))

        variables = [child.NodeId for _, child in found if child.NodeClass == ua.NodeClass.Variable]
        attributes = (ua.AttributeIds.Value, ua.AttributeIds.DataType, ua.AttributeIds.ValueRank)
        columns = [await client.uaclient.read_attributes(variables, each) for each in attributes]
        for variable, value, data_type, rank in zip(variables, *columns, strict=True):
            assert value.StatusCode.is_good(), variable
            assert value.Value.is_array == (rank.Value.Value == 1), variable
            if not variable.Identifier.endswith("Arguments"):
                assert value.Value.VariantType.value == data_type.Value.Value.Identifier, variable

        fixed = {"Cell.Mode", "Cell.Machines.MSR-4.State", "Cell.Parts.1.Good", "Cell.Plan.Revision"}
        assert fixed <= {each.Identifier for each in variables}
        assert await client.get_node(node("Cell.Machines.MSR-4")).read_type_definition() == node(
            "MachineType"
        )


async def test_status_agrees_with_the_plants_own_record_at_once(shop):
    for minutes in (0, 200, 333):
        shop.port.run(minutes)
        shop.port.run(600, until=lambda view: view.devices["CART"].activity == "idle")
        status, truth = await read_status(shop.line), shop.port.rig.plant.truth()
        assert status["carriers"] == truth.carriers
        assert status["good_parts"] == truth.good_parts
    assert sum(status["good_parts"].values()) > 0
    assert list(status["dispatches_by_level"]) == ["1", "2", "3", "4", "5", "6"]
    assert sum(status["dispatches_by_level"].values()) > 0
    assert status["mode"] == "running"
    assert status["plan"]["revision"] >= 1
    assert status["machines"]["MILL-A"]["planned_minutes"] > 0


async def test_a_waiting_pallet_says_why_and_a_station_ranks_its_queue(shop):
    await shop.port.submit(HoldCarrier(carrier="VICE-02"), "otto")
    shop.port.rig.plant.stall("DOCK")
    shop.port.run(10, until=lambda view: len(view.stations["DOCK"].queue) > 1)
    view = shop.port.view()
    async with shop.client() as client:
        assert await read(client, "Cell.Pallets.VICE-02.WaitingFor") == "release from its hold"
        ranked = [entry.pallet for entry in view.stations["DOCK"].queue]
        assert await read(client, "Cell.Stations.DOCK.Queue.Pallets") == ranked
        assert await read(client, "Cell.Stations.DOCK.Queue.Count") == len(ranked)

        second = ua.ReadValueId(node("Cell.Stations.DOCK.Queue.Pallets"), ua.AttributeIds.Value, "1")
        past_the_end = ua.ReadValueId(second.NodeId, ua.AttributeIds.Value, "99")
        values = await client.uaclient.read(ua.ReadParameters(NodesToRead=[second, past_the_end]))
        assert values[0].Value.Value == ranked[1:2]
        assert values[1].StatusCode.name == "BadIndexRangeNoData"


async def test_a_standard_client_finds_the_machines_and_their_state(shop):
    async with shop.client() as client:
        ns = await client.get_namespace_index("http://opcfoundation.org/UA/Machinery/")
        machines = await client.get_node(ua.NodeId(1001, ns)).get_children()
        assert [each.nodeid for each in machines] == [
            node("Cell.Machines.MILL-A"),
            node("Cell.Machines.MILL-B"),
        ]
        path = [f"{ns}:MachineryBuildingBlocks", f"{ns}:MachineryItemState", "0:CurrentState"]
        current = await machines[0].get_child(path)

        async def state():
            state_node = client.get_node(await (await current.get_child("0:Id")).read_value())
            assert (await state_node.read_browse_name()).Name == (await current.read_value()).Text
            return (await current.read_value()).Text, await (await current.get_child("0:Number")).read_value()

        assert await state() == ("NotExecuting", 2)
        shop.port.run(100, until=lambda view: view.devices["MILL-A"].operation == "rough")
        assert await state() == ("Executing", 3)
        await shop.port.submit(SetMachineDown(machine="MILL-A", expected_minutes=60), "otto")
        assert await state() == ("OutOfService", 1)


async def test_a_subscriber_hears_of_changes_and_of_nothing_else(shop):
    heard = Heard()
    async with shop.client() as client:
        subscription = await client.create_subscription(100, heard)
        await subscription.subscribe_data_change(
            [client.get_node(node(each)) for each in ("Cell.Mode", "Cell.Name")]
        )
        await until(lambda: len(heard.values) == 2)
        for override, mode in ((Pause(), "paused"), (Resume(), "running")):
            shop.port.run(10)
            await shop.port.submit(override, "otto")
            await until(lambda mode=mode: heard.values[-1] == ("Cell.Mode", mode))
    assert heard.values[2:] == [("Cell.Mode", "paused"), ("Cell.Mode", "running")]


async def test_subscribers_to_everything_end_up_with_what_a_reader_reads(shop):
    async with AsyncExitStack() as stack:
        clients = [await stack.enter_async_context(shop.client()) for _ in range(3)]
        below = [child async for _, child in walk(clients[0], node("Cell"))]
        variables = [each.NodeId for each in below if each.NodeClass == ua.NodeClass.Variable]
        hearings = [Heard() for _ in clients]
        for client, heard, most in zip(clients, hearings, (0, 7, 10_000), strict=True):
            # asyncua remakes a subscription whose keep-alive is late, even under a request for its
            # items. With one due every second, a busy machine could bring that about.
            asked = ua.CreateSubscriptionParameters(100, 3000, 600, most)
            subscription = await client.create_subscription(asked, heard)
            await subscription.subscribe_data_change([client.get_node(each) for each in variables])
        for _ in range(10):
            shop.port.run(17)
            await asyncio.sleep(0)
        values = await clients[0].uaclient.read_attributes(variables, ua.AttributeIds.Value)
        latest = {each.Identifier: value.Value.Value for each, value in zip(variables, values, strict=True)}
        await until(lambda: all(dict(heard.values) == latest for heard in hearings))
    assert latest["Cell.Parts.cover.InProcess"] == shop.port.view().parts["cover"].in_process > 0


async def test_a_disabled_item_is_silent_and_catches_up_when_enabled(shop):
    heard = Heard()
    async with shop.client() as client:
        subscription = await client.create_subscription(100, heard)
        mode, _ = await subscription.subscribe_data_change(
            [client.get_node(node(each)) for each in ("Cell.Mode", "Cell.StandingOverrides.Count")]
        )
        await until(lambda: len(heard.values) == 2)

        async def switch(to):
            asked = ua.SetMonitoringModeParameters(subscription.subscription_id, to, [mode])
            assert [each.name for each in await client.uaclient.set_monitoring_mode(asked)] == ["Good"]

        await switch(ua.MonitoringMode.Disabled)
        await shop.port.submit(Pause(), "otto")
        await until(lambda: len(heard.values) > 2)
        assert heard.values[2:] == [("Cell.StandingOverrides.Count", 1)]
        await switch(ua.MonitoringMode.Reporting)
        await until(lambda: heard.values[-1] == ("Cell.Mode", "paused"))


async def test_a_deadband_holds_back_small_changes(shop):
    heard = Heard()
    async with shop.client() as client:
        subscription = await client.create_subscription(100, heard)
        await subscription.deadband_monitor(client.get_node(node("Cell.Parts.cover.Good")), 10, queuesize=10)
        while (good := await read(client, "Cell.Parts.cover.Good")) < 12:
            shop.port.run(1000, until=lambda view: view.parts["cover"].good > good)
        await until(lambda: len(heard.values) > 1)
    assert [value for _, value in heard.values] == [0, 12]


async def test_a_port_that_is_taken_is_named(shop):
    with pytest.raises(CannotError, match=f"Cannot listen on 127.0.0.1:{shop.line.server.port}"):
        async with OperatorServer(shop.line, shop.port):
            pass
