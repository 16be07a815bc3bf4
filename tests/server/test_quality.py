"""A value's timestamps and status."""

from datetime import UTC, datetime, timedelta

from asyncua import ua

from controller.cell.overrides import Pause, SetMachineDown
from controller.server.client import read_status
from controller.server.operator import OperatorServer
from tests.server.bare import item
from tests.server.shop import node, until

Timestamps = ua.TimestampsToReturn
MILL = "Cell.Machines.MILL-A"


async def test_a_change_that_nobody_watched_is_not_dated_by_the_read(shop, connect, monkeypatch):
    client, looks, view = await connect(), [], shop.port.view
    before = datetime.now(UTC)
    await shop.port.submit(Pause(), "otto")
    monkeypatch.setattr(shop.port, "view", lambda: looks.append(datetime.now(UTC)) or view())
    await until(lambda: len(looks) > 1)
    mode = await client.read("Cell.Mode")
    assert before <= mode.SourceTimestamp < looks[1] <= mode.ServerTimestamp


async def test_what_happened_before_a_start_keeps_its_time(lay_out):
    shop = lay_out()
    await shop.port.submit(SetMachineDown(machine="MILL-A", expected_minutes=0), "otto")
    shop.port.run(90)
    before = datetime.now(UTC)
    async with OperatorServer(shop.line, shop.port), shop.client() as client:
        for path in ("State", "DownSince", "MachineryItemState.CurrentState"):
            value = await client.get_node(node(f"{MILL}.{path}")).read_data_value()
            assert before <= value.SourceTimestamp + timedelta(minutes=90) <= datetime.now(UTC)


async def test_only_the_timestamps_that_were_asked_for_are_sent(connect):
    wanted = {
        "Source": (True, False),
        "Server": (False, True),
        "Both": (True, True),
        "Neither": (False, False),
    }
    for name, present in wanted.items():
        client = await connect()
        await client.subscribe(item("Cell.Mode"), timestamps=Timestamps[name])
        for value in (await client.read("Cell.Mode", Timestamps[name]), *await client.data()):
            assert (bool(value.SourceTimestamp), bool(value.ServerTimestamp)) == present
    assert (await client.read("Cell.Mode", attribute=ua.AttributeIds.DisplayName)).SourceTimestamp is None


async def test_what_an_unreachable_machine_last_said_is_uncertain_until_it_is_back(shop, connect):
    client = await connect()
    shop.port.run(100, until=lambda view: view.devices["MILL-A"].carrier)
    said = [
        f"{MILL}.{each}" for each in ("Activity", "Carrier", "Table", "PlaceCarriers", "Magazine.Cutters")
    ]
    known = [f"{MILL}.State", f"{MILL}.Reason", f"{MILL}.Magazine.Slots", "Cell.Machines.MILL-B.Activity"]
    before = [await client.read(each) for each in said]

    shop.port.lose("MILL-A")
    after = [await client.read(each) for each in said]
    assert {each.StatusCode.name for each in after} == {"UncertainNoCommunicationLastUsableValue"}
    assert [each.Value for each in after] == [each.Value for each in before]
    assert {(await client.read(each)).StatusCode.name for each in known} == {"Good"}
    assert (await read_status(shop.line))["machines"]["MILL-A"]["state"] == "unreachable"

    shop.port.rig.hear("MILL-A")
    shop.port.run(0)
    assert {(await client.read(each)).StatusCode.name for each in said} == {"Good"}
