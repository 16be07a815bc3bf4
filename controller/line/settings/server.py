"""The operator's OPC UA server."""

import ipaddress
import re
from typing import Annotated

from pydantic import AfterValidator, Field, PositiveInt

from controller.line.settings.base import Port, Section


def _host(text: str) -> str:
    try:
        return str(ipaddress.ip_address(text))
    except ValueError:
        if re.fullmatch(r"[0-9.]+", text) or not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", text, re.ASCII):
            raise ValueError(
                f"{text!r} is neither an IP address nor a host name. Leave out any opc.tcp:// and port"
            ) from None
        return text


class ServerSettings(Section):
    host: str = "127.0.0.1"
    """The address to listen on."""
    port: Port = 4840
    """The port to listen on."""
    certificate_hosts: tuple[Annotated[str, AfterValidator(_host)], ...] = ()
    """More addresses and names to put in the server's certificate, such as `["10.0.4.7"]`."""
    anonymous: bool | None = None
    """Whether clients without an account may read. Left out, they may only while `host` is loopback."""
    failed_login_seconds: Annotated[float, Field(ge=0, le=60)] = 1
    """How long a wrong password holds up all logins with the same client certificate."""
    max_sessions: Annotated[int, Field(ge=2, le=400)] = 50
    """Sessions at once, with a fifth kept for clients with an account. `cellctl` always gets in."""
    max_subscriptions: PositiveInt = 20
    """Subscriptions in one session."""
    max_monitored_items: PositiveInt = 20_000
    """Monitored items in one session."""
    max_request_bytes: Annotated[int, Field(ge=65_536)] = 1_048_576
    """The size of one request."""
    min_publishing_interval_ms: Annotated[float, Field(ge=10, le=10_000)] = 100
    """The shortest publishing interval that a subscription is granted."""
