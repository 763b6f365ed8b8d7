"""What all frames share: a kind, a UAV's number, and a tag that proves who wrote them."""

import hmac
import zlib
from enum import IntEnum

PROTOCOL_VERSION = 1
KEY_BYTES = 32
TAG_BYTES = 8
CRC_BYTES = 4
MAX_UAV = 255


class Kind(IntEnum):
    """A frame's first byte.

    So that any two versions can refuse each other, BEACON never changes, and HELLO and CALL keep their first
    three bytes and their ends.
    """

    HELLO = 1  # station: this is the session that I propose, or believe in
    CHALLENGE = 2  # agent: not that session; use this nonce
    CALL = 3  # agent: I have no session
    TO_AGENT = 4
    TO_STATION = 5
    BEACON = 6  # station, on a radio: whose turn it is to speak


def sign(key: bytes, body: bytes, context: bytes = b"") -> bytes:
    """`body` with its tag. The tag also covers `context`, which both ends know and neither sends."""
    return body + hmac.digest(key, bytes([len(context)]) + context + body, "sha256")[:TAG_BYTES]


def is_signed(key: bytes, frame: bytes, context: bytes = b"") -> bool:
    return hmac.compare_digest(frame, sign(key, frame[:-TAG_BYTES], context))


def add_crc(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(CRC_BYTES)


def has_crc(frame: bytes) -> bool:
    return frame == add_crc(frame[:-CRC_BYTES])
