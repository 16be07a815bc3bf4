"""The JSON API, metrics and health, and what a slow reader or a slow query costs dispatch."""

import asyncio
import socket
import sys

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller.web import past
from tests.support.mocked import PATIENCE_SECONDS, Mocked, until


@pytest.fixture
async def cell(tmp_path):
    async with Mocked(tmp_path, "web.refresh_seconds=0", "web.max_screens=2") as cell:
        await cell.start()
        url = f"http://127.0.0.1:{cell.line.web.port}"
        cell.http = await cell.enter_async_context(
            httpx.AsyncClient(base_url=url, timeout=PATIENCE_SECONDS, trust_env=False)
        )
        await cell.parts()
        yield cell


async def test_the_api_and_the_metrics_say_what_the_plant_knows(cell):
    await cell.check_agreement(thaw=False)
    truth, get = cell.plant.truth(), cell.http.get
    view = (await get("/api/v1/view")).json()
    assert {name: each["place"] for name, each in view["pallets"].items()} == truth.carriers
    families = {each.name: each for each in text_string_to_metric_families((await get("/metrics")).text)}
    assert {
        each.labels["part"]: each.value for each in families["cellctl_good_parts"].samples
    } == truth.good_parts
    assert [each["name"] for each in (await get("/api/v1/line")).json()["devices"]] == list(
        cell.plant.devices
    )
    assert (await get("/healthz")).json()["ok"]

    story = (await get("/api/v1/story", params={"name": "cover-000001"})).json()["entries"]
    assert [each["activity"] for each in story if each["activity"] != "move"][:2] == ["load", "machine"]
    assert [lane["device"] for lane in (await get("/api/v1/report")).json()["gantt"]["lanes"]][:2] == [
        "MILL-A",
        "MILL-B",
    ]
    assert "attachment" in (await get("/report.csv")).headers["content-disposition"]


async def test_what_is_not_served(cell):
    http = cell.http
    assert (await http.post("/api/v1/view")).status_code == 405
    assert (await http.get("/", headers={"Host": "elsewhere.example"})).status_code == 421
    assert (await http.get("/static/%2e%2e/app.py")).status_code == 404
    answer = await http.get("/api/v1/report", params={"day": "yesterday"})
    assert (answer.status_code, "Write it as 2027-01-31" in answer.json()["errors"][0]) == (400, True)


async def test_dispatch_goes_on_beside_stalled_browsers_and_a_query_that_never_ends(cell, monkeypatch):
    monkeypatch.setattr(past, "_ARCHIVIST", (sys.executable, "-c", "import signal; signal.pause()"))
    helpers = len(psutil.Process().children())
    query = asyncio.create_task(cell.http.get("/history"))
    for _ in range(2):
        browser = cell.enter_context(socket.socket())
        browser.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        browser.connect(("127.0.0.1", cell.line.web.port))
        browser.sendall(b"GET /api/v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
    await cell.parts(12)
    assert (await cell.http.get("/api/v1/events")).status_code == 503
    assert not query.done()
    query.cancel()
    await until(lambda: len(psutil.Process().children()) == helpers)
