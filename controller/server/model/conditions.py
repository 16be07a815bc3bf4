"""Alarms as OPC UA conditions. They are events only: the standard does not ask for a node for each."""

import asyncio
import hashlib
import secrets
from collections.abc import Callable, Sequence

from asyncua import ua

from controller.cell.views import AlarmView
from controller.server.model.schema import clock_time
from controller.server.protocol.events import CONDITION_ID, Event, server_event
from controller.server.protocol.items import EventItem
from controller.server.protocol.pace import Pace
from controller.server.protocol.space import Ids, Position
from controller.server.protocol.wire import numeric_id, status

_TYPES = (Ids.AlarmConditionType, Ids.AcknowledgeableConditionType, Ids.ConditionType)


def _occurrence(alarm: AlarmView) -> bytes:
    """The first half of every event id of one raising of an alarm. A restart does not change it."""
    return hashlib.blake2b(repr((alarm.id, alarm.raised_at)).encode(), digest_size=8).digest()


def _text(text: str) -> ua.Variant:
    return ua.Variant(ua.LocalizedText(text, "en"))


def _two_state(name: str, value: bool, if_true: str, if_false: str) -> dict[str, ua.Variant]:
    return {name: _text(if_true if value else if_false), f"{name}/Id": ua.Variant(value)}


class Conditions:
    def __init__(
        self,
        cell: Position,
        sources: dict[str, ua.NodeId],
        listeners: Callable[[], Sequence[EventItem]],
        pace: Pace,
    ) -> None:
        self._cell = cell
        self._sources = sources
        self._listeners = listeners
        self._pace = pace
        self._sending = asyncio.Lock()  # a change must not fall within a refresh
        self._retained: dict[str, tuple[AlarmView, Event]] = {}

    def _condition_id(self, alarm: AlarmView) -> ua.NodeId:
        return self._cell.child("Conditions").child(alarm.id).node

    def find(self, condition_id: ua.NodeId, event_id: bytes) -> AlarmView | None:
        """Any event of this raising will do, so that a rewording does not void what the operator has seen."""
        for alarm, _ in self._retained.values():
            if event_id[:8] == _occurrence(alarm) and condition_id == self._condition_id(alarm):
                return alarm
        return None

    async def show(self, alarms: Sequence[AlarmView], now: float) -> None:
        async with self._sending:
            await self._show(alarms, now)

    async def _show(self, alarms: Sequence[AlarmView], now: float) -> None:
        for gone in self._retained.keys() - {alarm.id for alarm in alarms}:
            alarm, _ = self._retained.pop(gone)
            await self.announce(self._event(alarm, now, retain=False))
        for alarm in alarms:
            before, _ = self._retained.get(alarm.id, (None, None))
            if alarm != before:
                at = now if before and before.raised_at == alarm.raised_at else alarm.raised_at
                event = self._event(alarm, at, retain=True)
                self._retained[alarm.id] = alarm, event
                await self.announce(event)

    async def announce(self, event: Event) -> None:
        for item in self._listeners():
            await self._pace.breathe()
            item.offer(event)
        await self._pace.breathe()

    async def refresh(self, items: Sequence[EventItem]) -> None:
        start, end = (
            server_event((kind, Ids.SystemEventType), "Condition refresh")
            for kind in (Ids.RefreshStartEventType, Ids.RefreshEndEventType)
        )
        async with self._sending:
            for item in items:
                item.offer(start, unfiltered=True)
                for _, event in self._retained.values():
                    await self._pace.breathe()
                    item.offer(event)
                item.offer(end, unfiltered=True)

    def _event(self, alarm: AlarmView, at: float, *, retain: bool) -> Event:
        """An alarm leaves the view only once it is over and acknowledged."""
        severity = ua.Variant(alarm.severity, ua.VariantType.UInt16)
        fields = {
            CONDITION_ID: ua.Variant(self._condition_id(alarm)),
            "SourceNode": ua.Variant(self._sources.get(alarm.subject, self._cell.node)),
            "SourceName": ua.Variant(alarm.subject or "Cell"),
            "Time": ua.Variant(clock_time(at)),
            "Message": _text(alarm.message),
            "Severity": severity,
            "LastSeverity": severity,
            "ConditionName": ua.Variant(alarm.code),
            "ConditionClassId": ua.Variant(numeric_id(Ids.ProcessConditionClassType)),
            "ConditionClassName": _text("Process"),
            "BranchId": ua.Variant(ua.NodeId()),
            "InputNode": ua.Variant(ua.NodeId()),
            "Retain": ua.Variant(retain),
            "Quality": ua.Variant(status()),
            "Comment": _text(alarm.comment),
            "ClientUserId": ua.Variant(alarm.commented_by or alarm.acknowledged_by),
            "SuppressedOrShelved": ua.Variant(False),
            **_two_state("EnabledState", True, "Enabled", "Disabled"),
            **_two_state("ActiveState", retain and alarm.active, "Active", "Inactive"),
            **_two_state(
                "AckedState", not retain or bool(alarm.acknowledged_by), "Acknowledged", "Unacknowledged"
            ),
        }
        return Event(_occurrence(alarm) + secrets.token_bytes(8), _TYPES, fields)
