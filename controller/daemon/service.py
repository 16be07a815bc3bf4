"""Puts the daemon together, in the order in which its parts rely on each other, and takes it apart again."""

import asyncio
import contextlib
import gc
import os
import signal
import tempfile
import threading
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import structlog

from controller.cell.events import Started
from controller.cell.overrides import Pause
from controller.cell.running import RunningCell
from controller.daemon.backup_watch import BackupWatch
from controller.daemon.clock import PlantClock, start_of_work
from controller.daemon.control import Control
from controller.daemon.forecaster import Forecaster
from controller.daemon.published import PublishedCell
from controller.daemon.reloader import Reloader
from controller.daemon.solver import Solver
from controller.daemon.systemd import Notifier
from controller.devices.links import Links
from controller.journal.store import Journal
from controller.line.model import Line
from controller.opcua.background import Background
from controller.server.operator import OperatorServer
from controller.web.app import WebServer

log = structlog.get_logger()

_LONGEST_STOP_SECONDS = 4


@dataclass(frozen=True, slots=True)
class Daemon:
    port: RunningCell
    web_url: str


@contextlib.asynccontextmanager
async def running(
    line: Line, clock: PlantClock, *, shadow: bool = False, reread: Callable[[], Line] | None = None
) -> AsyncIterator[Daemon]:
    """Runs the cell for as long as the block lasts. Entering waits for no device. A reload calls `reread`."""
    notifier = Notifier()
    async with contextlib.AsyncExitStack() as stack:
        journal = _shadow_journal(line, clock, stack) if shadow else stack.enter_context(Journal(line))
        control = Control(journal, clock, notifier)
        links = Links(
            line,
            controller_id=journal.controller_id,
            on_report=control.on_report,
            on_lost=control.on_lost,
            on_rival=control.on_rival,
            shadow=shadow,
            journalled=control.journalled(),
        )
        forecaster, solver = Forecaster(line, control), Solver(journal.cell.line)
        reloader = Reloader(reread or (lambda: line), control, links)
        published = PublishedCell(control, forecaster, reloader, shadow=shadow)
        # Before any device is touched, since a port that is taken ends the start.
        web = await stack.enter_async_context(WebServer(journal.cell.line, published))
        await stack.enter_async_context(OperatorServer(line, published))
        await stack.enter_async_context(links)
        tasks = await stack.enter_async_context(Background())
        tasks.start(control.run(links, solver), "control loop")
        if not shadow:
            tasks.start(solver.run(control.on_answer), "solver")
            tasks.start(forecaster.run(), "forecaster")
            tasks.start(BackupWatch(line, journal.controller_id, control.on_backups).run(), "backup watch")
        await asyncio.sleep(0)  # the loop's first turn
        notifier.ready()
        stack.callback(notifier.stopping)
        log.info("ready", line=line.name, web=web.url, speed=clock.speed, shadow=shadow)
        yield Daemon(published, web.url)


def _shadow_journal(line: Line, clock: PlantClock, stack: contextlib.AsyncExitStack) -> Journal:
    """A paused cell in a journal that is thrown away, so that watching leaves the real state alone."""
    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cellctl-shadow-")))
    journal = stack.enter_context(Journal(line.model_copy(update={"state_dir": scratch})))
    cell, now = journal.cell, clock.now()
    journal.write(cell.step(now, [Started(now, clock.speed)]) + cell.override(now, Pause(), "shadow mode")[1])
    return journal


async def serve(line: Line, speed: float, *, shadow: bool, reread: Callable[[], Line]) -> None:
    # Whoever speeds a cell up wants to see it work, whatever the hour.
    first = start_of_work(line, time.time() / 60) if speed != 1 and line.calendar.staffed else None
    async with running(line, PlantClock(speed, first_minute=first), shadow=shadow, reread=reread):
        settle_memory()
        await asyncio.Event().wait()


def settle_memory() -> None:
    """What a start has built stays for good, and each full collection would stall on going through it."""
    gc.freeze()


def run_until_signalled(work: Coroutine[Any, Any, None]) -> None:
    """SIGTERM, Ctrl-C or a closed terminal cancels the work, which then has a few seconds to wind up."""
    deadline = threading.Timer(_LONGEST_STOP_SECONDS, _give_up)
    deadline.daemon = True

    def stop(task: asyncio.Task[None], name: str) -> None:
        if not deadline.is_alive():
            log.info("stopping", signal=name)
            deadline.start()
            task.cancel()

    async def main() -> None:
        task = asyncio.create_task(work)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if number is not signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:  # as by nohup
                asyncio.get_running_loop().add_signal_handler(number, stop, task, number.name)
        with contextlib.suppress(asyncio.CancelledError):
            await task

    asyncio.run(main())
    log.info("stopped")


def _give_up() -> None:
    """The snapshot comes first in a stop, so what is cut short here is only farewells."""
    log.warning("the stop took too long, and was cut short")
    os._exit(0)
