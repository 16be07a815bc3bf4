"""`cellctl` as a client of the daemon on its own host."""

import getpass
import logging
import os
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.ua.ua_binary import variant_to_binary
from asyncua.ua.uaerrors import (
    BadCertificateUntrusted,
    BadSecurityChecksFailed,
    BadTooManySessions,
    UaError,
    UaStatusCodeError,
)

from controller.cell.overrides import Override
from controller.errors import CannotError
from controller.line.layout import Layout
from controller.line.model import Line
from controller.opcua.certificates import read_certificate, read_identity
from controller.server.model.arguments import method_for, to_variants
from controller.server.model.schema import NAMESPACE
from controller.server.protocol import limits
from controller.server.protocol.discovery import endpoint_url
from controller.server.security.access import allows_anonymous
from controller.server.security.certificates import Certificates
from controller.server.status import CHECKLIST, ORDERS, Shape, fill, paths_in, status_shape, tools_shape

TIMEOUT_SECONDS = 15
_ENVELOPE_BYTES = 500  # ample for what a call holds besides its arguments
_LOOPBACK_FOR = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}
_FAILURES = (OSError, TimeoutError, UaError)


def local_endpoint(line: Line) -> str:
    return endpoint_url(_LOOPBACK_FOR.get(line.server.host, line.server.host), line.server.port)


def _os_user() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user often has no name
        return f"uid {os.getuid()}"


class Connection:
    def __init__(self, client: Client, namespace: int) -> None:
        self._client = client
        self._namespace = namespace

    def _node(self, path: str) -> ua.NodeId:
        return ua.NodeId(ua.String(path), ua.Int16(self._namespace))

    async def read(self, paths: Sequence[str]) -> dict[str, Any]:
        """In one request if the server allows it, so that all the values are of one moment.

        Nodes that the daemon lacks are left out.
        """
        values, results = {}, []
        for first in range(0, len(paths), limits.OPERATIONS):
            nodes = [self._node(str(path)) for path in paths[first : first + limits.OPERATIONS]]
            results += await self._client.uaclient.read_attributes(nodes, ua.AttributeIds.Value)
        for path, result in zip(paths, results, strict=True):
            if result.Value is not None and not (result.StatusCode and result.StatusCode.is_bad()):
                values[path] = result.Value.Value
        return values

    async def submit(self, override: Override) -> str:
        """Says what was done. Raises `CannotError`, with the reason, if it was not."""
        call = ua.CallMethodRequest(
            ObjectId=self._node("Cell.Overrides"),
            MethodId=self._node(f"Cell.Overrides.{method_for(override).name}"),
            InputArguments=to_variants(override),
        )
        try:
            [result] = await self._client.uaclient.call([call])
        except _FAILURES as error:
            raise CannotError(
                f"The daemon gave no answer ({_why(error)}), so the override may or may not stand. "
                "Look at `cellctl status`."
            ) from None
        text = str(result.OutputArguments[0].Value) if result.OutputArguments else result.StatusCode.doc
        if result.StatusCode.is_bad():
            raise CannotError(text)
        return text


def _why(error: BaseException) -> str:
    if isinstance(error, UaStatusCodeError):
        return ua.StatusCode(ua.UInt32(error.code)).name
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return str(error) or "timed out"


@asynccontextmanager
async def connect(line: Line, *, only_reading: bool = False) -> AsyncIterator[Connection]:
    """With the local credential; or, to read, anonymously if this user cannot have it."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)  # it logs every error that it also raises
    url = local_endpoint(line)
    client = Client(url, timeout=TIMEOUT_SECONDS, watchdog_intervall=TIMEOUT_SECONDS)
    client.session_timeout = 60_000
    certificates = Certificates(line)
    if os.access(certificates.local_key_path, os.R_OK):
        local = read_identity(certificates.local_path, certificates.local_key_path)
        server = read_certificate(certificates.server_path)
        mode = ua.MessageSecurityMode.SignAndEncrypt
        policy: Any = SecurityPolicyBasic256Sha256(server, local.certificate, local.key, mode)
        client.security_policy = policy
        client.uaclient.set_security(policy)
        client.application_uri = local.application_uri
        client.set_user(_os_user())
    elif not (only_reading and allows_anonymous(line)):
        raise CannotError(
            f"Cannot read {certificates.local_key_path}. The daemon makes it when it first starts; "
            "run this on its host, as the user that it runs as."
        )
    try:
        await client.connect()
        try:
            yield Connection(client, await _namespace(client))
        finally:
            await client.disconnect()
    except BadTooManySessions:
        raise CannotError(
            f"The daemon at {url} has no session free for an anonymous reader. "
            "Run this as the user that the daemon runs as, who always gets in."
        ) from None
    except (BadCertificateUntrusted, BadSecurityChecksFailed) as error:
        raise CannotError(
            f"The server at {url} does not know {certificates.local_path} ({_why(error)}). "
            "Restart the daemon if its keys were renewed; otherwise another cell's daemon has that port."
        ) from None
    except _FAILURES as error:
        raise CannotError(
            f"Cannot reach the daemon at {url}: {_why(error)}. "
            "Is `cellctl run` running with this configuration?"
        ) from None


async def _namespace(client: Client) -> int:
    namespaces = await client.get_namespace_array()
    if NAMESPACE not in namespaces:
        raise UaError("another OPC UA server answers there")
    return namespaces.index(NAMESPACE)


async def _read(line: Line, shape: dict[str, Shape]) -> dict[str, Any]:
    async with connect(line, only_reading=True) as daemon:
        values = await daemon.read(list(dict.fromkeys(paths_in(shape))))
    return {key: fill(part, values) for key, part in shape.items()}


async def read_status(line: Line) -> dict[str, Any]:
    return await _read(line, status_shape(Layout(line)))


async def read_tools(line: Line) -> dict[str, Any]:
    return await _read(line, tools_shape(Layout(line)))


async def read_time(line: Line) -> float:
    """The plant time, in minutes."""
    async with connect(line, only_reading=True) as daemon:
        [at] = (await daemon.read(["Cell.Time"])).values()
    return float(at.timestamp() / 60)


async def read_orders(line: Line) -> dict[str, Any]:
    return await _read(line, {"orders": ORDERS})


async def read_checklist(line: Line) -> dict[str, Any]:
    return await _read(line, {"mode": "Cell.Mode", "checklist": CHECKLIST})


async def submit(line: Line, override: Override) -> str:
    size = sum(len(variant_to_binary(each)) for each in to_variants(override)) + _ENVELOPE_BYTES
    if size > line.server.max_request_bytes:
        raise CannotError(
            f"That is {size:,} bytes, and server.max_request_bytes is {line.server.max_request_bytes:,}. "
            "Send it in parts, or raise that setting."
        )
    async with connect(line) as daemon:
        return await daemon.submit(override)
