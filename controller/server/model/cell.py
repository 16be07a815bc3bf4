"""The whole model of the cell, as the protocol's services use it."""

import asyncio
from collections.abc import Sequence
from time import monotonic

from asyncua import ua

from controller.cell.overrides import AcknowledgeAlarm
from controller.cell.port import CellPort
from controller.cell.views import CellView
from controller.handshake import Kind
from controller.line.layout import Layout
from controller.server.model import machinery, schema
from controller.server.model.arguments import Argument, ArgumentError, build, checked_values
from controller.server.model.conditions import Conditions
from controller.server.model.methods import Methods
from controller.server.model.mirror import Mirror
from controller.server.model.nodes import DEVICE_FOLDERS
from controller.server.protocol.node_services import Outcome
from controller.server.protocol.pace import Pace
from controller.server.protocol.session import Session
from controller.server.protocol.sessions import Sessions
from controller.server.protocol.space import Ids, Space
from controller.server.protocol.wire import Codes, numeric_id
from controller.server.security.access import Login

#: From index 2 on. Clients should look the index up, but many panels store it, so the order stays.
NAMESPACES = (schema.NAMESPACE, machinery.NAMESPACE)

_REST_PER_WORK = 3
_LONGEST_REST_SECONDS = 2.0
_ACKNOWLEDGE = numeric_id(Ids.AcknowledgeableConditionType_Acknowledge)
_ACKNOWLEDGE_ARGUMENTS = (
    Argument("EventId", ua.VariantType.ByteString),
    Argument("Comment", ua.VariantType.LocalizedText),
)
_SUBSCRIPTION = Argument("SubscriptionId", ua.VariantType.UInt32)
_REFRESH_ARGUMENTS = {
    numeric_id(Ids.ConditionType_ConditionRefresh): [_SUBSCRIPTION],
    numeric_id(Ids.ConditionType_ConditionRefresh2): [
        _SUBSCRIPTION,
        Argument("MonitoredItemId", ua.VariantType.UInt32),
    ],
}


class CellModel:
    def __init__(self, space: Space, port: CellPort, sessions: Sessions, pace: Pace) -> None:
        self._port = port
        self._sessions = sessions
        self._pace = pace
        self._mirror = Mirror(space, 2 + NAMESPACES.index(schema.NAMESPACE), pace)
        self._machinery = machinery.Machinery(space, 2 + NAMESPACES.index(machinery.NAMESPACE))
        self._methods = Methods(space, self._mirror.cell, port, pace)
        self._showing = asyncio.Lock()
        self._shown: CellView | None = None

    async def build(self, layout: Layout) -> None:
        await self._mirror.build(layout)
        await self._methods.build()
        objects = self._mirror.objects
        for kind in (Kind.MACHINE, Kind.INDEXER):
            for name in layout.of_kind[kind]:
                await self._pace.breathe()
                self._machinery.add(name, objects[DEVICE_FOLDERS[kind].name, name])
        # Only devices and carriers have names that nothing else shares: part 1 is not operation 1.
        sources = {
            name: at.node for (folder, name), at in objects.items() if folder not in ("Racks", "Parts")
        }
        self._conditions = Conditions(self._mirror.cell, sources, self._sessions.event_items, self._pace)

    async def catch_up(self) -> CellView:
        async with self._showing:
            view = self._port.view()
            if view is not self._shown:
                await self._conditions.show(view.alarms, view.now)
                await self._mirror.show(view)
                self._machinery.show(view)
                self._shown = view
        return view

    async def follow(self) -> None:
        """Keeps subscribers up to date. Without any, the nodes are left alone until somebody reads."""
        while True:
            await self._sessions.wait_for_a_subscriber()
            began = monotonic()
            view = await self.catch_up()
            # A big or fast line is shown less often, so that most dispatches find the server at rest.
            await asyncio.sleep(min(_REST_PER_WORK * (monotonic() - began), _LONGEST_REST_SECONDS))
            await self._port.next_view(view)

    def may_call(self, session: Session, method: ua.NodeId) -> bool:
        found = self._methods.by_node.get(method)
        kind = AcknowledgeAlarm if method == _ACKNOWLEDGE else found.kind if found else None
        return method in _REFRESH_ARGUMENTS or bool(
            kind and session.login and session.login.is_at_least(kind.role)
        )

    async def call(self, session: Session, call: ua.CallMethodRequest) -> Outcome:
        await self._pace.breathe()
        given = call.InputArguments or []
        if session.login is None:
            return Outcome(Codes.BadSessionClosed)
        try:
            if call.MethodId in _REFRESH_ARGUMENTS:
                return await self._refresh(session, *checked_values(_REFRESH_ARGUMENTS[call.MethodId], given))
            if call.MethodId == _ACKNOWLEDGE:
                return await self._acknowledge(session.login, call.ObjectId, given)
        except ArgumentError as error:
            return Outcome(error.code, str(error), error.argument_codes)
        if call.MethodId in self._methods.by_node and call.ObjectId == self._methods.object:
            return await self._methods.call(session.login, self._methods.by_node[call.MethodId], given)
        return Outcome(Codes.BadMethodInvalid, "Overrides are methods of the object Cell.Overrides.")

    async def _refresh(self, session: Session, subscription_id: int, item_id: int | None = None) -> Outcome:
        if subscription_id not in session.subscriptions:
            return Outcome(Codes.BadSubscriptionIdInvalid)
        items = session.subscriptions[subscription_id].event_items
        if item_id is not None and item_id not in items:
            return Outcome(Codes.BadMonitoredItemIdInvalid)
        chosen = list(items.values()) if item_id is None else [items[item_id]]
        await self.catch_up()
        async with self._showing:
            await self._conditions.refresh(chosen)
        return Outcome()

    async def _acknowledge(self, login: Login, condition: ua.NodeId, given: Sequence[ua.Variant]) -> Outcome:
        if denial := self._methods.denial(login, AcknowledgeAlarm):
            return denial
        event_id, comment = checked_values(_ACKNOWLEDGE_ARGUMENTS, given)
        await self.catch_up()
        alarm = self._conditions.find(condition, event_id or b"")
        if alarm is None:
            return Outcome(Codes.BadEventIdUnknown, "That alarm is gone, or has been raised anew since.")
        if alarm.acknowledged_by:
            return Outcome(
                Codes.BadConditionBranchAlreadyAcked, f"{alarm.acknowledged_by} has acknowledged it."
            )
        note = " ".join((comment.Text or "").split())  # clients offer a box of several lines
        outcome = await self._methods.submit(login, build(AcknowledgeAlarm, [alarm.id, note]))
        return Outcome() if outcome.code == Codes.Good else outcome  # the standard's method has no output
