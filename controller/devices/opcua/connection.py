"""One connection to one device, in the handshake's terms. Links and the commissioning tools both use it."""

import asyncio
import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from asyncua import ua

from controller.devices.opcua.addresses import addresses_of
from controller.devices.opcua.codec import INTEGERS, command_values, difference, plain, status_from
from controller.devices.opcua.credentials import Keyring
from controller.devices.opcua.doorbell import Doorbell
from controller.devices.opcua.errors import LinkError, TagError
from controller.devices.opcua.session import Session
from controller.devices.opcua.shapes import Shape, read_shapes
from controller.devices.opcua.tags import TAGS, Block, Value, profile_of
from controller.errors import BadInputError
from controller.handshake import Command, Status
from controller.line.layout import Layout
from controller.line.settings.links import TagName

_FAREWELL_SECONDS = 1
_TRIES_FOR_A_WHOLE_STATUS = 3
_LARGEST_COUNT = 2**15 - 1  # fits an INT


@dataclass(frozen=True, slots=True)
class Reading:
    status: Status | None  # None if the device was changing it each time
    sequence: int
    heartbeat: int
    controller_id: str
    controller_heartbeat: int


class DeviceConnection:
    """An async context manager, good for one connection. Every method raises LinkError with the reason."""

    def __init__(self, layout: Layout, device: str, keyring: Keyring) -> None:
        self.profile = profile_of(layout, device)
        self.addresses = addresses_of(layout, device)
        self._settings = layout.devices[device]
        try:
            self.credentials = keyring.credentials(device, self._settings)
        except BadInputError as error:
            raise LinkError(error.problems[0].removeprefix(f"{device}: ").rstrip(".")) from None
        self._account = keyring.account(self._settings, self.credentials)
        self.session = Session(self._settings, layout.line.links, self.credentials)
        self.doorbell = Doorbell(self.session, layout.line.links)
        self._places = len(layout.places_of[device])
        self._slots = layout.line.machines[device].slots if device in layout.line.machines else 0
        self._status_tags = self.profile.tags(Block.STATUS)
        self._watch = [tag.name for tag in self.profile.tags(Block.WATCH)]
        self._targets: dict[tuple[TagName, ua.AttributeIds], ua.ReadValueId] = {}
        self._nodes: dict[TagName, ua.NodeId] = {}
        self.shapes: dict[TagName, Shape] = {}

    async def __aenter__(self) -> Self:
        try:
            await self.session.open(self._account)
        except BaseException:
            self.session.close()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            with contextlib.suppress(LinkError, TimeoutError):
                async with asyncio.timeout(_FAREWELL_SECONDS):
                    await self.session.leave()
        finally:
            self.session.close()

    def node(self, name: TagName) -> ua.NodeId:
        if name not in self._nodes:
            self._nodes[name] = self.addresses[name].node_id(self.session.namespaces)
        return self._nodes[name]

    async def read(
        self, names: Sequence[TagName], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        """As the server gives them, bad ones included."""
        return await self.session.read(self._ids(names, attribute))

    async def value(self, name: TagName) -> Value:
        return plain(TAGS[name], (await self.read([name]))[0])

    async def command_tags(self) -> dict[TagName, Value]:
        tags = self.profile.tags(Block.COMMAND)
        data = await self.read([tag.name for tag in tags])
        return {tag.name: plain(tag, one) for tag, one in zip(tags, data, strict=True)}

    async def look(self) -> Reading:
        """The status and who is watching, in one request unless the device is caught changing it."""
        status, data = await self._read_status(self._watch)
        return Reading(
            status,
            _number("Sequence", data["Sequence"]),
            _number("Heartbeat", data["Heartbeat"]),
            str(plain(TAGS["ControllerId"], data["ControllerId"])),
            _number("ControllerHeartbeat", data["ControllerHeartbeat"]),
        )

    async def glance(self) -> Status | None:
        """The status alone, for when a dispatch may be waiting on it."""
        return (await self._read_status(()))[0]

    async def _read_status(
        self, more: Sequence[TagName]
    ) -> tuple[Status | None, dict[TagName, ua.DataValue]]:
        names = [*(tag.name for tag in self._status_tags), *more]
        for _ in range(_TRIES_FOR_A_WHOLE_STATUS):
            *values, last = await self.read([*names, "Sequence"])
            data = dict(zip(names, values, strict=True))
            sequence = _number("Sequence", data["Sequence"])
            if sequence % 2 == 0 and sequence == _number("Sequence", last):
                meanings = self._settings.health_values
                return status_from(
                    self._status_tags, data, meanings, places=self._places, slots=self._slots
                ), data
        return None, data

    async def subscribe(self) -> None:
        """Has `doorbell` ring at each change, if the server will."""
        # Health too, since a CNC's own state variable changes without a new Sequence.
        await self.doorbell.subscribe(self._ids(["Sequence", "Health"], ua.AttributeIds.Value))

    async def learn_shapes(self, names: Sequence[TagName]) -> None:
        """Finds out the exact types and lengths to write. Done beforehand, it saves `write` a request."""
        shapes = await read_shapes(self.session, [(TAGS[name], self.node(name)) for name in names])
        self.shapes.update(zip(names, shapes, strict=True))

    async def write(self, values: Mapping[TagName, Value]) -> None:
        """In the order given. If it fails, any of them may have been written, or may be later."""
        await self._know(*values)
        writes = [(self.node(name), self.shapes[name].variant(value)) for name, value in values.items()]
        for name, result in zip(values, await self.session.write(writes), strict=True):
            if not result.is_good():
                raise TagError(f"{name} cannot be written: {result.name}")

    async def read_back(self, written: Mapping[TagName, Value]) -> dict[TagName, str]:
        """What is wrong with each tag that does not show what was written, Good or not."""
        shown = zip(written, await self.read(list(written)), strict=True)
        faults = {name: difference(name, written[name], plain(TAGS[name], data)) for name, data in shown}
        return {name: fault for name, fault in faults.items() if fault}

    async def send(self, command: Command) -> None:
        await self.write(command_values(self.profile, command))

    async def count_after(self, name: TagName, last: int) -> int:
        """The next value of a counter. It fits the tag, and is never the 0 that a restart may show."""
        await self._know(name)
        return last % min(INTEGERS[self.shapes[name].type], _LARGEST_COUNT) + 1

    async def offer_handover(self, place_index: int, carrier: str, handover_id: int) -> None:
        """For the bench only."""
        await self.write({"HandoverPlace": place_index, "HandoverCarrier": carrier})
        await self.write({"HandoverId": handover_id})

    async def _know(self, *names: TagName) -> None:
        if unknown := [name for name in names if name not in self.shapes]:
            await self.learn_shapes(unknown)

    def _ids(self, names: Sequence[TagName], attribute: ua.AttributeIds) -> list[ua.ReadValueId]:
        for name in names:
            if (name, attribute) not in self._targets:
                self._targets[name, attribute] = ua.ReadValueId(self.node(name), attribute)
        return [self._targets[name, attribute] for name in names]


def _number(name: TagName, data: ua.DataValue) -> int:
    value = plain(TAGS[name], data)
    assert isinstance(value, int)
    return value
