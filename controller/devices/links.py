"""All of a line's device links. Each runs by itself, so that one dead device never delays the others."""

from collections.abc import Callable, Coroutine, Mapping
from types import TracebackType
from typing import Any, Protocol, Self

from controller.devices.opcua.addresses import check_addresses
from controller.devices.opcua.credentials import Keyring
from controller.devices.opcua.link import Link, Shared
from controller.devices.opcua.ownership import Holdings, new_signature
from controller.devices.vda5050 import require_client
from controller.errors import BadInputError
from controller.handshake import Command, Status
from controller.line.layout import Layout
from controller.line.model import Line
from controller.opcua.background import Background


class _Link(Protocol):
    def send(self, command: Command) -> None: ...
    def withdraw(self) -> None: ...


class Links:
    """An async context manager. Entering it waits for no device.

    - `on_report` is called after each change of a status, and after each new connection.
    - `on_lost` is called for each loss, a first attempt that fails included, and again if the reason changes.
      The next report ends the loss.
    - `on_rival` is called with the id of another live controller that holds the device, and with None once it
      or the device has gone. Meanwhile the device is still reported, but nothing is written to it.

    In `shadow` mode nothing at all is written, and nobody counts as a rival.

    The callbacks must not block. If one raises, the error ends the body of the `async with`.
    """

    def __init__(
        self,
        line: Line,
        *,
        controller_id: str,
        on_report: Callable[[str, Status], None],
        on_lost: Callable[[str, str], None],
        on_rival: Callable[[str, str | None], None],
        shadow: bool = False,
        journalled: Mapping[str, tuple[Status | None, Command | None]] | None = None,
    ) -> None:
        """Raises BadInputError if tags collide, or a certificate or password is missing.

        `journalled` has each device's last status and open command, for devices that do not keep all of that.
        """
        layout = Layout(line)
        check_addresses(layout)
        keyring, holdings = Keyring(line), Holdings(new_signature(controller_id, line.state_dir))
        shared = Shared(layout, keyring, holdings, shadow, on_report, on_lost, on_rival)
        self._links: dict[str, _Link] = {}
        self._runs: dict[str, Callable[[], Coroutine[Any, Any, None]]] = {}
        problems: list[str] = []
        for index, (device, settings) in enumerate(layout.opcua_devices.items()):
            try:
                keyring.credentials(device, settings)  # so that a missing file stops the start
                self._links[device] = link = Link(shared, device, index / len(layout.opcua_devices))
                self._runs[device] = link.run
            except BadInputError as error:
                problems += error.problems
        try:
            if layout.vda5050_vehicles:
                self._add_vehicles(shared, journalled or {})
        except BadInputError as error:
            problems += error.problems
        if problems:
            raise BadInputError(*problems)
        self._tasks = Background()

    def _add_vehicles(
        self, shared: Shared, journalled: Mapping[str, tuple[Status | None, Command | None]]
    ) -> None:
        require_client()
        from controller.devices.vda5050.link import VehicleLink, fleets
        from controller.devices.vda5050.translator import Translator

        layout = shared.layout
        links = {
            name: VehicleLink(
                layout.line,
                name,
                Translator(layout, name, *journalled.get(name, (None, None))),
                shadow=shared.shadow,
                on_report=shared.on_report,
                on_lost=shared.on_lost,
            )
            for name in layout.vda5050_vehicles
        }
        self._links |= links
        self._runs |= {fleet.name: fleet.run for fleet in fleets(layout.line, links.values())}

    def send(self, device: str, command: Command) -> None:
        """Never blocks. The link delivers it until it is accepted or replaced, or the boot count differs."""
        self._links[device].send(command)

    def withdraw(self, device: str) -> None:
        """Stops delivering the device's command. One that is already written may still be taken."""
        self._links[device].withdraw()

    async def __aenter__(self) -> Self:
        await self._tasks.__aenter__()
        for name, run in self._runs.items():
            self._tasks.start(run(), f"link to {name}")
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        await self._tasks.__aexit__(kind, error, trace)
