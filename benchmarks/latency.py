"""Dispatch latency beside its floor, and what the idle daemon costs.

The mock runs in this process, so one clock sees both ends. A station raises its request, and the time runs
until a vehicle has the whole command. The vehicle then gives the move up, so that it can be done again. An
echo follows each dispatch, so that both meet the same noise.
"""

import asyncio
import contextlib
import gc
import socket
import statistics
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import httpx
import psutil
from asyncua import ua

from benchmarks.scaled import write_scaled_line
from benchmarks.tables import print_table
from benchmarks.watchers import watching
from controller.cell.overrides import Replan
from controller.handshake import Result
from controller.logs import configure_logging
from controller.opcua.server import QuickServer
from simulator_plc.opcua.mock import MockPlant
from tests.support.ports import free_port_block
from tests.support.processes import Process
from tests.support.site import Site

SAMPLES = 500
IDLE_SECONDS = 20
# The reference line's own solves end too soon to be measured against, so all but the first are made long.
_WORKER = """
from benchmarks.shops import generated_shop
from controller.daemon import worker
from controller.planning import replanning, loading
def replan(line, situation, first=[replanning.replan]):
    if first:
        return first.pop()(line, situation)
    while True:
        loading.paper_loading(generated_shop(33, 1), time_limit_seconds=600)
replanning.replan = replan
worker.main()
"""
_DAEMON = f"""
import sys
from controller.cli.commissioning.child_process import child_main
from controller.daemon import solver
solver.WORKER = (sys.executable, "-c", {_WORKER!r})
child_main()
"""


class Stopwatch:
    def __init__(self):
        self._stopped = None

    def stop(self, *_):
        if self._stopped and not self._stopped.done():
            self._stopped.set_result(time.perf_counter())

    async def time(self, start):
        self._stopped, began = asyncio.get_running_loop().create_future(), time.perf_counter()
        await start
        async with asyncio.timeout(30):
            return 1000 * (await self._stopped - began)


class Dispatches:
    def __init__(self, mock):
        self._mock, self._watch, self._requesting = mock, Stopwatch(), False
        self._station = station = next(iter(mock.plant.line.stations))
        for name in mock.plant.line.stations:
            mock.plant.devices[name].is_requesting = lambda name=name: self._requesting and name == station
        take = mock.plant.command

        def command(device, command):
            if command.destination == station and command.id > mock.plant.status(device).accepted:
                self._vehicle = mock.plant.devices[device]
                if self._requesting:
                    self._watch.stop()
                else:  # the daemon heard of the last vehicle before it heard that the request was over
                    self._vehicle.next_refusal = Result.ABORTED
            take(device, command)

        mock.plant.command = command

    async def time_one(self):
        station = self._mock.devices[self._station]
        self._requesting = True
        milliseconds = await self._watch.time(station.show())
        self._requesting = False
        await station.show()
        await asyncio.sleep(0.04)
        self._vehicle.end(Result.ABORTED)
        await self._mock.devices[self._vehicle.name].show()
        return milliseconds


@contextlib.asynccontextmanager
async def echoes(directory, interval_ms):
    server, url, watch = QuickServer(), f"opc.tcp://127.0.0.1:{free_port_block(1)}", Stopwatch()
    await server.init()
    server.set_endpoint(url)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    asked, answer = [await server.nodes.objects.add_variable(1, name, 0) for name in ("asked", "answer")]
    await answer.set_writable()

    async def answered(*_):
        watch.stop()

    server.iserver.aspace.add_datachange_callback(answer.nodeid, ua.AttributeIds.Value, answered)
    async with server:
        arguments = url, asked.nodeid.to_string(), answer.nodeid.to_string(), interval_ms, directory
        client = Process(arguments, directory / "echo.log", command=(sys.executable, "-m", "benchmarks.echo"))
        try:
            await asyncio.to_thread(client.wait_for, lambda: "subscribed" in client.output(), "the echo")
            yield lambda: watch.time(asked.write_value(time.monotonic_ns()))
        finally:
            client.kill()


