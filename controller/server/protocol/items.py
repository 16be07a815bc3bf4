"""Monitored items. Each queues its notifications ready encoded, so that publishing only joins them."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from asyncua import ua
from asyncua.common.utils import ServiceError

from controller.server.protocol import limits
from controller.server.protocol.events import Event, EventFilter
from controller.server.protocol.space import Sample, Space
from controller.server.protocol.wire import Codes, uint32


class Item(ABC):
    __slots__ = ("_ready", "handle", "mode", "queue", "queue_size")

    def __init__(self, ready: Callable[["Item"], None]) -> None:
        self._ready = ready
        self.mode = ua.MonitoringMode.Disabled
        self.handle = b""
        self.queue: list[bytes] = []
        self.queue_size = 1

    @abstractmethod
    def configure(self, asked: ua.MonitoringParameters) -> None:
        """Raises `ServiceError`, changing nothing, if it cannot do what is asked."""

    def set_mode(self, mode: ua.MonitoringMode) -> None:
        self.mode = mode
        if mode == ua.MonitoringMode.Disabled:
            self.queue.clear()
        elif mode == ua.MonitoringMode.Reporting and self.queue:
            self._ready(self)

    def _enqueue(self, encoded: bytes) -> None:
        if self.mode != ua.MonitoringMode.Disabled:
            self.queue.append(encoded)
            del self.queue[: -self.queue_size]
        if self.mode == ua.MonitoringMode.Reporting:
            self._ready(self)


class ValueItem(Item):
    __slots__ = ("_deadband", "_first", "_last", "_live", "_range")

    def __init__(self, ready: Callable[[Item], None], space: Space, target: ua.ReadValueId) -> None:
        super().__init__(ready)
        self._live = space.changing(target)
        self._first = space.read(target)
        self._range = target.IndexRange
        self._deadband = 0.0
        self._last: object = None
        code = self._first.value.StatusCode
        if code and code.value in (Codes.BadNodeIdUnknown, Codes.BadAttributeIdInvalid):
            raise ServiceError(code.value)

    def configure(self, asked: ua.MonitoringParameters) -> None:
        deadband_type = getattr(asked.Filter, "DeadbandType", ua.DeadbandType.None_)
        if deadband_type not in (ua.DeadbandType.None_, ua.DeadbandType.Absolute):
            raise ServiceError(Codes.BadMonitoredItemFilterUnsupported)
        self._deadband = getattr(asked.Filter, "DeadbandValue", 0.0) if deadband_type else 0.0
        self.handle = uint32(asked.ClientHandle)
        self.queue_size = min(max(asked.QueueSize, 1), limits.VALUE_QUEUE)

    def set_mode(self, mode: ua.MonitoringMode) -> None:
        was_disabled = self.mode == ua.MonitoringMode.Disabled
        super().set_mode(mode)
        if mode == ua.MonitoringMode.Disabled:
            if self._live:
                self._live.watchers.pop(self, None)
        elif was_disabled:
            self._last = None
            self._changed(self._live.sample if self._live else self._first)
            if self._live:
                self._live.watchers[self] = self._changed

    def _changed(self, sample: Sample) -> None:
        if self._range:
            sample = sample.within(self._range)
        if self._deadband and isinstance(value := sample.content, int | float):
            if isinstance(self._last, int | float) and abs(value - self._last) <= self._deadband:
                return
            self._last = value
        self._enqueue(sample.encoded)


class EventItem(Item):
    _filter: EventFilter

    def configure(self, asked: ua.MonitoringParameters) -> None:
        self._filter = EventFilter(asked.Filter)
        self.handle = uint32(asked.ClientHandle)
        self.queue_size = limits.EVENT_QUEUE  # whatever was asked: a short queue would lose alarms

    def offer(self, event: Event, *, unfiltered: bool = False) -> None:
        if unfiltered or self._filter.passes(event):
            self._enqueue(self._filter.select(event))
