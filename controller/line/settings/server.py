"""The operator's OPC UA server."""

from controller.line.settings.base import Port, Section


class ServerSettings(Section):
    host: str = "127.0.0.1"
    """The address to listen on."""
    port: Port = 4840
    """The port to listen on."""