async def _measure(case, dispatches, echo):
    random, ours, floor = Random(1), [], []
    for _ in range(SAMPLES):
        for times, sample in ((ours, dispatches.time_one), (floor, echo)):
            await asyncio.sleep(random.uniform(0.03, 0.06))
            times.append(await sample())
    row = [case]
    for percentile in (50, 99):
        own, least = (statistics.quantiles(each, n=100)[percentile - 1] for each in (ours, floor))
        row += [f"{own:.1f}", f"{least:.1f}", f"{own / least:.2f}"]
    print(*row, file=sys.stderr)
    return row


@contextlib.asynccontextmanager
async def _browsing(site):
    """Browsers that have stopped reading, and history pages asked for without a pause."""

    async def ask_for_history(http):
        while True:
            (await http.get(f"{site.web_url}/history")).raise_for_status()

    async with contextlib.AsyncExitStack() as stack:
        for _ in range(10):
            browser = stack.enter_context(socket.create_connection(("127.0.0.1", site.line.web.port)))
            browser.sendall(b"GET /api/v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        http = await stack.enter_async_context(httpx.AsyncClient(timeout=60, trust_env=False))
        asking = asyncio.create_task(ask_for_history(http))
        yield
        assert not asking.done()
        asking.cancel()


def is_tooled_and_at_rest(plant):
    tooled = all(plant.devices[name].magazine for name in plant.line.machines)
    return tooled and not any(device.job for device in plant.devices.values())


async def _run(name, directory, config, *, every_case):
    with Site(directory, "reference", speed=1, config=config) as site:
        site.configure("supervision", retry_minutes=0.0001)
        site.configure("forecast", days=0)  # benchmarks.forecast measures what those cost
        site.configure("planning", time_limit_seconds=100 if every_case else 10)
        mock = MockPlant(site.line, speed=3000)
        dispatches = Dispatches(mock)
        async with mock, echoes(directory, site.line.links.publishing_interval_ms) as echo:
            gc.freeze()
            began = time.monotonic()
            await asyncio.to_thread(
                site.start_daemon, until="commanding", command=(sys.executable, "-c", _DAEMON)
            )
            start_seconds = time.monotonic() - began
            await asyncio.to_thread(
                site.daemon.wait_for, lambda: is_tooled_and_at_rest(mock.plant), "the cutters"
            )
            await mock.bench.freeze()

            daemon = psutil.Process(site.daemon.pid)
            [solver] = daemon.children()
            busy = await asyncio.to_thread(daemon.cpu_percent, IDLE_SECONDS)
            sizes = [each.memory_info().rss >> 20 for each in (daemon, solver)]
            idle = name, len(mock.devices), f"{start_seconds:.1f}", busy, *sizes

            rows = [await _measure(name, dispatches, echo)]
            if every_case:
                async with watching(site.line, 20) as load:
                    rows.append(await _measure("20 clients subscribed to everything", dispatches, echo))
                assert load.messages
                async with _browsing(site):
                    rows.append(await _measure("10 stalled browsers, and history queries", dispatches, echo))
                await asyncio.to_thread(site.override, Replan())
                solver.cpu_percent()
                rows.append(await _measure("during a solve", dispatches, echo))
                assert solver.cpu_percent() > 50
    return rows, idle


async def main():
    configure_logging()
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as ten:
        results = [await _run("reference line", Path(one), None, every_case=True)]
        config = write_scaled_line(Path(ten), 10, free_port_block(300))
        results.append(await _run("ten times the devices", Path(ten), config, every_case=False))
    headings = ("Case", "Median ms", "Floor", "Ratio", "p99 ms", "Floor", "Ratio")
    print_table(headings, (row for rows, _ in results for row in rows))
    headings = ("Line", "Devices", "Seconds to commanding", "Idle % of a core", "Daemon MiB", "Solver MiB")
    print_table(headings, (idle for _, idle in results))


if __name__ == "__main__":
    asyncio.run(main())
