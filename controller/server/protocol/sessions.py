"""All sessions: the services that open and close them, and the rules by which they end."""

import asyncio
import secrets
import uuid
from collections.abc import Iterator
from time import monotonic

import structlog
from asyncua import ua
from asyncua.common.utils import ServiceError
from cryptography.exceptions import InvalidSignature

from controller.line.settings.server import ServerSettings
from controller.server.protocol import limits
from controller.server.protocol.channel import Channel
from controller.server.protocol.discovery import Discovery
from controller.server.protocol.items import EventItem
from controller.server.protocol.pace import Pace
from controller.server.protocol.session import Session, Spawn
from controller.server.protocol.subscription import Subscription
from controller.server.protocol.wire import Codes, Request
from controller.server.security.access import Access, Login

log = structlog.get_logger()


class Sessions:
    def __init__(
        self, settings: ServerSettings, access: Access, discovery: Discovery, spawn: Spawn, pace: Pace
    ) -> None:
        self._settings = settings
        self._access = access
        self._discovery = discovery
        self._spawn = spawn
        self._pace = pace
        self._by_token: dict[ua.NodeId, Session] = {}
        self._subscribed = asyncio.Event()

    def __iter__(self) -> Iterator[Session]:
        return iter(list(self._by_token.values()))

    def subscribe(self, session: Session, subscription: Subscription) -> None:
        session.subscribe(subscription)
        self._subscribed.set()

    async def wait_for_a_subscriber(self) -> None:
        while not any(session.subscriptions for session in self):
            self._subscribed.clear()
            await self._subscribed.wait()

    def event_items(self) -> list[EventItem]:
        subscriptions = (each for session in self for each in session.subscriptions.values())
        return [item for subscription in subscriptions for item in subscription.event_items.values()]

    def find(self, channel: Channel, request: Request) -> Session:
        session = self._by_token.get(request.header.AuthenticationToken)
        if session is None or session.channel is not channel:
            raise ServiceError(Codes.BadSessionIdInvalid)
        session.used_at = monotonic()
        return session

    async def create(self, channel: Channel, request: Request) -> None:
        asked = request.take(ua.CreateSessionParameters)
        await self._access.admit(channel.certificate, channel.peer)
        self._make_room()
        shortest, longest = limits.SESSION_TIMEOUT_SECONDS
        wanted = asked.RequestedSessionTimeout / 1000
        session = Session(
            channel, min(wanted, longest) if wanted > shortest else shortest, self._spawn, self._pace
        )
        self._by_token[session.token] = session

        response = ua.CreateSessionResponse()
        result = response.Parameters
        result.SessionId = ua.NodeId(ua.Guid(bytes=uuid.uuid4().bytes), ua.Int16(1))
        result.AuthenticationToken = session.token
        result.RevisedSessionTimeout = ua.Double(session.timeout_seconds * 1000)
        result.ServerNonce = session.nonce
        result.ServerCertificate = self._discovery.certificate
        result.ServerEndpoints = self._discovery.endpoints(channel, asked.EndpointUrl)
        result.MaxRequestMessageSize = ua.UInt32(self._settings.max_request_bytes)
        if channel.certificate:
            challenge = (asked.ClientCertificate or channel.certificate) + (asked.ClientNonce or b"")
            result.ServerSignature.Signature = channel.policy.asymmetric_cryptography.signature(challenge)
            result.ServerSignature.Algorithm = ua.String(channel.policy.AsymmetricSignatureURI)
        request.answer(response)

    def _make_room(self) -> None:
        if len(self._by_token) < self._settings.max_sessions:
            return
        # Sessions that never log in must not keep out those that would. Open channels go first.
        waiting = [session for session in self if session.login is None]
        if not waiting:
            raise ServiceError(Codes.BadTooManySessions)
        self.end(min(waiting, key=lambda session: session.channel.certificate is not None))

    async def activate(self, channel: Channel, request: Request) -> None:
        session = self.find(channel, request)
        asked = request.take(ua.ActivateSessionParameters)
        if channel.certificate:
            challenge = self._discovery.certificate + session.nonce
            try:
                channel.policy.asymmetric_cryptography.verify(
                    challenge, asked.ClientSignature.Signature or b""
                )
            except InvalidSignature:
                raise ServiceError(Codes.BadApplicationSignatureInvalid) from None
        login = await self._identify(channel, asked.UserIdentityToken)
        self.find(channel, request)  # it may have ended while the password was checked
        if login.role is None:
            self._check_room_for_anonymous(session)
        session.login = login
        session.nonce = secrets.token_bytes(32)
        response = ua.ActivateSessionResponse()
        response.Parameters.ServerNonce = session.nonce
        request.answer(response)

    async def _identify(self, channel: Channel, token: object) -> Login:
        if isinstance(token, ua.UserNameIdentityToken):
            if token.EncryptionAlgorithm and channel.certificate:  # no endpoint asks for it twice encrypted
                raise ServiceError(Codes.BadIdentityTokenInvalid)
            name, password = token.UserName or "", token.Password or b""
            return await self._access.log_in(channel.certificate, channel.peer, name, password)
        no_token = isinstance(token, ua.ExtensionObject) and token.TypeId.is_null()
        if no_token or isinstance(token, ua.AnonymousIdentityToken):
            return self._access.anonymous(channel.certificate)
        raise ServiceError(Codes.BadIdentityTokenRejected)

    def _check_room_for_anonymous(self, session: Session) -> None:
        most = self._settings.max_sessions
        others = [each for each in self if each is not session and each.login and not each.login.role]
        if len(others) >= most - max(1, most // 5):
            raise ServiceError(Codes.BadTooManySessions)

    async def close(self, channel: Channel, request: Request) -> None:
        self.end(self.find(channel, request))
        request.answer(ua.CloseSessionResponse())

    def end(self, session: Session) -> None:
        self._by_token.pop(session.token, None)
        session.close()

    def review(self, session: Session) -> None:
        """Applies any change of account or trust. Ends a session that has lost its right, or is idle."""
        if session.login:
            login = self._access.review(session.login)
            if login is None:
                log.warning("session ended: its account or certificate changed", user=session.login.name)
                self.end(session)
                return
            session.login = login
            session.channel.used_at = monotonic()
        if monotonic() - session.used_at > session.timeout_seconds:
            self.end(session)
