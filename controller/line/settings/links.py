"""How the controller reaches its devices."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PositiveInt, StrictBool, StrictInt, StrictStr, model_validator

from controller.line.settings.base import Section
from controller.line.settings.vda5050 import BROKER_PORTS

# controller/devices/opcua/tags.py says what each of them is.
TagName = Literal[
    "Sequence",
    "Boot",
    "Health",
    "Accepted",
    "Finished",
    "Result",
    "Places",
    "Request",
    "Loaded",
    "Rejects",
    "Magazine",
    "Lives",
    "LifeCutter",
    "LifeSeconds",
    "Node",
    "Reached",
    "Battery",
    "Charging",
    "Heartbeat",
    "CommandBoot",
    "CommandAction",
    "CommandCarrier",
    "CommandOperation",
    "CommandSource",
    "CommandDestination",
    "CommandTakeOff",
    "CommandPutOn",
    "CommandRemove",
    "CommandCheck",
    "CommandId",
    "CommandTasks",
    "TaskFace",
    "TaskPart",
    "TaskSetup",
    "TaskQuantity",
    "TaskOperation",
    "TaskProgram",
    "CommandPath",
    "CommandPickAt",
    "CommandReleased",
    "CommandCutShort",
    "ControllerId",
    "ControllerHeartbeat",
    "HandoverPlace",
    "HandoverCarrier",
    "HandoverId",
    "HandoverDone",
]

ADDRESS = re.compile(
    r"(?:nsu=(?P<namespace>[^;]+);)?"
    r"(?:s=(?P<text>.+)|i=(?P<number>[0-9]{1,10})|g=(?P<guid>[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})"
    r"|b=(?P<base64>(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{4}|[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{2}==)))"
)


def _address(text: str) -> str:
    if text.startswith("ns="):
        raise ValueError(
            "a namespace's index can change, so name it by URI: write nsu=URI; in place of ns=N;"
        )
    match = ADDRESS.fullmatch(text)
    if not match or int(match["number"] or 0) >= 2**32:
        raise ValueError("write a node id as s=TEXT, i=NUMBER, g=GUID or b=BASE64, after nsu=URI; if need be")
    return text


def _pattern(text: str) -> str:
    if "{tag}" not in text:
        raise ValueError("put {tag} where the tag's name goes")
    return text


def _endpoint(text: str) -> str:
    if "@" in text:
        raise ValueError(
            "take the account out of the address, and give user with password_file or password_env"
        )
    try:
        url = urlsplit(text)
        if url.scheme == "opc.tcp" and url.hostname and url.hostname.encode("idna") and url.port:
            return text
    except ValueError:
        pass
    raise ValueError("write it as opc.tcp://HOST:PORT")


def vehicle_endpoint(text: str) -> str:
    if "@" in text:
        return _endpoint(text)
    try:
        url = urlsplit(text)
        has_more = url.path.strip("/") or url.query or url.fragment or url.port == 0
        if url.scheme not in BROKER_PORTS:
            return _endpoint(text)
        if text.startswith("mqtt") and url.hostname and url.hostname.encode("idna") and not has_more:
            return text
    except ValueError:
        pass
    raise ValueError(
        "write it as opc.tcp://HOST:PORT or, for VDA 5050, as mqtt://HOST:PORT or mqtts://HOST:PORT"
    )


Address = Annotated[str, AfterValidator(_address)]
StateValue = StrictBool | StrictInt | StrictStr


class LinkSettings(Section):
    publishing_interval_ms: float = Field(default=10, ge=1, le=10_000)
    """The interval asked of each device's subscription."""
    polling_interval_ms: float = Field(default=100, ge=10, le=60_000)
    """How often a device is read if its server will not grant a subscription."""
    heartbeat_seconds: float = Field(default=1, ge=0.01, le=60)
    """How often each device is read unprompted, and sent a heartbeat and any command it has not taken."""
    timeout_seconds: float = Field(default=10, gt=0, le=600)
    """A device is lost once it has not answered, or its heartbeat has stood still, for this long."""
    retry_seconds: float = Field(default=1, ge=0.01, le=600)
    """The longest pause between two attempts to connect; 30 times this if the server answers but refuses."""
    login_retry_seconds: float = Field(default=60, gt=0, le=86_400)
    """The pause after a refused login, lest the account be locked. It grows to 16 times this."""
    takeover_seconds: float = Field(default=5, gt=0, le=600)
    """How long another controller's heartbeat must stand still before this one takes its device."""
    certificate: Path = Path("links/controller.der")
    """What the controller shows to secured devices, relative to `state_dir`. Made if it is missing."""
    private_key: Path = Path("links/controller.key")
    """That certificate's key."""

    @model_validator(mode="after")
    def _outlast_a_heartbeat(self) -> Self:
        if min(self.timeout_seconds, self.takeover_seconds) < 2 * self.heartbeat_seconds:
            raise ValueError("make timeout_seconds and takeover_seconds at least twice heartbeat_seconds")
        return self


