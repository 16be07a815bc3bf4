"""One mock device's tags, at the addresses that its configuration gives them."""

import asyncio
import functools
from collections.abc import Callable
from typing import cast

from asyncua import ua

from controller.devices.opcua.addresses import addresses_of
from controller.devices.opcua.codec import values_of
from controller.devices.opcua.tags import BLANK, TAGS, Block, Tag, Type, Value, profile_of, type_of
from controller.errors import BadInputError
from controller.handshake import Status
from controller.line.layout import Layout
from controller.line.settings.links import TagName
from controller.line.settings.mock import Quirk
from simulator_plc.opcua.endpoint import Endpoint

FIXED_ARRAY_LENGTH = 128
_TEAR_SECONDS = 0.002
_WRAP = 2**15
SHORT_STRING_LENGTH = 20
_NO_VALUE_YET = ua.DataValue(None, ua.StatusCode(ua.UInt32(ua.StatusCodes.BadWaitingForInitialData)))

_USUAL_TYPES = {
    Type.NUMBER: ua.VariantType.Int32,
    Type.FLAG: ua.VariantType.Boolean,
    Type.TEXT: ua.VariantType.String,
}
_NARROW: tuple[TagName, ...] = ("Sequence", "Result", "CommandAction", "Heartbeat", "ControllerHeartbeat")


