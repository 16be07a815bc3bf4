"""The tags through which the handshake passes: the one table behind links, mock, checks and exports."""

from dataclasses import dataclass
from enum import StrEnum

from controller.handshake import Kind
from controller.line.settings.links import HealthValues, TagName

Value = int | bool | str | tuple[str, ...]


class Type(StrEnum):
    """A device may use any integer type that is wide enough, and pad an array with empty strings."""

    NUMBER = "Int32"
    FLAG = "Boolean"
    TEXT = "String"
    TEXTS = "String[]"


class Block(StrEnum):
    STATUS = "status"  # guarded by Sequence
    COMMAND = "command"  # guarded by CommandCheck
    WATCH = "watch"  # who is alive, and who commands
    HANDOVER = "handover"  # optional: only `cellctl mock --except` uses it


BLANK: dict[Type, Value] = {Type.NUMBER: 0, Type.FLAG: False, Type.TEXT: "", Type.TEXTS: ()}


@dataclass(frozen=True, slots=True)
class Tag:
    name: TagName
    type: Type
    block: Block
    writable: bool  # by a client; the device writes the others
    meaning: str
    kinds: frozenset[Kind]
    field: str = ""  # of Status or Command


def _status(name: TagName, type_: Type, field: str, meaning: str, *kinds: Kind) -> Tag:
    return Tag(name, type_, Block.STATUS, False, meaning, frozenset(kinds or Kind), field)


def _command(name: TagName, type_: Type, field: str, meaning: str, *kinds: Kind) -> Tag:
    return Tag(name, type_, Block.COMMAND, True, meaning, frozenset(kinds or Kind), field)


def _watch(name: TagName, type_: Type, meaning: str, *, writable: bool) -> Tag:
    return Tag(name, type_, Block.WATCH, writable, meaning, frozenset(Kind))


def _handover(name: TagName, type_: Type, meaning: str, *, writable: bool) -> Tag:
    return Tag(name, type_, Block.HANDOVER, writable, meaning, frozenset(Kind) - {Kind.VEHICLE})


_WORKERS = (Kind.MACHINE, Kind.INDEXER, Kind.WASHER, Kind.INSPECTOR, Kind.STATION)
_CARRIERS = (Kind.STATION, Kind.VEHICLE)
_CHANGERS = (Kind.MACHINE, Kind.STATION)

_TABLE = (
    _status("Sequence", Type.NUMBER, "", "Odd while the status is being changed; a new even number after"),
    _status("Boot", Type.NUMBER, "boot", "Goes up at each restart"),
    _status("Health", Type.NUMBER, "health", "1 up, 2 down, 3 manual"),
    _status("Accepted", Type.NUMBER, "accepted", "The id of the last command taken"),
    _status("Finished", Type.NUMBER, "finished", "The id of the last command that ended"),
    _status("Result", Type.NUMBER, "result", "How that command ended"),
    _status("Places", Type.TEXTS, "places", "The carrier at each place, or an empty string"),
    _status("Request", Type.FLAG, "request", "Ready for the next pallet", Kind.STATION),
    _status("Loaded", Type.NUMBER, "loaded", "How many parts the ended command put on", Kind.STATION),
    _status("Rejects", Type.TEXTS, "rejects", "The serial numbers that it failed", Kind.INSPECTOR),
    _status("Magazine", Type.TEXTS, "magazine", "The usable cutters", Kind.MACHINE),
    _command("CommandBoot", Type.NUMBER, "boot", "The boot count for which the command is meant"),
    _command("CommandAction", Type.NUMBER, "action", "1 move, 2 run, 3 load, 4 retool"),
    _command("CommandCarrier", Type.TEXT, "carrier", "The pallet or tray"),
    _command("CommandOperation", Type.TEXT, "operation", "The operation, or the fixture type", *_WORKERS),
    _command("CommandSource", Type.TEXT, "source", "Where the carrier or the parts come from", *_CARRIERS),
    _command("CommandDestination", Type.TEXT, "destination", "Where they go", *_CARRIERS),
    _command("CommandTakeOff", Type.TEXTS, "take_off", "The parts or cutters to take off", *_CHANGERS),
    _command("CommandPutOn", Type.TEXTS, "put_on", "The parts or cutters to put on", *_CHANGERS),
    _command("CommandRemove", Type.TEXTS, "remove", "The parts to set aside", Kind.STATION, Kind.BENCH),
    _command("CommandCheck", Type.NUMBER, "", "The checksum of the other command tags"),
    _command("CommandId", Type.NUMBER, "id", "Higher for each new command"),
    _watch("Heartbeat", Type.NUMBER, "Changes at least once a second while the program runs", writable=False),
    _watch("ControllerId", Type.TEXT, "The controller that commands this device, if any", writable=True),
    _watch("ControllerHeartbeat", Type.NUMBER, "Changes while that controller is there", writable=True),
    _handover("HandoverPlace", Type.NUMBER, "A place, counted from 0", writable=True),
    _handover("HandoverCarrier", Type.TEXT, "What a simulated vehicle has left there", writable=True),
    _handover("HandoverId", Type.NUMBER, "Differs from HandoverDone while one is due", writable=True),
    _handover("HandoverDone", Type.NUMBER, "The last HandoverId that Places shows", writable=False),
)
TAGS: dict[TagName, Tag] = {tag.name: tag for tag in _TABLE}


def type_of(tag: Tag, health_values: HealthValues) -> Type:
    """Health has the type of the device's own state values."""
    if tag.name != "Health":
        return tag.type
    return {bool: Type.FLAG, int: Type.NUMBER, str: Type.TEXT}[type(health_values.up[0])]


def tags_of(kind: Kind, *blocks: Block) -> tuple[Tag, ...]:
    """The tags of these blocks, in the table's order. With no block, all that such a device must have."""
    blocks = blocks or (Block.STATUS, Block.COMMAND, Block.WATCH)
    return tuple(tag for tag in _TABLE if kind in tag.kinds and tag.block in blocks)