class HealthValues(Section):
    """What a device's own state variable shows. Any other value is not believed."""

    up: tuple[StateValue, ...] = Field(default=(1,), min_length=1)
    """The values that mean it takes commands."""
    down: tuple[StateValue, ...] = (2,)
    """The values that mean a fault."""
    manual: tuple[StateValue, ...] = (3,)
    """The values that mean a person has it."""

    @model_validator(mode="after")
    def _one_meaning_each(self) -> Self:
        values = [*self.up, *self.down, *self.manual]
        if len(set(values)) < len(values):
            raise ValueError("give each value one meaning; a key left out keeps its default of 1, 2 or 3")
        if len({type(value) for value in values}) > 1:
            raise ValueError(
                "give up, down and manual values of one type; write [] for one that never occurs"
            )
        return self


class Connection(Section):
    """The keys that every device has for its OPC UA link."""

    endpoint: Annotated[str, AfterValidator(_endpoint)]
    """The device's OPC UA server, such as `opc.tcp://127.0.0.1:4850`."""
    namespace: str = Field(default="urn:cellctl:device", min_length=1)
    """The URI of the namespace that holds its tags."""
    tag_pattern: Annotated[Address, AfterValidator(_pattern)] = "s={device}.{tag}"
    """The node id of each tag that `tags` leaves out."""
    tags: dict[TagName, Address] = {}
    """Node ids of single tags, such as `Health = 's="Cell"."State"'`."""
    health_values: HealthValues = HealthValues()
    """What the values of its `Health` tag mean."""
    nodes_per_request: PositiveInt = 100
    """The most nodes in one request. Give 1 for a server that does not read them in the order asked."""
    server_certificate: Path | None = None
    """The device's certificate, relative to `state_dir`. With it the link is signed and encrypted."""
    user: str | None = Field(default=None, min_length=1)
    """The account on the device."""
    password_file: Path | None = None
    """The file that holds the account's password. `$NAME` in a path is taken from the environment."""
    password_env: str | None = Field(default=None, pattern=r"^[A-Za-z_]\w*$")
    """The environment variable that holds the account's password."""
    user_certificate: Path | None = None
    """A certificate with which to log in, in place of a password."""
    user_key: Path | None = None
    """That certificate's key."""

    @property
    def is_broker(self) -> bool:
        """Whether the endpoint is an MQTT broker, as only a VDA 5050 vehicle's can be."""
        return self.endpoint.startswith("mqtt")

    @model_validator(mode="after")
    def _one_way_to_log_in(self) -> Self:
        passwords = sum(source is not None for source in (self.password_file, self.password_env))
        if passwords != (self.user is not None):
            raise ValueError("give user together with one of password_file and password_env")
        if (self.user_certificate is None) != (self.user_key is None):
            raise ValueError("give user_certificate and user_key together")
        if self.is_broker:
            if (self.server_certificate or self.user_certificate) and not self.endpoint.startswith("mqtts"):
                raise ValueError("certificates are for TLS, so begin the endpoint with mqtts://")
            return self
        if self.user and self.user_certificate:
            raise ValueError("give user or user_certificate, not both")
        if (self.user or self.user_certificate) and not self.server_certificate:
            raise ValueError(
                "give server_certificate too: the controller logs in only over an encrypted link"
            )
        return self
