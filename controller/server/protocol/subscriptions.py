"""All subscriptions: whose each is, its publishing cycle, and when it ends.

One may outlive its session until its own lifetime is over, so that its owner can move it to a new session.
"""

import asyncio
import secrets
from dataclasses import dataclass
from itertools import count
from time import monotonic

from asyncua.common.utils import ServiceError

from controller.line.settings.server import ServerSettings
from controller.server.protocol.items import EventItem
from controller.server.protocol.pace import Pace, Spawn
from controller.server.protocol.session import Session
from controller.server.protocol.subscription import Subscription, Timing
from controller.server.protocol.wire import Codes
from controller.server.security.access import Login


@dataclass(slots=True)
class _Entry:
    subscription: Subscription
    owner: Session | Login  # the login, once the session has ended
    cycle: asyncio.Task[None] | None = None


class Subscriptions:
    def __init__(self, settings: ServerSettings, spawn: Spawn, pace: Pace) -> None:
        self._settings = settings
        self._spawn = spawn
        self._pace = pace
        self._entries: dict[int, _Entry] = {}
        # A client that comes back after a restart must not find its old id in use.
        self._ids = count(1 + secrets.randbelow(2**30))

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, subscription_id: int) -> bool:
        return subscription_id in self._entries

    def event_items(self) -> list[EventItem]:
        return [item for each in self._entries.values() for item in each.subscription.event_items.values()]

    def create(self, session: Session, asked: Timing, *, enabled: bool) -> Subscription:
        self._check_room(session)
        subscription = Subscription(next(self._ids), enabled=enabled)
        self._entries[subscription.id] = _Entry(subscription, session)
        session.subscriptions[subscription.id] = subscription
        self.revise(subscription, asked)
        return subscription

    def _check_room(self, session: Session) -> None:
        if session.login is None:
            raise ServiceError(Codes.BadSessionClosed)
        if len(session.subscriptions) >= self._settings.max_subscriptions:
            raise ServiceError(Codes.BadTooManySubscriptions)

    def check_room_for_items(self, session: Session, more: int) -> None:
        held = sum(len(each.items) for each in session.subscriptions.values())
        if held + more > self._settings.max_monitored_items:
            raise ServiceError(Codes.BadTooManyMonitoredItems)

    def revise(self, subscription: Subscription, asked: Timing) -> None:
        """The new interval applies to the cycle that is under way."""
        subscription.revise(asked, self._settings.min_publishing_interval_ms)
        entry = self._entries[subscription.id]
        if entry.cycle:
            entry.cycle.cancel()
        entry.cycle = self._spawn(self._cycle(entry))

    async def _cycle(self, entry: _Entry) -> None:
        subscription = entry.subscription
        seconds = subscription.interval_ms / 1000
        while monotonic() - subscription.used_at <= subscription.lifetime * seconds:
            await asyncio.sleep(subscription.cycle_began_at + seconds - monotonic())
            await subscription.begin_cycle(self._pace)
            if isinstance(entry.owner, Session):
                subscription.used_at = max(subscription.used_at, entry.owner.publisher.asked_at)
                if subscription.owes_a_message:
                    entry.owner.publisher.offer(subscription)
        self.delete(subscription, Codes.BadTimeout)

    def transfer(self, subscription_id: int, session: Session) -> Subscription:
        if subscription_id not in self._entries:
            raise ServiceError(Codes.BadSubscriptionIdInvalid)
        entry = self._entries[subscription_id]
        subscription, old = entry.subscription, entry.owner
        if old is session:
            raise ServiceError(Codes.BadNothingToDo)
        owner = old.login if isinstance(old, Session) else old
        # Without a certificate, nothing tells one anonymous client from another.
        if not (owner and owner.certificate and owner.is_same_as(session.login)):
            raise ServiceError(Codes.BadUserAccessDenied)
        self._check_room(session)
        self.check_room_for_items(session, len(subscription.items))
        if isinstance(old, Session):
            old.publisher.release(subscription, Codes.GoodSubscriptionTransferred)
        entry.owner, session.subscriptions[subscription_id] = session, subscription
        return session.subscription(subscription_id)

    def part_from(self, session: Session, *, keep: bool) -> None:
        """For a session that is about to end."""
        for subscription in list(session.subscriptions.values()):
            if keep and session.login and session.certificate:
                session.publisher.release(subscription)
                self._entries[subscription.id].owner = session.login
            else:
                self.delete(subscription)
        orphans = [each.subscription for each in self._entries.values() if isinstance(each.owner, Login)]
        orphans.sort(key=lambda each: each.used_at)
        for subscription in orphans[: -max(self._settings.max_sessions, self._settings.max_subscriptions)]:
            self.delete(subscription)

    def delete(self, subscription: Subscription, why: int | None = None) -> None:
        entry = self._entries.pop(subscription.id)
        if isinstance(entry.owner, Session):
            entry.owner.publisher.release(subscription, why)
        if entry.cycle:
            entry.cycle.cancel()
        self._spawn(self._empty(subscription))

    async def _empty(self, subscription: Subscription) -> None:
        for item_id in list(subscription.items):
            await self._pace.breathe()
            subscription.remove(item_id)
