"""The services for subscriptions and monitored items. Each looks only among its own session's."""

from collections.abc import Callable
from itertools import count

from asyncua import ua
from asyncua.common.utils import ServiceError

from controller.line.settings.server import ServerSettings
from controller.server.protocol import limits
from controller.server.protocol.node_services import Model
from controller.server.protocol.session import Session
from controller.server.protocol.sessions import Sessions
from controller.server.protocol.space import Space
from controller.server.protocol.subscription import Subscription
from controller.server.protocol.wire import Codes, Request, encoded_list, status, uint32


class SubscriptionServices:
    def __init__(self, settings: ServerSettings, sessions: Sessions, space: Space, model: Model) -> None:
        self._sessions = sessions
        self._settings = settings
        self._space = space
        self._model = model
        self._ids = count(1)

    async def create(self, session: Session, request: Request) -> None:
        asked = request.take(ua.CreateSubscriptionParameters)
        if len(session.subscriptions) >= self._settings.max_subscriptions:
            raise ServiceError(Codes.BadTooManySubscriptions)
        subscription = Subscription(next(self._ids), enabled=asked.PublishingEnabled)
        subscription.revise(asked, self._settings.min_publishing_interval_ms)
        self._sessions.subscribe(session, subscription)
        result = ua.CreateSubscriptionResult(ua.UInt32(subscription.id), *_timing(subscription))
        request.answer(ua.CreateSubscriptionResponse(Parameters=result))

    async def modify(self, session: Session, request: Request) -> None:
        asked = request.take(ua.ModifySubscriptionParameters)
        subscription = session.subscription(asked.SubscriptionId)
        subscription.revise(asked, self._settings.min_publishing_interval_ms)
        result = ua.ModifySubscriptionResult(*_timing(subscription))
        request.answer(ua.ModifySubscriptionResponse(Parameters=result))

    async def set_publishing_mode(self, session: Session, request: Request) -> None:
        enabled = bool(request.take(ua.Boolean))

        def switch(subscription_id: int) -> None:
            session.subscription(subscription_id).enabled = enabled

        await _for_each_id(request, switch, ua.SetPublishingModeResponse)

    async def delete(self, session: Session, request: Request) -> None:
        await _for_each_id(request, session.unsubscribe, ua.DeleteSubscriptionsResponse)

    async def transfer(self, session: Session, request: Request) -> None:
        """Nothing outlives its session, and nothing is taken from a living one. Clients subscribe anew."""
        async for _ in request.take_each(ua.UInt32):
            request.add_result(ua.TransferResult(status(Codes.BadSubscriptionIdInvalid)))
        request.answer_results(ua.TransferSubscriptionsResponse)

    async def publish(self, session: Session, request: Request) -> None:
        results = []
        acknowledgements = request.take(ua.Int32)
        if acknowledgements > limits.NOTIFICATIONS:
            raise ServiceError(Codes.BadTooManyOperations)
        for _ in range(acknowledgements):
            subscription = session.subscriptions.get(request.take(ua.UInt32))
            number = request.take(ua.UInt32)
            if subscription is None:
                results.append(Codes.BadSubscriptionIdInvalid)
            else:
                results.append(
                    Codes.Good if subscription.sent.pop(number, None) else Codes.BadSequenceNumberUnknown
                )
        session.queue_publish(request, encoded_list([uint32(code) for code in results]))

    async def republish(self, session: Session, request: Request) -> None:
        asked = request.take(ua.RepublishParameters)
        message = session.subscription(asked.SubscriptionId).sent.get(asked.RetransmitSequenceNumber)
        if message is None:
            raise ServiceError(Codes.BadMessageNotAvailable)
        request.answer_encoded(ua.RepublishResponse, message)

    async def create_items(self, session: Session, request: Request) -> None:
        subscription_id = session.subscription(request.take(ua.UInt32)).id
        request.take(ua.TimestampsToReturn)
        await self._model.catch_up()
        async for asked in request.take_each(ua.MonitoredItemCreateRequest):
            subscription = session.subscription(subscription_id)  # it may be deleted in any pause
            result = ua.MonitoredItemCreateResult(RevisedSamplingInterval=ua.Double(subscription.interval_ms))
            try:
                held = sum(len(each.items) for each in session.subscriptions.values())
                if held >= self._settings.max_monitored_items:
                    raise ServiceError(Codes.BadTooManyMonitoredItems)
                result.MonitoredItemId = ua.UInt32(subscription.add(asked, self._space))
                result.RevisedQueueSize = ua.UInt32(subscription.item(result.MonitoredItemId).queue_size)
            except ServiceError as refusal:
                result.StatusCode = status(refusal.code)
            request.add_result(result)
        request.answer_results(ua.CreateMonitoredItemsResponse)

    async def modify_items(self, session: Session, request: Request) -> None:
        subscription = session.subscription(request.take(ua.UInt32))
        request.take(ua.TimestampsToReturn)
        async for asked in request.take_each(ua.MonitoredItemModifyRequest):
            result = ua.MonitoredItemModifyResult(RevisedSamplingInterval=ua.Double(subscription.interval_ms))
            try:
                item = subscription.item(asked.MonitoredItemId)
                item.configure(asked.RequestedParameters)
                result.RevisedQueueSize = ua.UInt32(item.queue_size)
            except ServiceError as refusal:
                result.StatusCode = status(refusal.code)
            request.add_result(result)
        request.answer_results(ua.ModifyMonitoredItemsResponse)

    async def set_monitoring_mode(self, session: Session, request: Request) -> None:
        subscription = session.subscription(request.take(ua.UInt32))
        mode = request.take(ua.MonitoringMode)
        await _for_each_id(
            request, lambda each: subscription.item(each).set_mode(mode), ua.SetMonitoringModeResponse
        )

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


async def _for_each_id(request: Request, act: Callable[[int], None], response: type) -> None:
    async for each in request.take_each(ua.UInt32):
        try:
            act(each)
        except ServiceError as refusal:
            request.add_result(uint32(refusal.code))
        else:
            request.add_result(uint32(Codes.Good))
    request.answer_results(response)
