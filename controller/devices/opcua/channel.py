"""One secure channel to one server: sends requests, matches the answers to them, and renews itself.

asyncua does the encoding, chunking and cryptography. Its client protocol is not used, because it swaps the
server's two chunk sizes, gives OpenSecureChannel one second, times tokens by the server's clock, and reports
whatever it cannot decode as a connection that the server closed.
"""

import asyncio
import contextlib
import math
import os
from collections.abc import Iterator
from typing import Any, TypeVar

from asyncua import ua
from asyncua.common.connection import MessageChunk, SecureConnection, TransportLimits
from asyncua.common.utils import Buffer, NotEnoughData, create_nonce
from asyncua.ua.ua_binary import (
    header_from_binary,
    nodeid_from_binary,
    struct_from_binary,
    struct_to_binary,
    uatcp_to_binary,
)

from controller.devices.opcua.addresses import host_and_port
from controller.devices.opcua.errors import LinkError, StatusError, describe

_Response = TypeVar("_Response")

_CHUNK_BYTES = 65_535
_SMALLEST_CHUNK_BYTES = 1024
_LARGEST_ANSWER_BYTES = 16 * 2**20
_LIFETIME_MS = 3_600_000
_SHORTEST_LIFETIME_SECONDS = 1
_RENEW_AT = 0.75  # of the lifetime
_SLICES = 10
_OPENING = 0  # stands for a request id while the Hello, and then the first token, is awaited
_FAULT = ua.NodeId(ua.Int32(ua.ObjectIds.ServiceFault_Encoding_DefaultBinary))
_TOO_LARGE = ua.StatusCode(ua.UInt32(ua.StatusCodes.BadRequestTooLarge))


class _Limits(TransportLimits):
    def update_client_limits(self, msg: ua.Acknowledge) -> None:
        # The smaller of the two, since some servers swap them. What we can receive is not theirs to say.
        sizes = [size for size in (msg.ReceiveBufferSize, msg.SendBufferSize, _CHUNK_BYTES) if size]
        self.max_send_buffer = max(min(sizes), _SMALLEST_CHUNK_BYTES)


class _Tokens(SecureConnection):
    """The last token holds until the next renewal, whatever any clock says: a server answers under it until
    it has come to a request under the new one, and a slow server may take long over that.
    """

    def revolve_tokens(self) -> None:
        super().revolve_tokens()
        self.security_policy.symmetric_cryptography.prev_key_expiration = math.inf  # type: ignore[attr-defined]

    def _check_sym_header(self, security_hdr: ua.SymmetricAlgorithmHeader) -> None:
        last = self.prev_security_token.TokenId
        if not last or security_hdr.TokenId != last:
            super()._check_sym_header(security_hdr)


