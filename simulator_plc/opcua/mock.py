"""The mock plant: the simulator's physics behind one OPC UA server per device, in scaled real time.

VDA 5050 vehicles have no server. Each is a client of its broker.
"""

import asyncio
import contextlib
import functools
import socket
from collections.abc import Callable, Coroutine, Iterable
from types import TracebackType
from typing import Any, Self

from controller.devices.opcua.addresses import check_addresses, host_and_port, interface_of
from controller.devices.opcua.credentials import Keyring
from controller.devices.vda5050 import require_client
from controller.errors import BadInputError, CannotError
from controller.handshake import Kind
from controller.line.differences import differences
from controller.line.layout import Layout
from controller.line.messages import no_such
from controller.line.model import Line
from controller.line.settings.mock import Quirk
from controller.opcua.background import Background
from controller.opcua.server import cannot_listen
from simulator_plc.opcua import remote
from simulator_plc.opcua.bench import Bench
from simulator_plc.opcua.device import MockDevice
from simulator_plc.opcua.endpoint import Endpoint
from simulator_plc.opcua.outside import OutsideDevice
from simulator_plc.opcua.running import RunningPlant
from simulator_plc.opcua.security import secure

_LONGEST_BEAT_SECONDS = 0.5
Address = tuple[str, int]


