"""Where each tag is on its device."""

import base64
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import urlsplit

from asyncua import ua

from controller.devices.opcua.errors import TagError
from controller.devices.opcua.tags import TAGS, Block, profile_of
from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.settings.links import ADDRESS, Connection, TagName

# Devices behind one server, such as the benches of a terminal, may have these in common.
_SHAREABLE = ("Health", "Heartbeat")


@dataclass(frozen=True, slots=True)
class NodeAddress:
    namespace: str
    identifier: str | int | uuid.UUID | bytes

    def node_id(self, namespaces: Sequence[str]) -> ua.NodeId:
        """Good for one session only: a server may number its namespaces differently in the next."""
        if self.namespace not in namespaces:
            raise TagError(f"the server has no namespace {self.namespace}")
        return ua.NodeId(self.identifier, namespaces.index(self.namespace))  # type: ignore[arg-type]

    def __str__(self) -> str:
        return f"nsu={self.namespace};{self.node_id([self.namespace]).to_string()}"


def host_and_port(endpoint: str) -> tuple[str, int]:
    url = urlsplit(endpoint)
    assert url.hostname and url.port
    return url.hostname, url.port


def interface_of(layout: Layout, device: str) -> object:
    """All of a line that either end of this device's link relies on, for telling whether it has changed."""
    settings = layout.devices[device]
    connection = [getattr(settings, key) for key in Connection.model_fields]
    return connection, profile_of(layout, device), layout.places_of[device], getattr(settings, "slots", 0)


def addresses_of(layout: Layout, device: str) -> dict[TagName, NodeAddress]:
    """Of every tag that the device has, the handover tags included."""
    settings = layout.devices[device]
    addresses = {}
    for tag in profile_of(layout, device).tags(*Block):
        text = settings.tags.get(tag.name, settings.tag_pattern)
        match = ADDRESS.fullmatch(text.replace("{tag}", tag.name).replace("{device}", device))
        assert match
        identifier: str | int | uuid.UUID | bytes
        if match["number"]:
            identifier = int(match["number"])
        elif match["guid"]:
            identifier = uuid.UUID(match["guid"])
        else:
            identifier = match["text"] or base64.b64decode(match["base64"])
        addresses[tag.name] = NodeAddress(match["namespace"] or settings.namespace, identifier)
    return addresses


def check_addresses(layout: Layout) -> None:
    """Two tags on one node would let one device's command move another."""
    problems = []
    users: dict[tuple[tuple[str, int], NodeAddress], tuple[str, TagName]] = {}
    for device, settings in layout.opcua_devices.items():
        kind = layout.kinds[device]
        problems += [
            f"{device}: tags.{name}: a {kind} has no such tag. Remove it."
            for name in settings.tags
            if kind not in TAGS[name].kinds
        ]
        server = host_and_port(settings.endpoint)
        for name, address in addresses_of(layout, device).items():
            other, its = users.setdefault((server, address), (device, name))
            if its != name or (other != device and name not in _SHAREABLE):
                problems.append(
                    f"{device}: {name} is at {address}, and so is {its} of {other}. "
                    "Give each its own node id in tags, or put {device} in tag_pattern."
                )
                break
    if problems:
        raise BadInputError(*problems)
