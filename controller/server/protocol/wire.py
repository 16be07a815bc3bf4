"""Requests and their answers. Long lists are decoded and encoded an entry at a time, with pauses between."""

from collections.abc import AsyncIterator, Callable, Sequence
from enum import IntEnum
from typing import Any, TypeVar

from asyncua import ua
from asyncua.common.utils import Buffer, ServiceError
from asyncua.ua.ua_binary import Primitives, nodeid_to_binary, struct_to_binary

from controller.server.protocol import limits
from controller.server.protocol.decoding import decode
from controller.server.protocol.pace import Pace

T = TypeVar("T")
Choice = TypeVar("Choice", bound=IntEnum)
Codes = ua.StatusCodes
EMPTY_LIST = bytes(4)
_ENVELOPE_BYTES = 64  # of a response, around its results
NUMBER_TYPES = frozenset(map(ua.VariantType, range(ua.ObjectIds.SByte, ua.ObjectIds.Double + 1)))


def status(code: int = Codes.Good) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def uint32(value: int) -> bytes:
    return value.to_bytes(4, "little")


def encoded_list(entries: Sequence[bytes]) -> bytes:
    return uint32(len(entries)) + b"".join(entries)


def numeric_id(identifier: int, namespace: int = 0) -> ua.NodeId:
    return ua.NodeId(ua.Int32(identifier), ua.Int16(namespace))


def is_absent(extension: object) -> bool:
    """Whether a client has left out a structure of its choice, such as a filter."""
    return extension is None or (isinstance(extension, ua.ExtensionObject) and extension.TypeId.is_null())


class Request:
    """One decoded header, and the body that the service has yet to take."""

    def __init__(self, body: Buffer, pace: Pace, send: Callable[[bytes], None]) -> None:
        self._body = body
        self._pace = pace
        self._send = send
        self._results: list[bytes] = []
        self._result_bytes = 0
        self._most_bytes = limits.RESPONSE_BYTES
        #: The most that any one value taken from the body may fill.
        self.entry_bytes = limits.ENTRY_BYTES
        self.type_id = self.take(ua.NodeId)
        self.header = self.take(ua.RequestHeader)
        #: The texts to which the answer's diagnostics refer by index.
        self.strings: list[str] = []

    @property
    def unread_bytes(self) -> int:
        return len(self._body)

    def limit_response(self, most_bytes: int) -> None:
        """As in all of the standard's limits, 0 is none."""
        self._most_bytes = min(self._most_bytes, most_bytes or self._most_bytes)

    @property
    def room_bytes(self) -> int:
        """For more results."""
        return self._most_bytes - self._result_bytes - _ENVELOPE_BYTES

    def take(self, kind: type[T]) -> T:
        return decode(kind, self._body, self.entry_bytes)

    def take_choice(self, kind: type[Choice], code: int) -> Choice:
        """A member of an enumeration. Any other number is refused with `code`."""
        number = self.take(ua.Int32)
        for member in kind:
            if member.value == number and member.name != "Invalid":
                return member
        raise ServiceError(code)

    def take_some(self, kind: type[T], most: int) -> list[T]:
        """A short list, which may be empty."""
        count = self.take(ua.Int32)
        if count > most:
            raise ServiceError(Codes.BadTooManyOperations)
        return [self.take(kind) for _ in range(count)]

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
        if self._result_bytes > self._most_bytes:
            raise ServiceError(Codes.BadResponseTooLarge)
        self._results.append(encoded)

    def answer_results(self, response: type, diagnostics: Sequence[ua.DiagnosticInfo] = ()) -> None:
        """Sends a response of the usual form: the results that were added, and their diagnostics."""
        encoded = [struct_to_binary(each) for each in diagnostics]
        self.answer_encoded(response, encoded_list(self._results) + encoded_list(encoded))

    def answer_encoded(self, response: type, body: bytes) -> None:
        self._send_if_it_fits(self._header(response, Codes.Good) + body)

    def _header(self, response: type, code: int) -> bytes:
        type_id = numeric_id(getattr(ua.ObjectIds, f"{response.__name__}_Encoding_DefaultBinary"))
        header = ua.ResponseHeader(
            RequestHandle=self.header.RequestHandle,
            ServiceResult=status(code),
            StringTable=[ua.String(text) for text in self.strings],
        )
        return nodeid_to_binary(type_id) + struct_to_binary(header)

    def answer(self, response: Any) -> None:
        response.ResponseHeader.RequestHandle = self.header.RequestHandle
        self._send_if_it_fits(struct_to_binary(response))

    def _send_if_it_fits(self, message: bytes) -> None:
        if len(message) > self._most_bytes:
            self.fail(Codes.BadResponseTooLarge)
        else:
            self._send(message)

    def fail(self, code: int) -> None:
        self.strings.clear()
        self._send(self._header(ua.ServiceFault, code))


def encoded_extension(encoding_id: int, body: bytes) -> bytes:
    """An ExtensionObject around a structure that is encoded already."""
    return nodeid_to_binary(numeric_id(encoding_id)) + b"\x01" + Primitives.Bytes.pack(body)