class Channel(asyncio.Protocol):
    """Every method raises LinkError, and nothing else, when the server fails it."""

    def __init__(self, endpoint: str, policy: Any, timeout_seconds: float) -> None:
        self.endpoint = endpoint
        self.session_token = ua.NodeId()
        #: Whether an OPC UA server has answered at all.
        self.greeted = False
        self._policy, self._timeout_seconds = policy, timeout_seconds
        self._limits = _Limits(_LARGEST_ANSWER_BYTES, _CHUNK_BYTES, 0, _LARGEST_ANSWER_BYTES)
        self._tokens = _Tokens(policy, self._limits)
        self._largest_request_bytes = math.inf
        self._transport: asyncio.Transport | None = None
        self._unread = b""
        self._last_id = 0
        self._waiting: dict[int, asyncio.Future[Any]] = {}
        self._token_asked: ua.OpenSecureChannelParameters | None = None
        self._renewal: asyncio.TimerHandle | None = None
        self._failure = ""

    async def open(self) -> None:
        """Each step has the whole timeout, since a small PLC takes seconds over each."""
        try:
            async with asyncio.timeout(self._timeout_seconds):
                await asyncio.get_running_loop().create_connection(
                    lambda: self, *host_and_port(self.endpoint)
                )
        except TimeoutError:
            raise self._silence() from None
        except OSError as error:
            why = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise LinkError(f"cannot connect to {self.endpoint}: {why or 'no route'}") from None

        hello: Any = ua.Hello(EndpointUrl=ua.String(self.endpoint))
        hello.ReceiveBufferSize = hello.SendBufferSize = _CHUNK_BYTES
        hello.MaxMessageSize = hello.MaxChunkCount = 0
        with self._patiently():
            self._write(uatcp_to_binary(ua.MessageType.Hello, hello))  # type: ignore[arg-type]
            stated: ua.Acknowledge = await self._expect(_OPENING)
        self.greeted = True
        with self._patiently():
            self._ask_for_token(ua.SecurityTokenRequestType.Issue)
            await self._expect(_OPENING)
        per_chunk = MessageChunk.max_body_size(
            self._policy.symmetric_cryptography, self._limits.max_send_buffer
        )
        self.limit_requests(stated.MaxMessageSize)
        self.limit_requests(stated.MaxChunkCount * per_chunk)

    def limit_requests(self, most_bytes: int) -> None:
        """0 is no limit. A larger request is refused here, as the server might hang up on it."""
        self._largest_request_bytes = min(self._largest_request_bytes, most_bytes or math.inf)

    async def ask(self, request: Any, response_type: type[_Response]) -> _Response:
        with self._patiently():
            return self.decode(await self._expect(self._send(request, self._timeout_seconds)), response_type)

    def post(self, request: Any) -> asyncio.Future[Buffer]:
        """For a request that has no time limit. Its answer is for `decode`."""
        return self._expect(self._send(request, 0))

    def decode(self, body: Buffer, response_type: type[_Response]) -> _Response:
        try:
            is_fault = nodeid_from_binary(body.copy()) == _FAULT
            response: Any = struct_from_binary(ua.ServiceFault if is_fault else response_type, body)
        except Exception as error:  # asyncua raises almost anything
            raise self._undecodable(error) from None
        if is_fault or not response.ResponseHeader.ServiceResult.is_good():
            raise StatusError(self.endpoint, response.ResponseHeader.ServiceResult)
        return response  # type: ignore[no-any-return]

    def close(self, *, politely: bool = False) -> None:
        if politely and self._tokens.is_open():
            with contextlib.suppress(LinkError):
                self._send(ua.CloseSecureChannelRequest(), 0, ua.MessageType.SecureClose)
        self._fail(LinkError(f"the connection to {self.endpoint} was closed"))

    # Sending.

    def _send(self, request: Any, seconds: float, kind: Any = ua.MessageType.SecureMessage) -> int:
        self._last_id = self._last_id % (2**32 - 1) + 1
        header = request.RequestHeader
        header.AuthenticationToken, header.RequestHandle = self.session_token, self._last_id
        header.TimeoutHint = int(seconds * 1000)
        try:
            body = struct_to_binary(request)
        except Exception as error:  # such as a value that its type cannot hold
            raise LinkError(
                f"cellctl could not encode a {type(request).__name__} ({describe(error)})"
            ) from None
        if len(body) > self._largest_request_bytes:
            raise StatusError(self.endpoint, _TOO_LARGE, f"it takes {self._largest_request_bytes} bytes")
        self._write(self._tokens.message_to_binary(body, kind, self._last_id))
        return self._last_id

    def _write(self, data: bytes) -> None:
        if self._failure or not self._transport:
            raise LinkError(self._failure)
        self._transport.write(data)

    def _expect(self, request_id: int) -> asyncio.Future[Any]:
        answer = self._waiting[request_id] = asyncio.get_running_loop().create_future()
        return answer

    def _ask_for_token(self, how: ua.SecurityTokenRequestType) -> None:
        request: Any = ua.OpenSecureChannelRequest()
        asked = self._token_asked = request.Parameters
        asked.RequestType, asked.SecurityMode, asked.RequestedLifetime = how, self._policy.Mode, _LIFETIME_MS
        asked.ClientNonce = create_nonce(self._policy.secure_channel_nonce_length)
        self._send(request, self._timeout_seconds, ua.MessageType.SecureOpen)

    def _renew(self, last_id_when_granted: int) -> None:
        if self._last_id == last_id_when_granted:
            # A server takes up a token only once it is used, and may mix up two that are both unused.
            self._send(ua.FindServersRequest(), self._timeout_seconds)
        self._ask_for_token(ua.SecurityTokenRequestType.Renew)

    @contextlib.contextmanager
    def _patiently(self) -> Iterator[None]:
        """Fails the channel if the body outlasts the timeout.

        The time is counted in slices, so that a stall of this process costs one slice however long it lasts:
        the answer may have been waiting in the socket all along.
        """
        loop = asyncio.get_running_loop()
        slice_seconds = self._timeout_seconds / _SLICES
        timer: asyncio.TimerHandle

        def count(left: int) -> None:
            nonlocal timer
            if left:
                timer = loop.call_later(slice_seconds, count, left - 1)
            else:
                self.say_goodbye()
                self._fail(self._silence())

        timer = loop.call_later(slice_seconds, count, _SLICES - 1)
        try:
            yield
        finally:
            timer.cancel()

    def say_goodbye(self) -> None:
        """Ends the session without waiting for an answer, which a frozen server would not give."""
        if not self.session_token.is_null():
            with contextlib.suppress(LinkError):
                self._send(ua.CloseSessionRequest(DeleteSubscriptions=True), 0)
            self.session_token = ua.NodeId()

    # Receiving.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport  # type: ignore[assignment]

    def connection_lost(self, exc: Exception | None) -> None:
        self._fail(LinkError(f"{self.endpoint} closed the connection"))

    def data_received(self, data: bytes) -> None:
        rest = Buffer(self._unread + data)
        try:
            while rest and not self._failure and (header := self._whole_chunk(rest)):
                self._take(header, rest.copy(header.body_size))
                rest.skip(header.body_size)
        except LinkError as error:
            self._fail(error)
        except Exception as error:  # asyncua raises almost anything
            self.say_goodbye()
            self._fail(self._undecodable(error))
        self._unread = bytes(rest)

    def _whole_chunk(self, data: Buffer) -> ua.Header | None:
        """Takes the header off, once all of its chunk has come."""
        try:
            header = header_from_binary(data.copy())
        except NotEnoughData:
            return None
        if not header.header_size <= header.packet_size <= _LARGEST_ANSWER_BYTES:
            raise LinkError(f"what {self.endpoint} sends is not OPC UA; check the port in endpoint")
        return header_from_binary(data) if len(data) >= header.packet_size else None

    def _take(self, header: Any, body: Buffer) -> None:
        if header.MessageType == ua.MessageType.Error:
            refusal = struct_from_binary(ua.ErrorMessage, body)
            raise StatusError(self.endpoint, refusal.Error, refusal.Reason)
        message = self._tokens.receive_from_header_and_body(header, body)
        if isinstance(message, ua.Acknowledge):
            self._answer(_OPENING, message)
        elif header.ChunkType == ua.ChunkType.Abort:
            raise LinkError(f"{self.endpoint} broke off an answer; try a lower nodes_per_request")
        elif message is None:
            return  # more chunks follow
        elif header.MessageType == ua.MessageType.SecureOpen:
            self._take_token(self.decode(message.body(), ua.OpenSecureChannelResponse).Parameters)
        elif self._token_asked and not self._tokens.is_open():
            self.decode(message.body(), ua.OpenSecureChannelResponse)  # a refusal, as some servers send it
        else:
            self._answer(message.request_id(), message.body())

    def _take_token(self, granted: ua.OpenSecureChannelResult) -> None:
        asked, self._token_asked = self._token_asked, None
        if asked is None:
            raise LinkError(f"{self.endpoint} sent a security token that was not asked for")
        self._tokens.set_channel(granted, asked.RequestType, asked.ClientNonce)
        if asked.RequestType is ua.SecurityTokenRequestType.Renew:
            self._tokens.revolve_tokens()
        seconds = max(
            (granted.SecurityToken.RevisedLifetime or _LIFETIME_MS) / 1000, _SHORTEST_LIFETIME_SECONDS
        )
        self._renewal = asyncio.get_running_loop().call_later(seconds * _RENEW_AT, self._renew, self._last_id)
        self._answer(_OPENING, None)

    def _answer(self, request_id: int, answer: object) -> None:
        if (waiting := self._waiting.pop(request_id, None)) and not waiting.done():
            waiting.set_result(answer)

    # Failing.

    def _fail(self, error: LinkError) -> None:
        """The first reason stands: what follows from it, such as the closed connection, says less."""
        if self._failure:
            return
        self._failure = str(error)
        if self._renewal:
            self._renewal.cancel()
        if self._transport:
            self._transport.abort()
        for request_id, waiting in self._waiting.items():
            if not waiting.done():
                # A StatusError would tell the caller that only its own request has failed.
                waiting.set_exception(error if request_id == _OPENING else LinkError(self._failure))
        self._waiting.clear()

    def _silence(self) -> LinkError:
        return LinkError(f"{self.endpoint} gave no answer within {self._timeout_seconds:g} s")

    def _undecodable(self, error: Exception) -> LinkError:
        return LinkError(
            f"cellctl could not decode an answer from {self.endpoint} ({describe(error)}); "
            "if other clients can read it, the fault is cellctl's"
        )
