"""All sessions: who has one, who makes way when there is no room, and the rules by which they end."""

import asyncio
import math
from collections.abc import Iterator
from time import monotonic

import structlog
from asyncua.common.utils import ServiceError

from controller.line.settings.server import ServerSettings
from controller.server.protocol import limits
from controller.server.protocol.channel import Channel
from controller.server.protocol.pace import Pace, Spawn
from controller.server.protocol.session import Session
from controller.server.protocol.subscriptions import Subscriptions
from controller.server.protocol.wire import Codes, Request
from controller.server.security.access import Access, Login

log = structlog.get_logger()
_COMPLAINT_SECONDS = 10  # refused clients try again at once, and must not fill the log


class Sessions:
    def __init__(
        self, settings: ServerSettings, access: Access, subscriptions: Subscriptions, spawn: Spawn, pace: Pace
    ) -> None:
        self._most = settings.max_sessions
        self._access = access
        self._subscriptions = subscriptions
        self._spawn = spawn
        self._pace = pace
        self._by_token: dict[object, Session] = {}
        self._publishing: dict[Session, asyncio.Task[None]] = {}
        self._complained_at = -math.inf

    def __iter__(self) -> Iterator[Session]:
        return iter(list(self._by_token.values()))

    def find(self, channel: Channel, request: Request, *, or_returning: bool = False) -> Session:
        """A client may return on a new channel that has the old one's certificate and policy."""
        session = self._by_token.get(request.header.AuthenticationToken)
        if session and session.channel is channel:
            session.used_at = monotonic()
        elif not (
            session
            and or_returning
            and session.login
            and (session.certificate, session.policy_uri) == (channel.certificate, channel.policy.URI)
        ):
            raise ServiceError(Codes.BadSessionIdInvalid)
        request.limit_response(session.max_response_bytes)
        return session

    def add(self, session: Session, peer: str) -> None:
        """It takes nobody's place until it has logged in."""
        self._to_make_way(session, peer, anonymous=False)
        waiting = [each for each in self if each.login is None]
        if len(waiting) >= limits.SPARE_CONNECTIONS:
            self.end(
                min(waiting, key=lambda it: (bool(it.certificate), self._access.is_local(it.certificate)))
            )
        self._by_token[session.token] = session

    def log_in(self, session: Session, login: Login, channel: Channel) -> None:
        if other := self._to_make_way(session, channel.peer, anonymous=login.role is None):
            log.info("session ended to make room", user=other.login and other.login.name)
            self.end(other, keep_subscriptions=True)
        session.login, session.used_at = login, monotonic()
        session.move_to(channel)
        if session not in self._publishing:
            self._publishing[session] = self._spawn(session.publisher.run(self._pace))

    def _to_make_way(self, session: Session, peer: str, *, anonymous: bool) -> Session | None:
        """The session that must end if this one is to log in. Raises `ServiceError` if none may."""
        rivals = [each for each in self if each.login and each is not session]
        visitors = [each for each in rivals if each.login and not each.login.role]
        if anonymous and len(visitors) >= self._most - max(1, self._most // 5):
            rivals = visitors
        elif session.login or len(rivals) < self._most:
            return None
        if len(rivals) > self._most and not self._access.is_local(session.certificate):
            # The places beyond the limit are the command line's alone.
            rivals = [each for each in rivals if not self._access.is_local(each.certificate)]
        if abandoned := [each for each in rivals if self._is_abandoned(each)]:
            return min(abandoned, key=lambda each: (each not in visitors, each.used_at))
        if self._access.is_local(session.certificate):  # the command line always gets in
            own = [each for each in self if each.login and self._access.is_local(each.certificate)]
            return min(own, key=lambda each: each.used_at) if len(own) >= limits.LOCAL_SESSIONS else None
        if monotonic() - self._complained_at > _COMPLAINT_SECONDS:
            self._complained_at = monotonic()
            cure = "close other clients, or raise server.max_sessions"
            log.warning("session refused: too many", peer=peer, sessions=len(rivals), cure=cure)
        raise ServiceError(Codes.BadTooManySessions)

    def _is_abandoned(self, session: Session) -> bool:
        """A router may hide a lost connection. The sign is then silence, and the client back in another."""
        if session.channel is None:
            return True
        return monotonic() - session.used_at > limits.ABANDONED_SECONDS and any(
            each.login and each.login.is_same_as(session.login) and each.used_at > session.used_at
            for each in self
        )

    def disconnect(self, channel: Channel) -> None:
        for session in self:
            if session.channel is channel:
                session.move_to(None)
                if session.login is None:
                    self.end(session)

    def end(self, session: Session, *, keep_subscriptions: bool = False) -> None:
        self._by_token.pop(session.token, None)
        session.publisher.refuse(Codes.BadSessionClosed)
        self._subscriptions.part_from(session, keep=keep_subscriptions)
        session.login = None
        if publishing := self._publishing.pop(session, None):
            publishing.cancel()

    def review(self, session: Session) -> None:
        """Applies any change of account or trust. Ends a session that has lost its right, or is idle."""
        if session.login:
            login = self._access.review(session.login)
            if login is None:
                log.warning("session ended: its account or certificate changed", user=session.login.name)
                self.end(session)
                return
            session.login = login
            if session.channel:
                session.channel.used_at = monotonic()
        if monotonic() - session.used_at > session.timeout_seconds:
            self.end(session, keep_subscriptions=True)
