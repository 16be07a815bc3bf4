"""All of a line's device links. Each runs by itself, so that one dead device never delays the others."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator, Mapping
from dataclasses import dataclass, field
from types import TracebackType
from typing import Any, Protocol, Self

from controller.devices.opcua.addresses import check_addresses, interface_of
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


Journalled = Mapping[str, tuple[Status | None, Command | None]]
_VDA5050 = "the VDA 5050 vehicles, together"


@dataclass(slots=True)
class _Group:
    """Links that start and end together: one to an OPC UA device, or those to all VDA 5050 vehicles."""

    basis: object  # all of the line that they rely on
    links: dict[str, _Link] = field(default_factory=dict)
    runs: list[Callable[[], Coroutine[Any, Any, None]]] = field(default_factory=list)
    tasks: list[asyncio.Task[None]] = field(default_factory=list)
    has_ended: bool = False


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
        journalled: Journalled | None = None,
    ) -> None:
        """Raises BadInputError if tags collide, or a certificate or password is missing.

        `journalled` has each device's last status and open command, for devices that do not keep all of that.
        """
        self._keyring, self._holdings = Keyring(line), Holdings(new_signature(controller_id, line.state_dir))
        self._shadow = shadow
        self._callbacks: list[Callable[[str, Any], None]] = [on_report, on_lost, on_rival]
        self._groups: dict[str, _Group] = {}
        layout = Layout(line)
        check_addresses(layout)
        self._groups = self._groups_for(layout, journalled or {})
        self._links = {name: link for group in self._groups.values() for name, link in group.links.items()}
        self._tasks = Background()

    def check(self, line: Line) -> None:
        """Raises as a start with this line would. It may run in a thread."""
        layout = Layout(line)
        check_addresses(layout)
        self._groups_for(layout, {})

    def prepare(self, layout: Layout, journalled: Journalled) -> Callable[[], set[str]]:
        """Returns the switch to a checked line, which cannot fail, and gives the devices whose links it ends.

        A link goes on undisturbed unless something that it relies on has changed.
        """
        groups = self._groups_for(layout, journalled)

        def switch() -> set[str]:
            ending = [old for name, old in self._groups.items() if groups.get(name) is not old]
            farewells = [task for old in ending for task in old.tasks]
            for old in ending:
                old.has_ended = True
                self._holdings.ours.difference_update(old.links)
            for task in farewells:
                task.cancel()
            self._groups = groups
            self._links = {name: link for group in groups.values() for name, link in group.links.items()}
            self._start(after=farewells)
            return {name for old in ending for name in old.links}

        return switch

    def _groups_for(self, layout: Layout, journalled: Journalled) -> dict[str, _Group]:
        groups, problems = dict[str, _Group](), list[str]()
        for index, (name, basis) in enumerate(_bases(layout)):
            if (present := self._groups.get(name)) and present.basis == basis:
                groups[name] = present
                continue
            group = groups[name] = _Group(basis)
            shared = self._shared(layout, group)
            try:
                if name in layout.opcua_devices:
                    # So that a missing file stops the start.
                    self._keyring.credentials(name, layout.devices[name])
                    group.links[name] = link = Link(shared, name, index / len(layout.opcua_devices))
                    group.runs.append(link.run)
                else:
                    _add_vehicles(group, shared, journalled)
            except BadInputError as error:
                problems += error.problems
        if problems:
            raise BadInputError(*problems)
        return groups

    def _shared(self, layout: Layout, group: _Group) -> Shared:
        def until_ended(callback: Callable[[str, Any], None]) -> Callable[[str, Any], None]:
            return lambda device, news: None if group.has_ended else callback(device, news)

        on_report, on_lost, on_rival = map(until_ended, self._callbacks)
        return Shared(layout, self._keyring, self._holdings, self._shadow, on_report, on_lost, on_rival)

    def _start(self, after: list[asyncio.Task[None]]) -> None:
        """An old link lets go of its device before a new one claims it."""

        async def in_turn(run: Callable[[], Coroutine[Any, Any, None]]) -> None:
            if after:
                await asyncio.wait(after)
            await run()

        for name, group in self._groups.items():
            if not group.tasks:
                group.tasks = [self._tasks.start(in_turn(run), f"link to {name}") for run in group.runs]

    def send(self, device: str, command: Command) -> None:
        """Never blocks. The link delivers it until it is accepted or replaced, or the boot count differs."""
        self._links[device].send(command)

    def withdraw(self, device: str) -> None:
        """Stops delivering the device's command. One that is already written may still be taken."""
        self._links[device].withdraw()

    async def __aenter__(self) -> Self:
        await self._tasks.__aenter__()
        self._start(after=[])
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        await self._tasks.__aexit__(kind, error, trace)


def _bases(layout: Layout) -> Iterator[tuple[str, object]]:
    for name in layout.opcua_devices:
        yield name, interface_of(layout, name)
    if layout.vda5050_vehicles:
        yield _VDA5050, (layout.vda5050_vehicles, layout.line.transport, layout.served, list(layout.homes))


def _add_vehicles(group: _Group, shared: Shared, journalled: Journalled) -> None:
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
    group.links |= links
    group.runs += [fleet.run for fleet in fleets(layout.line, links.values())]
