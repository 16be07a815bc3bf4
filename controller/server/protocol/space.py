"""The address space: adding nodes to asyncua's store, and the values that change."""

from collections.abc import Callable, Collection
from copy import copy
from datetime import UTC, datetime
from functools import cache
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace, AttributeValue, NodeData, ViewService
from asyncua.server.internal_server import InternalServer

from controller.server.protocol.sample import Sample
from controller.server.protocol.wire import Codes, numeric_id

Ids = ua.ObjectIds
_Attributes = ua.AttributeIds
_READ_ONLY = ua.AccessLevel.CurrentRead.mask
_STRUCTURE = ua.VariantType.ExtensionObject
_BINARY = ua.QualifiedName("Default Binary")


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


def _fixed(value: object, kind: ua.VariantType) -> AttributeValue:
    return AttributeValue(ua.DataValue(ua.Variant(value, kind, is_array=False)))


def _attribute(node: NodeData, attribute: ua.AttributeIds) -> Any:
    stored = node.attributes[attribute].value
    return stored and stored.Value and stored.Value.Value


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
        #: The first node of each sort, and how its parent refers to it.
        self._firsts: dict[object, tuple[NodeData, ua.ReferenceDescription]] = {}
        self._started_at = datetime.now(UTC)
        self.views = _Views(server.aspace)

    def __contains__(self, node: ua.NodeId) -> bool:
        return node in self._nodes

    def live(self, node: ua.NodeId) -> Live:
        """From now on the node's value is the one given to what this returns."""
        if node not in self._live:
            self._live[node] = Live()
        return self._live[node]

    def changing(self, target: ua.ReadValueId) -> Live | None:
        is_plain_value = target.AttributeId == ua.AttributeIds.Value and not target.DataEncoding.Name
        return self._live.get(target.NodeId) if is_plain_value or self._is_structure(target) else None

    def _is_structure(self, target: ua.ReadValueId) -> bool:
        """Only a structure can be asked for in an encoding, and binary is the only one."""
        if target.AttributeId != ua.AttributeIds.Value or target.DataEncoding != _BINARY:
            return False
        return self.read(ua.ReadValueId(target.NodeId, target.AttributeId)).variant.VariantType is _STRUCTURE

    def read(self, target: ua.ReadValueId) -> Sample:
        if live := self.changing(target):
            return live.sample
        stored = self._nodes.read_attribute_value(target.NodeId, target.AttributeId)
        variant = stored.Value or ua.Variant()
        if stored.StatusCode and stored.StatusCode.is_bad():
            return Sample.bad(stored.StatusCode.value)
        if target.DataEncoding.Name and not self._is_structure(target):
            is_other = target.AttributeId == ua.AttributeIds.Value and target.DataEncoding != _BINARY
            return Sample.bad(Codes.BadDataEncodingUnsupported if is_other else Codes.BadDataEncodingInvalid)
        if target.AttributeId == ua.AttributeIds.Value:
            if variant.Value is None and self._is_instance(target.NodeId):
                return Sample.bad(Codes.BadNotReadable)  # of a part of the standard that is not served
            return Sample.of(variant, self._started_at)
        if target.AttributeId == ua.AttributeIds.UserAccessLevel and variant.Value:
            variant = ua.Variant(_READ_ONLY, ua.VariantType.Byte)  # some standard nodes claim more
        return Sample.attribute(variant)

    def _is_instance(self, node: ua.NodeId) -> bool:
        """Types and their members have no values."""
        kinds = {each.ReferenceTypeId.Identifier for each in self._nodes[node].references if each.IsForward}
        return Ids.HasTypeDefinition in kinds and Ids.HasModellingRule not in kinds

    def is_reference_type(self, node: ua.NodeId) -> bool:
        node_class = self._nodes.read_attribute_value(node, ua.AttributeIds.NodeClass).Value
        return node_class is not None and node_class.Value == ua.NodeClass.ReferenceType

    def unlist(self, parent: ua.NodeId, names: Collection[str]) -> None:
        """Browsing no longer finds these children."""
        node = self._nodes[parent]
        node.references = [each for each in node.references if each.BrowseName.Name not in names]

    def remove(self, node: ua.NodeId) -> None:
        """With all beneath it. Whoever watches one of them is told, and hears again if it comes back."""
        data = self._nodes[node]
        del self._nodes[node]
        if live := self._live.get(node):
            live.set(Sample.bad(Codes.BadNodeIdUnknown))
        for reference in data.references:
            if reference.NodeId not in self._nodes:
                continue
            if not reference.IsForward:
                parent = self._nodes[reference.NodeId]
                parent.references = [each for each in parent.references if each.NodeId != node]
            elif reference.ReferenceTypeId.Identifier != Ids.HasTypeDefinition:
                self.remove(reference.NodeId)

    def set_standard(self, identifier: int, value: object, kind: ua.VariantType) -> None:
        self.live(numeric_id(identifier)).set(
            Sample.of(ua.Variant(value, kind, is_array=isinstance(value, list)))
        )

    def add_object(self, at: Position, description: str, kind: ua.NodeId, *, events: bool = False) -> None:
        sort = description, at.reference, kind, events
        if not self._add_like(sort, at):
            attributes = ua.ObjectAttributes(EventNotifier=ua.Byte(events))
            self._add(at, description, ua.NodeClass.Object, attributes, kind)
            self._keep(sort, at)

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
        sort = description, at.reference, kind, data_type, array
        if value is None and self._add_like(sort, at):
            return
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
        if value is None:
            self._keep(sort, at)

    def _keep(self, sort: object, at: Position) -> None:
        node = copy(self._nodes[at.node])
        node.references = list(node.references)
        self._firsts[sort] = node, self._nodes[at.parent].references[-1]

    def _add_like(self, sort: object, at: Position) -> bool:
        """Copies the first node of this sort, if there is one. Through asyncua, a big shop takes seconds."""
        if sort not in self._firsts or at.node in self._nodes:
            return False
        (first, down), parent, node = self._firsts[sort], self._nodes[at.parent], NodeData(at.node)
        up, definition = first.references
        up, down = copy(up), copy(down)
        node.attributes = first.attributes | {_Attributes.NodeId: _fixed(at.node, ua.VariantType.NodeId)}
        down.NodeId = at.node
        if at.name != down.BrowseName:
            down.BrowseName, down.DisplayName = at.name, ua.LocalizedText(at.name.Name)
            node.attributes[_Attributes.BrowseName] = _fixed(at.name, ua.VariantType.QualifiedName)
            node.attributes[_Attributes.DisplayName] = _fixed(down.DisplayName, ua.VariantType.LocalizedText)
        up.NodeId = at.parent
        up.BrowseName = _attribute(parent, _Attributes.BrowseName)
        up.DisplayName = _attribute(parent, _Attributes.DisplayName)
        up.NodeClass = _attribute(parent, _Attributes.NodeClass)
        node.references = [up, definition]
        parent.references.append(down)
        self._nodes[at.node] = node
        return True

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
