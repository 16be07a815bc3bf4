"""A subscription: its items, and the cycle that publishes what they have queued."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from itertools import count

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.ua.ua_binary import Primitives

from controller.server.protocol import limits
from controller.server.protocol.items import EventItem, Item, ValueItem
from controller.server.protocol.pace import Pace
from controller.server.protocol.space import Space
from controller.server.protocol.wire import (
    EMPTY_LIST,
    Codes,
    Request,
    encoded_extension,
    encoded_list,
    uint32,
)

#: A client's request to publish, with the encoded results of the acknowledgements that came with it.
PublishRequest = tuple[Request, bytes]
Timing = ua.CreateSubscriptionParameters | ua.ModifySubscriptionParameters


class Subscription:
    def __init__(self, subscription_id: int, *, enabled: bool) -> None:
        self.id = subscription_id
        self.enabled = enabled
        self.items: dict[int, Item] = {}
        self.event_items: dict[int, EventItem] = {}
        #: Messages not yet acknowledged, by sequence number.
        self.sent: dict[int, bytes] = {}
        self._ready: dict[Item, None] = {}
        self._item_ids = count(1)
        self._sequence = 1

    def revise(self, asked: Timing, least_interval_ms: float) -> None:
        interval_ms = asked.RequestedPublishingInterval
        longest_ms = limits.LONGEST_SILENCE_SECONDS * 1000
        self.interval_ms = (
            min(interval_ms, longest_ms) if interval_ms > least_interval_ms else least_interval_ms
        )
        self.keep_alive = min(max(asked.RequestedMaxKeepAliveCount, 1), int(longest_ms / self.interval_ms))
        # Clients reckon their counts from the interval that they asked for, which may have been far shorter.
        shortest = math.ceil(limits.SESSION_TIMEOUT_SECONDS[0] * 1000 / self.interval_ms)
        longest = int(limits.LONGEST_LIFETIME_SECONDS * 1000 / self.interval_ms)
        self.lifetime = min(max(asked.RequestedLifetimeCount, 3 * self.keep_alive, shortest), longest)
        self._most = min(asked.MaxNotificationsPerPublish or limits.NOTIFICATIONS, limits.NOTIFICATIONS)

    def add(self, asked: ua.MonitoredItemCreateRequest, space: Space) -> int:
        target = asked.ItemToMonitor
        item: Item = ValueItem(self._mark, space, target)
        if target.AttributeId == ua.AttributeIds.EventNotifier:
            if not space.read(target).content:
                raise ServiceError(Codes.BadNotReadable)
            if len(self.event_items) >= limits.EVENT_ITEMS:
                raise ServiceError(Codes.BadTooManyMonitoredItems)
            item = EventItem(self._mark)
        item.configure(asked.RequestedParameters)
        item.set_mode(asked.MonitoringMode)
        item_id = next(self._item_ids)
        self.items[item_id] = item
        if isinstance(item, EventItem):
            self.event_items[item_id] = item
        return item_id

    def item(self, item_id: int) -> Item:
        if item_id not in self.items:
            raise ServiceError(Codes.BadMonitoredItemIdInvalid)
        return self.items[item_id]

    def remove(self, item_id: int) -> None:
        self.item(item_id).set_mode(ua.MonitoringMode.Disabled)
        self._ready.pop(self.items.pop(item_id), None)
        self.event_items.pop(item_id, None)

    def _mark(self, item: Item) -> None:
        self._ready[item] = None

    async def publish(self, next_request: Callable[[], Awaitable[PublishRequest]], pace: Pace) -> None:
        """Runs until it is cancelled, or the client has not asked for a message in a whole lifetime."""
        silent_cycles = self.keep_alive  # the first cycle tells the client that the subscription works
        while True:
            await asyncio.sleep(self.interval_ms / 1000)
            silent_cycles += 1
            more = silent_cycles >= self.keep_alive or bool(self.enabled and self._ready)
            while more:
                await pace.breathe()
                try:
                    async with asyncio.timeout(self.lifetime * self.interval_ms / 1000):
                        request = await next_request()
                except TimeoutError:
                    return
                more = self._send(*request)
                silent_cycles = 0

    def _send(self, request: Request, acknowledged: bytes) -> bool:
        """Says whether there is more than fitted."""
        data = self._take_notifications() if self.enabled else []
        more = bool(self.enabled and self._ready)
        message = uint32(self._sequence) + Primitives.DateTime.pack(datetime.now(UTC)) + encoded_list(data)
        if data:
            self.sent[self._sequence] = message
            self._sequence = self._sequence % 0xFFFF_FFFF + 1
            if len(self.sent) > limits.KEPT_MESSAGES:
                del self.sent[next(iter(self.sent))]
        available = encoded_list([uint32(number) for number in self.sent])
        body = uint32(self.id) + available + bytes([more]) + message + acknowledged + EMPTY_LIST
        request.answer_encoded(ua.PublishResponse, body)
        return more

    def _take_notifications(self) -> list[bytes]:
        values: list[bytes] = []
        events: list[bytes] = []
        room, room_bytes = self._most, limits.NOTIFICATION_BYTES
        emptied = []
        for item in self._ready:
            into = events if isinstance(item, EventItem) else values
            reporting = item.mode == ua.MonitoringMode.Reporting
            while reporting and item.queue and room and room_bytes > 0:
                into.append(item.handle + item.queue.pop(0))
                room, room_bytes = room - 1, room_bytes - len(into[-1])
            if reporting and item.queue:
                break
            emptied.append(item)
        for item in emptied:
            del self._ready[item]
        data = []
        if values:
            kind = ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary
            data.append(encoded_extension(kind, encoded_list(values) + EMPTY_LIST))
        if events:
            kind = ua.ObjectIds.EventNotificationList_Encoding_DefaultBinary
            data.append(encoded_extension(kind, encoded_list(events)))
        return data
