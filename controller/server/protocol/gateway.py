"""Takes connections, and hands each request to its service. What is not listed here is refused."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from time import monotonic
from typing import Any

import structlog
from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_server import InternalServer

from controller.line.settings.server import ServerSettings
from controller.server.protocol import limits
from controller.server.protocol.channel import Channel
from controller.server.protocol.discovery import Discovery
from controller.server.protocol.node_services import Model, NodeServices
from controller.server.protocol.pace import Pace
from controller.server.protocol.session import Session
from controller.server.protocol.session_services import SessionServices
from controller.server.protocol.sessions import Sessions
from controller.server.protocol.space import Space
from controller.server.protocol.subscription_services import SubscriptionServices
from controller.server.protocol.subscriptions import Subscriptions
from controller.server.protocol.wire import Codes, Request, numeric_id
from controller.server.security.access import Access

log = structlog.get_logger()
Service = Callable[[Session, Request], Awaitable[None]]


def _request_id(service: str) -> ua.NodeId:
    return numeric_id(getattr(ua.ObjectIds, f"{service}Request_Encoding_DefaultBinary"))


_PUBLISH = _request_id("Publish")
_CALL = _request_id("Call")


async def _deny(session: Session, request: Request) -> None:
    request.fail(Codes.BadUserAccessDenied)


class Gateway:
    def __init__(
        self,
        settings: ServerSettings,
        server: InternalServer,
        access: Access,
        discovery: Discovery,
        pace: Pace,
    ) -> None:
        self._settings = settings
        self._server = server
        self._access = access
        self._discovery = discovery
        self._pace = pace
        self._channels: set[Channel] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._listener: asyncio.Server | None = None
        self.subscriptions = Subscriptions(settings, self.spawn, pace)
        self.sessions = Sessions(settings, access, self.subscriptions, self.spawn, pace)

    async def listen(self, space: Space, model: Model) -> None:
        nodes = NodeServices(space, model, self._pace)
        subscriptions = SubscriptionServices(self.subscriptions, space, model, self._pace)
        sessions = SessionServices(self._settings, self.sessions, self._access, self._discovery)
        before_login = {
            "GetEndpoints": self._discovery.get_endpoints,
            "FindServers": self._discovery.find_servers,
            "CreateSession": sessions.create,
            "ActivateSession": sessions.activate,
            "CloseSession": sessions.close,
        }
        after_login: dict[str, Service] = {
            "Cancel": sessions.cancel,
            "Browse": nodes.browse,
            "BrowseNext": nodes.browse_next,
            "TranslateBrowsePathsToNodeIds": nodes.translate,
            "RegisterNodes": nodes.register,
            "UnregisterNodes": nodes.unregister,
            "Read": nodes.read,
            "Write": nodes.write,
            "Call": nodes.call,
            "CreateSubscription": subscriptions.create,
            "ModifySubscription": subscriptions.modify,
            "SetPublishingMode": subscriptions.set_publishing_mode,
            "DeleteSubscriptions": subscriptions.delete,
            "TransferSubscriptions": subscriptions.transfer,
            "Publish": subscriptions.publish,
            "Republish": subscriptions.republish,
            "CreateMonitoredItems": subscriptions.create_items,
            "ModifyMonitoredItems": subscriptions.modify_items,
            "SetMonitoringMode": subscriptions.set_monitoring_mode,
            "SetTriggering": subscriptions.set_triggering,
            "DeleteMonitoredItems": subscriptions.delete_items,
            **dict.fromkeys(("AddNodes", "DeleteNodes", "AddReferences", "DeleteReferences"), _deny),
        }
        self._before_login = {_request_id(name): service for name, service in before_login.items()}
        self._after_login = {_request_id(name): service for name, service in after_login.items()}
        self._listener = await asyncio.start_server(self._accept, self._settings.host, self._settings.port)

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Runs a task that `close` will end."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def close(self) -> None:
        if self._listener:
            self._listener.close()
        for channel in self._channels:
            channel.close()
        while self._tasks:  # a task that ends may start another, to clear up
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks)

    async def sweep(self) -> None:
        """Ends the sessions and connections that have lost their right or are not in use."""
        for session in self.sessions:
            await self._pace.breathe()
            self.sessions.review(session)
        for channel in self._channels:
            if monotonic() - channel.used_at > limits.LOGIN_SECONDS:
                channel.close(Codes.BadTimeout)
            elif channel.tokens.lapsed:
                channel.close(Codes.BadSecureChannelTokenUnknown)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        policies, most_bytes = self._discovery.policies, self._settings.max_request_bytes
        channel = Channel(reader, writer, self._server, policies, most_bytes, self._pace)
        if not (self._listener and self._listener.is_serving()):
            channel.close()
            return
        if len(self._channels) >= self._settings.max_sessions + limits.SPARE_CONNECTIONS:
            # Connections that never log in must not keep out one that would.
            in_use = {session.channel for session in self.sessions if session.login}
            oldest = min(
                self._channels - in_use,
                key=lambda each: (self._access.is_local(each.certificate), each.used_at),
            )
            oldest.close(Codes.BadTcpServerTooBusy)
            self._channels.remove(oldest)
        self._channels.add(channel)
        self.spawn(self._serve(channel))

    async def _serve(self, channel: Channel) -> None:
        room = asyncio.Semaphore(limits.REQUESTS_AT_ONCE)
        try:
            while request := await channel.next_request():
                if service := self._before_login.get(request.type_id):
                    await _answer(request, partial(service, channel))
                elif request.type_id == _PUBLISH:
                    await _answer(request, partial(self._in_session, channel))
                else:  # in a task of its own, or a slow call would hold up the client's watchdog
                    await room.acquire()
                    task = self.spawn(_answer(request, partial(self._in_session, channel)))
                    task.add_done_callback(lambda _: room.release())
        except (asyncio.IncompleteReadError, OSError):
            pass  # the client has gone
        except Exception as error:  # asyncua's decoders raise whatever the bytes happen to cause
            log.debug("connection dropped", peer=channel.peer, error=repr(error))
            channel.close(getattr(error, "code", Codes.BadSecurityChecksFailed))
        finally:
            channel.close()
            self._channels.discard(channel)
            self.sessions.disconnect(channel)

    async def _in_session(self, channel: Channel, request: Request) -> None:
        service = self._after_login.get(request.type_id)
        if service is None:
            raise ServiceError(Codes.BadServiceUnsupported)
        if request.type_id == _CALL:  # a right that was just withdrawn is not good until the next sweep
            self.sessions.review(self.sessions.find(channel, request))
        session = self.sessions.find(channel, request)
        if session.login is None:
            self.sessions.end(session)
            raise ServiceError(Codes.BadSessionNotActivated)
        await service(session, request)


async def _answer(request: Request, service: Callable[[Request], Awaitable[None]]) -> None:
    try:
        await service(request)
    except ServiceError as refusal:
        request.fail(refusal.code)
    except Exception:
        log.exception("request failed", request=request.type_id.to_string())
        request.fail(Codes.BadInternalError)
