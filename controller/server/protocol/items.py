"""Monitored items. Each queues what is encoded already, so that publishing only joins it."""

import math
from abc import ABC, abstractmethod
from time import monotonic
from typing import Any, Generic, Protocol, TypeVar

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # what is decoded; `ua` has a subclass

from controller.server.protocol import limits
from controller.server.protocol.events import Event, EventFilter, server_event
from controller.server.protocol.sample import Sample, Timestamps, parse_range
from controller.server.protocol.space import Space
from controller.server.protocol.wire import NUMBER_TYPES, Codes, is_absent, uint32

Entry = TypeVar("Entry")
Mode = ua.MonitoringMode
_Trigger = ua.DataChangeTrigger
_NOT_MONITORABLE = (
    Codes.BadNodeIdUnknown,
    Codes.BadAttributeIdInvalid,
    Codes.BadDataEncodingInvalid,
    Codes.BadDataEncodingUnsupported,
)


class Owner(Protocol):
    """An item's subscription."""

    interval_ms: float

    def queued(self, item: "Item[Any]") -> None: ...

    def sample_later(self, item: "ValueItem", at: float) -> None: ...


class Item(ABC, Generic[Entry]):
    __slots__ = ("_discard_oldest", "_owner", "handle", "mode", "queue", "queue_size", "sampling_ms")

    def __init__(self, owner: Owner) -> None:
        self._owner = owner
        self._discard_oldest = True
        self.mode = Mode.Disabled
        self.handle = b""
        self.queue: list[Entry] = []
        self.queue_size = 1
        self.sampling_ms = 0.0

    @abstractmethod
    def configure(self, asked: ua.MonitoringParameters, timestamps: Timestamps) -> None:
        """Raises `ServiceError`, changing nothing, if it cannot do what is asked."""

    @abstractmethod
    def first(self) -> bytes:
        """The notification at the head of the queue."""

    @abstractmethod
    def too_large(self) -> bytes:
        """What is sent in place of a notification that no message to this client can hold."""

    def set_mode(self, mode: Mode) -> None:
        self.mode = mode
        if mode == Mode.Disabled:
            self.queue.clear()


