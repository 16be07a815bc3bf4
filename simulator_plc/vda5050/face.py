"""A mock vehicle's own connection to the broker, with its last will, and what the bench can do to it."""

import asyncio
import contextlib
import ipaddress
from collections.abc import AsyncIterator, Callable
from urllib.parse import urlsplit

from controller.devices.vda5050 import broker
from controller.devices.vda5050.broker import BrokerError, Message, Session
from controller.devices.vda5050.messages import ConnectionState, Topics, UnreadableError
from controller.errors import CannotError
from controller.line.model import Line
from controller.opcua.background import Background
from simulator_plc.opcua.upsets import LinkFault
from simulator_plc.plant import Plant
from simulator_plc.vda5050.orders import InstantActions, Order
from simulator_plc.vda5050.vehicle import VERSION, MockVehicle, factsheet

RECONNECT_SECONDS = 0.05


class _CutError(Exception):
    pass


class VehicleFace:
    def __init__(
        self, line: Line, name: str, plant: Callable[[], contextlib.AbstractContextManager[Plant]]
    ) -> None:
        self._line, self._name, self._vehicle = line, name, MockVehicle(name, plant)
        self._settings = line.vehicles[name]
        self._topics = Topics(line, name, VERSION)
        self._credentials = broker.read_credentials(line, self._settings)
        self.link = LinkFault.UP
        self.sessions = self.writes = 0
        self._changed, self._offline = asyncio.Event(), asyncio.Event()
        self._offline.set()

    async def check_broker(self) -> None:
        """A controller would believe the mock's states about a real vehicle, so it must never pose as one."""
        name, cure = self._name, f"If that is real hardware, give --except {self._name}."
        if not _is_loopback(urlsplit(self._settings.endpoint).hostname or ""):
            raise CannotError(f"{name}: the mock serves vehicles only on a broker at 127.0.0.1. {cure}")
        try:
            async with broker.connected(self._line, self._settings, self._credentials) as session:
                for _ in range(2):  # what is retained comes before the second answer
                    await session.subscribe(f"{self._topics.prefix}/connection")
                message = await session.receive() if session.has_message else None
        except BrokerError as error:
            raise CannotError(f"{name}: {error}. The mock needs a broker there, such as mosquitto.") from None
        with contextlib.suppress(UnreadableError):
            if message and self._topics.read(ConnectionState, message.payload).connection_state == "ONLINE":
                raise CannotError(f"{name} is online at {self._settings.endpoint} already. {cure}")

    def note_change(self) -> None:
        self._changed.set()

    async def set_link(self, fault: LinkFault) -> None:
        self.link = fault
        self._changed.set()
        if fault is LinkFault.CUT:
            await self._offline.wait()

    @contextlib.asynccontextmanager
    async def restarting(self) -> AsyncIterator[None]:
        await self.set_link(LinkFault.CUT)
        try:
            yield
        finally:
            self._vehicle.note_restart()
            await self.set_link(LinkFault.UP)

    async def run(self) -> None:
        while True:
            if self.link is not LinkFault.CUT:
                will = self._connection("CONNECTIONBROKEN")
                self._offline.clear()
                with contextlib.suppress(BrokerError, _CutError):
                    async with broker.connected(
                        self._line, self._settings, self._credentials, will=will
                    ) as it:
                        await self._serve(it)
                self.sessions = 0
                self._offline.set()
                broker.pass_on_cancellation()
            await asyncio.sleep(RECONNECT_SECONDS)

    def _connection(self, state: str) -> tuple[str, bytes]:
        return self._topics.write("connection", {"connectionState": state})

    async def _serve(self, session: Session) -> None:
        for topic in ("order", "instantActions"):
            await session.subscribe(f"{self._topics.prefix}/{topic}")
        if track := self._line.transport.layout:
            await session.publish(*self._topics.write("factsheet", factsheet(track)), retain=True)
        await session.publish(*self._connection("ONLINE"), qos=1, retain=True)
        self.sessions = 1
        async with Background() as tasks:
            tasks.start(self._publish_states(session), f"states of {self._name}")
            while True:
                self._hear(await session.receive())

    @property
    def _is_silent(self) -> bool:
        return self.link in (LinkFault.FROZEN, LinkFault.STOPPED)

    async def _publish_states(self, session: Session) -> None:
        while self.link is not LinkFault.CUT:
            self._changed.clear()
            state = self._vehicle.state()
            if self.link in (LinkFault.NONSENSE, LinkFault.BAD_QUALITY):
                state["operatingMode" if self.link is LinkFault.NONSENSE else "loads"] = "?"
            if not self._is_silent:
                await session.publish(*self._topics.write("state", state))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._line.vda5050.state_seconds / 2):
                    await self._changed.wait()
        raise _CutError

    def _hear(self, message: Message) -> None:
        if self._is_silent:
            return
        self.writes += 1
        try:
            if message.topic.endswith("/order"):
                self._vehicle.take_order(self._topics.read(Order, message.payload))
            else:
                for action in self._topics.read(InstantActions, message.payload).actions:
                    self._vehicle.take_action(action)
        except UnreadableError as error:
            self._vehicle.warn("validationError", str(error))
        self._changed.set()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
