"""How the controller reaches its devices."""

from pydantic import PositiveFloat

from controller.line.settings.base import Section


class LinkSettings(Section):
    publishing_interval_ms: PositiveFloat = 10
    """The interval asked of each device's subscription."""


class Connection(Section):
    """The keys that every device has for its OPC UA link."""

    endpoint: str
    """The device's OPC UA server, such as `opc.tcp://127.0.0.1:4850`."""
