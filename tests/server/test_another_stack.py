"""node-opcua, as an operator's panel, over an encrypted channel."""

import asyncio
import json
from asyncio.subprocess import PIPE
from datetime import UTC, datetime
from pathlib import Path

import pytest

from controller.cell.overrides import CorrectStock
from controller.handshake import Health
from controller.server.model.arguments import METHODS
from tests.server.cable import Cable
from tests.server.shop import PASSWORD, PATIENCE_SECONDS, read, until
from tests.support.commands import run
from tests.support.stories import tooled_for

PANEL = Path(__file__).parents[1] / "peers/panel.mjs"
SETTINGS = (
    "supervision.accept_retooling=false",
    "supervision.retool_gap_minutes=0",
    "cutter_change_minutes=0.1",
)


class Panel:
    def __init__(self, process):
        self.process = process
        self.called = set()

    async def do(self, *request):
        self.process.stdin.write(json.dumps(request).encode() + b"\n")
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not (line := await self.process.stdout.readline()).startswith(b"@"):
                assert line, "the panel has ended"
        return json.loads(line[1:])

    async def read(self, path):
        return await self.do("read", f"Cell.{path}")

    async def overrule(self, method, **arguments):
        code, text = await self.do("call", method, arguments)
        assert code == "Good", text
        self.called.add(method)

    async def until(self, action, condition):
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not condition(found := await self.do(action)):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        return found


@pytest.fixture
async def shop(open_shop):
    return await open_shop(*SETTINGS, name="reference")


@pytest.fixture
async def panel(shop, tmp_path):
    """Refused at first, and let in by the one command that the manual gives."""
    arguments = PANEL, shop.url, tmp_path / "pki", "erin", PASSWORD
    process = await asyncio.create_subprocess_exec("node", *arguments, stdin=PIPE, stdout=PIPE)
    try:
        panel = Panel(process)
        assert "BadCertificateUntrusted" in (await panel.do("connect"))["error"]
        run("cert", "trust", "--latest", "--config", shop.config)
        assert await panel.do("connect") is None
        yield panel
    finally:
        process.kill()
        await process.communicate()


async def test_it_browses_subscribes_and_acknowledges_an_alarm(shop, panel):
    assert {"Cell", "Machines"} <= {name for name, _ in await panel.do("browse", "")}
    assert {name for name, kind in await panel.do("browse", "Cell.Overrides") if kind == "Method"} == set(
        METHODS
    )

    await panel.do("subscribe", "Cell.Machines.MSR-4.State")
    await panel.until("changes", bool)
    shop.port.rig.plant.set_health("MSR-4", Health.DOWN)
    shop.port.run(1)
    assert await panel.until("changes", lambda values: len(values) > 1) == ["up", "down"]

    assert await panel.do("watchAlarms") == "Good"  # the alarm is older than this, so it takes the refresh
    [alarm] = await panel.until("alarms", bool)
    assert (alarm["message"][:13], alarm["severity"], alarm["active"], alarm["acknowledged"]) == (
        "MSR-4 is down",
        700,
        True,
        False,
    )
    assert await panel.do("acknowledge", 0, "fitter called") == "Good"
    *_, alarm = await panel.until("alarms", lambda alarms: alarms[-1]["acknowledged"])
    assert alarm["comment"] == "fitter called"
    assert shop.port.rig.cell.state.alarms["down:MSR-4"].acknowledged_by == "erin"


async def test_it_keeps_its_subscription_through_a_cut_connection_and_misses_no_value(shop, panel):
    stock, counts = "Cell.Parts.3.Stock", [shop.port.view().parts["3"].stock]

    async def change(times):
        for _ in range(times):
            counts.append(counts[-1] + 1)
            await shop.port.submit(CorrectStock(part="3", quantity=counts[-1]), "erin")
            assert await read(bystander, stock) == counts[-1]

    async with Cable(shop) as cable, shop.client() as bystander:
        assert await panel.do("connect", cable.url) is None
        ids = await panel.do("ids")
        await panel.do("subscribe", stock)
        await panel.until("changes", bool)

        for unnoticed in (False, True):  # the server may learn of it only when the client is back
            cable.lose_answers()
            await change(3)
            await until(lambda: any(len(each) > 100 for each in cable.lost))
            cable.cut(unnoticed=unnoticed)
            await change(25)
            cable.mend()
            await change(2)
            assert await panel.until("changes", lambda values: values[-1] == counts[-1]) == counts
        assert await panel.do("ids") == ids


