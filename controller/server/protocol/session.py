"""A session. It outlives its connection until its timeout, so that its client can come back to it."""

import asyncio
import secrets
from time import monotonic

from asyncua import ua
from asyncua.common.utils import ServiceError

from controller.server.protocol.channel import Channel
from controller.server.protocol.publisher import Publisher
from controller.server.protocol.subscription import Subscription
from controller.server.protocol.wire import Codes
from controller.server.security.access import Login


class Session:
    def __init__(self, channel: Channel, timeout_seconds: float, max_response_bytes: int) -> None:
        #: None while it has no connection.
        self.channel: Channel | None = channel
        #: What any later channel must have too.
        self.certificate, self.policy_uri = channel.certificate, channel.policy.URI
        self.timeout_seconds = timeout_seconds
        self.max_response_bytes = max_response_bytes
        self.token = ua.NodeId(ua.ByteString(secrets.token_bytes(32)))
        self.nonce = secrets.token_bytes(32)
        self.used_at = monotonic()
        #: None until it has logged in, and again once it is closed.
        self.login: Login | None = None
        self.publisher = Publisher()
        #: Held while a call runs, so that calls take effect in the order in which they were sent.
        self.calling = asyncio.Lock()

    @property
    def subscriptions(self) -> dict[int, Subscription]:
        return self.publisher.subscriptions

    def subscription(self, subscription_id: int) -> Subscription:
        if subscription_id not in self.subscriptions:
            raise ServiceError(Codes.BadSubscriptionIdInvalid)
        subscription = self.subscriptions[subscription_id]
        subscription.used_at = monotonic()
        return subscription

    def move_to(self, channel: Channel | None) -> None:
        """Nothing more is published to the old channel. It stays queued for the next."""
        if channel is not self.channel:
            self.channel = channel
            self.publisher.refuse(Codes.BadSecureChannelIdInvalid)
