"""`cellctl demo`: the mock plant and the daemon together, sped up, with a breakdown."""

import asyncio
import contextlib
import shlex
import shutil
import socket
import sys
import tempfile
import time
from asyncio.subprocess import PIPE
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated

import typer

from controller.cell.running import RunningCell
from controller.cli.commissioning import child_process
from controller.cli.common import Speed, console, positive
from controller.cli.output.dashboard import show
from controller.daemon.clock import PlantClock
from controller.daemon.service import run_until_signalled, running, settle_memory
from controller.errors import CannotError
from controller.line.calendar import day_of, day_start
from controller.line.model import Line
from controller.line.reader import read_line
from controller.line.scaffold import BUNDLED_BASE_PORT, PORTS_PER_LINE, write_line
from controller.logs import configure_logging
from controller.opcua.background import Background
from controller.server.demo import how_to_connect, make_demo_account
from simulator_plc.opcua.remote import HOST, ask

_BREAKDOWN_AFTER_MINUTES = 240
_BREAKDOWN_MINUTES = 240


def demo(
    speed: Speed = 600,
    line: Annotated[str, typer.Option(metavar="NAME", help="reference or small.")] = "reference",
    base_port: Annotated[
        int | None,
        typer.Option(metavar="P", help="The first of its 50 ports. Default: the first free from 4840."),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(callback=positive, help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
) -> None:
    """Run the mock plant and the controller together over OPC UA, sped up. Nothing is kept.

    Example: cellctl demo
    """
    with tempfile.TemporaryDirectory(prefix="cellctl-demo-") as directory:
        config = write_line(Path(directory), base_port or _free_ports(), line)
        with config.with_name("daemon.log").open("w", encoding="utf-8") as log:
            configure_logging(stream=log)
            print("Starting the mock plant and the controller…", flush=True)
            run_until_signalled(_run(read_line(config), config, speed, seconds))


def _free_ports() -> int:
    for base in range(BUNDLED_BASE_PORT, BUNDLED_BASE_PORT + 20 * PORTS_PER_LINE, PORTS_PER_LINE):
        with contextlib.suppress(OSError), contextlib.ExitStack() as held:
            for port in range(base, base + PORTS_PER_LINE):
                held.enter_context(socket.create_server((HOST, port)))
            return base
    raise CannotError(
        f"No {PORTS_PER_LINE} ports in a row are free near {BUNDLED_BASE_PORT}. Give --base-port."
    )


async def _run(line: Line, config: Path, speed: float, seconds: float | None) -> None:
    password = make_demo_account(line)
    async with (
        _mock(config, speed),
        running(line, _from_this_morning(line, speed)) as daemon,
        Background() as tasks,
    ):
        settle_memory()
        command = "cellctl" if shutil.which("cellctl") == sys.argv[0] else shlex.quote(sys.argv[0])
        print(f"\nPages: {daemon.web_url}\n\n{how_to_connect(line, config, password, command)}\n", flush=True)
        tasks.start(_break_a_machine(line, daemon.port), "breakdown")
        footer = f"Pages: {daemon.web_url}   Ctrl-C stops. How to connect and overrule is above."
        tasks.start(show(console(), line, daemon.port, footer), "dashboard")
        await asyncio.sleep(seconds or float("inf"))


def _from_this_morning(line: Line, speed: float) -> PlantClock:
    """An empty line could not meet what is left of a day that is nearly over."""
    now = time.time()
    earlier_seconds = now - 60 * day_start(line.calendar, day_of(line.calendar, now / 60))
    return PlantClock(speed, wall=lambda: time.time() - earlier_seconds)


@contextlib.asynccontextmanager
async def _mock(config: Path, speed: float) -> AsyncIterator[None]:
    arguments = ("mock", "--config", str(config), "--speed", str(speed))
    mock = await asyncio.create_subprocess_exec(
        *child_process.COMMAND, *arguments, stdin=PIPE, stdout=PIPE, start_new_session=True
    )
    try:
        assert mock.stdout
        if not await mock.stdout.readline():
            raise CannotError("The mock plant did not start.")
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            mock.kill()
        await mock.communicate()


async def _break_a_machine(line: Line, port: RunningCell) -> None:
    view = port.view()
    machine = list(line.machines)[2 % len(line.machines)]
    for minutes, state in ((_BREAKDOWN_AFTER_MINUTES, "down"), (_BREAKDOWN_MINUTES, "up")):
        until = view.now + minutes
        while view.now < until:
            view = await port.next_view(view)
        await asyncio.to_thread(ask, line.mock.bench_port, "fault", device=machine, state=state)
