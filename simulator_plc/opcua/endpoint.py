"""One mock OPC UA server, whose cable can be pulled and whose process can be frozen."""

import asyncio
import contextlib
import functools
import logging
import time
from collections.abc import AsyncIterator
from typing import Any

from asyncua import ua
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol

from controller.line.settings.mock import Quirk
from controller.opcua.server import QuickServer
from simulator_plc.opcua.processor import MockProcessor
from simulator_plc.opcua.services import STATED_NODES_PER_READ, Manner, MockSession, MockSubscription
from simulator_plc.opcua.upsets import LinkFault

_SLOWEST_STEP_SECONDS = 6
_SLOW_SHARE = 0.6  # of the links' timeout, so that one step fits in it and two do not
_MOST_NODES_PER_READ = ua.NodeId(
    ua.Int32(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
)

# It reports each refusal as an error of its own, and the mock refuses on purpose.
logging.getLogger("asyncua.server.uaprocessor").setLevel(logging.CRITICAL)


class _Protocol(OPCUAProtocol):
    def __init__(self, manner: Manner, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._manner = manner
        self._held = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self.processor:
            self.processor = MockProcessor(self._manner, self.iserver, transport, self.limits)
            self.processor._connection.set_policy_factories(self.policies)

    def data_received(self, data: bytes) -> None:
        if self._manner.frozen and self.transport:
            self._held += data
            self.transport.pause_reading()
        else:
            super().data_received(data)

    def wake(self) -> None:
        """What arrived while it was frozen runs now, though its sender may have given up long ago."""
        held, self._held = self._held, b""
        if held and self.transport:
            self.data_received(held)
            self.transport.resume_reading()


class _Listener(BinaryServer):
    manner: Manner

    def _make_protocol(self) -> OPCUAProtocol:
        return _Protocol(
            self.manner, self.iserver, self._policies, self.clients, self.closing_tasks, self.limits
        )


class Endpoint(QuickServer):
    def __init__(self, url: str, name: str, quirks: frozenset[Quirk], timeout_seconds: float) -> None:
        super().__init__()
        self.manner = Manner(quirks, min(_SLOW_SHARE * timeout_seconds, _SLOWEST_STEP_SECONDS))
        self._switching = asyncio.Lock()
        self.set_endpoint(url)
        self.set_server_name(f"cellctl mock {name}")
        self._application_uri = "urn:cellctl:mock"
        self.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self.set_identity_tokens([ua.AnonymousIdentityToken])
        self.iserver.min_session_timeout_ms = 1000
        self.iserver.make_session = functools.partial(MockSession, self.manner)
        self.iserver.subscription_service.make = functools.partial(MockSubscription, self.manner)

    @property
    def fault(self) -> LinkFault | None:
        return LinkFault.CUT if self.bserver is None else LinkFault.FROZEN if self.manner.frozen else None

    async def start(self) -> None:
        if Quirk.FEW_NODES in self.manner.quirks:
            stated = ua.Variant(STATED_NODES_PER_READ, ua.VariantType.UInt32)
            await self.write_attribute_value(_MOST_NODES_PER_READ, ua.DataValue(stated))
        await super().start()
        self.manner.started_at = time.monotonic()

    def make_listener(self, host: str, port: int) -> BinaryServer:
        listener = _Listener(self.iserver, host, port, self.limits)
        listener.manner = self.manner
        return listener

    async def set_fault(self, fault: LinkFault | None) -> None:
        """CUT, FROZEN or None. A cut also ends a freeze, and what was held is lost."""
        async with self._switching:
            self.manner.frozen = fault is LinkFault.FROZEN
            if fault is LinkFault.CUT:
                await self.hang_up()
            elif self.bserver is None:
                await self.listen()
            elif fault is None:
                for client in list(self.bserver.clients):
                    assert isinstance(client, _Protocol)
                    client.wake()

    @contextlib.asynccontextmanager
    async def powered_off(self) -> AsyncIterator[None]:
        """Forgets every session. A cable that was pulled stays pulled."""
        async with self._switching:
            was_listening = self.bserver is not None
            await self.hang_up()
            await self.iserver.close_sessions()
            yield
            self.manner.frozen, self.manner.started_at = False, time.monotonic()
            if was_listening:
                await self.listen()
