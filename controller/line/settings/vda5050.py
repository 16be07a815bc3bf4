"""What all VDA 5050 vehicles of a line have in common."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool, StrictFloat, StrictInt, StrictStr

from controller.line.settings.base import Section

#: The schemes of an endpoint that is an MQTT broker, with their usual ports.
BROKER_PORTS = {"mqtt": 1883, "mqtts": 8883}

OptionalKey = Literal[
    "nodePosition",
    "theta",
    "maxSpeed",
    "maxHeight",
    "minHeight",
    "orientation",
    "orientationType",
    "rotationAllowed",
    "maxRotationSpeed",
    "trajectory",
    "loadId",
    "stationName",
    "height",
]


def _level(text: str) -> str:
    if not text.isprintable() or set(text) & set("/+#$"):
        raise ValueError("take out each /, +, # and $, which MQTT reserves, and any control character")
    return text


def _topic(text: str) -> str:
    if "{serial_number}" not in text:
        raise ValueError("put {serial_number} where the vehicle's serial number goes")
    rest = text.replace("{serial_number}", "").replace("{manufacturer}", "")
    if not rest.isprintable() or set(rest) & set("+#{}") or text.endswith("/"):
        raise ValueError("write it like uagv/v2/{manufacturer}/{serial_number}, with no +, # or final /")
    return text


TopicLevel = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_level)]


class Vda5050Settings(Section):
    topic: Annotated[str, Field(max_length=500), AfterValidator(_topic)] = (
        "uagv/v2/{manufacturer}/{serial_number}"
    )
    """What comes before `/order`, `/state` and the other topics of a vehicle."""
    mqtt_version: Literal["5", "3.1.1"] = "5"
    """Only with 5 can the broker be asked to hold back oversized messages."""
    load_parameters: dict[str, StrictBool | StrictInt | StrictFloat | StrictStr] = {}
    """Parameters of every pick and drop, such as `{ stationType = "floor", loadType = "EPAL" }`."""
    leave_out: tuple[OptionalKey, ...] = ()
    """Optional keys of an order that the vehicles cannot take, such as `["trajectory"]`."""
    at_node_metres: float = Field(default=0.5, gt=0, le=100)
    """A vehicle that is no further than this from a node stands at it."""
    state_seconds: float = Field(default=30, gt=0, le=3600)
    """The longest that a vehicle goes without sending its state. `links.timeout_seconds` later it is lost."""
