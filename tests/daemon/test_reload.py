"""A reload of the running daemon and mock, over OPC UA, as their files are edited."""

import asyncio
import json
from datetime import timedelta

import httpx
import pytest
from asyncua import Client, ua

from controller.cell import overrides as o
from controller.errors import CannotError
from controller.journal import archive
from controller.journal.schema import journal_path
from controller.server.client import local_endpoint, read_status, submit
from tests.support.mocked import Mocked, until
from tests.support.ports import free_port_block

RELOAD, DRY_RUN = o.Reload(dry_run=False), o.Reload(dry_run=True)


def append(path, text):
    path.write_text(path.read_text() + text)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


class Heard(list):
    def event_notification(self, event):
        self.append(event.EventType)

    def datachange_notification(self, node, value, data):
        self.append(data.monitored_item.Value.StatusCode.name)


async def test_a_part_that_is_added_to_the_running_job_shop_gets_its_cutters_and_is_made(tmp_path):
    async with Mocked(tmp_path, "calendar={}", name="job-shop") as cell:
        await cell.start()
        line, plant, view = cell.line, cell.plant, cell.running.view
        due = view().day + timedelta(days=2)
        for part in ("P102", "P103"):
            await submit(line, o.AddOrder(order=part, part=part, quantity=24, due=due, rush=False))
        await until(lambda: plant.floor.parts)

        append(tmp_path / "routings.csv", "N 7.1,1,vice,2,1,N-10,6,O7\nN 7.1,2,plate,2,1,N-20,6,O8\n")
        append(tmp_path / "tooling.csv", "N-10,T901,1,1\nN-20,T902,1,1\n")
        order = o.AddOrder(order="new", part="N 7.1", quantity=4, due=due, rush=True)
        assert 'parts."N 7.1": added.' in await submit(line, DRY_RUN)
        with pytest.raises(CannotError, match="There is no part type"):
            await submit(line, order)

        async with Client(local_endpoint(line)) as panel, httpx.AsyncClient() as browser:
            heard = Heard()
            await (await panel.create_subscription(50, heard)).subscribe_events()
            async with browser.stream(
                "GET", f"http://127.0.0.1:{line.web.port}/api/v1/events", timeout=60
            ) as page:
                lines = page.aiter_lines()
                assert "N-10" not in (await _next_line_event(lines))["operations"]
                await cell.bench.reload()
                assert "tooling: cutters T901, T902 added." in await submit(line, RELOAD)
                assert "N-10" in (await _next_line_event(lines))["operations"]
            await until(lambda: ua.NodeId(ua.ObjectIds.BaseModelChangeEventType) in heard)
            assert await panel.get_node("ns=2;s=Cell.Parts.N 7.1.Good").read_value() == 0

        others = plant.floor.good["P102"] + plant.floor.good["P103"]
        await submit(line, order)
        await until(lambda: plant.floor.good["N 7.1"] == 4)
        assert {"T901", "T902"} <= {it for held in plant.truth().magazines.values() for it in held}
        await until(lambda: plant.floor.good["P102"] + plant.floor.good["P103"] > others)
        await cell.check_agreement()
        assert (await read_status(cell.read()))["good_parts"]["N 7.1"] == 4
        assert await submit(line, RELOAD) == "Nothing has changed."

    path = journal_path(line.state_dir)
    [event] = [each for each in archive.export(path, "events") if each["type"] == "Reconfigured"]
    assert event["who"]
    assert "N 7.1" in event["line"]["routings"]["parts"]
    assert archive.verify(path).events_compared > event["position"] - 1


async def _next_line_event(lines):
    while await anext(lines) != "event: line":
        pass
    return json.loads((await anext(lines)).removeprefix("data: "))


async def test_a_machine_comes_and_goes_and_the_other_links_stay_up(tmp_path):
    async with Mocked(tmp_path) as cell:
        await cell.start()
        line, view = cell.line, cell.running.view
        await cell.parts(1)
        machine = f'MILL-C = {{ endpoint = "opc.tcp://127.0.0.1:{free_port_block()}", slots = 20 }}\n'
        edit(cell.config, "[machines]\n", f"[machines]\n{machine}")
        assert "machines.MILL-C: added." in await submit(line, RELOAD)
        assert view().devices["MILL-C"].state == "unreachable"
        await cell.parts(2)  # nothing waits for it

        await cell.bench.reload()
        await until(lambda: cell.plant.devices["MILL-C"].finished)
        async with Client(local_endpoint(line)) as panel:
            heard, node = Heard(), panel.get_node("ns=2;s=Cell.Machines.MILL-C.State")
            await (await panel.create_subscription(50, heard)).subscribe_data_change(node)
            await submit(line, o.SetMachineDown(machine="MILL-C", expected_minutes=0))
            await until(lambda: _is_clear(view(), "MILL-C"))
            edit(cell.config, machine, "")
            assert "machines.MILL-C: removed." in await submit(line, RELOAD)
            await until(lambda: "BadNodeIdUnknown" in heard)
            left = await panel.get_node("ns=2;s=Cell.Machines").get_children()
            assert [(await each.read_browse_name()).Name for each in left] == ["MILL-A", "MILL-B"]
        await cell.bench.reload()
        await cell.parts(2)
        await cell.check_agreement()

    events = archive.export(journal_path(line.state_dir), "events")
    assert {each["device"] for each in events if each["type"] == "LinkLost"} <= {"MILL-C"}


def _is_clear(view, machine):
    bound_for = [pallet.destination for pallet in view.pallets.values()]
    places = view.devices[machine].places
    return (
        view.devices[machine].activity == "idle"
        and not any(places.values())
        and not places.keys() & bound_for
    )


async def test_a_faulty_file_leaves_the_cell_as_it_was(tmp_path):
    async with Mocked(tmp_path) as cell:
        await cell.start()
        await cell.parts(1)
        line, good = cell.running.line, cell.config.read_text()
        for text, words in (
            (good + "\n[[oops", "is not valid TOML"),
            (
                good + "\n[journal]\nkeep_events_days = 3\n",
                "journal.keep_events_days: 3, was 14. That takes a restart",
            ),
            (good.replace("parts.cover", "parts.lid"), 'write was = "cover"'),
        ):
            await asyncio.to_thread(cell.config.write_text, text)
            with pytest.raises(CannotError, match=words):
                await submit(line, RELOAD)
            assert cell.running.line is line
        await cell.parts(1)
        await cell.check_agreement()
