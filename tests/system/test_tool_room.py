"""Tool life from end to end: over the tags, and out through the command, the pages and the metrics."""

import asyncio
import json
import subprocess
import sys

import httpx
from prometheus_client.parser import text_string_to_metric_families

from controller.line.reader import read_line
from tests.support.commands import run
from tests.support.mocked import BRISK, PATIENCE_SECONDS, Mocked, until

ODD_NAME = "=<b>TAP"


def give_lives(cell):
    tooling = cell.config.with_name("tooling.csv")
    heading, *rows = tooling.read_text().splitlines()
    rows.append(f"{rows[0].partition(',')[0]},{ODD_NAME},1,1")
    tooling.write_text("\n".join([f"{heading},cut_minutes,life_minutes", *(f"{row},2,50" for row in rows)]))
    cell.line = read_line(
        cell.config, [*BRISK, "machines.MILL-A.reports_life=true", 'mock.quirks=["fixed-arrays"]']
    )


async def test_the_tool_room_sees_what_the_plant_has(tmp_path):
    async with Mocked(tmp_path) as cell:
        give_lives(cell)
        await cell.start()
        record = []
        cell.plant.record_to(record.append)
        await until(lambda: {each.device for each in record if each.life_used} >= {"MILL-A", "MILL-B"})
        assert not any(each.tool_stops for each in record)

        async def cellctl(*arguments):
            return await asyncio.to_thread(run, *arguments, "--config", cell.config)

        # A pause alone could leave a machine blocked in mid-command by its output buffer.
        await cellctl("override", "drain")
        await until(lambda: cell.running.view().mode == "drained")
        await cellctl("override", "pause")
        await until(lambda: all(each.activity == "idle" for each in cell.running.view().devices.values()))
        # In a process of its own, since the daemon's log shares this one's output.
        command = sys.executable, "-m", "controller.cli", "tools", "--json", "--config", cell.config
        told = json.loads(await asyncio.to_thread(subprocess.check_output, command))
        for name, cutters in told["cutters"].items():
            assert {it["name"]: it["left_minutes"] for it in cutters} == cell.plant.devices[name].cutters.left
            assert {it["reported"] for it in cutters} == {name == "MILL-A"}

        await cellctl("override", "correct-cutter-life", "MILL-B", ODD_NAME, "0")
        assert ["Now", "MILL-B", ODD_NAME, "0"] in [
            row.split()[:4] for row in (await cellctl("tools")).out.split("\n")
        ]
        await cellctl("tools", "--output", tmp_path / "list.csv")
        assert f'"Now","MILL-B","\'{ODD_NAME}",0' in (tmp_path / "list.csv").read_text()

        url = f"http://127.0.0.1:{cell.line.web.port}"
        async with httpx.AsyncClient(base_url=url, timeout=PATIENCE_SECONDS, trust_env=False) as http:
            for path in ("/tools", "/tools?all", "/tools.html"):
                assert "<td>Now</td><td>MILL-B</td><td>=&lt;b&gt;TAP</td>" in (
                    await http.get(path)
                ).text.replace("\n", "")
            assert f"'{ODD_NAME}" in (await http.get("/tools.csv")).text
            families = {
                it.name: it for it in text_string_to_metric_families((await http.get("/metrics")).text)
            }
        lives = {
            (it.labels["machine"], it.labels["cutter"]): it.value
            for it in families["cellctl_cutter_life_seconds"].samples
        }
        assert lives["MILL-B", ODD_NAME] == 0
        assert lives["MILL-A", ODD_NAME] == 60 * cell.plant.devices["MILL-A"].cutters.left[ODD_NAME]
        assert any(
            it.value for it in families["cellctl_cutters_to_prepare"].samples if it.labels["due"] == "now"
        )
