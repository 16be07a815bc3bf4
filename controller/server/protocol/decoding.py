"""asyncua's decoder, made fit for bytes from anyone.

It believes the lengths that it reads. Left alone, it lets a few bytes cost minutes and gigabytes: a negative
length steps back and is read again, an array of nulls takes no bytes, and a matrix is padded to its stated
size. None of the three is valid OPC UA, so refusing them for the whole process harms no device link.
"""

import math
from typing import Any, TypeVar

from asyncua import ua
from asyncua.common.utils import Buffer, ServiceError
from asyncua.ua import ua_binary

T = TypeVar("T")
_MOST_DIMENSIONS = 8
_unpack_array = ua_binary.unpack_uatype_array
_reshape = ua_binary._reshape


def _unpack_unless_null(vtype: ua.VariantType, data: Any) -> list[Any] | None:
    if vtype is ua.VariantType.Null:
        raise ua.UaError("an array of nulls")
    return _unpack_array(vtype, data)


def _reshape_unpadded(flat: list[Any], dims: list[int]) -> list[Any]:
    if len(dims) > _MOST_DIMENSIONS or min(dims) < 0 or math.prod(dims) > len(flat):
        raise ua.UaError("a matrix that does not fill its dimensions")
    return _reshape(flat, dims) if flat else flat


ua_binary.unpack_uatype_array = _unpack_unless_null
ua_binary._reshape = _reshape_unpadded


class _ForwardOnly(Buffer):
    def read(self, size: int) -> bytes:
        if size < 0:
            raise ua.UaError("a negative length")
        return super().read(size)

    def copy(self, size: int = -1) -> "_ForwardOnly":
        return _window(self, len(self) if size < 0 else size)


def _window(body: Buffer, most_bytes: int) -> _ForwardOnly:
    return _ForwardOnly(body._data, body.cur_pos, min(len(body), most_bytes))


def decode(kind: type[T], body: Buffer, most_bytes: int) -> T:
    """Takes one value off the front. Its size is bounded because decoding it cannot be paused."""
    window = _window(body, most_bytes)
    try:
        value = ua_binary.from_binary(kind, window)
    except Exception as error:  # the decoders raise whatever the bytes happen to cause
        raise ServiceError(ua.StatusCodes.BadDecodingError) from error
    body.skip(window.cur_pos - body.cur_pos)
    return value
