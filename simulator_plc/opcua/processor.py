"""A mock endpoint's side of one connection, with the quirks that lie below the session."""

import asyncio
from dataclasses import replace
from datetime import timedelta
from typing import Any

from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.common.utils import Buffer
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary

from controller.line.settings.mock import Quirk
from simulator_plc.opcua.services import Manner

SMALL_CHUNK_BYTES = 8192
CLOCK_BEHIND = timedelta(hours=2)
SHORT_TOKEN_MS = 2000

_RENEWAL_SHARE = 0.1  # of a slow step
_LOGIN_STEPS = (
    ua.ObjectIds.CreateSessionRequest_Encoding_DefaultBinary,
    ua.ObjectIds.ActivateSessionRequest_Encoding_DefaultBinary,
)


class SmallChunksIn(TransportLimits):
    def create_acknowledge_and_set_limits(self, msg: ua.Hello) -> ua.Acknowledge:
        self.max_recv_buffer = min(msg.SendBufferSize, SMALL_CHUNK_BYTES)
        self.max_send_buffer = min(msg.ReceiveBufferSize, self.max_send_buffer)
        return ua.Acknowledge(
            ReceiveBufferSize=ua.UInt32(self.max_recv_buffer), SendBufferSize=ua.UInt32(self.max_send_buffer)
        )


class MockProcessor(UaProcessor):
    def __init__(self, manner: Manner, iserver: Any, transport: Any, limits: TransportLimits) -> None:
        small = Quirk.SMALL_CHUNKS in manner.quirks
        super().__init__(iserver, transport, SmallChunksIn() if small else limits)
        self._manner, self._quirks = manner, manner.quirks
        self._step_seconds = manner.slow_step_seconds if Quirk.SLOW_LOGIN in self._quirks else 0

    def _should_close_session_on_transport_loss(self) -> bool:
        return Quirk.LEAKED_SESSIONS not in self._quirks or super()._should_close_session_on_transport_loss()

    async def process(self, header: Any, body: Buffer) -> Any:
        if self._step_seconds and header.MessageType == ua.MessageType.SecureOpen:
            await asyncio.sleep(self._step_seconds * (_RENEWAL_SHARE if self._connection.is_open() else 1))
        return await super().process(header, body)  # type: ignore[no-untyped-call]

    async def _process_message(self, typeid: ua.NodeId, *rest: Any) -> Any:
        if self._step_seconds and typeid.Identifier in _LOGIN_STEPS:
            await asyncio.sleep(self._step_seconds)
        return await super()._process_message(typeid, *rest)  # type: ignore[no-untyped-call]

    def open_secure_channel(self, algohdr: Any, seqhdr: Any, body: Buffer) -> None:
        request = struct_from_binary(ua.OpenSecureChannelRequest, body)
        too_slow = 0 < request.RequestHeader.TimeoutHint < self._step_seconds * 1000
        if too_slow or Quirk.NO_CHANNELS in self._quirks:
            fault = ua.ServiceFault()
            code = ua.StatusCodes.BadTimeout if too_slow else ua.StatusCodes.BadTcpNotEnoughResources
            fault.ResponseHeader.ServiceResult = ua.StatusCode(ua.UInt32(code))
            self.send_response(request.RequestHeader.RequestHandle, seqhdr, fault, ua.MessageType.SecureOpen)
            return
        if Quirk.SKEWED_CLOCK in self._quirks:
            request.Parameters.RequestedLifetime = ua.UInt32(SHORT_TOKEN_MS)
        self._manner.tokens_issued += 1
        super().open_secure_channel(algohdr, seqhdr, Buffer(struct_to_binary(request)))  # type: ignore[no-untyped-call]

    def send_response(
        self, requesthandle: Any, seqhdr: Any, response: Any, msgtype: Any = ua.MessageType.SecureMessage
    ) -> None:
        if Quirk.SKEWED_CLOCK in self._quirks:
            response.ResponseHeader.Timestamp -= CLOCK_BEHIND
            if isinstance(response, ua.OpenSecureChannelResponse):
                token: Any = response.Parameters.SecurityToken
                response.Parameters.SecurityToken = replace(token, CreatedAt=token.CreatedAt - CLOCK_BEHIND)
        super().send_response(requesthandle, seqhdr, response, msgtype)  # type: ignore[no-untyped-call]