class ValueItem(Item[Sample]):
    """It is told of each change. One that comes within the sampling interval waits for the interval's end."""

    __slots__ = (
        "_deadband",
        "_fixed",
        "_is_value",
        "_last",
        "_live",
        "_next_sample_at",
        "_range",
        "_timestamps",
        "_trigger",
        "_waiting",
    )

    def __init__(self, owner: Owner, space: Space, target: ua.ReadValueId) -> None:
        super().__init__(owner)
        self._fixed = space.read(target)
        self._live = space.changing(target)
        self._is_value = target.AttributeId == ua.AttributeIds.Value
        self._range = target.IndexRange
        self._last: Sample | None = None
        self._waiting: Sample | None = None
        self._next_sample_at = 0.0
        if self._fixed.code in _NOT_MONITORABLE:
            raise ServiceError(self._fixed.code)
        if self._range and parse_range(self._range) is None:
            raise ServiceError(Codes.BadIndexRangeInvalid)

    def configure(self, asked: ua.MonitoringParameters, timestamps: Timestamps) -> None:
        self._trigger, self._deadband = self._checked_filter(asked.Filter)
        self._timestamps = timestamps
        self._discard_oldest = asked.DiscardOldest
        self.handle = uint32(asked.ClientHandle)
        self.queue_size = min(max(asked.QueueSize, 1), limits.VALUE_QUEUE)
        self._shorten_queue()
        wanted_ms = asked.SamplingInterval if asked.SamplingInterval >= 0 else self._owner.interval_ms
        self.sampling_ms = min(wanted_ms, limits.LONGEST_SAMPLING_SECONDS * 1000)
        self._next_sample_at = 0.0  # the old interval is not waited out
        self.sample_if_due(monotonic())

    def _checked_filter(self, asked: object) -> tuple[_Trigger, float | None]:
        if is_absent(asked):
            return _Trigger.StatusValue, None
        if not self._is_value or isinstance(asked, ua.EventFilter):
            raise ServiceError(Codes.BadFilterNotAllowed)
        if not isinstance(asked, DataChangeFilter):  # an aggregate, say
            raise ServiceError(Codes.BadMonitoredItemFilterUnsupported)
        if asked.DeadbandType == ua.DeadbandType.None_:
            return asked.Trigger, None
        if asked.DeadbandType == ua.DeadbandType.Percent:  # no variable has a range to take it of
            raise ServiceError(Codes.BadMonitoredItemFilterUnsupported)
        if asked.DeadbandType != ua.DeadbandType.Absolute or not 0 <= asked.DeadbandValue < math.inf:
            raise ServiceError(Codes.BadDeadbandFilterInvalid)
        if self._now().variant.VariantType not in NUMBER_TYPES:
            raise ServiceError(Codes.BadFilterNotAllowed)
        return asked.Trigger, asked.DeadbandValue

    def _now(self) -> Sample:
        return self._live.sample if self._live else self._fixed

    def set_mode(self, mode: Mode) -> None:
        was_disabled = self.mode == Mode.Disabled
        super().set_mode(mode)
        if mode == Mode.Disabled:
            self._last = self._waiting = None
            self._next_sample_at = 0.0
            if self._live:
                self._live.watchers.pop(self, None)
        elif was_disabled:
            self._changed(self._now())
            if self._live:
                self._live.watchers[self] = self._changed

    def resend(self) -> None:
        """Sees to it that the next message has a value of this item."""
        if self.mode == Mode.Reporting and not self.queue:
            self._last = self._waiting = None
            self._take(self._now())

    def _changed(self, sample: Sample) -> None:
        if self.sampling_ms:
            now = monotonic()
            self.sample_if_due(now)
            if now < self._next_sample_at:
                self._waiting = sample
                self._owner.sample_later(self, self._next_sample_at)
                return
            self._next_sample_at = now + self.sampling_ms / 1000
        self._take(sample)

    def sample_if_due(self, now: float) -> None:
        """It may be called late: the value that waits is still the one that was there when it was due."""
        if self._waiting is None:
            return
        if now < self._next_sample_at:
            self._owner.sample_later(self, self._next_sample_at)
        else:
            sample, self._waiting = self._waiting, None
            self._next_sample_at += self.sampling_ms / 1000
            self._take(sample)

    def _take(self, sample: Sample) -> None:
        if self._range:
            sample = sample.within(self._range)
        if self._last is None or self._is_news(sample, self._last):
            self._last = sample
            self.queue.append(sample)
            if len(self.queue) > self.queue_size:
                self._shorten_queue()
            self._owner.queued(self)

    def _is_news(self, sample: Sample, last: Sample) -> bool:
        if sample.code != last.code:
            return True
        if self._trigger == _Trigger.Status:
            return False
        if self._deadband is not None:
            return _differs(sample.content, last.content, self._deadband)
        return sample.body != last.body or (
            self._trigger == _Trigger.StatusValueTimestamp and sample.source_time != last.source_time
        )

    def _shorten_queue(self) -> None:
        queue, size = self.queue, self.queue_size
        if size == 1:  # it holds the latest, and nothing counts as lost
            del queue[:-1]
        elif len(queue) > size and self._discard_oldest:
            queue[: 1 - size] = [queue[-size].after_a_loss()]
        elif len(queue) > size:
            queue[size - 1 :] = [queue[-1].after_a_loss()]

    def first(self) -> bytes:
        return self.handle + self.queue[0].encoded(self._timestamps)

    def too_large(self) -> bytes:
        return self.handle + Sample.bad(Codes.BadEncodingLimitsExceeded).encoded(self._timestamps)


def _differs(new: Any, old: Any, deadband: float) -> bool:
    if isinstance(new, list) and isinstance(old, list):
        return len(new) != len(old) or any(_differs(a, b, deadband) for a, b in zip(new, old, strict=True))
    return bool(new != old and abs(new - old) > deadband)


class EventItem(Item[Event]):
    _filter: EventFilter
    _overflow: Event | None = None

    def configure(self, asked: ua.MonitoringParameters, timestamps: Timestamps) -> None:
        self._filter = EventFilter(asked.Filter)
        self._discard_oldest = asked.DiscardOldest
        self.handle = uint32(asked.ClientHandle)
        self.queue_size = limits.EVENT_QUEUE  # whatever was asked: a short queue would lose alarms

    def offer(self, event: Event, *, unfiltered: bool = False) -> None:
        if self.mode == Mode.Disabled or not (unfiltered or self._filter.passes(event)):
            return
        self.queue.append(event)
        if len(self.queue) > self.queue_size:
            self._drop_one()
        self._owner.queued(self)

    def _drop_one(self) -> None:
        """The loss is told by one more event, which stands where the lost ones were."""
        end = 0 if self._discard_oldest else -1
        beside = 0 if self._discard_oldest else -2
        if self.queue[beside] is not self._overflow:
            self._overflow = server_event((ua.ObjectIds.EventQueueOverflowEventType,), "Events were lost.")
            self.queue[end] = self._overflow
        else:
            del self.queue[1 if self._discard_oldest else -1]

    def first(self) -> bytes:
        return self.handle + self._filter.select(self.queue[0])

    def too_large(self) -> bytes:
        return self.handle + self._filter.select_nothing(Codes.BadEncodingLimitsExceeded)