class TagBlock:
    def __init__(
        self, layout: Layout, device: str, endpoint: Endpoint, on_command: Callable[[], None]
    ) -> None:
        self._device, self._endpoint, self._on_command = device, endpoint, on_command
        profile = profile_of(layout, device)
        self._tags = profile.tags()
        self._status_tags = [tag for tag in profile.tags(Block.STATUS) if tag.field]
        self._addresses = addresses_of(layout, device)
        self._health_values = layout.devices[device].health_values
        self._quirks = endpoint.manner.quirks
        slots = max(machine.slots for machine in layout.line.machines.values())
        self._length = max(FIXED_ARRAY_LENGTH, slots) if Quirk.FIXED_ARRAYS in self._quirks else 0
        self._nodes: dict[TagName, ua.NodeId] = {}
        self._wrap = 2**7 if Quirk.BYTE_COUNTERS in self._quirks else _WRAP
        self._unscanned: dict[TagName, ua.Variant] = {}
        self._sequence = 0
        self._heartbeat = 0
        self.values: dict[TagName, Value] = {tag.name: BLANK[tag.type] for tag in self._tags}
        self.values["Health"] = self._health_values.up[0]

    async def create(self) -> None:
        server = self._endpoint
        for namespace in dict.fromkeys(self._addresses[tag.name].namespace for tag in self._tags):
            await server.register_namespace(namespace)
        namespaces = await server.get_namespace_array()
        index = self._addresses["Sequence"].node_id(namespaces).NamespaceIndex
        folder = await server.nodes.objects.add_folder(
            ua.NodeId(ua.String(f"Devices.{self._device}"), ua.Int16(1)),
            ua.QualifiedName(self._device, index),
        )
        for tag in self._tags:
            node = self._nodes[tag.name] = self._addresses[tag.name].node_id(namespaces)
            if node in server.iserver.aspace:
                continue  # shared with another device of this endpoint
            item = self._describe(tag, folder.nodeid, await self._data_type(tag))
            (added,) = server.iserver.node_mgt_service.add_nodes([item])
            added.StatusCode.check()
            if tag.writable:
                server.manner.takers[node] = functools.partial(self._take, tag)
        await self.wipe()

    async def show(self, status: Status) -> None:
        values = values_of(self._status_tags, status)
        # A state for which the device has no value is shown as the next best thing.
        own = self._health_values
        values["Health"] = (getattr(own, status.health.name.lower()) or own.down or own.manual or own.up)[0]
        changes = {name: value for name, value in values.items() if value != self.values[name]}
        if not changes:
            return
        tearing = Quirk.TORN_STATUS in self._quirks
        if tearing:  # otherwise no client is served before the end, and none could see the odd number
            await self.put("Sequence", self._sequence + 1)
        for name, value in changes.items():
            await self.put(name, value)
            if tearing:
                await asyncio.sleep(_TEAR_SECONDS)
        self._sequence = (self._sequence + 2) % self._wrap
        await self.put("Sequence", self._sequence)

    async def beat(self) -> None:
        self._heartbeat = (self._heartbeat + 1) % self._wrap
        await self.put("Heartbeat", self._heartbeat)
        unscanned, self._unscanned = self._unscanned, {}
        for name, variant in unscanned.items():
            await self._store(TAGS[name], variant)

    async def wipe(self) -> None:
        """What clients wrote does not outlast a restart."""
        self._unscanned.clear()
        for tag in self._tags:
            if tag.writable:
                await self.put(tag.name, BLANK[tag.type])
                if Quirk.UNWRITTEN_TAGS in self._quirks:
                    await self.put_raw(tag.name, _NO_VALUE_YET)

    async def put(self, name: TagName, value: Value) -> None:
        self.values[name] = value
        await self.put_raw(name, ua.DataValue(self.variant(name, value)))

    async def put_raw(self, name: TagName, data: ua.DataValue) -> None:
        """Shows anything at all, whatever its type or quality, until the device next changes the tag."""
        attribute = self._endpoint.iserver.aspace[self._nodes[name]].attributes[ua.AttributeIds.Value]
        attribute.value = data
        for handle, notify in list(attribute.datachange_callbacks.items()):
            await notify(handle, data)

    async def _take(self, tag: Tag, variant: ua.Variant) -> bool:
        is_list = tag.type.is_array
        if variant.VariantType is not self._type(tag) or bool(variant.is_array) != is_list:
            return False
        if is_list and (variant.Dimensions or (self._length and len(variant.Value or ()) != self._length)):
            return False
        if variant.VariantType is ua.VariantType.String:
            if Quirk.DROPPED_STRINGS in self._quirks or (is_list and Quirk.DROPPED_ARRAYS in self._quirks):
                return True
            if Quirk.SHORT_STRINGS in self._quirks and not is_list:
                variant = self.variant(tag.name, (variant.Value or "")[:SHORT_STRING_LENGTH])
        if Quirk.LATE_WRITES in self._quirks:
            self._unscanned[tag.name] = variant
        else:
            await self._store(tag, variant)
        return True

    async def _store(self, tag: Tag, variant: ua.Variant) -> None:
        if tag.type.is_array:
            entries = [entry or BLANK[tag.type.entry] for entry in variant.Value or ()]
            while entries and not entries[-1]:
                entries.pop()
            self.values[tag.name] = cast(Value, tuple(entries))
        else:
            self.values[tag.name] = variant.Value or BLANK[tag.type]
        await self.put_raw(tag.name, ua.DataValue(variant))
        if tag.block is Block.COMMAND:
            self._on_command()

    def _type(self, tag: Tag) -> ua.VariantType:
        if tag.name == "Health":
            return _USUAL_TYPES[type_of(tag, self._health_values)]
        if tag.name in _NARROW and Quirk.BYTE_COUNTERS in self._quirks:
            return ua.VariantType.SByte
        if tag.type.entry is Type.NUMBER and Quirk.EXACT_TYPES in self._quirks:
            return ua.VariantType.Int16 if tag.name in _NARROW else ua.VariantType.UInt32
        return _USUAL_TYPES[tag.type.entry]

    async def _data_type(self, tag: Tag) -> ua.NodeId:
        kind, server = self._type(tag), self._endpoint
        built_in = ua.NodeId(ua.Int32(kind.value))
        if Quirk.OWN_DATA_TYPES not in self._quirks:
            return built_in
        own = ua.NodeId(ua.String(f"Types.{kind.name}"), ua.Int16(1))
        if own not in server.iserver.aspace:
            await server.get_node(built_in).add_data_type(own, ua.QualifiedName(kind.name.upper(), 1))
        return own

    def variant(self, name: TagName, value: Value) -> ua.Variant:
        tag = TAGS[name]
        if isinstance(value, tuple):
            padding = [BLANK[tag.type.entry]] * (self._length - len(value))
            return ua.Variant([*value, *padding], self._type(tag), is_array=True)
        return ua.Variant(value, self._type(tag))

    def _describe(self, tag: Tag, folder: ua.NodeId, data_type: ua.NodeId) -> ua.AddNodesItem:
        node = self._nodes[tag.name]
        if node.NamespaceIndex < 2:
            raise BadInputError(f"{self._device}: the mock cannot serve {tag.name} in a standard namespace.")
        access = ua.AccessLevel.CurrentRead.mask | (ua.AccessLevel.CurrentWrite.mask if tag.writable else 0)
        attributes = ua.VariableAttributes(
            DisplayName=ua.LocalizedText(tag.name),
            Description=ua.LocalizedText(tag.meaning),
            Value=self.variant(tag.name, self.values[tag.name]),
            DataType=data_type,
            ValueRank=ua.Int32(1 if tag.type.is_array else -1),
            ArrayDimensions=[ua.UInt32(self._length)] if tag.type.is_array else [],
            AccessLevel=ua.Byte(access),
            UserAccessLevel=ua.Byte(access),
        )
        return ua.AddNodesItem(
            ParentNodeId=folder,
            ReferenceTypeId=ua.NodeId(ua.Int32(ua.ObjectIds.Organizes)),
            RequestedNewNodeId=node,
            BrowseName=ua.QualifiedName(tag.name, node.NamespaceIndex),
            NodeClass=ua.NodeClass.Variable,
            NodeAttributes=attributes,
            TypeDefinition=ua.NodeId(ua.Int32(ua.ObjectIds.BaseDataVariableType)),
        )
