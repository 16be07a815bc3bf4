"""The mock plant and the daemon inside the test's own event loop, over real OPC UA."""

import asyncio
from contextlib import AsyncExitStack

from controller.daemon.clock import PlantClock
from controller.daemon.service import running
from controller.line.reader import read_line
from controller.line.scaffold import write_line
from simulator_plc.opcua.mock import MockPlant
from tests.support.ports import free_port_block

PATIENCE_SECONDS = 120
BRISK = (
    "links.heartbeat_seconds=0.1",
    "links.retry_seconds=0.1",
    "links.takeover_seconds=1",
    "cutter_change_minutes=0.1",
    "forecast.days=0",
)


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not (value := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return value


class Mocked(AsyncExitStack):
    def __init__(self, directory, *settings, name="small", speed=3000, config=None):
        super().__init__()
        self.config = config or write_line(directory, free_port_block(), name)
        self.read = lambda: read_line(self.config, [*BRISK, *settings])
        self.line, self.speed = self.read(), speed

    async def start_mock(self, **options):
        self.mock = await self.enter_async_context(
            MockPlant(self.line, self.speed, reread=self.read, **options)
        )
        self.plant, self.bench = self.mock.plant, self.mock.bench

    def daemon(self, *, clock=None, line=None, **options):
        return running(line or self.line, clock or PlantClock(self.speed), reread=self.read, **options)

    async def start_daemon(self, **options):
        self.running = (await self.enter_async_context(self.daemon(**options))).port

    async def start(self, **options):
        await self.start_mock(**options)
        await self.start_daemon()
        return self

    def alarms(self, port=None):
        return {alarm.id for alarm in (port or self.running).view().alarms if alarm.active}

    async def parts(self, more=4):
        good = self.plant.floor.good
        target = sum(good.values()) + more
        await until(lambda: sum(good.values()) >= target)

    async def check_agreement(self, *, thaw=True):
        def agrees():
            view, truth = self.running.view(), self.plant.truth()
            places = {name: each.place for name, each in (view.pallets | view.trays).items()}
            return (places, {n: part.good for n, part in view.parts.items()}) == (
                truth.carriers,
                truth.good_parts,
            )

        await self.bench.freeze()
        await until(agrees)
        assert (self.plant.violations, self.plant.floor.repeats) == ([], 0), self.plant.violations
        if thaw:
            await self.bench.thaw()
