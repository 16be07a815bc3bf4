"""One OPC UA session with one server: read, write, subscribe.

asyncua supplies the protocol, but none of its supervision is used. Its reconnection keeps stale namespace
indexes, its watchdog gives up after one late second, and its publish loop hides errors. A session here is
used until anything goes wrong, then dropped for a new one.
"""

import asyncio
import contextlib
import logging
import math
import os
import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.client.ua_client import UASocketProtocol
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.ua.ua_binary import struct_from_binary

from controller.devices.opcua.addresses import host_and_port
from controller.devices.opcua.codec import LinkError
from controller.devices.opcua.credentials import APPLICATION_URI, Credentials
from controller.line.settings.links import Connection, LinkSettings

_Response = TypeVar("_Response")

_SLICES = 10
_NEVER_SECONDS = 86_400  # for asyncua's own timeouts, which `_patiently` replaces
_KEEP_ALIVE_SECONDS = 5
_NAMESPACES = ua.NodeId(ua.ObjectIds.Server_NamespaceArray)  # type: ignore[arg-type]

# It logs each failed attempt with a traceback, and at debug level whole requests, passwords included.
logging.getLogger("asyncua.client").setLevel(logging.CRITICAL + 1)


class Session:
    """Every method raises LinkError, and nothing else, when the server fails it."""

    def __init__(self, device: Connection, links: LinkSettings, credentials: Credentials | None) -> None:
        self._device = device
        self._links = links
        self._credentials = credentials
        self._client = Client(device.endpoint, timeout=_NEVER_SECONDS)
        self._protocol: UASocketProtocol | None = None
        self._established = False
        self._timed_out = False
        self._subscription = 0
        self._acknowledge: list[ua.SubscriptionAcknowledgement] = []
        self._renew_at = math.inf
        self.namespaces: list[str] = []

    async def open(self) -> None:
        client, loop = self._client, asyncio.get_running_loop()
        client.name = client.description = "cellctl"
        client.application_uri = client.product_uri = APPLICATION_URI
        client.uaclient.pre_request_hook = None
        # Short, since a session that a crash leaves behind takes one of a PLC's few until it times out.
        client.session_timeout = int(self._links.timeout_seconds * 1500)
        with self._patiently():
            self._secure()
            async with asyncio.timeout(self._links.timeout_seconds):
                _, self._protocol = await loop.create_connection(
                    client.uaclient._make_protocol, *host_and_port(self._device.endpoint)
                )
        with self._patiently():
            await client.send_hello()
            await self._open_channel(renew=False)
        with self._patiently():
            self._established = True
            await client.create_session()
            await client.activate_session(client._username, client._password, client.user_certificate)
        (namespaces,) = await self.read([ua.ReadValueId(_NAMESPACES, ua.AttributeIds.Value)])
        if not (namespaces.Value and isinstance(namespaces.Value.Value, list)):
            raise LinkError("the server does not list its namespaces")
        self.namespaces = namespaces.Value.Value

    def close(self) -> None:
        """Says goodbye without waiting for an answer, which a frozen server would not give."""
        protocol = self._protocol
        if protocol is None or protocol.transport is None or protocol.transport.is_closing():
            return
        if self._established:
            with contextlib.suppress(Exception):
                protocol._send_request(ua.CloseSessionRequest(DeleteSubscriptions=True), 0).cancel()
        protocol.transport.abort()

    async def leave(self) -> None:
        """Ends the session in good order: when a client hangs up, some servers drop what is unread."""
        if self._established:
            self._established = False
            await self._ask(ua.CloseSessionRequest(DeleteSubscriptions=True), ua.CloseSessionResponse)
            with self._explained():
                await self._client.close_secure_channel()

    async def keep_channel(self) -> None:
        """Call it regularly: a secure channel must be renewed before its lifetime ends."""
        if asyncio.get_running_loop().time() >= self._renew_at:
            with self._patiently():
                await self._open_channel(renew=True)
                self._client.uaclient.revolve_security_token()

    async def read(self, nodes: Sequence[ua.ReadValueId]) -> list[ua.DataValue]:
        results: list[ua.DataValue] = []
        for batch in self._batches(nodes):
            request = ua.ReadRequest()
            request.Parameters.NodesToRead = batch
            request.Parameters.TimestampsToReturn = ua.TimestampsToReturn.Neither
            results += _one_each((await self._ask(request, ua.ReadResponse)).Results, batch)
        return results

    async def clock_offset(self) -> float:
        """The seconds by which the server's clock is ahead of ours."""
        request = ua.ReadRequest()
        request.Parameters.NodesToRead = [ua.ReadValueId(_NAMESPACES, ua.AttributeIds.NodeId)]
        asked = time.time()
        stamp: datetime = (await self._ask(request, ua.ReadResponse)).ResponseHeader.Timestamp
        return stamp.timestamp() - (asked + time.time()) / 2

    async def write(self, values: Sequence[tuple[ua.NodeId, ua.Variant]]) -> list[ua.StatusCode]:
        results: list[ua.StatusCode] = []
        for batch in self._batches(values):
            request = ua.WriteRequest()
            # Bare values: many PLCs refuse a write that brings a timestamp or a status.
            request.Parameters.NodesToWrite = [
                ua.WriteValue(node, ua.AttributeIds.Value, Value=ua.DataValue(value, None))
                for node, value in batch
            ]
            results += _one_each((await self._ask(request, ua.WriteResponse)).Results, batch)
        return results

    async def subscribe(self, nodes: Sequence[ua.ReadValueId]) -> float:
        """Watches these nodes, in place of any others. Returns the publishing interval granted, in ms."""
        interval_ms = self._links.publishing_interval_ms
        keep_alive = math.ceil(_KEEP_ALIVE_SECONDS * 1000 / interval_ms)
        create = ua.CreateSubscriptionRequest()
        create.Parameters = ua.CreateSubscriptionParameters(interval_ms, 12 * keep_alive, keep_alive, 0, True)
        granted = (await self._ask(create, ua.CreateSubscriptionResponse)).Parameters
        old, self._subscription = self._subscription, granted.SubscriptionId
        if old:
            delete = ua.DeleteSubscriptionsRequest()
            delete.Parameters.SubscriptionIds = [old]
            await self._ask(delete, ua.DeleteSubscriptionsResponse)
        items = [
            ua.MonitoredItemCreateRequest(
                node,
                ua.MonitoringMode.Reporting,
                ua.MonitoringParameters(handle, interval_ms, QueueSize=1, DiscardOldest=True),
            )
            for handle, node in enumerate(nodes, 1)
        ]
        for batch in self._batches(items):
            monitor = ua.CreateMonitoredItemsRequest()
            monitor.Parameters.SubscriptionId = granted.SubscriptionId
            monitor.Parameters.TimestampsToReturn = ua.TimestampsToReturn.Neither
            monitor.Parameters.ItemsToCreate = batch
            for result in (await self._ask(monitor, ua.CreateMonitoredItemsResponse)).Results or ():
                if not result.StatusCode.is_good():
                    raise LinkError(f"the server will not watch the status: {result.StatusCode.name}")
        return float(granted.RevisedPublishingInterval)

    async def changed(self) -> None:
        """Returns once the subscription has told of a change, however long that takes."""
        while True:
            request = ua.PublishRequest()
            request.Parameters.SubscriptionAcknowledgements, self._acknowledge = self._acknowledge, []
            with self._explained():
                try:
                    result = (await self._exchange(request, ua.PublishResponse)).Parameters
                except ua.uaerrors.BadTimeout:  # some servers return a request that they have held for long
                    await asyncio.sleep(self._links.publishing_interval_ms / 1000)
                    continue
            message = result.NotificationMessage
            if message.NotificationData:
                self._acknowledge = [
                    ua.SubscriptionAcknowledgement(result.SubscriptionId, message.SequenceNumber)
                ]
                return

    def _secure(self) -> None:
        credentials, client = self._credentials, self._client
        if credentials is None:
            return
        own = credentials.controller
        client.application_uri = own.application_uri or APPLICATION_URI
        # Only the holder of this very certificate's key can open the channel, so it alone is trusted.
        policy: Any = SecurityPolicyBasic256Sha256(
            credentials.server, own.certificate, own.key, ua.MessageSecurityMode.SignAndEncrypt
        )
        client.security_policy = policy
        client.uaclient.set_security(policy)
        client._username, client._password = credentials.user, credentials.password
        if credentials.user_identity:
            client.user_certificate = credentials.user_identity.certificate
            client.user_private_key = credentials.user_identity.key

    async def _open_channel(self, *, renew: bool) -> None:
        await self._client.open_secure_channel(renew)
        self._renew_at = asyncio.get_running_loop().time() + self._client.secure_channel_timeout / 1000 * 0.75

    def _batches(self, items: Sequence[Any]) -> list[list[Any]]:
        size = self._device.nodes_per_request
        return [list(items[start : start + size]) for start in range(0, len(items), size)]

    async def _ask(self, request: object, response_type: type[_Response]) -> _Response:
        with self._patiently():
            return await self._exchange(request, response_type)

    async def _exchange(self, request: object, response_type: type[_Response]) -> _Response:
        assert self._protocol
        data = await self._protocol._send_request(request, 0)
        self._protocol.check_answer(data, "")
        response = struct_from_binary(response_type, data)
        response.ResponseHeader.ServiceResult.check()  # type: ignore[attr-defined]
        return response

    @contextlib.contextmanager
    def _patiently(self) -> Iterator[None]:
        """Closes the session if the body outlasts the timeout.

        The time is counted in slices, so that a stall of this process costs one slice however long it lasts:
        the answer may have been waiting in the socket all along.
        """
        loop = asyncio.get_running_loop()
        slice_seconds = self._links.timeout_seconds / _SLICES
        timer: asyncio.TimerHandle

        def count(left: int) -> None:
            nonlocal timer
            if left:
                timer = loop.call_later(slice_seconds, count, left - 1)
            else:
                self._timed_out = True
                self.close()

        timer = loop.call_later(slice_seconds, count, _SLICES - 1)
        try:
            with self._explained():
                yield
        finally:
            timer.cancel()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # asyncua raises almost anything on a garbled answer
            raise LinkError(self._explain(error)) from None

    def _explain(self, error: Exception) -> str:
        endpoint = self._device.endpoint
        if self._timed_out or isinstance(error, TimeoutError):
            reason = f"{endpoint} gave no answer within {self._links.timeout_seconds:g} s"
        elif isinstance(error, ua.UaStatusCodeError):
            reason = f"{endpoint} answered {ua.StatusCode(error.code).name}"
        elif isinstance(error, OSError) and self._protocol is None:
            why = (
                os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or "no route"
            )
            reason = f"cannot connect to {endpoint}: {why}"
        elif isinstance(error, OSError):
            reason = f"{endpoint} closed the connection"
        else:
            reason = f"{endpoint} cannot be used: {type(error).__name__} {str(error)[:120]!r}"
        if self._credentials and self._protocol and not self._established and not self.namespaces:
            reason += "; check server_certificate, and that the device trusts the controller's certificate"
        return reason


def _one_each(results: list[_Response] | None, asked: Sequence[object]) -> list[_Response]:
    if results is None or len(results) != len(asked):
        raise LinkError("the server did not answer for every node")
    return results
