"""A value with its status and times, encoded once however many clients are sent it."""

import re
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.ua.ua_binary import Primitives, variant_to_binary

from controller.server.protocol.wire import Codes, uint32

Timestamps = ua.TimestampsToReturn
_WITH_SOURCE = (Timestamps.Source, Timestamps.Both)
_WITH_SERVER = (Timestamps.Server, Timestamps.Both)
_OVERFLOW = 0x480  # the bit, and the one that gives it this meaning
_NULL = ua.Variant()


def encoded_time(moment: datetime | None = None) -> bytes:
    return bytes(Primitives.DateTime.pack(moment or datetime.now(UTC)))


class Sample:
    __slots__ = ("_encodings", "body", "code", "server_time", "source_time", "variant")

    def __init__(self, variant: ua.Variant, code: int, source_time: bytes, server_time: bytes) -> None:
        """The times are encoded. Only a variable's value has a source time; otherwise that is empty."""
        self.variant = variant
        self.code = code
        self.source_time = source_time
        self.server_time = server_time
        self.body = variant_to_binary(variant)
        self._encodings: dict[Timestamps, bytes] = {}

    @classmethod
    def of(cls, variant: ua.Variant, changed_at: datetime | None = None, code: int = Codes.Good) -> "Sample":
        """A variable's value, which came about just now unless `changed_at` says otherwise."""
        now = encoded_time()
        return cls(variant, code, encoded_time(changed_at) if changed_at else now, now)

    @classmethod
    def attribute(cls, variant: ua.Variant) -> "Sample":
        return cls(variant, Codes.Good, b"", encoded_time())

    @classmethod
    def bad(cls, code: int) -> "Sample":
        return cls(_NULL, code, b"", encoded_time())

    @property
    def content(self) -> Any:
        return self.variant.Value

    def encoded(self, timestamps: Timestamps) -> bytes:
        """As a DataValue."""
        if timestamps not in self._encodings:
            self._encodings[timestamps] = self.encoded_as_of(timestamps, self.server_time)
        return self._encodings[timestamps]

    def encoded_as_of(self, timestamps: Timestamps, server_time: bytes) -> bytes:
        source = self.source_time if timestamps in _WITH_SOURCE else b""
        server = server_time if timestamps in _WITH_SERVER else b""
        present = 0b11 | bool(source) << 2 | bool(server) << 3
        return b"".join((bytes([present]), self.body, uint32(self.code), source, server))

    def after_a_loss(self) -> "Sample":
        """The same, marked so that a subscriber knows that its queue has dropped a value."""
        if self.code & _OVERFLOW:
            return self
        marked = Sample(_NULL, self.code | _OVERFLOW, self.source_time, self.server_time)
        marked.variant, marked.body = self.variant, self.body
        return marked

    def within(self, index_range: str | None) -> "Sample":
        """The part of an array or string that a range such as `2` or `0:9` selects."""
        if not index_range or self.content is None:
            return self
        if (part := parse_range(index_range)) is None:
            return Sample.bad(Codes.BadIndexRangeInvalid)
        if not isinstance(self.content, list | str | bytes) or part.start >= len(self.content):
            return Sample.bad(Codes.BadIndexRangeNoData)
        variant = ua.Variant(self.content[part], self.variant.VariantType)
        return Sample(variant, self.code, self.source_time, self.server_time)


def parse_range(index_range: str) -> slice | None:
    bounds = re.fullmatch(r"([0-9]{1,9})(?::([0-9]{1,9}))?", index_range)
    if not bounds or (bounds[2] and int(bounds[2]) <= int(bounds[1])):
        return None
    return slice(int(bounds[1]), int(bounds[2] or bounds[1]) + 1)
