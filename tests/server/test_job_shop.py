"""A job shop with awkward part numbers, through the nodes and the command line."""

import asyncio
import io
import json
import logging
import shutil
from collections import Counter
from datetime import datetime

import pytest
import structlog
from asyncua import ua

from controller.errors import CannotError
from controller.line.reader import read_line
from controller.line.routings import Routings
from controller.logs import configure_logging
from controller.server.client import read_status
from controller.server.operator import OperatorServer
from simulator_plc.virtual.rig import Rig
from tests.server.shop import RigPort, Shop, call, node, read, walk
from tests.support.commands import run
from tests.support.job_shops import AWKWARD, book_orders, write_job_shop


@pytest.fixture
async def shop(tmp_path, keys, base_port):
    line = read_line(config := write_job_shop(tmp_path, base_port))
    shutil.copytree(keys / "state", line.state_dir)
    book_orders(rig := Rig(line))
    shop = Shop(config, line, RigPort(rig), keys)
    shop.record = []
    rig.plant.record_to(shop.record.append)
    async with OperatorServer(line, shop.port):
        yield shop


def run_until_a_rack_holds_parts(shop):
    rig = shop.port.rig
    stations = [rig.cell.state.devices[name] for name in shop.line.stations]
    setups = rig.cell.state.setups.values()
    assert rig.run_until(
        lambda: any(it.rack for it in setups) and not any(it.open_command for it in stations), 7200
    )
    shop.port.run(0)


async def cellctl(shop, *arguments):
    return await asyncio.to_thread(run, *arguments, "--config", shop.config)


async def test_status_shows_the_racks_of_an_earlier_routing(shop):
    run_until_a_rack_holds_parts(shop)
    rig, routes = shop.port.rig, shop.line.routings.parts
    part = next(part for rack in rig.plant.floor.racks.values() for part in rack.parts.values()).setup.part
    rig.reload(shop.line.model_copy(update={"routings": Routings(routes | {part: routes[part][:1]})}))
    shop.port.run(0)
    racks = (await cellctl(shop, "status", "--json")).json["racks"]
    truly = {name: list(rack.parts) for name, rack in rig.plant.floor.racks.items() if rack.parts}
    assert any("@" in name for name in truly)
    assert {f"{name}.rack": serials for name, serials in racks.items() if serials} == truly


async def test_each_part_has_nodes_of_its_own_under_its_own_name(shop):
    shop.port.run(5 * 1440)
    good = shop.port.rig.plant.truth().good_parts
    assert all(good[part] for part in AWKWARD)
    async with shop.client() as client:
        ns = node("Cell").NamespaceIndex
        for part in await client.get_node(node("Cell.Parts")).get_children():
            name = (await part.read_browse_name()).Name
            assert (await part.read_display_name()).Text == name
            variable = await part.get_child([ua.QualifiedName("Good", ns)])
            assert await variable.read_value() == good.pop(name)
            [up] = await variable.get_references(direction=ua.BrowseDirection.Inverse)
            assert (up.NodeId, up.BrowseName.Name) == (part.nodeid, name)
            assert await part.read_type_definition() == node("PartType")
        assert not good
        assert await read(client, "Cell.Parts.4711.002/B.Good") == 6
        assert await read(client, "Cell.Parts.4711.Good..Good") == 6
        ids = [child.NodeId async for _, child in walk(client, node("Cell.Racks"))]
        assert node("Cell.Racks.4711.002/B/1.Serials") in ids
        assert len(ids) == len(set(ids))


async def test_status_accounts_for_every_part_in_process_and_every_spindle_hour(shop):
    shop.port.run(1440)
    run_until_a_rack_holds_parts(shop)
    status, truth = await read_status(shop.line), shop.port.rig.plant.truth()
    on_pallets = [serial for serials in status["serials"].values() for serial in serials]
    on_racks = [serial for serials in status["racks"].values() for serial in serials]
    assert on_racks
    assert any(" " in serial for serial in on_pallets)
    assert sorted(on_pallets + on_racks) == sorted(truth.parts)
    for name, faces in status["faces"].items():
        listed = [face["part"] for face in faces for _ in range(face["quantity"])]
        assert listed == [serial.rpartition("-")[0] for serial in status["serials"][name]]
    hours = Counter()
    for it in shop.record:
        in_hand_since = shop.port.view().devices[it.device].busy_since or shop.port.rig.now + 1
        if it.activity == "machine" and it.start_minute < in_hand_since:
            hours[it.device] += (it.end_minute - it.start_minute) / 60
    for name, machine in status["machines"].items():
        assert machine["spindle_hours"] == pytest.approx(hours[name])
    assert hours.total() > 1


async def test_status_tells_of_the_night(shop):
    shop.port.run(600, until=lambda view: view.night.people_leave and view.night.loaded_minutes)
    night, expected = (await read_status(shop.line))["night"], shop.port.view().night
    times = [datetime.fromisoformat(night[key]) for key in ("people_leave", "people_back")]
    assert [f"{each:%a %H:%M}" for each in times] == ["Mon 14:00", "Tue 06:00"]
    assert (
        [it["pallet"] for it in night["worth_loading"]] == [it.pallet for it in expected.worth_loading] != []
    )
    assert "Worth loading" in (await cellctl(shop, "status")).out
    shop.port.run(600)
    assert "Nobody is there until 2027-01-05 06:00" in (await cellctl(shop, "status", "--carriers")).out


async def test_an_override_takes_a_part_or_serial_number_as_it_is_written(shop):
    run_until_a_rack_holds_parts(shop)
    serial = next(serials[0] for serials in shop.port.view().racks.values() if serials)
    assert serial in (await cellctl(shop, "override", "quarantine-part", serial)).out
    for part in AWKWARD[4:10:2]:
        assert part in (await cellctl(shop, "override", "hold-part-type", part)).out
    parts = (await cellctl(shop, "status", "--json")).json["parts"]
    assert [name for name in parts if parts[name]["held"]] == list(AWKWARD[4:10:2])
    assert parts[serial.rpartition("-")[0]]["quarantined"] == [serial]


async def test_a_part_number_stays_text_in_the_log(shop, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    before = structlog.get_config()
    configure_logging(stream=(stream := io.StringIO()))
    try:
        async with shop.client("otto") as client:
            for part in AWKWARD:
                await call(client, "ReleasePartType", part)
    finally:
        structlog.configure(**before)
        logging.captureWarnings(False)
    entries = [json.loads(line) for line in stream.getvalue().splitlines()]
    reasons = [entry["reason"] for entry in entries if entry["event"] == "override refused"]
    assert reasons == [f"Part {part} is not held." for part in AWKWARD]


async def test_a_daemon_with_other_parts_is_named_as_such(shop, tmp_path):
    other = read_line(write_job_shop(tmp_path, shop.line.server.port, parts=21))
    with pytest.raises(CannotError, match=r"no Cell\.Parts\.P20\.Good\. .* run `cellctl reload`"):
        await read_status(other)
