"""One session's publish requests, and the subscriptions that wait for one."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic

from asyncua import ua
from asyncua.common.utils import ServiceError

from controller.server.protocol import limits
from controller.server.protocol.pace import Pace
from controller.server.protocol.subscription import Subscription
from controller.server.protocol.wire import EMPTY_LIST, Codes, Request

_ENVELOPE_BYTES = 100 + 4 * limits.KEPT_MESSAGES  # of a message, around its notifications


@dataclass(frozen=True, slots=True)
class _Asked:
    request: Request
    acknowledged: bytes  # the encoded results of the acknowledgements that came with it
    at: float = field(default_factory=monotonic)


class Publisher:
    def __init__(self) -> None:
        self.subscriptions: dict[int, Subscription] = {}
        self._requests: deque[_Asked] = deque()
        self._asked_at = monotonic()
        self._due: dict[Subscription, None] = {}
        self._farewells: deque[bytes] = deque(maxlen=limits.PUBLISH_REQUESTS)
        self._work = asyncio.Event()

    @property
    def asked_at(self) -> float:
        """When the client last had a request waiting."""
        return monotonic() if self._requests else self._asked_at

    def ask(self, request: Request, acknowledged: bytes) -> None:
        if not (self.subscriptions or self._farewells):
            raise ServiceError(Codes.BadNoSubscription)
        if len(self._requests) >= max(limits.PUBLISH_REQUESTS, len(self.subscriptions) + 1):
            self._requests.popleft().request.fail(Codes.BadTooManyPublishRequests)
        self._requests.append(_Asked(request, acknowledged))
        self._work.set()

    def offer(self, subscription: Subscription) -> None:
        self._due[subscription] = None
        if self._requests:
            self._work.set()

    def release(self, subscription: Subscription, why: int | None = None) -> None:
        """`why` is for the client, if it has not asked for this."""
        del self.subscriptions[subscription.id]
        self._due.pop(subscription, None)
        if why is not None:
            self._farewells.append(subscription.last_message(why))
        self._work.set()

    def refuse(self, code: int, which: Callable[[Request], bool] = lambda _: True) -> int:
        """Fails waiting requests, and says how many."""
        refused = [each for each in self._requests if which(each.request)]
        for each in refused:
            self._asked_at = monotonic()
            self._requests.remove(each)
            each.request.fail(code)
        return len(refused)

    async def run(self, pace: Pace) -> None:
        while True:
            await self._work.wait()
            await pace.breathe()
            if self._requests and (self._farewells or self._due):
                self._answer(self._requests.popleft())
            else:
                self._work.clear()
                if not self.subscriptions:
                    self.refuse(Codes.BadNoSubscription)

    def _answer(self, asked: _Asked) -> None:
        request, self._asked_at = asked.request, monotonic()
        if 0 < request.header.TimeoutHint / 1000 < self._asked_at - asked.at:
            request.fail(Codes.BadTimeout)
            return
        if self._farewells:
            message = self._farewells.popleft()
        else:
            subscription = max(self._due, key=lambda each: each.priority)  # equals take turns
            del self._due[subscription]
            room_bytes = request.room_bytes - len(asked.acknowledged) - _ENVELOPE_BYTES
            message = subscription.next_message(room_bytes)
            if subscription.has_notifications:
                self._due[subscription] = None
        request.answer_encoded(ua.PublishResponse, message + asked.acknowledged + EMPTY_LIST)
