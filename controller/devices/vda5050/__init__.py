"""Vehicles that speak VDA 5050 over MQTT, shown to the cell as devices of the ordinary handshake.

`broker`, `link` and `survey` need the MQTT client, which is an optional extra. Call `require_client` before
importing any of them.
"""

from importlib.util import find_spec

from controller.errors import BadInputError


def require_client() -> None:
    if find_spec("aiomqtt") is None:
        raise BadInputError(
            "This line has VDA 5050 vehicles, which need an MQTT client. "
            "Install cellctl with its extra: pip install '.[vda5050]'"
        )
