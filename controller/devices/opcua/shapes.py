"""How a device wants a tag written: its exact type, and the length of an array."""

from collections.abc import Sequence
from dataclasses import dataclass

from asyncua import ua

from controller.devices.opcua.codec import INTEGERS, LONGEST_ARRAY, is_unwritten, plain
from controller.devices.opcua.errors import TagError
from controller.devices.opcua.session import Session
from controller.devices.opcua.tags import BLANK, Tag, Type, Value

_ATTRIBUTES = (
    ua.AttributeIds.Value,
    ua.AttributeIds.DataType,
    ua.AttributeIds.ValueRank,
    ua.AttributeIds.ArrayDimensions,
)
_DEEPEST_SUBTYPE = 8
#: What is written to a tag whose data type leaves the choice open.
_CHOICES = {
    ua.ObjectIds.Number: ua.VariantType.Int32,
    ua.ObjectIds.Integer: ua.VariantType.Int32,
    ua.ObjectIds.UInteger: ua.VariantType.UInt32,
    ua.ObjectIds.Enumeration: ua.VariantType.Int32,
}
_USUAL = {Type.NUMBER: ua.VariantType.Int32, Type.FLAG: ua.VariantType.Boolean}


@dataclass(frozen=True, slots=True)
class Shape:
    tag: Tag
    type: ua.VariantType
    length: int  # of an array as it stands
    capacity: int  # of an array of fixed length; otherwise 0

    def variant(self, value: Value) -> ua.Variant:
        name = self.tag.name
        for each in value if isinstance(value, tuple) else (value,):
            if isinstance(each, int) and each > INTEGERS.get(self.type, each):
                raise TagError(f"{name} is of type {self.type.name}, too narrow for {each}; widen it")
        if isinstance(value, int) and self.type in INTEGERS:
            return ua.Variant(int(value), self.type)
        if not isinstance(value, tuple):
            return ua.Variant(value, self.type)
        if 0 < self.capacity < len(value):
            raise TagError(f"{name} holds {self.capacity} entries, but the command has {len(value)}")
        # Not every server declares a fixed length, and padding does an array of free length no harm.
        padding = [BLANK[self.tag.type.entry]] * ((self.capacity or self.length) - len(value))
        return ua.Variant([*value, *padding], self.type, is_array=True)


async def read_shapes(session: Session, tags: Sequence[tuple[Tag, ua.NodeId]]) -> list[Shape]:
    found = iter(await session.read([ua.ReadValueId(node, it) for _, node in tags for it in _ATTRIBUTES]))
    shapes = []
    for tag, _ in tags:
        data = next(found)
        data_type, rank, dimensions = ((next(found).Value or ua.Variant()).Value for _ in _ATTRIBUTES[1:])
        if is_unwritten(tag, data):  # so only its attributes can tell
            # A negative rank other than -1 allows both a scalar and an array.
            is_array = rank >= 0 if isinstance(rank, int) and rank >= -1 else tag.type.is_array
            kind = await _built_in(session, tag, data_type)
            blank: object = [] if is_array else "" if kind is ua.VariantType.String else 0
            data = ua.DataValue(ua.Variant(blank, kind, is_array=is_array))
        value = plain(tag, data)
        assert data.Value
        is_fixed = isinstance(value, tuple) and isinstance(dimensions, list) and len(dimensions) == 1
        capacity = dimensions[0] if is_fixed else 0
        shapes.append(
            Shape(
                tag,
                ua.VariantType.String if tag.type.entry is Type.TEXT else data.Value.VariantType,
                len(value) if isinstance(value, tuple) else 0,
                capacity if isinstance(capacity, int) and 0 < capacity <= LONGEST_ARRAY else 0,
            )
        )
    return shapes


async def _built_in(session: Session, tag: Tag, data_type: object) -> ua.VariantType:
    """The type in which values of a data type travel. Makers derive their own, such as DWORD and STRING."""
    for _ in range(_DEEPEST_SUBTYPE):
        if not isinstance(data_type, ua.NodeId):
            break
        if data_type.NamespaceIndex == 0 and isinstance(number := data_type.Identifier, int):
            if number in (ua.ObjectIds.Null, ua.ObjectIds.BaseDataType):
                return _USUAL.get(tag.type.entry, ua.VariantType.String)
            if number < ua.ObjectIds.BaseDataType:
                return ua.VariantType(number)
            if number in _CHOICES:
                return _CHOICES[number]
        data_type = await session.supertype(data_type)
    raise TagError(f"{tag.name} has no value yet, and its DataType is unknown; give it a first value")
