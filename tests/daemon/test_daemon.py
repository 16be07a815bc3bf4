"""The daemon's own troubles: its journal, its clock, its solver, and a rival."""

import asyncio
import sqlite3
import sys
import time
from collections import Counter
from contextlib import closing

import psutil
import pytest

from controller.cell import overrides as o
from controller.daemon import solver
from controller.daemon.clock import PlantClock
from controller.errors import CannotError
from controller.journal.schema import journal_path
from controller.journal.writer import Writer
from controller.line.reader import read_line
from simulator_plc.virtual.rig import Rig
from tests.support.commands import run
from tests.support.mocked import BRISK, Mocked, until
from tests.support.ports import free_port_block


async def test_a_full_disk_stops_commands_and_the_cell_goes_on_once_there_is_room(tmp_path, monkeypatch):
    writers, open_writer = [], Writer.__init__
    monkeypatch.setattr(Writer, "__init__", lambda *own: (open_writer(*own), writers.append(own[0]))[0])
    async with Mocked(tmp_path) as cell:
        await cell.start()
        await cell.parts()
        writers[-1]._db.execute("PRAGMA max_page_count = 1")  # SQLite's own "disk is full"
        await until(lambda: "journal" in cell.alarms())
        assert (cell.running.view().mode, cell.running.vitals().journal_working) == ("halted", False)
        with pytest.raises(o.RefusedError, match="disk is full"):
            await cell.running.submit(o.Pause(), "test")
        with closing(sqlite3.connect(journal_path(cell.line.state_dir))) as db:
            [(journalled,)] = db.execute("SELECT max(body ->> '$.command.id') FROM events")
        assert max(each.accepted for each in cell.plant.devices.values()) <= journalled

        writers[-1]._db.execute("PRAGMA max_page_count = 1000000")
        await cell.parts(12)
        assert "journal" not in cell.alarms()
        await cell.check_agreement()


@pytest.mark.parametrize("jump_seconds", [7200, -7200])
async def test_the_wall_clock_jumps_and_plant_time_does_not(tmp_path, jump_seconds):
    offset = 0
    clock = PlantClock(3000, wall=lambda: time.time() + offset)
    async with Mocked(tmp_path) as cell:
        await cell.start_mock()
        await cell.start_daemon(clock=clock)
        await cell.parts()
        offset = jump_seconds
        await until(lambda: "clock" in cell.alarms())
        await cell.parts()
        offset = 0
        await until(lambda: "clock" not in cell.alarms())
        await cell.check_agreement()


@pytest.mark.parametrize("jump_seconds", [600, -600])
def test_plant_time_leans_towards_the_wall_clock_and_never_jumps_or_runs_back(jump_seconds):
    seconds, offset = 0, 0
    clock = PlantClock(1, wall=lambda: 1e9 + seconds + offset, monotonic=lambda: seconds)
    offset, before = jump_seconds, clock.now()
    for seconds in range(1, 13_000):  # noqa: B007
        ahead = clock.steer()
        assert 0.94 < (clock.now() - before) * 60 < 1.06
        before = clock.now()
    assert abs(ahead) < 1


async def test_a_second_daemon_on_the_same_state_does_not_start(tmp_path):
    async with Mocked(tmp_path) as cell:
        await cell.start_daemon()
        with pytest.raises(CannotError, match="two must never command one cell"):
            await cell.start_daemon()


async def test_a_second_daemon_on_the_same_devices_commands_nothing(tmp_path):
    async with Mocked(tmp_path) as cell:
        await cell.start()
        await cell.parts()
        port = free_port_block()
        elsewhere = read_line(
            cell.config, [*BRISK, "state_dir=other", f"server.port={port}", f"web.port={port + 1}"]
        )
        async with cell.daemon(line=elsewhere) as second:
            await until(lambda: "other-controller" in cell.alarms(second.port))
            await cell.parts()
            assert (second.port.view().mode, second.port.vitals().commands) == ("halted", 0)
        await cell.check_agreement()


async def test_a_solver_that_is_killed_is_replaced(tmp_path):
    async with Mocked(tmp_path) as cell:
        await cell.start()
        await cell.parts()
        [worker] = [
            each for each in psutil.Process().children() if each.cmdline()[-1:] == [solver.WORKER[-1]]
        ]
        worker.kill()
        await cell.bench.fault("MILL-A", "down")
        await until(lambda: "MILL-A" not in cell.running.view().plan.plan.minutes)


async def test_dispatch_goes_on_while_a_solve_hangs(tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "WORKER", (sys.executable, "-c", "import sys; sys.stdin.buffer.read()"))
    async with Mocked(tmp_path) as cell:
        await cell.start_mock()
        cell.plant.set_magazine("MILL-B", cell.line.tooling.slots)
        await cell.bench.thaw()
        await cell.start_daemon()
        await cell.parts()
        assert cell.running.view().plan is None
        assert cell.running.view().awaited_plan == "Waiting for the first plan, which may take 10 s."
        status = await asyncio.to_thread(run, "status", "--config", cell.config)
        assert "Waiting for the first plan" in status.out


async def test_the_same_scenario_in_virtual_time_and_over_opc_ua(tmp_path):
    """Over OPC UA each step also waits for the wire, which at this speed costs about a tenth."""

    def counted(plant):
        return Counter(plant.floor.good) + Counter(started=sum(plant.floor.started.values()))

    async with Mocked(tmp_path, "demand.ahead_days=0", "demand.scale=0", speed=1200) as cell:
        await cell.start()
        record = []
        cell.plant.record_to(record.append)
        await cell.bench.fault("MILL-A", "down")
        await until(lambda: cell.plant.status("MILL-B").magazine)
        day = cell.running.view().day
        orders = [
            o.AddOrder(order=part, part=part, quantity=12, due=day, rush=True) for part in cell.line.parts
        ]
        await cell.running.submit(o.Pause(), "test")
        for override in (*orders, o.Resume()):
            await cell.running.submit(override, "test")
        await cell.parts(24)
        await cell.check_agreement()

    def in_virtual_time():
        rig, record = Rig(cell.line), []
        rig.plant.set_health("MILL-A", cell.plant.status("MILL-A").health)
        rig.plant.record_to(record.append)
        rig.run(10)
        for override in (o.Pause(), *orders, o.Resume()):
            rig.override(override)
        rig.run(1440)
        return rig.plant, record

    plant, virtual_record = await asyncio.to_thread(in_virtual_time)
    assert counted(cell.plant) == counted(plant)

    def machining_and_span(record):
        loads = [each for each in record if each.activity == "load"]
        machining = sum(each.end_minute - each.start_minute for each in record if each.activity == "machine")
        return machining, loads[-1].end_minute - loads[0].start_minute

    assert machining_and_span(record) == pytest.approx(machining_and_span(virtual_record), rel=0.2)
