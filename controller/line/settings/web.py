"""The read-only web pages."""

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from controller.line.settings.base import Port, Section


class WebSettings(Section):
    host: str = "127.0.0.1"
    """The address to listen on."""
    port: Port = 4841
    """The port to listen on."""
    host_names: tuple[str, ...] = ()
    """The DNS names by which browsers ask for the pages. `localhost` and IP addresses always work."""
    max_screens: PositiveInt = 64
    """How many pages may follow the cell live at once."""
    refresh_seconds: NonNegativeFloat = 0.5
    """The least real time between two updates of a page."""
    heartbeat_seconds: PositiveFloat = 2
    """A page hears from the daemon this often, and says that the connection is lost after three misses."""
