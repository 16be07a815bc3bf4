"""Commands and statuses as the values of tags, and back."""

import itertools
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from asyncua import ua

from controller.devices.opcua.errors import TagError
from controller.devices.opcua.tags import BLANK, ROW_TYPES, TAGS, Block, Feature, Profile, Tag, Type, Value
from controller.handshake import Action, Command, Health, Result, Status
from controller.line.settings.links import HealthValues, TagName

LONGEST_TEXT = 254  # the most that a PLC's STRING holds
ENOUGH_TEXT = 80  # what docs/handshake.md asks of a device
LONGEST_ARRAY = 2000
LARGEST_NUMBER = 2**31 - 1

#: The largest value of each integer type.
INTEGERS = {
    ua.VariantType.SByte: 2**7 - 1,
    ua.VariantType.Byte: 2**8 - 1,
    ua.VariantType.Int16: 2**15 - 1,
    ua.VariantType.UInt16: 2**16 - 1,
    ua.VariantType.Int32: 2**31 - 1,
    ua.VariantType.UInt32: 2**32 - 1,
    ua.VariantType.Int64: 2**63 - 1,
    ua.VariantType.UInt64: 2**64 - 1,
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_NO_VALUE_YET = ("BadWaitingForInitialData", "UncertainInitialValue", "BadNoValue")
#: In the checksum's order: the tags that always count, and then those of each feature.
CHECKED_TAGS = {
    feature: tags
    for feature in (None, *Feature)
    if (
        tags := [
            it for it in TAGS.values() if it.block is Block.COMMAND and it.field and it.feature is feature
        ]
    )
}


def checksum(values: Mapping[TagName, Value]) -> int:
    """CommandCheck, as docs/handshake.md defines it. A tag that the device lacks counts as blank."""
    data = bytearray()
    for feature, tags in CHECKED_TAGS.items():
        if feature and not _unpadded(values.get(tags[0].name, 0)):
            continue
        for tag, value in _meant(tags, values):
            if not isinstance(value, tuple):
                data += _bytes(value)
            else:
                data += b"".join(map(_bytes, value)) + (b"" if tag.column else b"\0")
    return zlib.crc32(data) & LARGEST_NUMBER


def _bytes(value: int | str) -> bytes:
    return value.encode() + b"\0" if isinstance(value, str) else (value % 2**32).to_bytes(4, "little")


def _unpadded(value: Any) -> Any:
    return tuple(filter(None, value)) if isinstance(value, tuple) else value


def _meant(tags: Iterable[Tag], values: Mapping[TagName, Value]) -> Iterator[tuple[Tag, Any]]:
    """Each value without its padding. A column has an entry for each row, even a blank one."""
    rows = 0
    for tag in tags:
        value: Any = values.get(tag.name, BLANK[tag.type])
        if tag.column:
            yield tag, (*value, *[BLANK[tag.type.entry]] * (rows - len(value)))[:rows]
            continue
        if tag.field in ROW_TYPES:
            rows = max(0, min(value, LONGEST_ARRAY))
        yield tag, _unpadded(value)


def values_of(tags: Iterable[Tag], record: Command | Status) -> dict[TagName, Value]:
    values: dict[TagName, Value] = {}
    for tag in tags:
        value: Any = getattr(record, tag.field) if tag.field else 0
        if tag.field in ROW_TYPES:
            value = tuple(getattr(row, tag.column) for row in value) if tag.column else len(value)
        values[tag.name] = value
    return values


def _fields(values: Mapping[TagName, Value]) -> dict[str, Any]:
    """The reverse of `values_of`."""
    fields: dict[str, Any] = {}
    columns: dict[str, dict[str, Any]] = {}
    for tag, value in _meant((tag for tag in TAGS.values() if tag.field and tag.name in values), values):
        if tag.column:
            columns.setdefault(tag.field, {})[tag.column] = value
        else:
            fields[tag.field] = value
    for field, table in columns.items():
        rows = zip(*table.values(), strict=True)
        fields[field] = tuple(ROW_TYPES[field](**dict(zip(table, row, strict=True))) for row in rows)
    return fields


def command_values(profile: Profile, command: Command) -> dict[TagName, Value]:
    values = values_of(profile.tags(Block.COMMAND), command)
    values["CommandCheck"] = checksum(values)
    values["CommandId"] = values.pop(
        "CommandId"
    )  # written last, for a device that looks only when it changes
    return values


def difference(name: TagName, written: Value, shown: Value) -> str:
    """What is wrong with a tag that was written and then read back, and the cure; or an empty string."""
    if isinstance(written, tuple) and isinstance(shown, tuple):
        wanted, kept = _unpadded(written), _unpadded(shown)
        if kept and len(kept) < len(wanted):
            return f"{name} keeps only {len(kept)} of {len(wanted)} entries; make the array longer"
        pairs = itertools.zip_longest(wanted, kept, fillvalue=BLANK[TAGS[name].type.entry])
        return next(filter(None, (difference(name, *pair) for pair in pairs)), "")
    if shown == written:
        return ""
    if isinstance(written, str) and isinstance(shown, str) and shown and written.startswith(shown):
        enough = max(ENOUGH_TEXT, len(written.encode()))
        return f"{name} cuts off text after {len(shown)} characters; make it hold {enough}"
    if isinstance(written, str) and shown and not written.isascii():
        return f"{name} turns {written!r} into {shown!r}; have it keep UTF-8, or keep the names to ASCII"
    strings = "that the server can write strings, and " if isinstance(written, str) else ""
    return (
        f"{name} does not keep what is written to it, though the server answers Good; "
        f"check {strings}that the program does not overwrite it"
    )


def command_from(values: Mapping[TagName, Value]) -> Command | None:
    """What a command block holds, if it is whole."""
    if checksum(values) != values["CommandCheck"] or values["CommandAction"] not in set(Action):
        return None
    fields = _fields({name: value for name, value in values.items() if TAGS[name].block is Block.COMMAND})
    return Command(**{**fields, "action": Action(fields["action"])})


def good_variant(name: TagName, data: ua.DataValue) -> ua.Variant:
    if data.StatusCode is not None and not data.StatusCode.is_good():
        status = data.StatusCode.name
        cure = "; have the program give it a value at its start" if status in _NO_VALUE_YET else ""
        raise TagError(f"{name} reads as {status}{cure}")
    return data.Value or ua.Variant()


def is_unwritten(tag: Tag, data: ua.DataValue) -> bool:
    """Whether this is a tag for clients that has no value until one of them writes it."""
    if not tag.writable:
        return False
    if data.StatusCode is not None and not data.StatusCode.is_good():
        return data.StatusCode.name in _NO_VALUE_YET
    return data.Value is None or data.Value.VariantType is ua.VariantType.Null


def plain(tag: Tag, data: ua.DataValue) -> Value:
    """What was read, if it is of good quality and of the tag's type. An array keeps its padding."""
    if is_unwritten(tag, data):
        return BLANK[tag.type]
    variant = good_variant(tag.name, data)
    if bool(variant.is_array) == tag.type.is_array:
        if tag.type.is_array and len(variant.Value or ()) > LONGEST_ARRAY:
            raise TagError(f"{tag.name} has {len(variant.Value)} entries; the most is {LONGEST_ARRAY}")
        if tag.type is Type.NUMBER and variant.VariantType in INTEGERS:
            return int(variant.Value)
        if tag.type is Type.FLAG and variant.VariantType is ua.VariantType.Boolean:
            return bool(variant.Value)
        if tag.type is Type.TEXT and variant.VariantType is ua.VariantType.String:
            return _text(tag, variant.Value)
        if tag.type is Type.TEXTS and variant.VariantType is ua.VariantType.String:
            return tuple(_text(tag, text) for text in variant.Value or ())
        if tag.type is Type.NUMBERS and variant.VariantType in INTEGERS:
            if any(isinstance(entry, list) for entry in variant.Value or ()):
                raise TagError(f"{tag.name} has more than one dimension")
            return tuple(map(int, variant.Value or ()))
    if variant.VariantType is ua.VariantType.Null and tag.type in (Type.TEXT, Type.TEXTS):
        return BLANK[tag.type]  # how some servers show a string that was never set
    found = variant.VariantType.name + ("[]" if variant.is_array else "")
    raise TagError(f"{tag.name} is of type {found}, not {tag.type}")


def _text(tag: Tag, text: object) -> str:
    if text is None:
        return ""
    if not isinstance(text, str):
        raise TagError(f"{tag.name} has more than one dimension")
    text = text.rstrip("\0 ")  # a string of fixed length
    if len(text) > LONGEST_TEXT or _CONTROL_CHARACTER.search(text):
        raise TagError(f"{tag.name} holds {text[:20]!r}, which is too long or not text")
    return text


def health_from(data: ua.DataValue, meanings: HealthValues) -> Health:
    value = good_variant("Health", data).Value
    if isinstance(value, ua.LocalizedText):
        value = value.Text
    for health in Health:
        if any(type(own) is type(value) and own == value for own in getattr(meanings, health.name.lower())):
            return health
    raise TagError(f"Health is {repr(value)[:40]}, to which health_values gives no meaning")


def status_from(
    tags: tuple[Tag, ...],
    data: Mapping[TagName, ua.DataValue],
    meanings: HealthValues,
    *,
    places: int,
    slots: int,
) -> Status:
    """Raises TagError unless these values of the status tags are something that a device could mean."""
    values: dict[TagName, Value] = {"Health": health_from(data["Health"], meanings)}
    for tag in tags:
        if tag.field and tag.name not in values:
            value = values[tag.name] = plain(tag, data[tag.name])
            # Boot is only compared and handed back, so it may use all of its type.
            if isinstance(value, int) and (value < 0 or (value > LARGEST_NUMBER and tag.name != "Boot")):
                raise TagError(f"{tag.name} is {value}, which is out of range")
    fields = _fields(values)
    try:
        fields["result"] = Result(fields["result"])
    except ValueError:
        raise TagError(f"Result is {fields['result']}, which is no result") from None
    if fields["finished"] > fields["accepted"]:
        raise TagError(f"Finished ({fields['finished']}) is above Accepted ({fields['accepted']})")

    shown: Any = values["Places"]  # with its blanks
    if len(shown) < places or any(shown[places:]):
        raise TagError(f"Places has {len(shown)} entries, but the device has {places}")
    carriers = [carrier for carrier in shown if carrier]
    if len(set(carriers)) < len(carriers):
        raise TagError("Places shows one carrier in two places")
    fields["places"] = shown[:places]
    for field in ("rejects", "magazine"):
        fields[field] = tuple(dict.fromkeys(fields.get(field, ())))
    if len(fields["magazine"]) > slots:
        raise TagError(f"Magazine lists {len(fields['magazine'])} cutters, but has {slots} slots")
    return Status(**fields)
