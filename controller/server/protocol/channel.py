"""One client's TCP connection and the secure channel on it."""

import asyncio
import math
from functools import partial
from time import monotonic
from typing import Any

from asyncua import ua
from asyncua.common.connection import SecureConnection, TransportLimits
from asyncua.common.utils import Buffer, ServiceError
from asyncua.crypto.security_policies import SecurityPolicy, SecurityPolicyFactory, SecurityPolicyNone
from asyncua.server.internal_server import InternalServer
from asyncua.ua.ua_binary import header_from_binary, struct_to_binary, uatcp_to_binary

from controller.server.protocol import limits
from controller.server.protocol.decoding import decode
from controller.server.protocol.pace import Pace
from controller.server.protocol.wire import Codes, Request, status

_HEADER_BYTES = 8
_Kinds: Any = ua.MessageType  # its members are bytes, though asyncua's signatures ask for the class


class Channel:
    def __init__(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        server: InternalServer,
        policies: list[SecurityPolicyFactory],
        max_request_bytes: int,
        pace: Pace,
    ) -> None:
        self._reader = reader
        self._writer = writer
        self._server = server
        self._pace = pace
        self._limits = TransportLimits(
            max_recv_buffer=limits.CHUNK_BYTES,
            max_send_buffer=limits.LEAST_CHUNK_BYTES,
            max_chunk_count=math.ceil(max_request_bytes / limits.LEAST_CHUNK_BYTES) + 1,
            max_message_size=max_request_bytes,
        )
        # Discovery needs an open channel, so one can always be had. What it is good for is decided later.
        self._connection = SecureConnection(SecurityPolicyNone(), self._limits)
        self._connection.set_policy_factories(policies)
        self.peer = str((writer.get_extra_info("peername") or ("unknown",))[0])
        self.socket_name: tuple[str, int] = writer.get_extra_info("sockname")
        #: When it last had a session that was logged in, or else when it was opened.
        self.used_at = monotonic()

    @property
    def policy(self) -> SecurityPolicy:
        return self._connection.security_policy

    @property
    def certificate(self) -> bytes | None:
        """The client's, if the channel is encrypted: only then has it shown that it holds the key."""
        encrypted = self.policy.Mode == ua.MessageSecurityMode.SignAndEncrypt
        return self.policy.peer_certificate if encrypted else None

    async def next_request(self) -> Request | None:
        """None once the client has closed the channel. Any exception leaves the channel unfit for use."""
        while True:
            await self._writer.drain()  # a client that does not read is not read either
            message = await self._next_message()
            if isinstance(message, ua.Hello):
                self._greet(message)
            elif isinstance(message, ua.Message):
                kind = message._chunks[0].MessageHeader.MessageType
                if kind == _Kinds.SecureOpen:
                    self._open(message)
                elif kind == _Kinds.SecureClose:
                    return None
                elif self._connection.is_open():
                    return Request(message.body(), self._pace, partial(self._send, message.request_id()))
                else:
                    raise ServiceError(Codes.BadSecureChannelIdInvalid)
            elif message is not None:  # None is a chunk with more to come
                raise ServiceError(Codes.BadTcpMessageTypeInvalid)

    async def _next_message(self) -> object:
        data = await self._reader.readexactly(_HEADER_BYTES)
        size = int.from_bytes(data[4:], "little")
        if not _HEADER_BYTES < size <= self._limits.max_recv_buffer:
            raise ServiceError(Codes.BadTcpMessageTooLarge)
        chunk = Buffer(data + await self._reader.readexactly(size - _HEADER_BYTES))
        await self._pace.breathe()
        return self._connection.receive_from_header_and_body(header_from_binary(chunk), chunk)

    def _greet(self, hello: ua.Hello) -> None:
        if min(hello.ReceiveBufferSize, hello.SendBufferSize) < limits.LEAST_CHUNK_BYTES:
            raise ServiceError(Codes.BadTcpNotEnoughResources)
        self._limits.max_send_buffer = min(hello.ReceiveBufferSize, limits.CHUNK_BYTES)
        answer = ua.Acknowledge(
            ReceiveBufferSize=ua.UInt32(min(hello.SendBufferSize, limits.CHUNK_BYTES)),
            SendBufferSize=ua.UInt32(self._limits.max_send_buffer),
            MaxMessageSize=ua.UInt32(self._limits.max_message_size),
            MaxChunkCount=ua.UInt32(self._limits.max_chunk_count),
        )
        self._write(uatcp_to_binary(_Kinds.Acknowledge, answer))

    def _open(self, message: ua.Message) -> None:
        request = decode(ua.OpenSecureChannelRequest, message.body(), limits.ENTRY_BYTES)
        if request.Parameters.SecurityMode != self.policy.Mode:
            raise ServiceError(Codes.BadSecurityModeRejected)
        response = ua.OpenSecureChannelResponse(
            Parameters=self._connection.open(request.Parameters, self._server)
        )
        response.ResponseHeader.RequestHandle = request.RequestHeader.RequestHandle
        self._send(message.request_id(), struct_to_binary(response), _Kinds.SecureOpen)

    def _send(self, request_id: int, body: bytes, kind: Any = _Kinds.SecureMessage) -> None:
        self._write(self._connection.message_to_binary(body, kind, request_id))

    def _write(self, data: bytes) -> None:
        if self._writer.transport.get_write_buffer_size() > limits.UNSENT_BYTES:
            self.close()
        if not self._writer.is_closing():
            self._writer.write(data)

    def close(self, code: int | None = None) -> None:
        """Drops the connection, first telling the client why if a code is given."""
        if code is not None and not self._writer.is_closing():
            error = ua.ErrorMessage(status(code), ua.String(status(code).doc))
            self._writer.write(uatcp_to_binary(_Kinds.Error, error))
        self._writer.transport.abort()
