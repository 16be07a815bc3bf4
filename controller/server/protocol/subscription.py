"""A subscription: its items, its timing, and the messages that it makes of what the items have queued."""

import heapq
import math
from itertools import count
from time import monotonic
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError

from controller.server.protocol import limits
from controller.server.protocol.items import EventItem, Item, Mode, ValueItem
from controller.server.protocol.pace import Pace
from controller.server.protocol.sample import Timestamps, encoded_time
from controller.server.protocol.space import Space
from controller.server.protocol.wire import EMPTY_LIST, Codes, encoded_extension, encoded_list, uint32

Timing = ua.CreateSubscriptionParameters | ua.ModifySubscriptionParameters
_Ids = ua.ObjectIds


class Subscription:
    def __init__(self, subscription_id: int, *, enabled: bool) -> None:
        self.id = subscription_id
        self.enabled = enabled
        self.items: dict[int, Item[Any]] = {}
        self.event_items: dict[int, EventItem] = {}
        #: Messages not yet acknowledged, by sequence number.
        self.sent: dict[int, bytes] = {}
        #: When its client last showed an interest in it.
        self.used_at = self.cycle_began_at = monotonic()
        self._silent_cycles = math.inf  # the first cycle tells the client that the subscription works
        self._ready: dict[Item[Any], None] = {}
        self._triggers: dict[Item[Any], set[Item[Any]]] = {}
        self._next_look: dict[ValueItem, float] = {}  # at each item that holds a value back
        self._looks: list[tuple[float, int, ValueItem]] = []  # the same as a heap, with some out of date
        self._item_ids = count(1)
        self._sequence = 1

    def revise(self, asked: Timing, least_interval_ms: float) -> None:
        interval_ms = asked.RequestedPublishingInterval
        longest_ms = limits.LONGEST_SILENCE_SECONDS * 1000
        self.interval_ms: float = (
            min(interval_ms, longest_ms) if interval_ms > least_interval_ms else least_interval_ms
        )
        self.keep_alive = min(max(asked.RequestedMaxKeepAliveCount, 1), int(longest_ms / self.interval_ms))
        # Clients reckon their counts from the interval that they asked for, which may have been far shorter.
        shortest = math.ceil(limits.SESSION_TIMEOUT_SECONDS[0] * 1000 / self.interval_ms)
        longest = int(limits.LONGEST_LIFETIME_SECONDS * 1000 / self.interval_ms)
        self.lifetime = min(max(asked.RequestedLifetimeCount, 3 * self.keep_alive, shortest), longest)
        self.priority = asked.Priority
        self._most = min(asked.MaxNotificationsPerPublish or limits.NOTIFICATIONS, limits.NOTIFICATIONS)

    # Items.

    def add(self, asked: ua.MonitoredItemCreateRequest, timestamps: Timestamps, space: Space) -> int:
        target = asked.ItemToMonitor
        item: Item[Any] = ValueItem(self, space, target)
        if target.AttributeId == ua.AttributeIds.EventNotifier:
            if not space.read(target).content:
                raise ServiceError(Codes.BadNotReadable)
            if len(self.event_items) >= limits.EVENT_ITEMS:
                raise ServiceError(Codes.BadTooManyMonitoredItems)
            item = EventItem(self)
        item.configure(asked.RequestedParameters, timestamps)
        item.set_mode(asked.MonitoringMode)
        item_id = next(self._item_ids)
        self.items[item_id] = item
        if isinstance(item, EventItem):
            self.event_items[item_id] = item
        return item_id

    def item(self, item_id: int) -> Item[Any]:
        if item_id not in self.items:
            raise ServiceError(Codes.BadMonitoredItemIdInvalid)
        return self.items[item_id]

    def set_mode(self, item_id: int, mode: Mode) -> None:
        item = self.item(item_id)
        item.set_mode(mode)
        if mode != Mode.Reporting:
            self._ready.pop(item, None)
        elif item.queue:
            self._ready[item] = None

    def remove(self, item_id: int) -> None:
        self.set_mode(item_id, Mode.Disabled)
        item = self.items.pop(item_id)
        self.event_items.pop(item_id, None)
        if isinstance(item, ValueItem):
            self._next_look.pop(item, None)
        self._triggers.pop(item, None)
        for linked in self._triggers.values():
            linked.discard(item)

    def link(self, trigger_id: int, item_id: int) -> None:
        """From now on the item, though it only samples, is reported whenever the trigger queues something."""
        trigger, item = self.item(trigger_id), self.item(item_id)
        if sum(map(len, self._triggers.values())) >= limits.TRIGGER_LINKS:
            raise ServiceError(Codes.BadTooManyOperations)
        self._triggers.setdefault(trigger, set()).add(item)

    def unlink(self, trigger_id: int, item_id: int) -> None:
        trigger, item = self.item(trigger_id), self.item(item_id)
        if item not in self._triggers.get(trigger, ()):
            raise ServiceError(Codes.BadMonitoredItemIdInvalid)
        self._triggers[trigger].remove(item)
        if not self._triggers[trigger]:
            del self._triggers[trigger]

    async def resend(self, pace: Pace) -> None:
        for item in list(self.items.values()):
            await pace.breathe()
            if isinstance(item, ValueItem):
                item.resend()

    def queued(self, item: Item[Any]) -> None:
        if item.mode == Mode.Reporting:
            self._ready[item] = None
        if self._triggers:
            self._ready.update((each, None) for each in self._triggers.get(item, ()) if each.queue)

    def sample_later(self, item: ValueItem, at: float) -> None:
        if at < self._next_look.get(item, math.inf):
            self._next_look[item] = at
            heapq.heappush(self._looks, (at, id(item), item))

    # Messages.

    async def begin_cycle(self, pace: Pace) -> None:
        self.cycle_began_at = now = monotonic()
        self._silent_cycles += 1
        if len(self._looks) > 2 * len(self._next_look):
            self._looks = sorted((at, id(item), item) for item, at in self._next_look.items())
        while self._looks and self._looks[0][0] <= now:
            at, _, item = heapq.heappop(self._looks)
            if self._next_look.get(item) == at:
                del self._next_look[item]
                item.sample_if_due(now)
            await pace.breathe()

    @property
    def has_notifications(self) -> bool:
        return self.enabled and bool(self._ready)

    @property
    def owes_a_message(self) -> bool:
        return self.has_notifications or self._silent_cycles >= self.keep_alive

    def next_message(self, room_bytes: int) -> bytes:
        """The start of a publish response. With nothing to tell, it is a keep-alive."""
        data = self._take_notifications(room_bytes) if self.enabled else []
        message = self._message(data)
        if data:
            self.sent[self._sequence] = message
            self._sequence = self._sequence % 0xFFFF_FFFF + 1
            while (
                len(self.sent) > limits.KEPT_MESSAGES or sum(map(len, self.sent.values())) > limits.KEPT_BYTES
            ):
                del self.sent[next(iter(self.sent))]
        self._silent_cycles = 0
        available = encoded_list([uint32(number) for number in self.sent])
        return uint32(self.id) + available + bytes([self.has_notifications]) + message

    def last_message(self, code: int) -> bytes:
        """The same, to tell a session why the subscription is no longer its own."""
        change = encoded_extension(_Ids.StatusChangeNotification_Encoding_DefaultBinary, uint32(code) + b"\0")
        return uint32(self.id) + EMPTY_LIST + bytes([False]) + self._message([change])

    def _message(self, data: list[bytes]) -> bytes:
        return uint32(self._sequence) + encoded_time() + encoded_list(data)

    def _take_notifications(self, most_bytes: int) -> list[bytes]:
        values: list[bytes] = []
        events: list[bytes] = []
        room, room_bytes = self._most, min(most_bytes, limits.NOTIFICATION_BYTES)
        emptied = []
        for item in self._ready:
            into = events if isinstance(item, EventItem) else values
            while item.queue and room:
                notification = item.first()
                if len(notification) > room_bytes:
                    if values or events:
                        break
                    if len(notification) > most_bytes:
                        notification = item.too_large()
                del item.queue[0]
                into.append(notification)
                room, room_bytes = room - 1, room_bytes - len(notification)
            if item.queue:
                break
            emptied.append(item)
        for item in emptied:
            del self._ready[item]
        data = []
        if values:
            kind = _Ids.DataChangeNotification_Encoding_DefaultBinary
            data.append(encoded_extension(kind, encoded_list(values) + EMPTY_LIST))
        if events:
            kind = _Ids.EventNotificationList_Encoding_DefaultBinary
            data.append(encoded_extension(kind, encoded_list(events)))
        return data
