"""Shared pallets over OPC UA, as separate processes: the bundled job shop, and a shop with odd names."""

import json
import os
import re
import signal
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from controller.cell.overrides import AddOrder
from controller.line.layout import Layout
from tests.support.commands import run
from tests.support.ports import free_port_block
from tests.support.processes import Process
from tests.support.site import Site
from tests.system.test_commissioning import OWN_IDS, conform, start_machine

LONG = "Ölwanne à 4711.002/B [links] ".ljust(64, "é")
ROUTINGS = f"""part,setup,fixture,holds,load_minutes,operation,minutes,program
{LONG},1,vice,2,1,rough,5,O1
{LONG},2,grid,1,1,finish,5,
4711.002/B,1,grid,3,1,drill,5,O3
"""
# With no tooling list, and with nobody there for the next days.
SHOP = """version = 1
name = "Odd names"
routings = "routings.csv"
machines.MILL-A = {{ endpoint = "opc.tcp://127.0.0.1:{3}", position_metres = 5{own_ids} }}
stations.DOCK = {{ endpoint = "opc.tcp://127.0.0.1:{4}", position_metres = 1, visit_minutes = 1 }}
vehicles.CART = {{ endpoint = "opc.tcp://127.0.0.1:{5}", position_metres = 1 }}
transport.aisle_metres = 10
pallets.TOMB = {{ count = 2, faces = ["vice", "grid"] }}
calendar = {{ working_days = {days}, staffed = ["00:00-24:00"] }}
links = {{ heartbeat_seconds = 0.2, takeover_seconds = 1 }}
server.port = {0}
web.port = {1}
mock.bench_port = {2}
"""


@pytest.fixture
def site(tmp_path):
    base, config = free_port_block(), tmp_path / "cell.toml"
    days = [f"{datetime.now(UTC) + timedelta(days=n):%a}".lower() for n in (3, 4, 5)]
    config.write_text(SHOP.format(*range(base, base + 6), own_ids=OWN_IDS, days=json.dumps(days)))
    (tmp_path / "routings.csv").write_text(ROUTINGS, "utf-8")
    with Site(tmp_path, config=config, speed=1000) as site:
        yield site


def test_the_demo_makes_orders_and_agrees_with_the_plant_after_a_kill(tmp_path):
    arguments = ("demo", "--line", "job-shop", "--speed", 900, "--base-port", free_port_block())
    demo = Process(arguments, tmp_path / "log", env={"TMPDIR": str(tmp_path)})

    def controllers():
        return [int(pid) for pid in re.findall(r"kill -9 (\d+)", demo.output())]

    try:
        demo.wait_for(controllers, "the instructions")
        site = Site(tmp_path, config=next(tmp_path.glob("cellctl-demo-*/cell.toml")))
        # The book's own orders take days.
        routes = [route for route in Layout(site.line).routes.values() if len(route) == 1]
        [quickest] = min(routes, key=lambda route: route[0].cycle_minutes(1))
        due = site.status()["day"]
        site.override(AddOrder(order="RUSH", part=quickest.part, quantity=1, due=due, rush=True))
        demo.wait_for(lambda: site.truth()["parts"], "parts in process")
        assert controllers()[0] in [each.pid for each in psutil.Process(demo.pid).children()]
        os.kill(controllers()[0], signal.SIGKILL)
        demo.wait_for(lambda: len(controllers()) == 2, "another start")
        demo.wait_for(lambda: "Order RUSH is made" in demo.output(), "the order", seconds=300)
        assert site.truth()["good_parts"][quickest.part] > 0
        site.check_agreement()
        assert site.truth()["excused_refusals"] == 0
    finally:
        code = demo.stop(signal.SIGINT)
    assert code == 0


def test_a_machine_on_another_stack_conforms_and_runs_a_mixed_pallet_whatever_the_day(site):
    machine = start_machine(site, "--tasks", "--magazine", "T1,T2", "--cycle-ms", 50)
    outcomes = conform(site, "MILL-A", "--no-restart", "--operation", "drill")
    assert "fail" not in outcomes.values()
    assert outcomes["ignores a command whose tasks are half written"] == "pass"
    assert '[[2,"4711.002/B",1,1,"drill","O3"]]' in machine.output()

    site.start_mock("--except", "MILL-A")
    assert run("check", "--devices", "--config", site.config, "--json").json["errors"] == []
    site.start_daemon(until="commanding")
    site.daemon.kill()
    site.start_daemon(until="commanding")
    today = run("status", "--config", site.config, "--json").json["day"]
    for number, part in enumerate((LONG, "4711.002/B")):
        site.override(AddOrder(order=f"WO-{number}", part=part, quantity=3, due=today, rush=False))
    site.daemon.wait_for(lambda: site.truth()["good_parts"] == {LONG: 3, "4711.002/B": 3}, "both orders")
    site.check_agreement()
    cycles = [json.loads(line) for line in machine.output().splitlines() if line.startswith("[[")]
    assert any({task[1] for task in tasks} == {LONG, "4711.002/B"} for tasks in cycles)
    assert {task[5] for tasks in cycles for task in tasks} == {"O1", "", "O3"}


def test_a_machine_without_the_tags_for_tasks_is_told_so(site):
    start_machine(site)
    errors = run("check", "--devices", "--config", site.config, expect=1).err
    assert "MILL-A: CommandTasks is not at" in errors
