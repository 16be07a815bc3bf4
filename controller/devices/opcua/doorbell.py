"""Tells when to read a device's status: by a subscription if the server grants one, or by the clock."""

import asyncio
import contextlib
import math
from collections.abc import Sequence

from asyncua import ua
from asyncua.common.utils import Buffer

from controller.devices.opcua.errors import StatusError
from controller.devices.opcua.session import Session
from controller.line.settings.links import LinkSettings

_KEEP_ALIVE_SECONDS = 5


class Doorbell:
    def __init__(self, session: Session, links: LinkSettings) -> None:
        self._session, self._channel, self._links = session, session.channel, links
        self._subscription = 0
        self._subscribed = asyncio.Event()
        self._publish: asyncio.Future[Buffer] | None = None
        self._acknowledge: list[ua.SubscriptionAcknowledgement] = []
        #: The publishing interval that the server granted. None while it is polled.
        self.interval_ms: float | None = None
        #: The status with which the server last refused to publish.
        self.refusal = ""

    async def subscribe(self, nodes: Sequence[ua.ReadValueId]) -> None:
        """Watches these nodes, in place of any others."""
        self.interval_ms = None
        await self._unsubscribe()  # first, since the server may have room for only one
        try:
            self.interval_ms = await self._subscribe(nodes)
            self._subscribed.set()
        except StatusError as error:
            self._fall_back(error)
            await self._unsubscribe()

    async def ring(self) -> None:
        """Returns once the status may have changed, however long that takes."""
        while self.interval_ms is not None:
            request, subscription = ua.PublishRequest(), self._subscription
            request.Parameters.SubscriptionAcknowledgements, self._acknowledge = self._acknowledge, []
            self._publish = self._channel.post(request)
            try:
                result = self._channel.decode(await self._publish, ua.PublishResponse).Parameters
            except StatusError as error:
                if error.status == "BadTimeout":  # some servers return a request that they have held for long
                    await asyncio.sleep(self._links.publishing_interval_ms / 1000)
                elif self.interval_ms is not None and subscription == self._subscription:
                    self._fall_back(error)
                continue
            message = result.NotificationMessage
            if message.NotificationData:
                self._acknowledge = [
                    ua.SubscriptionAcknowledgement(result.SubscriptionId, message.SequenceNumber)
                ]
                return
        self._subscribed.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._links.polling_interval_ms / 1000):
                await self._subscribed.wait()

    def _fall_back(self, error: StatusError) -> None:
        self.interval_ms, self.refusal = None, error.status
        if self._publish and not self._publish.done():  # not every server returns it
            self._publish.set_exception(error)

    async def _subscribe(self, nodes: Sequence[ua.ReadValueId]) -> float:
        interval_ms = self._links.publishing_interval_ms
        keep_alive = math.ceil(_KEEP_ALIVE_SECONDS * 1000 / interval_ms)
        create = ua.CreateSubscriptionRequest()
        create.Parameters = ua.CreateSubscriptionParameters(interval_ms, 12 * keep_alive, keep_alive, 0, True)
        granted = (await self._channel.ask(create, ua.CreateSubscriptionResponse)).Parameters
        self._subscription = granted.SubscriptionId
        items = [
            ua.MonitoredItemCreateRequest(
                node,
                ua.MonitoringMode.Reporting,
                ua.MonitoringParameters(handle, interval_ms, QueueSize=1, DiscardOldest=True),
            )
            for handle, node in enumerate(nodes, 1)
        ]
        for result in await self._session.in_batches(items, self._monitor, ua.CreateMonitoredItemsResponse):
            if not result.StatusCode.is_good():
                raise StatusError(self._channel.endpoint, result.StatusCode)
        return float(granted.RevisedPublishingInterval)

    def _monitor(self, items: list[ua.MonitoredItemCreateRequest]) -> ua.CreateMonitoredItemsRequest:
        request = ua.CreateMonitoredItemsRequest()
        request.Parameters.SubscriptionId = self._subscription
        request.Parameters.TimestampsToReturn = ua.TimestampsToReturn.Neither
        request.Parameters.ItemsToCreate = items
        return request

    async def _unsubscribe(self) -> None:
        old, self._subscription, self._acknowledge = self._subscription, 0, []
        if old:
            delete = ua.DeleteSubscriptionsRequest()
            delete.Parameters.SubscriptionIds = [old]
            with contextlib.suppress(StatusError):  # it may have gone already
                await self._channel.ask(delete, ua.DeleteSubscriptionsResponse)
