"""A session. It belongs to the channel that made it and ends with it, and so do its subscriptions."""

import asyncio
import secrets
from collections.abc import Callable, Coroutine
from time import monotonic
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError

from controller.server.protocol import limits
from controller.server.protocol.channel import Channel
from controller.server.protocol.pace import Pace
from controller.server.protocol.subscription import PublishRequest, Subscription
from controller.server.protocol.wire import Codes, Request
from controller.server.security.access import Login

Spawn = Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]]


class Session:
    def __init__(self, channel: Channel, timeout_seconds: float, spawn: Spawn, pace: Pace) -> None:
        self.channel = channel
        self.timeout_seconds = timeout_seconds
        self.token = ua.NodeId(ua.ByteString(secrets.token_bytes(32)))
        self.nonce = secrets.token_bytes(32)
        self.used_at = monotonic()
        #: None until it has logged in, and again once it is closed.
        self.login: Login | None = None
        self.subscriptions: dict[int, Subscription] = {}
        #: Held while a call runs, so that calls take effect in the order in which they were sent.
        self.calling = asyncio.Lock()
        self._spawn = spawn
        self._pace = pace
        self._publishers: dict[int, asyncio.Task[None]] = {}
        self._requests: asyncio.Queue[tuple[PublishRequest, float]] = asyncio.Queue()

    def subscription(self, subscription_id: int) -> Subscription:
        if subscription_id not in self.subscriptions:
            raise ServiceError(Codes.BadSubscriptionIdInvalid)
        return self.subscriptions[subscription_id]

    def subscribe(self, subscription: Subscription) -> None:
        if self.login is None:
            raise ServiceError(Codes.BadSessionClosed)
        self.subscriptions[subscription.id] = subscription
        self._publishers[subscription.id] = self._spawn(self._publish(subscription))

    async def _publish(self, subscription: Subscription) -> None:
        await subscription.publish(self._next_request, self._pace)
        self.unsubscribe(subscription.id)

    def unsubscribe(self, subscription_id: int) -> None:
        self._spawn(self._empty(self.subscription(subscription_id)))
        del self.subscriptions[subscription_id]
        self._publishers.pop(subscription_id).cancel()
        while not self.subscriptions and not self._requests.empty():
            self._refuse_oldest(Codes.BadNoSubscription if self.login else Codes.BadSessionClosed)

    async def _empty(self, subscription: Subscription) -> None:
        for item_id in list(subscription.items):
            await self._pace.breathe()
            subscription.remove(item_id)

    def queue_publish(self, request: Request, acknowledged: bytes) -> None:
        if not self.subscriptions:
            raise ServiceError(Codes.BadNoSubscription)
        if self._requests.qsize() >= limits.PUBLISH_REQUESTS:
            self._refuse_oldest(Codes.BadTooManyPublishRequests)
        self._requests.put_nowait(((request, acknowledged), monotonic()))

    def _refuse_oldest(self, code: int) -> None:
        (request, _), _ = self._requests.get_nowait()
        request.fail(code)

    async def _next_request(self) -> PublishRequest:
        while True:
            (request, acknowledged), queued_at = await self._requests.get()
            if not 0 < request.header.TimeoutHint / 1000 < monotonic() - queued_at:
                return request, acknowledged
            request.fail(Codes.BadTimeout)

    def close(self) -> None:
        self.login = None
        for subscription_id in list(self.subscriptions):
            self.unsubscribe(subscription_id)
