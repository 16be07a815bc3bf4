"""An asyncua server that starts and stops at once, and leaves no task behind."""

import asyncio
import os
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.binary_server_asyncio import BinaryServer
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.user_managers import UserManager

from controller.errors import CannotError
from controller.opcua.standard_nodes import StandardNodes
from controller.opcua.subscriptions import SleepingSubscriptions

_STATUS = ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus))
_CURRENT_TIME = ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus_CurrentTime))


class QuickInternalServer(InternalServer):
    #: Makes each client's session, from the arguments of `InternalSession`.
    make_session: Callable[..., InternalSession] = InternalSession

    def __init__(self, user_manager: UserManager | None = None) -> None:
        super().__init__(user_manager)
        self.subscription_service: SleepingSubscriptions = SleepingSubscriptions(self.aspace, iserver=self)
        self.isession.subscription_service = self.subscription_service
        # Otherwise "admin", with any password, may write every node.
        self.allow_remote_admin = False

    @property
    def sessions(self) -> list[InternalSession]:
        return list(self._external_sessions.values())

    async def load_standard_address_space(self, shelf_file: Path | None = None) -> None:
        self.aspace._nodes = StandardNodes()

    def create_session(self, name: str, user: User | None = None, external: bool = False) -> InternalSession:
        user = user or User(role=UserRole.Anonymous)
        return self.make_session(
            self, self.aspace, self.subscription_service, name, user=user, external=external
        )

    async def _set_current_time_loop(self) -> None:
        while True:
            now = datetime.now(UTC)
            status = self.read_attribute_value(_STATUS).Value
            assert status is not None
            await self.write_attribute_value(
                _STATUS, ua.DataValue(ua.Variant(replace(status.Value, CurrentTime=now)))
            )
            await self.write_attribute_value(_CURRENT_TIME, ua.DataValue(ua.Variant(now)))
            await asyncio.sleep(1)

    async def close_sessions(self) -> None:
        """asyncua keeps a session that has subscriptions, and its tasks, until it times out."""
        for session in self.sessions:
            await session.close_session(True)

    async def stop(self) -> None:
        if self.time_task:
            self.time_task.cancel()  # asyncua would wait for its sleep to end
            await asyncio.wait([self.time_task])
            self.time_task = None
        await self.close_sessions()
        await super().stop()


class QuickServer(Server):
    """Use it as asyncua's `Server`. It listens on 127.0.0.1 unless `set_endpoint` says otherwise."""

    iserver: QuickInternalServer

    def __init__(self, iserver: QuickInternalServer | None = None) -> None:
        super().__init__(iserver or QuickInternalServer())
        self.set_endpoint("opc.tcp://127.0.0.1:4840")

    async def start(self) -> None:
        """Raises CannotError if the address is taken, or is not this host's."""
        await self._setup_server_nodes()
        await self.iserver.start()
        try:
            await self.listen()
        except BaseException:
            await self.iserver.stop()
            raise

    async def stop(self) -> None:
        await self.hang_up()
        await self.iserver.stop()

    def make_listener(self, host: str, port: int) -> BinaryServer:
        return BinaryServer(self.iserver, host, port, self.limits)

    async def listen(self) -> None:
        host, port = self._get_bind_socket_info()
        assert host is not None and port is not None
        listener = self.make_listener(host, port)
        listener.set_policies(self._policies)
        try:
            await listener.start()
        except OSError as error:
            raise cannot_listen(host, port, error) from None
        self.bserver = listener

    async def hang_up(self) -> None:
        """Stop listening and drop every connection. Sessions live on, as they do when a cable is pulled."""
        listener, self.bserver = self.bserver, None
        if listener is None:
            return
        assert isinstance(listener._server, asyncio.Server)
        # A connection that is being accepted takes three turns of the loop to show itself, and leaks its
        # socket if the listener closes meanwhile.
        for listening in listener._server.sockets:
            asyncio.get_running_loop().remove_reader(listening.fileno())
        for _ in range(3):
            await asyncio.sleep(0)
        listener._server.close()
        while self.iserver.asyncio_transports:
            for transport in self.iserver.asyncio_transports:
                transport.abort()
            await asyncio.sleep(0)
        await listener.stop()


def cannot_listen(host: str, port: int, error: OSError) -> CannotError:
    why = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
    return CannotError(
        f"Cannot listen on {host}:{port}: {why}. Stop what is using it, or configure another address."
    )
