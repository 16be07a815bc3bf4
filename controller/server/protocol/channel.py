"""One client's TCP connection and the secure channel on it."""

import asyncio
import math
import socket
from functools import partial
from time import monotonic
from typing import Any

from asyncua import ua
from asyncua.common.connection import MessageChunk, SecureConnection, TransportLimits
from asyncua.common.utils import Buffer, ServiceError
from asyncua.crypto.security_policies import SecurityPolicy, SecurityPolicyFactory, SecurityPolicyNone
from asyncua.server.internal_server import InternalServer
from asyncua.ua.ua_binary import header_from_binary, struct_to_binary, uatcp_to_binary

from controller.server.protocol import limits
from controller.server.protocol.decoding import decode
from controller.server.protocol.pace import Pace
from controller.server.protocol.tokens import Tokens
from controller.server.protocol.wire import Codes, Request, status

_HEADER_BYTES = 8
_Kinds: Any = ua.MessageType  # its members are bytes, though asyncua's signatures ask for the class


def _notice_dead_peer(connection: socket.socket) -> None:
    """A pulled cable closes nothing, and TCP would wait a quarter of an hour, or for ever."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    third = limits.DEAD_PEER_SECONDS // 3
    for name, value in (
        ("TCP_KEEPIDLE", third),
        ("TCP_KEEPINTVL", third),
        ("TCP_USER_TIMEOUT", 3000 * third),
    ):
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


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
        self._pace = pace
        self._policies = policies
        self._limits = TransportLimits(
            max_recv_buffer=limits.CHUNK_BYTES,
            max_send_buffer=limits.LEAST_CHUNK_BYTES,
            max_chunk_count=math.ceil(max_request_bytes / limits.LEAST_CHUNK_BYTES) + 1,
            max_message_size=max_request_bytes,
        )
        # Discovery needs an open channel, so one can always be had. What it is good for is decided later.
        self._connection = SecureConnection(SecurityPolicyNone(), self._limits)
        self._connection.set_policy_factories(policies)
        self.tokens = Tokens(self._connection, server)
        self._hello: ua.Hello | None = None
        self._held: list[tuple[int, bytes]] = []  # answers that wait for a token to be sent under
        #: Whatever the client sent after its own certificate: those of its issuers, unchecked.
        self.issuers = b""
        _notice_dead_peer(writer.get_extra_info("socket"))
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
            if isinstance(message, ua.Hello) and self._hello is None:
                self._greet(message)
            elif isinstance(message, ua.Message) and self._hello:
                kind = message._chunks[0].MessageHeader.MessageType
                if kind == _Kinds.SecureOpen:
                    self._open(message)
                elif kind == _Kinds.SecureClose:
                    return None
                elif self._connection.is_open():
                    return self._request(message, self._hello)
                else:
                    raise ServiceError(Codes.BadSecureChannelIdInvalid)
            elif message is not None:  # None is a chunk with more to come
                raise ServiceError(Codes.BadTcpMessageTypeInvalid)

    def _request(self, message: ua.Message, hello: ua.Hello) -> Request:
        request = Request(message.body(), self._pace, partial(self._answer, message.request_id()))
        chunk_bytes = MessageChunk.max_body_size(
            self.policy.symmetric_cryptography, self._limits.max_send_buffer
        )
        request.limit_response(hello.MaxMessageSize)
        request.limit_response(hello.MaxChunkCount * chunk_bytes)
        return request

    async def _next_message(self) -> object:
        data = await self._reader.readexactly(_HEADER_BYTES)
        size = int.from_bytes(data[4:], "little")
        if not _HEADER_BYTES < size <= self._limits.max_recv_buffer:
            raise ServiceError(Codes.BadTcpMessageTooLarge)
        chunk = Buffer(data + await self._reader.readexactly(size - _HEADER_BYTES))
        await self._pace.breathe()
        header = header_from_binary(chunk)
        if header.MessageType in (_Kinds.SecureMessage, _Kinds.SecureClose):
            self.tokens.check_received(decode(ua.UInt32, chunk.copy(), len(chunk)))
        elif header.MessageType == _Kinds.SecureOpen and not self._connection.is_open():
            self._check_policy(decode(ua.AsymmetricAlgorithmHeader, chunk.copy(), len(chunk)))
        elif header.MessageType not in (_Kinds.Hello, _Kinds.SecureOpen):
            raise ServiceError(Codes.BadTcpMessageTypeInvalid)
        return self._connection.receive_from_header_and_body(header, chunk)

    def _check_policy(self, asked: ua.AsymmetricAlgorithmHeader) -> None:
        uri = asked.SecurityPolicyURI
        if uri != self.policy.URI and not any(each.matches(uri) for each in self._policies):
            raise ServiceError(Codes.BadSecurityPolicyRejected)

    def _greet(self, hello: ua.Hello) -> None:
        if min(hello.ReceiveBufferSize, hello.SendBufferSize) < limits.LEAST_CHUNK_BYTES:
            raise ServiceError(Codes.BadTcpNotEnoughResources)
        self._hello = hello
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
        response = ua.OpenSecureChannelResponse(Parameters=self.tokens.issue(request.Parameters))
        response.ResponseHeader.RequestHandle = request.RequestHeader.RequestHandle
        self._send(message.request_id(), struct_to_binary(response), _Kinds.SecureOpen)
        if self.certificate and not self.issuers:
            security: Any = message._chunks[0].SecurityHeader
            self.issuers = security.SenderCertificate[len(self.certificate) :]
        held, self._held = self._held, []
        for answer in held:
            self._answer(*answer)

    def _answer(self, request_id: int, body: bytes) -> None:
        if self._writer.is_closing():
            return
        if self.tokens.ready_to_send():
            self._send(request_id, body, _Kinds.SecureMessage)
        else:
            self._held.append((request_id, body))
            if sum(len(each) for _, each in self._held) > limits.UNSENT_BYTES:
                self.close(Codes.BadSecureChannelTokenUnknown)

    def _send(self, request_id: int, body: bytes, kind: Any) -> None:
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
