"""The methods that the standard defines: those of alarms, and those about a session's own subscriptions."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from controller.cell.overrides import AcknowledgeAlarm, CommentOnAlarm, Override
from controller.server.model.arguments import Argument, ArgumentError, build, checked_values
from controller.server.model.conditions import Conditions
from controller.server.model.methods import Methods
from controller.server.protocol.node_services import Outcome
from controller.server.protocol.pace import Pace
from controller.server.protocol.session import Session
from controller.server.protocol.space import Ids
from controller.server.protocol.subscription import Subscription
from controller.server.protocol.subscriptions import Subscriptions
from controller.server.protocol.wire import Codes, numeric_id
from controller.server.security.access import Login

_Type = ua.VariantType
_OF_AN_ALARM = (Argument("EventId", _Type.ByteString), Argument("Comment", _Type.LocalizedText))
_SUBSCRIPTION = Argument("SubscriptionId", _Type.UInt32)
_ITEM = Argument("MonitoredItemId", _Type.UInt32)
_ALARM_METHODS: dict[ua.NodeId, type[Override]] = {
    numeric_id(Ids.AcknowledgeableConditionType_Acknowledge): AcknowledgeAlarm,
    numeric_id(Ids.ConditionType_AddComment): CommentOnAlarm,
}


@dataclass(frozen=True, slots=True)
class _OfASubscription:
    run: Callable[..., Awaitable[Outcome]]
    arguments: tuple[Argument, ...] = (_SUBSCRIPTION,)


class StandardMethods:
    def __init__(
        self, conditions: Conditions, overrides: Methods, subscriptions: Subscriptions, pace: Pace
    ) -> None:
        self._conditions = conditions
        self._overrides = overrides
        self._subscriptions = subscriptions
        self._pace = pace
        listing, resending = _OfASubscription(self._list_items), _OfASubscription(self._resend)
        self._for_anyone = {
            numeric_id(Ids.ConditionType_ConditionRefresh): _OfASubscription(self._refresh),
            numeric_id(Ids.ConditionType_ConditionRefresh2): _OfASubscription(
                self._refresh, (_SUBSCRIPTION, _ITEM)
            ),
            # A client may name the object's method or its type's.
            numeric_id(Ids.Server_GetMonitoredItems): listing,
            numeric_id(Ids.ServerType_GetMonitoredItems): listing,
            numeric_id(Ids.Server_ResendData): resending,
            numeric_id(Ids.ServerType_ResendData): resending,
        }

    def __contains__(self, method: ua.NodeId) -> bool:
        return method in self._for_anyone or method in _ALARM_METHODS

    def may_call(self, login: Login, method: ua.NodeId) -> bool:
        return method in self._for_anyone or login.is_at_least(_ALARM_METHODS[method].role)

    async def call(self, session: Session, login: Login, call: ua.CallMethodRequest) -> Outcome:
        given = call.InputArguments or []
        try:
            if kind := _ALARM_METHODS.get(call.MethodId):
                return self._overrides.denial(login, kind) or await self._note(
                    login, kind, call.ObjectId, *checked_values(_OF_AN_ALARM, given)
                )
            method = self._for_anyone[call.MethodId]
            subscription_id, *more = checked_values(method.arguments, given)
        except ArgumentError as error:
            return Outcome(error.code, str(error), error.argument_codes)
        if subscription_id in session.subscriptions:
            return await method.run(session.subscription(subscription_id), *more)
        is_anothers = subscription_id in self._subscriptions
        return Outcome(Codes.BadUserAccessDenied if is_anothers else Codes.BadSubscriptionIdInvalid)

    async def _note(
        self, login: Login, kind: type[Override], condition: ua.NodeId, *arguments: Any
    ) -> Outcome:
        event_id, comment = arguments
        alarm = self._conditions.find(condition, event_id or b"")
        if alarm is None:
            return Outcome(Codes.BadEventIdUnknown, "That alarm is gone, or has been raised anew since.")
        if kind is AcknowledgeAlarm and alarm.acknowledged_by:
            return Outcome(
                Codes.BadConditionBranchAlreadyAcked, f"{alarm.acknowledged_by} has acknowledged it."
            )
        note = " ".join((comment.Text or "").split())  # clients offer a box of several lines
        outcome = await self._overrides.submit(login, build(kind, [alarm.id, note]))
        return Outcome() if outcome.code == Codes.Good else outcome  # the standard's method has no output

    async def _refresh(self, subscription: Subscription, item_id: int | None = None) -> Outcome:
        items = subscription.event_items
        if item_id is not None and item_id not in items:
            return Outcome(Codes.BadMonitoredItemIdInvalid)
        await self._conditions.refresh(list(items.values()) if item_id is None else [items[item_id]])
        return Outcome()

    async def _list_items(self, subscription: Subscription) -> Outcome:
        handles = [int.from_bytes(each.handle, "little") for each in subscription.items.values()]
        columns = list(subscription.items), handles
        return Outcome(outputs=[ua.Variant(each, _Type.UInt32, is_array=True) for each in columns])

    async def _resend(self, subscription: Subscription) -> Outcome:
        await subscription.resend(self._pace)
        return Outcome()
