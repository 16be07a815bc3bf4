"""The read-only web pages."""

from controller.line.settings.base import Port, Section


class WebSettings(Section):
    host: str = "127.0.0.1"
    """The address to listen on."""
    port: Port = 4841
    """The port to listen on."""
