"""The topics and headers of VDA 5050, and as much of a vehicle's messages as cellctl reads."""

import json
from collections import Counter
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from controller.line.model import Line
from controller.line.problems import dotted

LARGEST_BYTES = 1_000_000
FIRST_VERSION = "2.0.0"
#: Begins the id of each action that only asks for a message.
REQUEST = "cellctl-request-"

Json = dict[str, Any]
Counted = Annotated[int, Field(ge=0, lt=2**32)]
Metres = Annotated[float, Field(ge=-1e9, le=1e9)]


class UnreadableError(Exception):
    """A message is not what its topic should carry. The text says why, and repeats nothing of the message."""


class Element(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True, allow_inf_nan=False)


class Header(Element):
    version: str = Field(pattern=r"^2\.[0-9]{1,3}(\.[0-9]{1,3})?$")
    manufacturer: str
    serial_number: str


class ConnectionState(Header):
    connection_state: Literal["ONLINE", "OFFLINE", "CONNECTIONBROKEN"]


class NodeState(Element):
    sequence_id: Counted
    released: bool


class ActionState(Element):
    action_id: str
    action_type: str | None = None
    action_description: str | None = None
    action_status: Literal["WAITING", "INITIALIZING", "RUNNING", "PAUSED", "FINISHED", "FAILED"]

    @property
    def has_ended(self) -> bool:
        return self.action_status in ("FINISHED", "FAILED")

    @property
    def is_under_way(self) -> bool:
        return not self.has_ended and self.action_status != "WAITING"


class Position(Element):
    x: Metres
    y: Metres
    map_id: str
    position_initialized: bool


class Load(Element):
    load_id: str | None = None


class Battery(Element):
    battery_charge: float
    charging: bool


class Reference(Element):
    reference_key: str
    reference_value: str | int


class Error(Element):
    error_type: str
    error_level: Literal["WARNING", "FATAL"]
    error_description: str | None = None
    error_references: tuple[Reference, ...] | None = None

    @property
    def references(self) -> dict[str, str]:
        return {each.reference_key: str(each.reference_value) for each in self.error_references or ()}

    def __str__(self) -> str:
        return shown(self.error_type + (f": {self.error_description}" if self.error_description else ""))


class Safety(Element):
    e_stop: Literal["AUTOACK", "MANUAL", "REMOTE", "NONE"]
    field_violation: bool


class State(Header):
    order_id: str
    order_update_id: Counted
    last_node_id: str
    last_node_sequence_id: Counted
    node_states: tuple[NodeState, ...]
    action_states: tuple[ActionState, ...]
    driving: bool
    paused: bool | None = None
    distance_since_last_node: float | None = None
    agv_position: Position | None = None
    loads: tuple[Load, ...] | None = None  # None if the vehicle cannot tell
    battery_state: Battery
    operating_mode: Literal["AUTOMATIC", "SEMIAUTOMATIC", "MANUAL", "SERVICE", "TEACHIN"]
    errors: tuple[Error, ...]
    safety_state: Safety

    @property
    def is_manual(self) -> bool:
        return self.operating_mode not in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def has_fault(self) -> bool:
        return any(error.error_level == "FATAL" for error in self.errors)

    @property
    def has_order(self) -> bool:
        """Whether it is carrying out an order, or waiting for more of one."""
        return bool(self.node_states) or not all(each.has_ended for each in self.work)

    @property
    def work(self) -> list[ActionState]:
        """Its actions, but for those that are no part of any order."""
        return [
            each
            for each in self.action_states
            if not each.action_id.startswith(REQUEST) and not each.action_id.endswith(".stopCharging")
        ]

    @property
    def base_ahead(self) -> list[int]:
        """The sequence ids of the released nodes that it has yet to reach."""
        return [node.sequence_id for node in self.node_states if node.released]

    def action(self, action_id: str) -> ActionState | None:
        # From the end: a vehicle may list an action once for the horizon, and again when it is released.
        return next((each for each in reversed(self.action_states) if each.action_id == action_id), None)


class OfferedAction(Element):
    action_type: str


class Features(Element):
    agv_actions: tuple[OfferedAction, ...] = ()


class Factsheet(Header):
    protocol_features: Features = Features()

    @property
    def action_types(self) -> set[str]:
        return {action.action_type for action in self.protocol_features.agv_actions}


def shown(text: str) -> str:
    """A vehicle's own words, made fit for a terminal or a log."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:200])


M = TypeVar("M", bound=Header)


class Topics:
    """Reads and writes the messages of one vehicle."""

    def __init__(self, line: Line, vehicle: str, version: str | None = None) -> None:
        """A vehicle may refuse any version but its own. So without a `version`, headers say what it says."""
        settings = line.vehicles[vehicle]
        self._manufacturer, self._serial_number = settings.manufacturer or "", settings.serial_number or ""
        self.prefix = line.vda5050.topic.format(
            manufacturer=self._manufacturer, serial_number=self._serial_number
        )
        self._own_version, self._version = version, version or FIRST_VERSION
        self._written: Counter[str] = Counter()

    def read(self, kind: type[M], payload: bytes) -> M:
        if len(payload) > LARGEST_BYTES:
            raise UnreadableError(f"it has {len(payload):,} bytes, and {LARGEST_BYTES:,} is the most")
        try:
            message = kind.model_validate_json(payload.removeprefix(b"\xef\xbb\xbf"))
        except ValidationError as errors:
            error = errors.errors(include_input=False)[0]
            if error["loc"] == ("version",):
                raise UnreadableError("its version is not 2.0 or 2.1") from None
            where = f"{dotted(error['loc'])}: " if error["loc"] else ""
            raise UnreadableError(f"{where}{error['msg']}") from None
        if (message.manufacturer, message.serial_number) != (self._manufacturer, self._serial_number):
            raise UnreadableError("its manufacturer or serialNumber is not that of its topic")
        self._version = self._own_version or message.version
        return message

    def write(self, topic: str, body: Json) -> tuple[str, bytes]:
        """The whole topic, and the payload with its header."""
        if topic == "instantActions" and self._version.split(".")[1] == "0":
            body = body | {"instantActions": body["actions"]}  # its name before 2.0, which many have kept
        header = {
            "headerId": self._written[topic] % 2**32,
            "timestamp": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%f}"[:-4] + "Z",
            "version": self._version,
            "manufacturer": self._manufacturer,
            "serialNumber": self._serial_number,
        }
        self._written[topic] += 1
        return f"{self.prefix}/{topic}", json.dumps(header | body, separators=(",", ":")).encode()
