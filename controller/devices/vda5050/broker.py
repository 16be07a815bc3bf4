"""A connection to an MQTT broker, which leaves nothing behind however it ends."""

import asyncio
import contextlib
import logging
import math
import secrets
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from controller.devices.secrets import locate, read_password
from controller.devices.vda5050.messages import LARGEST_BYTES
from controller.errors import BadInputError
from controller.line.model import Line, Vehicle
from controller.line.settings.vda5050 import BROKER_PORTS

_FIRST_PAUSE_SECONDS = 0.05
_FAREWELL_SECONDS = 1
_MOST_QUEUED = 1000
_LOGIN_REFUSALS = (134, 135)  # a bad name or password; not authorized

# Each failure is reported once, in our own words.
_QUIET = logging.Logger("mqtt", logging.CRITICAL)


class BrokerError(Exception):
    """The message is the reason, for people."""


class LoginError(BrokerError):
    pass


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    retained: bool  # kept by the broker from before the subscription


@dataclass(frozen=True, slots=True)
class Credentials:
    tls: ssl.SSLContext | None
    password: str | None = field(repr=False)


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()  # which the MQTT client does not
            raise


def account_of(vehicle: Vehicle) -> tuple[object, ...]:
    """Vehicles for which this is the same are reached over one connection."""
    files = vehicle.server_certificate, vehicle.user_certificate, vehicle.user_key, vehicle.password_file
    return vehicle.endpoint, vehicle.user, vehicle.password_env, *files


def read_credentials(line: Line, vehicle: Vehicle) -> Credentials:
    """Raises BadInputError if a file or variable is amiss."""
    password = read_password(line, vehicle)
    if urlsplit(vehicle.endpoint).scheme != "mqtts":
        return Credentials(None, password)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    tls.sslsocket_class = _TlsSocket
    tls.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # so that the broker's own certificate will do
    if vehicle.server_certificate:
        path = locate(line, vehicle.server_certificate)
        with _reading(str(path), "Put the certificate of the broker, or of its authority, there"):
            data = path.read_bytes()
            start = data.find(b"-----BEGIN")
            tls.load_verify_locations(cadata=data if start < 0 else data[start:].decode("ascii", "ignore"))
    else:
        tls.load_default_certs()
    if vehicle.user_certificate and vehicle.user_key:
        certificate, key = locate(line, vehicle.user_certificate), locate(line, vehicle.user_key)
        with _reading(f"{certificate} and {key}", "Give a certificate and its unencrypted key, both as PEM"):
            tls.load_cert_chain(certificate, key, password="")
    return Credentials(tls, password)


@contextlib.contextmanager
def _reading(what: str, cure: str) -> Iterator[None]:
    try:
        yield
    except (ssl.SSLError, ValueError):
        raise BadInputError(f"{what}: not usable. {cure}.") from None
    except OSError as error:
        raise BadInputError(f"{what}: {error.strerror}. {cure}.") from None


class _Client(aiomqtt.Client):
    """aiomqtt leaves its socket open if connecting fails or is cancelled, and may watch a closed one."""

    _is_dialling = _is_closed = False

    def _client_connect(self) -> None:  # in a thread, which cannot be cancelled
        self._is_dialling = True
        try:
            if not self._is_closed:
                super()._client_connect()
        finally:
            self._is_dialling = False
            if self._is_closed:
                self._loop.call_soon_threadsafe(self._close_socket)

    def _on_socket_register_write(self, client: paho.Client, userdata: object, sock: Any) -> None:
        def write() -> None:
            with contextlib.suppress(OSError):  # the reader will find that it has broken
                client.loop_write()

        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)

    def _close_socket(self) -> None:
        if not self._is_dialling:
            self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio logs that nobody has looked

    async def close(self) -> None:
        self._is_closed = True
        self._client.on_connect = self._client.on_disconnect = None
        self._loop.call_soon(self._close_socket)  # after what aiomqtt has queued for that socket
        await asyncio.sleep(0)


