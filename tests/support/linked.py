"""The mock plant and the links alone, with the test in place of the daemon."""

from collections import defaultdict

from controller.devices.commissioning.survey import survey
from controller.devices.links import Links
from controller.devices.opcua.connection import DeviceConnection
from controller.devices.opcua.credentials import Keyring
from controller.handshake import Action, Command
from controller.line.layout import Layout
from tests.support.mocked import Mocked, until


class Linked(Mocked):
    def __init__(self, directory, *settings):
        super().__init__(directory, *settings)
        #: Of each device, every status that was reported and every reason for a loss, in order.
        self.heard = defaultdict(list)
        self.rivals = []

    async def start_links(self):
        def hear(device, what):
            self.heard[device].append(what)

        links = Links(
            self.line,
            controller_id="cellctl-0123abcd",
            on_report=hear,
            on_lost=hear,
            on_rival=lambda *told: self.rivals.append(told),
        )
        self.links = await self.enter_async_context(links)

    async def start(self, **options):
        await self.start_mock(**options)
        await self.start_links()

    def connection(self, device):
        return DeviceConnection(Layout(self.line), device, Keyring(self.line))

    async def survey(self, device, **options):
        return await survey(Layout(self.line), device, Keyring(self.line), **options)

    def manner(self, device):
        return self.mock.devices[device].endpoint.manner

    def tags(self, device):
        return self.mock.devices[device].tags

    def losses(self, device):
        return [each for each in self.heard[device] if isinstance(each, str)]

    async def up(self, device):
        heard = self.heard[device]
        return await until(lambda: heard and not isinstance(heard[-1], str) and heard[-1])

    async def lost(self, device, words=""):
        heard = self.heard[device]
        return await until(lambda: heard and isinstance(heard[-1], str) and words in heard[-1] and heard[-1])

    async def beats(self, device, count):
        """Waits for so many heartbeats of the link to a device that works."""
        for _ in range(count):
            before = self.tags(device).values["ControllerHeartbeat"]
            await until(lambda before=before: self.tags(device).values["ControllerHeartbeat"] != before)

    async def retool(self, machine, *cutters):
        status = await self.up(machine)
        command = Command(status.accepted + 1, status.boot, Action.RETOOL, put_on=cutters)
        self.links.send(machine, command)
        return command

    async def accepted(self, device, command):
        await until(lambda: getattr(self.heard[device][-1], "accepted", None) == command.id)
