"""One OPC UA session with one server: reads and writes, in requests of a size that the server takes.

None of asyncua's supervision is used. Its reconnection keeps stale namespace indexes, its watchdog gives up
after one late second, and its publish loop hides errors. A session here is used until it fails, then dropped
for a new one.
"""

import contextlib
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from asyncua import ua

from controller.devices.opcua.channel import Channel
from controller.devices.opcua.credentials import Account, Credentials
from controller.devices.opcua.errors import LinkError, StatusError
from controller.devices.opcua.login import Login, security_policy
from controller.line.settings.links import Connection, LinkSettings


def _standard(number: int) -> ua.NodeId:
    return ua.NodeId(ua.Int32(number))


_NAMESPACES = _standard(ua.ObjectIds.Server_NamespaceArray)
#: Where a server states the most nodes that it takes in a request, by the kind of response.
_STATED_LIMITS: dict[type, ua.NodeId] = {
    ua.ReadResponse: _standard(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead),
    ua.WriteResponse: _standard(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite),
    ua.CreateMonitoredItemsResponse: _standard(
        ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall
    ),
}
_TOO_MUCH = ("BadTooManyOperations", "BadRequestTooLarge", "BadResponseTooLarge", "BadEncodingLimitsExceeded")


class Session:
    """Every method raises LinkError, and nothing else, when the server fails it."""

    def __init__(self, device: Connection, links: LinkSettings, credentials: Credentials | None) -> None:
        self.channel = Channel(device.endpoint, security_policy(credentials), links.timeout_seconds)
        self._login = Login(self.channel, credentials, links.timeout_seconds)
        self._most_nodes = dict.fromkeys(_STATED_LIMITS, device.nodes_per_request)
        self.namespaces: list[str] = []

    async def open(self, account: Account) -> None:
        account.check()
        await self._login.create()
        async with account.trying():
            await self._login.activate()
        self.namespaces = await self._read_namespaces()
        limits = await self.read(
            [ua.ReadValueId(it, ua.AttributeIds.Value) for it in _STATED_LIMITS.values()]
        )
        for service, data in zip(_STATED_LIMITS, limits, strict=True):
            if data.Value and isinstance(stated := data.Value.Value, int) and stated > 0:
                self._most_nodes[service] = min(self._most_nodes[service], stated)

    def close(self) -> None:
        self.channel.say_goodbye()
        self.channel.close()

    async def leave(self) -> None:
        """Ends the session in good order: when a client hangs up, some servers drop what is unread."""
        await self.channel.ask(ua.CloseSessionRequest(DeleteSubscriptions=True), ua.CloseSessionResponse)
        self.channel.session_token = ua.NodeId()
        self.channel.close(politely=True)

    async def is_renumbered(self) -> bool:
        """Whether the namespaces have changed since the login, as after a download of the program."""
        return await self._read_namespaces() != self.namespaces

    async def _read_namespaces(self) -> list[str]:
        (data,) = await self.read([ua.ReadValueId(_NAMESPACES, ua.AttributeIds.Value)])
        if not (data.Value and isinstance(data.Value.Value, list)):
            raise LinkError("the server does not list its namespaces")
        return data.Value.Value

    async def read(self, nodes: Sequence[ua.ReadValueId]) -> list[ua.DataValue]:
        return await self.in_batches(nodes, _read_request, ua.ReadResponse)

    async def write(self, values: Sequence[tuple[ua.NodeId, ua.Variant]]) -> list[ua.StatusCode]:
        return await self.in_batches(values, _write_request, ua.WriteResponse)

    async def supertype(self, data_type: ua.NodeId) -> ua.NodeId | None:
        request = ua.BrowseRequest()
        request.Parameters.NodesToBrowse = [
            ua.BrowseDescription(data_type, ua.BrowseDirection.Inverse, _standard(ua.ObjectIds.HasSubtype))
        ]
        with contextlib.suppress(StatusError):
            for result in (await self.channel.ask(request, ua.BrowseResponse)).Results or ():
                for reference in result.References or ():
                    return ua.NodeId(reference.NodeId.Identifier, reference.NodeId.NamespaceIndex)
        return None

    async def clock_offset(self) -> float:
        """The seconds by which the server's clock is ahead of ours."""
        request, asked = _read_request([ua.ReadValueId(_NAMESPACES, ua.AttributeIds.NodeId)]), time.time()
        stamp: datetime = (await self.channel.ask(request, ua.ReadResponse)).ResponseHeader.Timestamp
        return stamp.timestamp() - (asked + time.time()) / 2

    async def in_batches(
        self, items: Sequence[Any], request_for: Callable[[list[Any]], object], response_type: type
    ) -> list[Any]:
        """A result for each item. A request that proves too large is halved, as are all later ones."""
        results: list[Any] = []
        while batch := list(items[len(results) : len(results) + self._most_nodes[response_type]]):
            try:
                response: Any = await self.channel.ask(request_for(batch), response_type)
            except StatusError as error:
                if error.status not in _TOO_MUCH or len(batch) == 1:
                    raise
                self._most_nodes[response_type] = len(batch) // 2
                continue
            if len(response.Results or ()) != len(batch):
                raise LinkError("the server did not answer for every node; try a lower nodes_per_request")
            results += response.Results
        return results


def _read_request(nodes: list[ua.ReadValueId]) -> ua.ReadRequest:
    request = ua.ReadRequest()
    request.Parameters.NodesToRead = nodes
    request.Parameters.TimestampsToReturn = ua.TimestampsToReturn.Neither
    return request


def _write_request(values: list[tuple[ua.NodeId, ua.Variant]]) -> ua.WriteRequest:
    request = ua.WriteRequest()
    # Bare values: many PLCs refuse a write that brings a timestamp or a status.
    request.Parameters.NodesToWrite = [
        ua.WriteValue(node, ua.AttributeIds.Value, Value=ua.DataValue(value, None)) for node, value in values
    ]
    return request