async def test_it_calls_every_override_and_sees_its_effect(shop, panel):
    rig, plant = shop.port.rig, shop.port.rig.plant
    shop.port.run(200)

    async def sees(path, expected, method, **arguments):
        assert await panel.read(path) != expected
        await panel.overrule(method, **arguments)
        assert await panel.read(path) == expected

    async def stands(id, method, **arguments):
        await sees("StandingOverrides.Ids", [id], method, **arguments)
        await sees("StandingOverrides.Ids", [], "ClearOverride", id=id)

    await sees("Mode", "draining", "Drain")
    await sees("Mode", "paused", "Pause")
    await sees("Mode", "running", "Resume")
    await sees("Machines.MSR-4.State", "down", "SetMachineDown", machine="MSR-4", expectedMinutes=30)
    await sees("Machines.MSR-4.State", "up", "SetMachineUp", machine="MSR-4")
    await sees("Washers.WASH-1.State", "down", "SetDeviceDown", device="WASH-1", expectedMinutes=0)
    await sees("Washers.WASH-1.State", "up", "SetDeviceUp", device="WASH-1")
    await sees("Pallets.A-1-01.Held", True, "HoldCarrier", carrier="A-1-01")
    await sees("Pallets.A-1-01.Held", False, "ReleaseCarrier", carrier="A-1-01")
    await sees("Parts.2.Held", True, "HoldPartType", part="2")
    await sees("Parts.2.Held", False, "ReleasePartType", part="2")
    start = datetime.fromtimestamp(60 * (round(rig.now) + 500), UTC)
    await stands(
        f"maintenance:MSR-5:{round(rig.now) + 500}",
        "ScheduleMaintenance",
        device="MSR-5",
        start=start.isoformat(),
        minutes=60,
    )
    await stands("serve:P3-6-01", "ServeNext", station="LUL-2", pallet="P3-6-01")
    await stands("send:P3-6-01", "SendToMachine", pallet="P3-6-01", machine=tooled_for(rig, "7")[0])
    await stands("inspect:P3-6-01", "ForceInspection", pallet="P3-6-01")
    await stands("defer-inspections", "DeferInspections", reason="probes ordered")
    due = next(each.name for each in rig.cell.state.pallets.values() if each.need == "cycle")
    await sees("StandingOverrides.Ids", [f"inspect:{due}"], "ForceInspection", pallet=due)
    await sees("StandingOverrides.Ids", [], "WaiveInspection", pallet=due, reason="gauged")
    await sees("Plan.Revision", await panel.read("Plan.Revision") + 1, "Replan")

    order = {"order": "A", "part": "1", "quantity": 5, "due": "2027-01-06", "rush": False}
    await sees("Orders.Ids", ["A"], "AddOrder", **order)
    await sees("Orders.Priority", ["0"], "ChangeOrder2", **order, release="2027-01-05", priority="0")
    await sees("Orders.Rush", [True], "ChangeOrder", **order | {"rush": True})
    assert await panel.read("Orders.Release") == ["2027-01-05"]
    await sees("Orders.Ids", [], "CancelOrder", order="A")
    await sees(
        "Orders.Ids",
        ["B", "C"],
        "ImportOrders",
        **{key: [it, it] for key, it in order.items()} | {"order": ["B", "C"]},
    )
    order |= {"order": "D", "release": "", "priority": "3"}
    await sees("Orders.Priority", ["", "", "3"], "AddOrder2", **order)
    columns = {key: [it] for key, it in (order | {"order": "E"}).items()}
    await sees("Orders.Priority", ["", "", "3", "3"], "ImportOrders2", **columns, dryRun=False)
    await sees("Parts.3.Stock", 77, "CorrectStock", part="3", quantity=77)
    cutter = {"machine": "MSR-5", "cutter": plant.status("MSR-5").magazine[0]}
    await panel.overrule("ReportCutterChange", **cutter)
    assert "is not counted" in (await panel.do("call", "CorrectCutterLife", cutter | {"minutes": 5}))[1]
    first, second, *_ = next(
        each.parts
        for each in plant.floor.pallets.values()
        if each.place.endswith("table") and each.only_part == "1"
    )
    await sees("Parts.1.Scrap", 1, "ReportScrap", serial=first)
    await sees("Parts.1.Quarantined", [second], "QuarantinePart", serial=second)
    await sees("Parts.1.Quarantined", [], "ReturnPart", serial=second)
    stand = next(each for each in plant.layout.stands if rig.cell.live.carriers.is_vacant(each))
    plant.move_by_hand("TRAY-08", stand)
    await sees("Trays.TRAY-08.Place", stand, "LocateCarrier", carrier="TRAY-08", place=stand)

    rig.run_until(lambda: plant.devices["LUL-3"].job, 100)
    plant.restart("LUL-3", forget=True)
    shop.port.run(0)
    await panel.overrule("CommentOnAlarm", alarm="command-in-doubt:LUL-3", comment="looking")
    await sees(
        "Alarms.AcknowledgedBy", ["erin"], "AcknowledgeAlarm", alarm="command-in-doubt:LUL-3", comment=""
    )
    assert [each.comment for each in shop.port.view().alarms] == ["looking"]
    await sees("Alarms.Ids", [], "ResolveCommand", device="LUL-3", done=False, castingsShort=0)

    for machine in list(tooled_for(rig, "8")):
        await panel.overrule("SetMachineDown", machine=machine, expectedMinutes=5000)
    assert await panel.read("Plan.Retooling") == "proposed"
    revision = await panel.read("Plan.Revision")
    await sees("Plan.Revision", revision + 1, "RejectRetooling")
    await sees("Plan.Retooling", "under way", "AcceptRetooling")

    tray, face = {"carrier": "TRAY-08"}, {"pallet": "A-1-01", "face": 1, "setup": 1, "revision": ""}
    await panel.overrule("Pause")
    shop.port.run(120)
    await panel.overrule("CorrectTray", tray="TRAY-08", setup=0, worked=False, serials=[])
    plant.move_by_hand("TRAY-08", "")
    shop.port.run(0)
    await sees("Trays.TRAY-08.Held", True, "RetireCarrier", **tray, reason="bent")
    stand = next(each for each in plant.layout.stands if rig.cell.live.carriers.is_vacant(each))
    await sees("Trays.TRAY-08.Place", stand, "BringInCarrier", **tray, place=stand)
    steps = len(plant.layout.setups["A-1"].steps)
    for number in range(2, len(plant.layout.setups["A-1"].mounts) + 1):
        await panel.overrule("CorrectFace", **face | {"face": number}, stepsDone=0, serials=[])
    await sees(
        "Pallets.A-1-01.Serials", ["1-000901"], "CorrectFace", **face, stepsDone=steps, serials=["1-000901"]
    )
    await panel.overrule("CorrectTrip", pallet="A-1-01", washed=True, inspected=True)
    await sees("Pallets.A-1-01.Serials", [], "AccountForParts", finished=False, serials=["1-000901"])
    rack = next(each for each in plant.layout.setups.values() if each.sink == "rack")
    serials = [f"{rack.part}-000902"]
    await sees(f"Racks.{rack.name}.Serials", serials, "CorrectRack", rack=rack.name, serials=serials)
    assert "checklist is empty" in (await panel.do("call", "ConfirmRecords", {"items": ["all"]}))[1]
    assert "Only the daemon" in (await panel.do("call", "Reload", {"dryRun": True}))[1]

    tomorrow = datetime.fromtimestamp(60 * (round(rig.now) + 1440), UTC)
    await sees("Day", str(tomorrow.date()), "SetPlantTime", time=tomorrow.isoformat(), stopped=False)

    # This line has no cutters that wear, no track, no restored journal and no daemon.
    refused = {"CorrectCutterLife", "LocateVehicle", "CloseEdge", "OpenEdge", "ConfirmRecords", "Reload"}
    assert panel.called == set(METHODS) - refused
    assert {each.who for each in shop.port.overrides} == {"erin"}
    assert await panel.do("call", "HoldCarrier", {"carrier": "A-1-99"}) == [
        "BadNotFound",
        "There is no pallet or tray A-1-99. Did you mean A-1-05?",
    ]
