"""`cellctl demo`: the mock plant and the daemon together, sped up, with a breakdown."""

import asyncio
import contextlib
import os
import shlex
import shutil
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from multiprocessing.sharedctypes import RawValue
from pathlib import Path
from subprocess import PIPE, Popen
from typing import Annotated

import typer

from controller.cell.overrides import ImportOrders
from controller.cell.running import RunningCell
from controller.cli.commissioning import child_process
from controller.cli.commissioning.respawn import keep_running
from controller.cli.common import Speed, console, positive
from controller.cli.output.dashboard import show
from controller.daemon.clock import PlantClock, start_of_work
from controller.daemon.service import run_until_signalled, running, settle_memory
from controller.errors import CannotError
from controller.line.calendar import day_start
from controller.line.reader import read_line
from controller.line.scaffold import BUNDLED_BASE_PORT, CURRENT_ORDER_BOOK, PORTS_PER_LINE, write_line
from controller.line.sheets import read_orders
from controller.logs import configure_logging
from controller.opcua.background import Background
from controller.server.demo import DEMO_USER, how_to_connect, make_demo_account
from simulator_plc.opcua.remote import HOST, ask

_BREAKDOWN = ((240, "down"), (240, "up"))  # each so many minutes after the last
_QUICK_CHANGE_MINUTES = 0.05


def demo(
    speed: Speed = 600,
    line: Annotated[str, typer.Option(metavar="NAME", help="reference, small or job-shop.")] = "reference",
    base_port: Annotated[
        int | None,
        typer.Option(metavar="P", help="The first of its 50 ports. Default: the first free from 4840."),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(callback=positive, help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
) -> None:
    """Run the mock plant and the controller together over OPC UA, sped up. Nothing is kept.

    If the controller's process is killed, it is started again and carries on from its journal.

    Example: cellctl demo
    """
    with tempfile.TemporaryDirectory(prefix="cellctl-demo-") as directory:
        config = write_line(Path(directory), base_port or _free_ports(), line)
        if read_line(config).calendar.staffed:
            _with_quick_cutter_changes(config)
        print("Starting the mock plant and the controller…", flush=True)
        story = _Story(config, speed)
        with _mock(config, speed):
            keep_running(partial(story.run, seconds))


def _free_ports() -> int:
    for base in range(BUNDLED_BASE_PORT, BUNDLED_BASE_PORT + 20 * PORTS_PER_LINE, PORTS_PER_LINE):
        with contextlib.suppress(OSError), contextlib.ExitStack() as held:
            for port in range(base, base + PORTS_PER_LINE):
                held.enter_context(socket.create_server((HOST, port)))
            return base
    raise CannotError(
        f"No {PORTS_PER_LINE} ports in a row are free near {BUNDLED_BASE_PORT}. Give --base-port."
    )


def _with_quick_cutter_changes(config: Path) -> None:
    """Filling empty magazines would take one shift's people most of their first day."""
    config.write_text(
        f"cutter_change_minutes = {_QUICK_CHANGE_MINUTES}\n{config.read_text('utf-8')}", "utf-8"
    )


def _own_command() -> str:
    return (
        "cellctl"
        if shutil.which("cellctl") == sys.argv[0]
        else shlex.quote(str(Path(sys.argv[0]).absolute()))
    )


@contextlib.contextmanager
def _mock(config: Path, speed: float) -> Iterator[None]:
    command = (*child_process.COMMAND, "mock", "--config", str(config), "--speed", str(speed))
    with Popen(command, stdin=PIPE, stdout=PIPE, start_new_session=True) as mock:
        try:
            assert mock.stdout
            if not mock.stdout.readline():
                raise CannotError("The mock plant did not start.")
            yield
        finally:
            mock.kill()


class _Story:
    """What stays the same over every start of the controller."""

    def __init__(self, config: Path, speed: float) -> None:
        self._config, self._speed = config, speed
        self._line = line = read_line(config)
        self._connecting = how_to_connect(line, config, make_demo_account(line), _own_command())
        book = config.with_name(CURRENT_ORDER_BOOK)
        self._orders = tuple(read_orders(book)) if book.exists() else ()
        # From a morning, since an empty line could not meet what is left of a day that is nearly over.
        releases = (day_start(line.calendar, order.release) for order in self._orders if order.release)
        self._first_minute = start_of_work(line, min(releases, default=time.time() / 60))
        self._steps_done = RawValue("i", 0)  # of the breakdown; shared, so that it outlives a kill

    def run(self, seconds: float | None) -> None:
        with self._config.with_name("daemon.log").open("a", encoding="utf-8") as log:
            configure_logging(stream=log)
            run_until_signalled(self._run(seconds))

    async def _run(self, seconds: float | None) -> None:
        clock = PlantClock(self._speed, first_minute=self._first_minute)
        async with running(self._line, clock) as daemon, Background() as tasks:
            settle_memory()
            if self._orders and not daemon.port.view().orders:
                await daemon.port.submit(ImportOrders(orders=self._orders), DEMO_USER)
            instructions = (
                f"\nPages: {daemon.web_url}   Ctrl-C stops it. To crash it: kill -9 {os.getpid()}\n"
                f"{self._connecting}\n"
            )
            tasks.start(self._break_a_machine(daemon.port), "breakdown")
            tasks.start(show(console(), self._line, daemon.port, instructions), "dashboard")
            await asyncio.sleep(seconds or float("inf"))

    async def _break_a_machine(self, cell: RunningCell) -> None:
        line, view = self._line, cell.view()
        machine = list(line.machines)[2 % len(line.machines)]
        for minutes, state in _BREAKDOWN[self._steps_done.value :]:
            until = view.now + minutes
            while view.now < until:
                view = await cell.next_view(view)
            await asyncio.to_thread(ask, line.mock.bench_port, "fault", device=machine, state=state)
            self._steps_done.value += 1
