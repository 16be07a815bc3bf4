"""The services that open a session, log in to it or come back to it, and close it."""

import secrets
import uuid

import structlog
from asyncua import ua
from asyncua.common.utils import ServiceError
from cryptography.exceptions import InvalidSignature

from controller.line.settings.server import ServerSettings
from controller.server.protocol import limits
from controller.server.protocol.channel import Channel
from controller.server.protocol.discovery import Discovery
from controller.server.protocol.passwords import password_in
from controller.server.protocol.session import Session
from controller.server.protocol.sessions import Sessions
from controller.server.protocol.wire import Codes, Request, is_absent, uint32
from controller.server.security.access import Access, Login

log = structlog.get_logger()
_LEAST_NONCE_BYTES = 32


class SessionServices:
    def __init__(
        self, settings: ServerSettings, sessions: Sessions, access: Access, discovery: Discovery
    ) -> None:
        self._settings = settings
        self._sessions = sessions
        self._access = access
        self._discovery = discovery

    async def create(self, channel: Channel, request: Request) -> None:
        asked = request.take(ua.CreateSessionParameters)
        await self._access.admit(channel.certificate, channel.issuers, channel.peer)
        if channel.certificate and len(asked.ClientNonce or b"") < _LEAST_NONCE_BYTES:
            raise ServiceError(Codes.BadNonceInvalid)
        if channel.certificate and not (asked.ClientCertificate or channel.certificate).startswith(
            channel.certificate
        ):
            raise ServiceError(Codes.BadSecurityChecksFailed)
        shortest, longest = limits.SESSION_TIMEOUT_SECONDS
        wanted = asked.RequestedSessionTimeout / 1000
        timeout_seconds = min(wanted, longest) if wanted > shortest else shortest
        session = Session(channel, timeout_seconds, asked.MaxResponseMessageSize)
        self._sessions.add(session, channel.peer)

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
            challenge = channel.certificate + (asked.ClientNonce or b"")
            result.ServerSignature.Signature = channel.policy.asymmetric_cryptography.signature(challenge)
            result.ServerSignature.Algorithm = ua.String(channel.policy.AsymmetricSignatureURI)
        request.answer(response)

    async def activate(self, channel: Channel, request: Request) -> None:
        session = self._sessions.find(channel, request, or_returning=True)
        asked, nonce = request.take(ua.ActivateSessionParameters), session.nonce
        if channel.certificate:
            try:
                channel.policy.asymmetric_cryptography.verify(
                    self._discovery.certificate + nonce, asked.ClientSignature.Signature or b""
                )
            except InvalidSignature:
                raise ServiceError(Codes.BadApplicationSignatureInvalid) from None
        login = await self._identify(channel, asked.UserIdentityToken, nonce)
        # It may have ended, or been activated on another channel, while the password was checked.
        self._sessions.find(channel, request, or_returning=True)
        if session.nonce != nonce:
            raise ServiceError(Codes.BadNonceInvalid)
        if session.channel is not channel and not login.is_same_as(session.login):
            if login.role:
                log.warning("session not handed to another user", user=login.name, peer=channel.peer)
            raise ServiceError(Codes.BadIdentityTokenRejected)
        self._sessions.log_in(session, login, channel)
        session.nonce = secrets.token_bytes(32)
        response = ua.ActivateSessionResponse()
        response.Parameters.ServerNonce = session.nonce
        request.answer(response)

    async def _identify(self, channel: Channel, token: object, nonce: bytes) -> Login:
        if isinstance(token, ua.UserNameIdentityToken):
            if channel.certificate is None:  # without a look at the password, so that none is tried this way
                raise ServiceError(Codes.BadIdentityTokenRejected)
            password = password_in(token, self._discovery.key, nonce)
            return await self._access.log_in(
                channel.certificate, channel.peer, token.UserName or "", password
            )
        if is_absent(token) or isinstance(token, ua.AnonymousIdentityToken):
            return self._access.anonymous(channel.certificate)
        raise ServiceError(Codes.BadIdentityTokenRejected)

    async def close(self, channel: Channel, request: Request) -> None:
        session = self._sessions.find(channel, request)
        self._sessions.end(session, keep_subscriptions=not request.take(ua.Boolean))
        request.answer(ua.CloseSessionResponse())

    async def cancel(self, session: Session, request: Request) -> None:
        """Only publish requests wait long enough to be cancelled."""
        handle = request.take(ua.UInt32)
        cancelled = session.publisher.refuse(
            Codes.BadRequestCancelledByClient, lambda each: each.header.RequestHandle == handle
        )
        request.answer_encoded(ua.CancelResponse, uint32(cancelled))
