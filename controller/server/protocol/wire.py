"""Requests and their answers. Long lists are decoded and encoded an entry at a time, with pauses between."""

from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any, TypeVar

from asyncua import ua
from asyncua.common.utils import Buffer, ServiceError
from asyncua.ua.ua_binary import Primitives, nodeid_to_binary, struct_to_binary

from controller.server.protocol import limits
from controller.server.protocol.decoding import decode
from controller.server.protocol.pace import Pace

T = TypeVar("T")
Codes = ua.StatusCodes
EMPTY_LIST = bytes(4)
NUMBER_TYPES = frozenset(map(ua.VariantType, range(ua.ObjectIds.SByte, ua.ObjectIds.Double + 1)))


def status(code: int = Codes.Good) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def uint32(value: int) -> bytes:
    return value.to_bytes(4, "little")


def encoded_list(entries: Sequence[bytes]) -> bytes:
    return uint32(len(entries)) + b"".join(entries)


def numeric_id(identifier: int, namespace: int = 0) -> ua.NodeId:
    return ua.NodeId(ua.Int32(identifier), ua.Int16(namespace))


class Request:
    """One decoded header, and the body that the service has yet to take."""

    def __init__(self, body: Buffer, pace: Pace, send: Callable[[bytes], None]) -> None:
        self._body = body
        self._pace = pace
        self._send = send
        self._results: list[bytes] = []
        self._result_bytes = 0
        #: The most that any one value taken from the body may fill.
        self.entry_bytes = limits.ENTRY_BYTES
        self.type_id = self.take(ua.NodeId)
        self.header = self.take(ua.RequestHeader)
        #: The texts to which the answer's diagnostics refer by index.
        self.strings: list[str] = []

    @property
    def unread_bytes(self) -> int:
        return len(self._body)

    def take(self, kind: type[T]) -> T:
        return decode(kind, self._body, self.entry_bytes)

    def take_count(self, most: int = limits.OPERATIONS) -> int:
        count = self.take(ua.Int32)
        if count < 1:
            raise ServiceError(Codes.BadNothingToDo)
        if count > most:
            raise ServiceError(Codes.BadTooManyOperations)
        return count

    async def take_each(self, kind: type[T], most: int = limits.OPERATIONS) -> AsyncIterator[T]:
        for _ in range(self.take_count(most)):
            await self._pace.breathe()
            yield self.take(kind)

    def add_result(self, result: object) -> None:
        """Adds one operation's result, which may be encoded already."""
        encoded = result if isinstance(result, bytes) else struct_to_binary(result)
        self._result_bytes += len(encoded)
        if self._result_bytes > limits.RESPONSE_BYTES:
            raise ServiceError(Codes.BadResponseTooLarge)
        self._results.append(encoded)

    def answer_results(self, response: type, diagnostics: Sequence[ua.DiagnosticInfo] = ()) -> None:
        """Sends a response of the usual form: the results that were added, and their diagnostics."""
        encoded = [struct_to_binary(each) for each in diagnostics]
        self.answer_encoded(response, encoded_list(self._results) + encoded_list(encoded))

    def answer_encoded(self, response: type, body: bytes, code: int = Codes.Good) -> None:
        type_id = numeric_id(getattr(ua.ObjectIds, f"{response.__name__}_Encoding_DefaultBinary"))
        header = ua.ResponseHeader(
            RequestHandle=self.header.RequestHandle,
            ServiceResult=status(code),
            StringTable=[ua.String(text) for text in self.strings],
        )
        self._send(nodeid_to_binary(type_id) + struct_to_binary(header) + body)

    def answer(self, response: Any) -> None:
        response.ResponseHeader.RequestHandle = self.header.RequestHandle
        self._send(struct_to_binary(response))

    def fail(self, code: int) -> None:
        self.answer_encoded(ua.ServiceFault, b"", code)


def encoded_extension(encoding_id: int, body: bytes) -> bytes:
    """An ExtensionObject around a structure that is encoded already."""
    return nodeid_to_binary(numeric_id(encoding_id)) + b"\x01" + Primitives.Bytes.pack(body)
