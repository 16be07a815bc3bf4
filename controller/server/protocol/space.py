"""The address space: adding nodes to asyncua's store, and the values that change."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace, ViewService
from asyncua.server.internal_server import InternalServer
from asyncua.ua.ua_binary import struct_to_binary

from controller.server.protocol.wire import Codes, numeric_id, status

Ids = ua.ObjectIds
_READ_ONLY = ua.AccessLevel.CurrentRead.mask


class Sample:
    """A value, encoded once however many clients are sent it."""

    __slots__ = ("encoded", "value")

    def __init__(self, value: ua.DataValue) -> None:
        self.value = value
        self.encoded = struct_to_binary(value)

    @classmethod
    def of(cls, variant: ua.Variant) -> "Sample":
        now: Any = datetime.now(UTC)
        return cls(ua.DataValue(variant, SourceTimestamp=now, ServerTimestamp=now))

    @classmethod
    def bad(cls, code: int) -> "Sample":
        return cls(ua.DataValue(StatusCode=status(code)))

    @property
    def content(self) -> Any:
        return self.value.Value.Value if self.value.Value else None

    def within(self, index_range: str | None) -> "Sample":
        """The part of an array or string that a range such as `2` or `0:9` selects."""
        if not index_range or self.value.Value is None or self.content is None:
            return self
        bounds = re.fullmatch(r"([0-9]{1,9})(?::([0-9]{1,9}))?", index_range)
        if not bounds or (bounds[2] and int(bounds[2]) <= int(bounds[1])):
            return Sample.bad(Codes.BadIndexRangeInvalid)
        first, last = int(bounds[1]), int(bounds[2] or bounds[1])
        if not isinstance(self.content, list | str | bytes) or first >= len(self.content):
            return Sample.bad(Codes.BadIndexRangeNoData)
        return Sample.of(ua.Variant(self.content[first : last + 1], self.value.Value.VariantType))


class Live:
    """A variable's changing value, and those who watch it."""

    __slots__ = ("sample", "watchers")

    def __init__(self) -> None:
        self.sample = _NO_VALUE_YET
        self.watchers: dict[object, Callable[[Sample], None]] = {}

    def set(self, sample: Sample) -> None:
        self.sample = sample
        for notify in self.watchers.values():
            notify(sample)


_NO_VALUE_YET = Sample.bad(Codes.BadWaitingForInitialData)


class Position:
    """Where a node goes: its id, its browse name, and how its parent refers to it."""

    def __init__(self, node: ua.NodeId, name: ua.QualifiedName, parent: ua.NodeId, reference: int) -> None:
        self.node = node
        self.name = name
        self.parent = parent
        self.reference = reference

    def child(
        self, name: str, reference: int = Ids.HasComponent, *, namespace: int | None = None
    ) -> "Position":
        """A child's id continues its parent's, so that ids equal browse paths. `namespace` is its name's."""
        own = self.node.NamespaceIndex
        node = ua.NodeId(ua.String(f"{self.node.Identifier!s}.{name}"), own)
        return Position(
            node, ua.QualifiedName(name, own if namespace is None else namespace), self.node, reference
        )


class _Views(ViewService):
    """asyncua walks the tree of reference types again for every reference that it looks at."""

    def __init__(self, nodes: AddressSpace) -> None:
        super().__init__(nodes)
        self._subtypes = cache(lambda kind: frozenset(ViewService(nodes)._get_sub_ref(kind)))

    def _get_sub_ref(self, ref: ua.NodeId) -> Any:
        return self._subtypes(ref) if ref in self._aspace else ()


class Space:
    def __init__(self, server: InternalServer) -> None:
        self._nodes = server.aspace
        self._management = server.node_mgt_service
        self._live: dict[ua.NodeId, Live] = {}
        self.views = _Views(server.aspace)

    def __contains__(self, node: ua.NodeId) -> bool:
        return node in self._nodes

    def live(self, node: ua.NodeId) -> Live:
        """From now on the node's value is the one given to what this returns."""
        if node not in self._live:
            self._live[node] = Live()
        return self._live[node]

    def changing(self, target: ua.ReadValueId) -> Live | None:
        return self._live.get(target.NodeId) if target.AttributeId == ua.AttributeIds.Value else None

    def read(self, target: ua.ReadValueId) -> Sample:
        if live := self.changing(target):
            return live.sample
        value = self._nodes.read_attribute_value(target.NodeId, target.AttributeId)
        sample = Sample(value)
        if target.AttributeId == ua.AttributeIds.UserAccessLevel and sample.content:
            return Sample.of(ua.Variant(_READ_ONLY, ua.VariantType.Byte))  # some standard nodes claim more
        return sample

    def set_standard(self, identifier: int, value: object, kind: ua.VariantType) -> None:
        self.live(numeric_id(identifier)).set(Sample.of(ua.Variant(value, kind)))

    def add_object(self, at: Position, description: str, kind: ua.NodeId, *, events: bool = False) -> None:
        attributes = ua.ObjectAttributes(EventNotifier=ua.Byte(events))
        self._add(at, description, ua.NodeClass.Object, attributes, kind)

    def add_object_type(self, at: Position, description: str) -> None:
        self._add(at, description, ua.NodeClass.ObjectType, ua.ObjectTypeAttributes(IsAbstract=False))

    def add_method(self, at: Position, description: str) -> None:
        attributes = ua.MethodAttributes(Executable=True, UserExecutable=True)
        self._add(at, description, ua.NodeClass.Method, attributes)

    def add_variable(
        self,
        at: Position,
        description: str,
        data_type: int,
        *,
        array: bool = False,
        kind: int = Ids.BaseDataVariableType,
        value: ua.Variant | None = None,
    ) -> None:
        attributes = ua.VariableAttributes(
            Value=value or ua.Variant(),
            DataType=numeric_id(data_type),
            ValueRank=ua.Int32(ua.ValueRank.OneDimension if array else ua.ValueRank.Scalar),
            AccessLevel=ua.Byte(_READ_ONLY),
            UserAccessLevel=ua.Byte(_READ_ONLY),
        )
        attributes.ArrayDimensions = [ua.UInt32(0)] if array else None  # type: ignore[assignment]
        kind = Ids.PropertyType if at.reference == Ids.HasProperty else kind
        self._add(at, description, ua.NodeClass.Variable, attributes, numeric_id(kind))

    def refer(self, source: ua.NodeId, reference: int, target: ua.NodeId, *, both_ways: bool = True) -> None:
        for start, end, forward in [(source, target, True), (target, source, False)][: 1 + both_ways]:
            item = ua.AddReferencesItem(
                SourceNodeId=start,
                ReferenceTypeId=numeric_id(reference),
                IsForward=forward,
                TargetNodeId=end,
            )
            self._management.add_references([item])[0].check()

    def _add(
        self,
        at: Position,
        description: str,
        node_class: ua.NodeClass,
        attributes: Any,
        kind: ua.NodeId | None = None,
    ) -> None:
        attributes.DisplayName = ua.LocalizedText(at.name.Name)
        attributes.Description = ua.LocalizedText(description)
        item = ua.AddNodesItem(
            ParentNodeId=at.parent,
            ReferenceTypeId=numeric_id(at.reference),
            RequestedNewNodeId=at.node,
            BrowseName=at.name,
            NodeClass=node_class,
            NodeAttributes=attributes,
            TypeDefinition=kind or ua.NodeId(),
        )
        self._management.add_nodes([item])[0].StatusCode.check()
