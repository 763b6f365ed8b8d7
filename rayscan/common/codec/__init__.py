"""Messages as msgpack.

A message is an array: its tag, then its dataclass's fields in order. A new field goes last and has a
default, so that stored messages stay readable. A long message is deflated into an extension value, and
telemetry is a bit-packed binary value.
"""

import zlib

import msgpack

from rayscan.common import messages
from rayscan.common.codec._shapes import record_shape
from rayscan.common.codec._telemetry import pack_telemetry, unpack_telemetry
from rayscan.common.messages import Message, Telemetry

__all__ = ["MAX_MESSAGE_BYTES", "DecodeError", "decode", "encode"]

MAX_MESSAGE_BYTES = 2_000_000  # before deflation: over 100,000 vertices

_TAGS: dict[type, int] = {
    messages.Sync: 1,
    messages.Order: 2,
    messages.Command: 3,
    messages.Answer: 4,
    messages.Checked: 5,
    messages.Photo: 6,
    messages.Rerouted: 7,
    messages.Ended: 8,
    messages.Notice: 9,
}
_SHAPES = {tag: record_shape(kind) for kind, tag in _TAGS.items()}
_DEFLATED = 1
_DEFLATE_FROM_BYTES = 100


class DecodeError(ValueError):
    """The bytes are not a message."""


def encode(message: Message) -> bytes:
    """Raises ValueError for a value that `decode` would refuse. Telemetry saturates instead."""
    if isinstance(message, Telemetry):
        return _pack(pack_telemetry(message))
    tag = _TAGS[type(message)]
    plain = _pack([tag, *_SHAPES[tag].pack(message)])
    if len(plain) > MAX_MESSAGE_BYTES:
        raise ValueError(f"a message of {len(plain):,} bytes is too long")
    if len(plain) < _DEFLATE_FROM_BYTES:
        return plain
    return min(plain, _pack(msgpack.ExtType(_DEFLATED, zlib.compress(plain))), key=len)


def decode(data: bytes) -> Message:
    try:
        return _decode(data)
    except (ValueError, zlib.error, msgpack.UnpackException) as error:
        raise DecodeError(f"not a message: {error}") from error


def _decode(data: bytes) -> Message:
    if len(data) > MAX_MESSAGE_BYTES:
        raise ValueError("too long")
    value = msgpack.unpackb(data)
    if isinstance(value, bytes):
        return unpack_telemetry(value)
    if isinstance(value, msgpack.ExtType) and value.code == _DEFLATED:
        value = msgpack.unpackb(_inflate(value.data))
    if type(value) is not list or not value or type(value[0]) is not int or value[0] not in _SHAPES:
        raise ValueError("no known tag")
    message: Message = _SHAPES[value[0]].unpack(value[1:])
    return message


def _pack(value: object) -> bytes:
    return bytes(msgpack.packb(value, unicode_errors="replace"))


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    plain = inflater.decompress(data, MAX_MESSAGE_BYTES)
    if not inflater.eof or inflater.unused_data:
        raise ValueError("its deflated part is cut short or too long")
    return plain