class MockPlant:
    """An async context manager. Once it has been entered, every endpoint listens."""

    def __init__(
        self,
        line: Line,
        speed: float = 1,
        except_: Iterable[str] = (),
        *,
        quirks: Iterable[Quirk] = (),
        reread: Callable[[], Line] | None = None,
    ) -> None:
        """`except_` names the devices left to outside hardware. `quirks` add to the configuration's.

        A reload calls `reread`.
        """
        self._line, self._reread = line, reread or (lambda: line)
        self._layout = layout = Layout(line)
        check_addresses(layout)
        self._outside = _left_out(layout, except_)
        self._quirks = frozenset((*line.mock.quirks, *quirks))
        self._running = RunningPlant(line, speed, self._outside)
        self.plant = self._running.plant
        self.devices = self._running.devices
        self.bench = Bench(self._running, self._reload)
        #: The endpoint of each device that is served.
        self.urls = {name: it.endpoint for name, it in layout.devices.items() if name not in self._outside}
        self._stack = contextlib.AsyncExitStack()
        self._endpoints: dict[Address, Endpoint] = {}
        self._programs: dict[str, asyncio.Task[None]] = {}
        self._reloading = asyncio.Lock()

    async def __aenter__(self) -> Self:
        async with contextlib.AsyncExitStack() as stack:
            # First, so that a second mock gives up at once; but nothing is answered there until all is ready.
            port = self._line.mock.bench_port
            try:
                listener = stack.enter_context(socket.create_server((remote.HOST, port)))
            except OSError as error:
                raise cannot_listen(remote.HOST, port, error) from None
            keyring = Keyring(self._line)
            followers = await self._add_vehicles() if self._layout.vda5050_vehicles else {}
            for name in (name for name in self._outside if name not in followers):
                keyring.credentials(name, self._layout.devices[name])  # a missing file stops the start
                self._running.outside[name] = OutsideDevice(
                    self._layout, name, keyring, functools.partial(self._running.observe, name)
                )
            stack.push_async_callback(lambda: self._stop_endpoints(list(self._endpoints)))
            for address, names in self._servers(self._layout).items():
                self._endpoints[address] = await self._start_endpoint(list(names), keyring)

            self._tasks = tasks = await stack.enter_async_context(Background())
            tasks.start(self._running.run(), "mock plant")
            tasks.start(self._beat(), "mock heartbeats")
            for name, device in self.devices.items():
                self._programs[name] = tasks.start(device.run(), f"mock {name}")
            for name, outside in self._running.outside.items():
                tasks.start(outside.run(), f"handovers at {name}")
            for name, follow in followers.items():
                tasks.start(follow(), f"following {name}")
            await stack.enter_async_context(remote.serving(listener, self.bench.carry_out))
            self._stack = stack.pop_all()
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        await self._stack.__aexit__(kind, error, trace)

    def _servers(self, layout: Layout) -> dict[Address, dict[str, object]]:
        """The devices behind each, with all that their tags depend on."""
        servers: dict[Address, dict[str, object]] = {}
        for name, device in layout.opcua_devices.items():
            if name not in self._outside:
                servers.setdefault(host_and_port(device.endpoint), {})[name] = interface_of(layout, name)
        return servers

    async def _stop_endpoints(self, addresses: list[Address]) -> None:
        for address in addresses:
            await self._endpoints.pop(address).stop()

    async def _reload(self) -> list[str]:
        """Only a server whose devices or tags change is started afresh."""
        async with self._reloading:
            line = (await asyncio.to_thread(self._reread)).hosted_as(self._line)
            with self._running.touched() as plant:
                layout = plant.layout_after(line)
                was, now = self._servers(self._layout), self._servers(layout)
                self._check_reload(layout, now.keys() - was.keys())
                ending = [address for address, names in was.items() if now.get(address) != names]
                for name in (name for address in ending for name in was[address]):
                    self._programs.pop(name).cancel()
                    del self.devices[name]
                plant.reload(layout)
            changes, self._line, self._layout = differences(self._line, line), line, layout
            self.urls = {
                name: it.endpoint for name, it in layout.devices.items() if name not in self._outside
            }
            await self._stop_endpoints(ending)
            for address in [address for address in now if address not in self._endpoints]:
                self._endpoints[address] = await self._start_endpoint(list(now[address]), Keyring(line))
                for name in now[address]:
                    self._programs[name] = self._tasks.start(self.devices[name].run(), f"mock {name}")
                    self.devices[name].note_change()
            return changes

    def _check_reload(self, layout: Layout, new_addresses: Iterable[Address]) -> None:
        check_addresses(layout)
        old, keyring = self._layout, Keyring(layout.line)
        for name, settings in layout.opcua_devices.items():
            keyring.credentials(name, settings)
        outside = (name for name in self._outside if name in old.opcua_devices)
        if layout.vda5050_vehicles != old.vda5050_vehicles or any(
            interface_of(old, name) != interface_of(layout, name) for name in outside
        ):
            raise CannotError("A VDA 5050 vehicle or an outside device would change. Start the mock again.")
        for host, port in new_addresses:
            try:
                socket.create_server(
                    (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
                ).close()
            except OSError as error:
                raise cannot_listen(host, port, error) from None

    async def _add_vehicles(self) -> dict[str, Callable[[], Coroutine[Any, Any, None]]]:
        """Returns what follows each of those that are left to outside hardware."""
        require_client()
        from simulator_plc.vda5050.face import VehicleFace
        from simulator_plc.vda5050.outside import OutsideVehicle

        followers: dict[str, Callable[[], Coroutine[Any, Any, None]]] = {}
        for name in self._layout.vda5050_vehicles:
            if name in self._outside:
                followers[name] = OutsideVehicle(self._line, name, self._running.touched).run
            else:
                face = self.devices[name] = VehicleFace(self._line, name, self._running.touched)
                await face.check_broker()
        return followers

    async def _start_endpoint(self, names: list[str], keyring: Keyring) -> Endpoint:
        first = names[0]
        endpoint = Endpoint(self.urls[first], first, self._quirks, self._line.links.timeout_seconds)
        secure(endpoint, self._line, keyring, first, self._layout.devices[first])
        await endpoint.init()
        for name in names:
            device = self.devices[name] = MockDevice(
                self._layout,
                name,
                endpoint,
                functools.partial(self.plant.status, name),
                functools.partial(self._running.note_command, name),
            )
            await device.tags.create()
            await device.show()
        try:
            await endpoint.start()
        except CannotError as error:
            raise CannotError(f"{first}: {error} If that is real hardware, give --except {first}.") from None
        return endpoint

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(min(self._line.links.heartbeat_seconds / 2, _LONGEST_BEAT_SECONDS))
            for device in list(self.devices.values()):
                if isinstance(device, MockDevice):
                    await device.beat()


def _left_out(layout: Layout, names: Iterable[str]) -> tuple[str, ...]:
    meanings: dict[str, tuple[str, ...]] = {name: (name,) for name in layout.devices}
    if layout.line.manual_station:
        meanings[layout.line.manual_station.name] = layout.of_kind[Kind.BENCH]
    names = list(names)
    problems = no_such("--except", "device", names, meanings)
    outside = dict.fromkeys(device for name in names for device in meanings.get(name, ()))
    served = layout.opcua_devices
    theirs = {host_and_port(served[name].endpoint): name for name in outside if name in served}
    for name, device in served.items():
        if name not in outside and (other := theirs.get(host_and_port(device.endpoint))):
            problems.append(f"--except {other}: {name} is on the same server. Give --except {name} too.")
    if problems:
        raise BadInputError(*problems)
    return tuple(outside)
