"""The real core and plant, in virtual time, behind a real operator server."""

import asyncio
import socket
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

from controller.cell.events import LinkLost, Overridden
from controller.cell.running import Vitals
from controller.daemon.forecasting import answer_from
from controller.forecast.start import Present
from controller.line.model import Line
from controller.opcua.certificates import read_certificate, read_identity
from controller.server.client import local_endpoint
from controller.server.model.schema import NAMESPACE

PASSWORD = "correct horse"
PATIENCE_SECONDS = 60
CELL = 2  # the namespace's index, which one test checks


class RigPort:
    """A `RunningCell` over a rig."""

    def __init__(self, rig):
        self.rig = rig
        self.overrides, self.forecast = [], None
        self.changed = asyncio.Event()
        rig.on_events = lambda events: self.overrides.extend(e for e in events if isinstance(e, Overridden))
        self.run(0)

    def run(self, minutes, until=None):
        met = self.rig.run_until(until and (lambda: until(self.rig.view())), minutes)
        assert met or not until, f"that did not come about in {minutes} minutes"
        self._view = self.rig.cell.view(self.rig.now, self.forecast)
        self.changed.set()

    def lose(self, device):
        self.rig.carry_out(self.rig.cell.step(self.rig.now, [LinkLost(self.rig.now, device, "timed out")]))
        self.run(0)

    @property
    def line(self):
        return self.rig.cell.line

    def view(self):
        return self._view

    async def next_view(self, seen):
        while self._view is seen:
            self.changed.clear()
            await self.changed.wait()
        return self._view

    async def submit(self, override, who):
        answer = self.rig.override(override, who)
        self.run(0)
        return answer

    async def ask(self, question):
        return answer_from(Present(self.rig.line, self.rig.cell.state, self.rig.now), question)

    def vitals(self):
        return Vitals(loop_working=True, journal_working=True, problem="", events=0, commands=0)


@dataclass
class Shop:
    config: Path
    line: Line
    port: RigPort
    keys: Path  # holds panel.der, which is trusted, and stranger.der, which is not

    @property
    def url(self):
        return local_endpoint(self.line)

    def client(self, user=None, password=PASSWORD, *, certificate=None, policy=SecurityPolicyBasic256Sha256):
        """Encrypted with the panel's certificate if it has a user; otherwise open and anonymous."""
        client = Client(self.url, timeout=PATIENCE_SECONDS, watchdog_intervall=PATIENCE_SECONDS)
        if user:
            client.set_user(user)
            client.set_password(password)
        if user or certificate:
            path = certificate or self.keys / "panel.der"
            own = read_identity(path, path.with_suffix(".key"))
            server = read_certificate(self.line.state_dir / "security/server.der")
            mode = ua.MessageSecurityMode.SignAndEncrypt
            client.security_policy = policy(server, own.certificate, own.key, mode)
            client.uaclient.set_security(client.security_policy)
            client.application_uri = own.application_uri
        return client

    @asynccontextmanager
    async def socket(self):
        reader, writer = await asyncio.open_connection(
            "127.0.0.1", self.line.server.port, family=socket.AF_INET
        )
        try:
            yield reader, writer
        finally:
            writer.transport.abort()


def node(path):
    return ua.NodeId(path, CELL)


async def read(client, path):
    assert await client.get_namespace_index(NAMESPACE) == CELL
    return await client.get_node(node(path)).read_value()


async def call_node(client, on, method, *arguments):
    variants = [each if isinstance(each, ua.Variant) else ua.Variant(each) for each in arguments]
    [result] = await client.uaclient.call([ua.CallMethodRequest(on, method, variants)])
    return result


async def call(client, method, *arguments):
    return await call_node(client, node("Cell.Overrides"), node(f"Cell.Overrides.{method}"), *arguments)


async def walk(client, start):
    """Every reference below a node, with the id of its parent."""
    for child in await client.get_node(start).get_children_descriptions():
        yield start, child
        async for found in walk(client, child.NodeId):
            yield found


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


class Heard:
    """What a subscription has delivered."""

    def __init__(self):
        self.values = []
        self.events = []

    def datachange_notification(self, node, value, data):
        self.values.append((node.nodeid.Identifier, value))

    def event_notification(self, event):
        self.events.append(event)

    def status_change_notification(self, status):
        pass
