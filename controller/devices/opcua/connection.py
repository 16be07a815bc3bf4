"""One connection to one device, in the handshake's terms. Links and the commissioning tools both use it."""

import asyncio
import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from asyncua import ua

from controller.devices.opcua.addresses import addresses_of
from controller.devices.opcua.codec import (
    INTEGERS,
    LONGEST_ARRAY,
    LinkError,
    command_values,
    good_variant,
    plain,
    status_from,
)
from controller.devices.opcua.credentials import Credentials
from controller.devices.opcua.session import Session
from controller.devices.opcua.tags import TAGS, Block, Type, Value, tags_of
from controller.handshake import Command, Status
from controller.line.layout import Layout
from controller.line.settings.links import TagName

_FAREWELL_SECONDS = 1
_TRIES_FOR_A_WHOLE_STATUS = 3


@dataclass(frozen=True, slots=True)
class Reading:
    status: Status | None  # None if the device was changing it each time
    sequence: int
    heartbeat: int
    controller_id: str
    controller_heartbeat: int


@dataclass(frozen=True, slots=True)
class _Shape:
    """How a device wants a tag written."""

    type: ua.VariantType
    length: int  # of an array as it stands
    capacity: int  # of an array of fixed length; otherwise 0


class DeviceConnection:
    """An async context manager, good for one connection. Every method raises LinkError with the reason."""

    def __init__(self, layout: Layout, device: str, credentials: Credentials | None) -> None:
        self.kind = layout.kinds[device]
        self.addresses = addresses_of(layout, device)
        self._settings = layout.devices[device]
        self.session = Session(self._settings, layout.line.links, credentials)
        self._places = len(layout.places_of[device])
        self._slots = layout.line.machines[device].slots if device in layout.line.machines else 0
        self._status_tags = tags_of(self.kind, Block.STATUS)
        self._watch = [tag.name for tag in tags_of(self.kind, Block.WATCH)]
        self._targets: dict[tuple[TagName, ua.AttributeIds], ua.ReadValueId] = {}
        self._nodes: dict[TagName, ua.NodeId] = {}
        self._shapes: dict[TagName, _Shape] = {}

    async def __aenter__(self) -> Self:
        try:
            await self.session.open()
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

    async def subscribe(self) -> float:
        """Lets `session.changed()` tell when to look. Returns the publishing interval granted, in ms."""
        # Health too, since a CNC's own state variable changes without a new Sequence.
        return await self.session.subscribe(self._ids(["Sequence", "Health"], ua.AttributeIds.Value))

    async def learn_shapes(self, names: Sequence[TagName]) -> None:
        """Finds out the exact types and lengths to write. Done beforehand, it saves `write` two requests."""
        arrays = [name for name in names if TAGS[name].type is Type.TEXTS]
        dimensions = dict(zip(arrays, await self.read(arrays, ua.AttributeIds.ArrayDimensions), strict=True))
        for name, data in zip(names, await self.read(names), strict=True):
            value = plain(TAGS[name], data)
            declared = (dimensions[name].Value or ua.Variant()).Value if name in dimensions else None
            capacity = declared[0] if isinstance(declared, list) and len(declared) == 1 else 0
            self._shapes[name] = _Shape(
                good_variant(name, data).VariantType if isinstance(value, int) else ua.VariantType.String,
                len(value) if isinstance(value, tuple) else 0,
                capacity if isinstance(capacity, int) and 0 < capacity <= LONGEST_ARRAY else 0,
            )

    async def write(self, values: Mapping[TagName, Value]) -> None:
        """In the order given. If it fails, any of them may have been written, or may be later."""
        if unknown := [name for name in values if name not in self._shapes]:
            await self.learn_shapes(unknown)
        writes = [(self.node(name), self._variant(name, value)) for name, value in values.items()]
        for name, result in zip(values, await self.session.write(writes), strict=True):
            if not result.is_good():
                raise LinkError(f"{name} cannot be written: {result.name}")

    async def send(self, command: Command) -> None:
        await self.write(command_values(self.kind, command))

    async def offer_handover(self, place_index: int, carrier: str, handover_id: int) -> None:
        """For the bench only."""
        await self.write({"HandoverPlace": place_index, "HandoverCarrier": carrier})
        await self.write({"HandoverId": handover_id})

    def _ids(self, names: Sequence[TagName], attribute: ua.AttributeIds) -> list[ua.ReadValueId]:
        for name in names:
            if (name, attribute) not in self._targets:
                self._targets[name, attribute] = ua.ReadValueId(self.node(name), attribute)
        return [self._targets[name, attribute] for name in names]

    def _variant(self, name: TagName, value: Value) -> ua.Variant:
        shape = self._shapes[name]
        if isinstance(value, int):
            if value > INTEGERS[shape.type]:
                raise LinkError(f"{name} is of type {shape.type.name}, too narrow for {value}")
            return ua.Variant(int(value), shape.type)
        if isinstance(value, str):
            return ua.Variant(value, shape.type)
        if 0 < shape.capacity < len(value):
            raise LinkError(f"{name} holds {shape.capacity} entries, but the command has {len(value)}")
        # Not every server declares a fixed length, and padding does an array of free length no harm.
        padding = [""] * ((shape.capacity or shape.length) - len(value))
        return ua.Variant([*value, *padding], shape.type, is_array=True)


def next_handover_id(last_done: int) -> int:
    """It fits an INT, and is never the 0 that a restart may show."""
    return last_done % (2**15 - 1) + 1


def _number(name: TagName, data: ua.DataValue) -> int:
    value = plain(TAGS[name], data)
    assert isinstance(value, int)
    return value
