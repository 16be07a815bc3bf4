"""A mock endpoint's sessions and subscriptions, with switches for the awkward ways of real servers."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_session import InternalSession

from controller.line.settings.mock import Quirk
from controller.opcua.subscriptions import SleepingSubscription

MOST_SESSIONS = 5
MOST_NODES_PER_REQUEST = 100
STATED_NODES_PER_READ = 8
UNSTATED_NODES_PER_WRITE = 4
LONG_ENDPOINT_LIST = 60
FASTEST_PUBLISHING_MS = 100
SLOW_UPDATE_SECONDS = 1
SILENT_AFTER_SECONDS = 3
LATE_NODES_SECONDS = 1

_FIRST_OWN_NAMESPACE = 2  # the standard fixes 0 and 1
_NAMESPACES = ua.NodeId(ua.Int32(ua.ObjectIds.Server_NamespaceArray))
_NOWHERE = ua.NodeId(ua.String("nowhere"))


@dataclass
class Manner:
    """How an endpoint behaves just now. Its sessions and subscriptions share one."""

    quirks: frozenset[Quirk]
    slow_step_seconds: float
    frozen: bool = False
    started_at: float = field(default_factory=time.monotonic)
    sessions_made: int = 0
    tokens_issued: int = 0
    logins_tried: int = 0
    #: Requests refused for having too many nodes.
    oversized: int = 0
    #: Values that clients have written, or tried to.
    writes: int = 0
    #: Says whether a client's certificate is trusted; None without security.
    trusts: Callable[[bytes | None], bool] | None = None
    #: For each node that clients may write: returns whether it takes the value.
    takers: dict[ua.NodeId, Callable[[ua.Variant], Awaitable[bool]]] = field(default_factory=dict)


class MockSubscription(SleepingSubscription):
    def __init__(
        self, manner: Manner, granted: ua.CreateSubscriptionResult, *rest: Any, **keywords: Any
    ) -> None:
        if Quirk.LIMITS in manner.quirks and granted.RevisedPublishingInterval < FASTEST_PUBLISHING_MS:
            granted.RevisedPublishingInterval = FASTEST_PUBLISHING_MS
        super().__init__(granted, *rest, **keywords)
        if Quirk.SLOW_UPDATES in manner.quirks:
            self.period_seconds = max(self.period_seconds, SLOW_UPDATE_SECONDS)
        self._manner = manner
        self._made_at = time.monotonic()

    def has_published_results(self) -> bool:
        worn_out = time.monotonic() - self._made_at > SILENT_AFTER_SECONDS
        if self._manner.frozen or (worn_out and Quirk.SILENT_SUBSCRIPTIONS in self._manner.quirks):
            return False
        return super().has_published_results()


class MockSession(InternalSession):
    def __init__(self, manner: Manner, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._manner = manner
        self._quirks = manner.quirks
        manner.sessions_made += 1
        #: How many unused namespaces this session sees ahead of the devices' own.
        self._shift = manner.sessions_made % 7 if Quirk.SHIFTING_NAMESPACES in self._quirks else 0

    async def create_session(
        self, params: ua.CreateSessionParameters, sockname: tuple[str, int] | None = None
    ) -> ua.CreateSessionResult:
        limited = self._quirks & {Quirk.LIMITS, Quirk.LEAKED_SESSIONS}
        if limited and len(self.iserver._external_sessions) > MOST_SESSIONS:
            await self.close_session()
            raise ServiceError(ua.StatusCodes.BadTooManySessions)
        created = await super().create_session(params, sockname)
        if Quirk.SMALL_CHUNKS in self._quirks:  # so that the answer needs the large chunk that it may have
            created.ServerEndpoints *= LONG_ENDPOINT_LIST
        return created

    async def create_subscription(self, *arguments: Any, **keywords: Any) -> ua.CreateSubscriptionResult:
        has_one = any(
            it.session_id == self.session_id for it in self.subscription_service.subscriptions.values()
        )
        if Quirk.NO_SUBSCRIPTIONS in self._quirks or (has_one and Quirk.ONE_SUBSCRIPTION in self._quirks):
            raise ServiceError(ua.StatusCodes.BadTooManySubscriptions)
        return await super().create_subscription(*arguments, **keywords)

    def activate_session(
        self, params: ua.ActivateSessionParameters, peer_certificate: bytes | None
    ) -> ua.ActivateSessionResult:
        self._manner.logins_tried += 1
        # This is the channel's own certificate. asyncua opens an unencrypted channel even if it offers none.
        if self._manner.trusts and not self._manner.trusts(peer_certificate):
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
        return super().activate_session(params, peer_certificate)

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        results = []
        for wanted in self._within_limit(params.NodesToRead, STATED_NODES_PER_READ):
            data = self.aspace.read_attribute_value(self._inward(wanted.NodeId), wanted.AttributeId)
            if wanted.AttributeId == ua.AttributeIds.Value and data.Value:
                if self._shift and wanted.NodeId == _NAMESPACES:
                    uris = list(data.Value.Value)
                    uris[_FIRST_OWN_NAMESPACE:_FIRST_OWN_NAMESPACE] = [
                        f"urn:spare:{n}" for n in range(self._shift)
                    ]
                    data = ua.DataValue(ua.Variant(uris))
                elif params.TimestampsToReturn == ua.TimestampsToReturn.Neither:
                    data = ua.DataValue(data.Value, data.StatusCode)
            results.append(data)
            if Quirk.TORN_STATUS in self._quirks:
                await asyncio.sleep(0)  # the program runs on between two nodes
        return results

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        self._manner.writes += len(params.NodesToWrite)
        writes = self._within_limit(params.NodesToWrite, UNSTATED_NODES_PER_WRITE)
        return [ua.StatusCode(await self._write(one)) for one in writes]

    async def _write(self, write: ua.WriteValue) -> Any:
        node, data = self._inward(write.NodeId), write.Value
        if node not in self.aspace:
            return ua.StatusCodes.BadNodeIdUnknown
        if node not in self._manner.takers or write.AttributeId != ua.AttributeIds.Value:
            return ua.StatusCodes.BadNotWritable
        stamped = data.SourceTimestamp or data.ServerTimestamp
        if write.IndexRange or (stamped and Quirk.NO_TIMESTAMPS in self._quirks):
            return ua.StatusCodes.BadWriteNotSupported
        if not (data.Value and await self._manner.takers[node](data.Value)):
            return ua.StatusCodes.BadTypeMismatch
        return ua.StatusCodes.Good

    async def browse(self, params: ua.BrowseParameters) -> list[ua.BrowseResult]:
        for wanted in self._within_limit(params.NodesToBrowse):
            wanted.NodeId = self._inward(wanted.NodeId)
        results = await super().browse(params)
        for result in results:
            result.References = [replace(one, NodeId=self._outward(one.NodeId)) for one in result.References]
        return results

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        for item in self._within_limit(params.ItemsToCreate):
            item.ItemToMonitor.NodeId = self._inward(item.ItemToMonitor.NodeId)
            if Quirk.MISSED_PULSES in self._quirks:
                item.RequestedParameters.QueueSize = ua.Counter(1)
        return await super().create_monitored_items(params)

    async def transfer_subscriptions(  # type: ignore[override]
        self, params: ua.TransferSubscriptionsParameters, callback: Callable[..., Any]
    ) -> list[ua.TransferResult]:
        if Quirk.NO_TRANSFER in self._quirks:
            raise ServiceError(ua.StatusCodes.BadServiceUnsupported)
        return await super().transfer_subscriptions(params, callback)

    def _within_limit(self, nodes: Sequence[Any], few: int = MOST_NODES_PER_REQUEST) -> Sequence[Any]:
        limited = self._quirks & {Quirk.LIMITS, Quirk.FEW_NODES}
        if limited and len(nodes) > (few if Quirk.FEW_NODES in limited else MOST_NODES_PER_REQUEST):
            self._manner.oversized += 1
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        return nodes

    def _inward(self, node: ua.NodeId) -> ua.NodeId:
        """The server's own id for the node that this session calls so."""
        if not self._quirks or node.NamespaceIndex < _FIRST_OWN_NAMESPACE:
            return node
        index = node.NamespaceIndex - self._shift
        early = time.monotonic() - self._manner.started_at < LATE_NODES_SECONDS
        if index < _FIRST_OWN_NAMESPACE or (early and Quirk.LATE_NODES in self._quirks):
            return _NOWHERE
        return ua.NodeId(node.Identifier, ua.Int16(index))

    def _outward(self, node: ua.NodeId) -> ua.NodeId:
        if node.NamespaceIndex < _FIRST_OWN_NAMESPACE:
            return node
        return ua.NodeId(node.Identifier, ua.Int16(node.NamespaceIndex + self._shift))
