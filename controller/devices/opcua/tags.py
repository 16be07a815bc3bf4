"""The tags through which the handshake passes: the one table behind links, mock, checks and exports."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum

from controller.handshake import Kind, Life, Task
from controller.line.layout import Layout
from controller.line.settings.links import HealthValues, TagName

Value = int | bool | str | tuple[str, ...] | tuple[int, ...]


class Type(StrEnum):
    """A device may use any integer type that is wide enough, and pad an array with empty strings or 0."""

    NUMBER = "Int32"
    FLAG = "Boolean"
    TEXT = "String"
    TEXTS = "String[]"
    NUMBERS = "Int32[]"

    @property
    def entry(self) -> "Type":
        """Of an array, the type of its entries. Of any other, itself."""
        return Type(self.removesuffix("[]"))

    @property
    def is_array(self) -> bool:
        return self.endswith("[]")


class Block(StrEnum):
    STATUS = "status"  # guarded by Sequence
    COMMAND = "command"  # guarded by CommandCheck
    WATCH = "watch"  # who is alive, and who commands
    HANDOVER = "handover"  # optional: only `cellctl mock --except` uses it


class Feature(StrEnum):
    """A group of tags that a device needs only in some cells. `_NEEDED` says in which.

    A feature's command tags count in the checksum only while the first of them is not blank. So a command
    that makes no use of it has the same checksum, whether or not the device has its tags.
    """

    MAGAZINE = "magazine"
    TASKS = "tasks"
    LIVES = "lives"
    TRACK = "track"


BLANK: dict[Type, Value] = {
    Type.NUMBER: 0,
    Type.FLAG: False,
    Type.TEXT: "",
    Type.TEXTS: (),
    Type.NUMBERS: (),
}
#: The fields of Command and Status that hold rows. Each has a tag that counts them, then an array a column.
ROW_TYPES: dict[str, type] = {"lives": Life, "tasks": Task}


@dataclass(frozen=True, slots=True)
class Tag:
    name: TagName
    type: Type
    block: Block
    writable: bool  # by a client; the device writes the others
    meaning: str
    kinds: frozenset[Kind]
    field: str = ""  # of Status or Command
    column: str = ""  # of that field's rows
    feature: Feature | None = None


def _status(name: TagName, type_: Type, field: str, meaning: str, *kinds: Kind) -> Tag:
    return Tag(name, type_, Block.STATUS, False, meaning, frozenset(kinds or Kind), field)


def _command(name: TagName, type_: Type, field: str, meaning: str, *kinds: Kind) -> Tag:
    return Tag(name, type_, Block.COMMAND, True, meaning, frozenset(kinds or Kind), field)


def _watch(name: TagName, type_: Type, meaning: str, *, writable: bool) -> Tag:
    return Tag(name, type_, Block.WATCH, writable, meaning, frozenset(Kind))


def _handover(name: TagName, type_: Type, meaning: str, *, writable: bool) -> Tag:
    return Tag(name, type_, Block.HANDOVER, writable, meaning, frozenset(Kind) - {Kind.VEHICLE})


def _column(count: Tag, name: TagName, type_: Type, column: str, meaning: str) -> Tag:
    return replace(count, name=name, type=type_, column=column, meaning=meaning)


def _only_with(feature: Feature, *tags: Tag) -> tuple[Tag, ...]:
    return tuple(replace(tag, feature=feature) for tag in tags)


_WORKERS = (Kind.MACHINE, Kind.INDEXER, Kind.WASHER, Kind.INSPECTOR, Kind.STATION)
_CARRIERS = (Kind.STATION, Kind.VEHICLE)
_CHANGERS = (Kind.MACHINE, Kind.STATION)
_TASKS = _command("CommandTasks", Type.NUMBER, "tasks", "How many tasks there are", Kind.INDEXER, *_CHANGERS)
_LIVES = _status("Lives", Type.NUMBER, "lives", "How many cutters' lives are listed", Kind.MACHINE)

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
    *_only_with(
        Feature.MAGAZINE, _status("Magazine", Type.TEXTS, "magazine", "The usable cutters", Kind.MACHINE)
    ),
    *_only_with(
        Feature.LIVES,
        _LIVES,
        _column(_LIVES, "LifeCutter", Type.TEXTS, "cutter", "The cutter, named as in Magazine"),
        _column(_LIVES, "LifeSeconds", Type.NUMBERS, "seconds", "The cutting that it can still do"),
    ),
    *_only_with(
        Feature.TRACK,
        _status("Node", Type.TEXT, "node", "The last node reached; empty if it cannot tell", Kind.VEHICLE),
        _status("Reached", Type.NUMBER, "reached", "How many nodes of the path it has reached", Kind.VEHICLE),
        _status("Battery", Type.NUMBER, "battery_percent", "In percent; 100 if it has none", Kind.VEHICLE),
        _status("Charging", Type.FLAG, "charging", "It is being charged", Kind.VEHICLE),
    ),
    _command("CommandBoot", Type.NUMBER, "boot", "The boot count for which the command is meant"),
    _command("CommandAction", Type.NUMBER, "action", "1 move, 2 run, 3 load, 4 retool, 5 drive, 6 charge"),
    _command("CommandCarrier", Type.TEXT, "carrier", "The pallet or tray"),
    _command("CommandOperation", Type.TEXT, "operation", "The operation, or the fixture type", *_WORKERS),
    _command("CommandSource", Type.TEXT, "source", "Where the carrier or the parts come from", *_CARRIERS),
    _command("CommandDestination", Type.TEXT, "destination", "Where they go", *_CARRIERS),
    _command("CommandTakeOff", Type.TEXTS, "take_off", "The parts or cutters to take off", *_CHANGERS),
    _command("CommandPutOn", Type.TEXTS, "put_on", "The parts or cutters to put on", *_CHANGERS),
    _command("CommandRemove", Type.TEXTS, "remove", "The parts to set aside", Kind.STATION, Kind.BENCH),
    _command("CommandCheck", Type.NUMBER, "", "The checksum of the other command tags"),
    _command("CommandId", Type.NUMBER, "id", "Higher for each new command"),
    *_only_with(
        Feature.TASKS,
        _TASKS,
        _column(_TASKS, "TaskFace", Type.NUMBERS, "face", "The pallet's face, counted from 1"),
        _column(_TASKS, "TaskPart", Type.TEXTS, "part", "The part number"),
        _column(_TASKS, "TaskSetup", Type.NUMBERS, "setup", "The setup's number in the routings"),
        _column(_TASKS, "TaskQuantity", Type.NUMBERS, "quantity", "How many parts"),
        _column(_TASKS, "TaskOperation", Type.TEXTS, "operation", "The operation; for a station, off or on"),
        _column(
            _TASKS,
            "TaskProgram",
            Type.TEXTS,
            "program",
            "The NC program, if any; for a station, the routing's revision",
        ),
    ),
    *_only_with(
        Feature.TRACK,
        _command("CommandPath", Type.TEXTS, "path", "The nodes to drive, from where it stands", Kind.VEHICLE),
        _command("CommandPickAt", Type.NUMBER, "pick_at", "Which of them it picks at, or 0", Kind.VEHICLE),
        _command(
            "CommandReleased", Type.NUMBER, "released", "How many of them it may drive to", Kind.VEHICLE
        ),
        _command("CommandCutShort", Type.FLAG, "cut_short", "No more will be released", Kind.VEHICLE),
    ),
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


@dataclass(frozen=True, slots=True)
class Profile:
    """What settles the tags that a device has."""

    kind: Kind
    features: frozenset[Feature] = frozenset(Feature)

    def tags(self, *blocks: Block) -> tuple[Tag, ...]:
        """Those of these blocks, in the table's order. With no block, all that the device must have."""
        blocks = blocks or (Block.STATUS, Block.COMMAND, Block.WATCH)
        return tuple(
            tag
            for tag in _TABLE
            if self.kind in tag.kinds
            and tag.block in blocks
            and (not tag.feature or tag.feature in self.features)
        )


_NEEDED: dict[Feature, Callable[[Layout, str], bool]] = {
    Feature.MAGAZINE: lambda layout, _: bool(layout.line.tooling.slots),
    Feature.LIVES: lambda layout, device: getattr(layout.devices[device], "reports_life", False),
    Feature.TRACK: lambda layout, _: layout.line.transport.layout is not None,
    Feature.TASKS: lambda layout, device: any(layout.shared_setups_at(device)),
}


def profile_of(layout: Layout, device: str) -> Profile:
    return Profile(layout.kinds[device], frozenset(each for each in Feature if _NEEDED[each](layout, device)))
