"""The services for subscriptions and monitored items. Each looks only among its own session's."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from asyncua import ua
from asyncua.common.utils import ServiceError

from controller.server.protocol import limits
from controller.server.protocol.items import Item
from controller.server.protocol.node_services import Model, take_timestamps
from controller.server.protocol.pace import Pace
from controller.server.protocol.session import Session
from controller.server.protocol.space import Space
from controller.server.protocol.subscription import Subscription
from controller.server.protocol.subscriptions import Subscriptions
from controller.server.protocol.wire import EMPTY_LIST, Codes, Request, encoded_list, status, uint32

T = TypeVar("T")


class SubscriptionServices:
    def __init__(self, subscriptions: Subscriptions, space: Space, model: Model, pace: Pace) -> None:
        self._subscriptions = subscriptions
        self._space = space
        self._model = model
        self._pace = pace

    async def create(self, session: Session, request: Request) -> None:
        asked = request.take(ua.CreateSubscriptionParameters)
        subscription = self._subscriptions.create(session, asked, enabled=asked.PublishingEnabled)
        self._model.wake()
        result = ua.CreateSubscriptionResult(ua.UInt32(subscription.id), *_timing(subscription))
        request.answer(ua.CreateSubscriptionResponse(Parameters=result))

    async def modify(self, session: Session, request: Request) -> None:
        asked = request.take(ua.ModifySubscriptionParameters)
        subscription = session.subscription(asked.SubscriptionId)
        self._subscriptions.revise(subscription, asked)
        result = ua.ModifySubscriptionResult(*_timing(subscription))
        request.answer(ua.ModifySubscriptionResponse(Parameters=result))

    async def set_publishing_mode(self, session: Session, request: Request) -> None:
        enabled = bool(request.take(ua.Boolean))

        def switch(subscription_id: int) -> None:
            session.subscription(subscription_id).enabled = enabled

        await _for_each_id(request, switch, ua.SetPublishingModeResponse)

    async def delete(self, session: Session, request: Request) -> None:
        def delete(subscription_id: int) -> None:
            self._subscriptions.delete(session.subscription(subscription_id))

        await _for_each_id(request, delete, ua.DeleteSubscriptionsResponse)

    async def transfer(self, session: Session, request: Request) -> None:
        ids = [each async for each in request.take_each(ua.UInt32)]
        send_values = request.take(ua.Boolean)
        for subscription_id in ids:
            await self._pace.breathe()
            try:
                subscription = self._subscriptions.transfer(subscription_id, session)
            except ServiceError as refusal:
                request.add_result(ua.TransferResult(status(refusal.code)))
                continue
            request.add_result(ua.TransferResult(status(), list(map(ua.UInt32, subscription.sent))))
            if send_values:
                await subscription.resend(self._pace)
        request.answer_results(ua.TransferSubscriptionsResponse)

    async def publish(self, session: Session, request: Request) -> None:
        def acknowledge(message: ua.SubscriptionAcknowledgement) -> None:
            if not session.subscription(message.SubscriptionId).sent.pop(message.SequenceNumber, None):
                raise ServiceError(Codes.BadSequenceNumberUnknown)

        messages = request.take_some(ua.SubscriptionAcknowledgement, limits.NOTIFICATIONS)
        session.publisher.ask(request, encoded_list([_code_of(acknowledge, each) for each in messages]))

    async def republish(self, session: Session, request: Request) -> None:
        asked = request.take(ua.RepublishParameters)
        message = session.subscription(asked.SubscriptionId).sent.get(asked.RetransmitSequenceNumber)
        if message is None:
            raise ServiceError(Codes.BadMessageNotAvailable)
        request.answer_encoded(ua.RepublishResponse, message)

    async def create_items(self, session: Session, request: Request) -> None:
        subscription_id = session.subscription(request.take(ua.UInt32)).id
        timestamps = take_timestamps(request)
        await self._model.catch_up()
        async for asked in request.take_each(ua.MonitoredItemCreateRequest):
            subscription = session.subscription(subscription_id)  # it may be deleted or moved in any pause
            result = ua.MonitoredItemCreateResult()
            try:
                self._subscriptions.check_room_for_items(session, 1)
                result.MonitoredItemId = ua.UInt32(subscription.add(asked, timestamps, self._space))
                _tell_revised(result, subscription.item(result.MonitoredItemId))
            except ServiceError as refusal:
                result.StatusCode = status(refusal.code)
            request.add_result(result)
        request.answer_results(ua.CreateMonitoredItemsResponse)

    async def modify_items(self, session: Session, request: Request) -> None:
        subscription = session.subscription(request.take(ua.UInt32))
        timestamps = take_timestamps(request)
        async for asked in request.take_each(ua.MonitoredItemModifyRequest):
            result = ua.MonitoredItemModifyResult()
            try:
                item = session.subscription(subscription.id).item(asked.MonitoredItemId)
                item.configure(asked.RequestedParameters, timestamps)
                _tell_revised(result, item)
            except ServiceError as refusal:
                result.StatusCode = status(refusal.code)
            request.add_result(result)
        request.answer_results(ua.ModifyMonitoredItemsResponse)

    async def set_monitoring_mode(self, session: Session, request: Request) -> None:
        subscription_id = session.subscription(request.take(ua.UInt32)).id
        mode = request.take_choice(ua.MonitoringMode, Codes.BadMonitoringModeInvalid)

        def switch(item_id: int) -> None:
            session.subscription(subscription_id).set_mode(item_id, mode)

        await _for_each_id(request, switch, ua.SetMonitoringModeResponse)

    async def set_triggering(self, session: Session, request: Request) -> None:
        subscription = session.subscription(request.take(ua.UInt32))
        subscription.item(trigger_id := request.take(ua.UInt32))
        to_add, to_remove = (request.take_some(ua.UInt32, limits.TRIGGER_LINKS) for _ in range(2))
        if not (to_add or to_remove):
            raise ServiceError(Codes.BadNothingToDo)
        results = b""
        for act, item_ids in ((subscription.unlink, to_remove), (subscription.link, to_add)):
            codes = []
            for item_id in item_ids:
                await self._pace.breathe()
                codes.append(_code_of(partial(act, trigger_id), item_id))
            results = encoded_list(codes) + EMPTY_LIST + results  # removed first, but answered last
        request.answer_encoded(ua.SetTriggeringResponse, results)

    async def delete_items(self, session: Session, request: Request) -> None:
        subscription_id = session.subscription(request.take(ua.UInt32)).id

        def remove(item_id: int) -> None:
            session.subscription(subscription_id).remove(item_id)

        await _for_each_id(request, remove, ua.DeleteMonitoredItemsResponse)


def _timing(subscription: Subscription) -> tuple[ua.Double, ua.UInt32, ua.UInt32]:
    return (
        ua.Double(subscription.interval_ms),
        ua.UInt32(subscription.lifetime),
        ua.UInt32(subscription.keep_alive),
    )


def _tell_revised(
    result: ua.MonitoredItemCreateResult | ua.MonitoredItemModifyResult, item: Item[Any]
) -> None:
    result.RevisedSamplingInterval = ua.Double(item.sampling_ms)
    result.RevisedQueueSize = ua.UInt32(item.queue_size)


def _code_of(act: Callable[[T], None], subject: T) -> bytes:
    try:
        act(subject)
    except ServiceError as refusal:
        return uint32(refusal.code)
    return uint32(Codes.Good)


async def _for_each_id(request: Request, act: Callable[[int], None], response: type) -> None:
    async for each in request.take_each(ua.UInt32):
        request.add_result(_code_of(act, each))
    request.answer_results(response)
