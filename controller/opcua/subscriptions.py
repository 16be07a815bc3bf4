"""Server-side subscriptions that cost nothing while nothing changes.

asyncua wakes each subscription once per publishing interval: at 10 ms, a few hundred idle ones fill a core.
These publish at the same instants, but sleep through the intervals in which they have nothing to say.
"""

import asyncio
import math
from collections.abc import Callable
from typing import Any

from asyncua import ua
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.subscription_service import SubscriptionService


class SleepingSubscription(InternalSubscription):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.period_seconds: float = self.data.RevisedPublishingInterval / 1000
        self._news = asyncio.Event()

    async def _trigger_publish(self) -> None:
        self._news.set()
        await super()._trigger_publish()

    async def _subscription_loop(self) -> None:
        loop = asyncio.get_running_loop()
        start, cycle = loop.time(), 0
        keep_alive_seconds = self.data.RevisedPublishingInterval / 1000 * self.data.RevisedMaxKeepAliveCount
        while not self._closing:
            self._news.clear()
            await self.publish_results()
            alarm = loop.call_later(keep_alive_seconds, self._news.set)
            try:
                await self._news.wait()
            finally:
                alarm.cancel()
            slept = max(math.floor((loop.time() - start) / self.period_seconds) - cycle, 0)
            cycle += slept + 1
            await asyncio.sleep(start + cycle * self.period_seconds - loop.time())
            self._keep_alive_count += round(
                slept * self.period_seconds * 1000 / self.data.RevisedPublishingInterval
            )
            if self._publish_cycles_count:  # it has been waiting for a publish request all that time
                self._publish_cycles_count += slept


class SleepingSubscriptions(SubscriptionService):
    make: Callable[..., SleepingSubscription] = SleepingSubscription

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        session_id: ua.NodeId,
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        result = await super().create_subscription(params, callback, session_id, request_callback)
        # asyncua names its own class outright, so the one it made is exchanged before it has run.
        plain = self.subscriptions[result.SubscriptionId]
        await plain.stop()
        sleeping = self.subscriptions[result.SubscriptionId] = self.make(
            result,
            self.aspace,
            callback,
            session_id,
            request_callback=request_callback,
            delete_callback=plain.delete_callback,
            no_acks_limit=plain._no_acks_limit,
            max_queue_size=plain.max_queue_size,
            publishing_enabled=params.PublishingEnabled,
        )
        await sleeping.start()
        return result