class Session:
    def __init__(self, client: _Client, endpoint: str, timeout_seconds: float) -> None:
        self._client, self._endpoint, self._timeout_seconds = client, endpoint, timeout_seconds

    @contextlib.asynccontextmanager
    async def _in_time(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(self._timeout_seconds):
                yield
        except (aiomqtt.MqttError, TimeoutError):
            raise self._broken() from None

    def _broken(self) -> BrokerError:
        return BrokerError(f"the connection to the broker at {self._endpoint} has broken")

    async def subscribe(self, topic: str, *, qos: int = 0) -> None:
        async with self._in_time():
            [granted] = await self._client.subscribe(topic, qos)
        if isinstance(granted, ReasonCode) and granted.is_failure:
            raise BrokerError(f"the broker does not let this account read {topic}")

    async def publish(self, topic: str, payload: bytes, *, qos: int = 0, retain: bool = False) -> None:
        async with self._in_time():
            await self._client.publish(topic, payload, qos, retain)

    @property
    def has_message(self) -> bool:
        return len(self._client.messages) > 0

    async def receive(self) -> Message:
        try:
            message = await anext(self._client.messages)
        except aiomqtt.MqttError:
            raise self._broken() from None
        return Message(message.topic.value, message.payload, message.retain)


@contextlib.asynccontextmanager
async def connected(
    line: Line, vehicle: Vehicle, credentials: Credentials, *, will: tuple[str, bytes] | None = None
) -> AsyncIterator[Session]:
    """Raises BrokerError. If the body ends by an error or a cancellation, the broker publishes the `will`."""
    url, timeout_seconds = urlsplit(vehicle.endpoint), line.links.timeout_seconds
    is_5 = line.vda5050.mqtt_version == "5"
    limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    limits.MaximumPacketSize = 2 * LARGEST_BYTES  # what is only somewhat too large still comes, to be named
    client = _Client(
        url.hostname or "",
        url.port or BROKER_PORTS[url.scheme],
        username=vehicle.user,
        password=credentials.password,
        tls_context=credentials.tls,
        identifier=f"cellctl{secrets.token_hex(8)}",
        protocol=aiomqtt.ProtocolVersion.V5 if is_5 else aiomqtt.ProtocolVersion.V311,
        properties=limits if is_5 else None,
        will=aiomqtt.Will(*will, qos=1, retain=True) if will else None,
        keepalive=max(5, math.ceil(timeout_seconds / 2)),
        timeout=math.inf,  # its own way of timing out can swallow a cancellation
        max_queued_incoming_messages=_MOST_QUEUED,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_QUIET,
    )
    try:
        await _enter(client, vehicle.endpoint, timeout_seconds)
        try:
            yield Session(client, vehicle.endpoint, timeout_seconds)
        except asyncio.CancelledError:
            if not will:
                await _leave(client)
            raise
        await _leave(client)
    finally:
        await client.close()


async def _enter(client: _Client, endpoint: str, timeout_seconds: float) -> None:
    try:
        async with asyncio.timeout(timeout_seconds):
            await client.__aenter__()
    except TimeoutError:
        raise BrokerError(
            f"the broker at {endpoint} does not answer; check whether that port is for mqtt:// or mqtts://, "
            "and whether it asks for a user_certificate"
        ) from None
    except aiomqtt.MqttCodeError as error:
        if error.rc in _LOGIN_REFUSALS:
            raise LoginError(f"the broker at {endpoint} refuses the login; check user and password") from None
        cure = '; try vda5050.mqtt_version = "3.1.1"' if "protocol" in str(error.rc).lower() else ""
        raise BrokerError(f"the broker at {endpoint} refuses the connection ({error.rc}){cure}") from None
    except aiomqtt.MqttError as error:
        if isinstance(cause := error.__context__, ssl.SSLCertVerificationError):
            problem = f"is not trusted ({cause.verify_message.rstrip('.')}); check server_certificate"
        else:
            problem = f"cannot be reached ({getattr(cause, 'strerror', None) or error})"
        raise BrokerError(f"the broker at {endpoint} {problem}") from None


async def _leave(client: _Client) -> None:
    with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
        async with asyncio.timeout(_FAREWELL_SECONDS):
            await client.__aexit__(None, None, None)


def pass_on_cancellation() -> None:
    """After an error: a TaskGroup swallows a cancellation that comes in the same instant."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


def pauses(longest_seconds: float) -> Iterator[float]:
    """Between attempts to connect."""
    seconds = _FIRST_PAUSE_SECONDS
    while True:
        yield min(seconds, longest_seconds)
        seconds = min(2 * seconds, longest_seconds)
