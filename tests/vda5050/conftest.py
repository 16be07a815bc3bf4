"""The links to the yard's vehicles alone, with the test in place of the daemon."""

import asyncio
import contextlib
from collections import defaultdict
from dataclasses import replace

import pytest

from controller.devices.vda5050.link import VehicleLink, fleets
from controller.devices.vda5050.translator import Translator
from controller.handshake import Command
from controller.line.layout import Layout
from controller.line.reader import read_line
from tests.support.mocked import until
from tests.support.mqtt import Mosquitto
from tests.support.yard import write_yard

QUICKLY = ("links.heartbeat_seconds=0.1", "links.retry_seconds=0.05")


class Dispatcher:
    def __init__(self, config, *settings):
        self.config = config
        self.line = read_line(config, (*QUICKLY, *settings))
        self.track = self.line.transport.layout
        #: Of each vehicle, every status that was reported and every reason for a loss, in order.
        self.heard = defaultdict(list)
        self.statuses, self.commands = {}, {}
        self._tasks, self._last_id = [], 0

    def start(self, *, shadow=False):
        """As a daemon starts: from the last statuses and commands."""
        layout, self.links = Layout(self.line), {}
        self.heard.clear()
        for name in self.line.vehicles:
            translator = Translator(layout, name, self.statuses.get(name), self.commands.get(name))
            self.links[name] = VehicleLink(
                self.line, name, translator, shadow=shadow, on_report=self._report, on_lost=self._lose
            )
        self._tasks = [asyncio.create_task(fleet.run()) for fleet in fleets(self.line, self.links.values())]

    async def stop(self):
        for task in self._tasks:
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task

    def _report(self, name, status):
        self.statuses[name] = status
        self.heard[name].append(status)

    def _lose(self, name, reason):
        self.heard[name].append(reason)

    async def _last(self, name, condition):
        def is_so():
            for task in self._tasks:
                if task.done():
                    task.result()
            return self.heard[name] and condition(self.heard[name][-1])

        try:
            await until(is_so)
        except (AssertionError, TimeoutError) as error:
            error.add_note(f"last heard: {self.heard[name][-3:]}")
            raise
        return self.heard[name][-1]

    async def shows(self, name="AGV-1", **fields):
        return await self._last(
            name, lambda it: not isinstance(it, str) and all(getattr(it, k) == v for k, v in fields.items())
        )

    async def lost(self, words, name="AGV-1"):
        return await self._last(name, lambda it: isinstance(it, str) and words in it)

    def command(self, action, path, name="AGV-1", **fields):
        """All of the path is released, unless `released` says otherwise."""
        self._last_id += 1
        path = tuple(path.split())
        command = Command(self._last_id, self.statuses[name].boot, action, path=path, released=len(path))
        self.commands[name] = command
        return self.update(name, **fields)

    def update(self, name="AGV-1", **changes):
        command = self.commands[name] = replace(self.commands[name], **changes)
        self.links[name].send(command)
        return command

    async def finished(self, name="AGV-1"):
        return await self.shows(name, finished=self.commands[name].id)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
async def dispatchers(tmp_path):
    """Makes dispatchers, and stops them."""
    made = []

    def make(url, *settings):
        made.append(Dispatcher(write_yard(tmp_path / f"line-{len(made)}", url), *settings))
        return made[-1]

    yield make
    for each in made:
        await each.stop()
