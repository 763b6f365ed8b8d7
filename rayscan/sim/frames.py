"""MAVLink frames, cut from a stream by their headers so that only the interesting ones are decoded."""

import re
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

__all__ = ["Framer", "Message", "Sender", "component", "decode", "mavlink", "message_id"]

Message = Any
"""One of pymavlink's message classes, which have no types."""

_V2 = 0xFD
_START = re.compile(rb"[\xfd\xfe]")
_SIGNATURE_BYTES = 13
_DECODER = mavlink.MAVLink(None)


class Framer:
    """Cuts a stream into MAVLink 1 and 2 frames, and skips what lies between them."""

    def __init__(self) -> None:
        self._rest = b""

    def split(self, data: bytes) -> list[bytes]:
        data, frames, at = self._rest + data, [], 0
        while at < len(data):
            if data[at] < _V2 or data[at] == 0xFF:
                found = _START.search(data, at)
                at = found.start() if found else len(data)
            if len(data) - at < 3:
                break
            overhead = 12 + _SIGNATURE_BYTES * (data[at + 2] & 1) if data[at] == _V2 else 8
            end = at + data[at + 1] + overhead
            if end > len(data):
                break
            frames.append(data[at:end])
            at = end
        self._rest = data[at:]
        return frames


def message_id(frame: bytes) -> int:
    return frame[7] | frame[8] << 8 | frame[9] << 16 if frame[0] == _V2 else frame[5]


def component(frame: bytes) -> int:
    """The component that sent it."""
    return frame[6] if frame[0] == _V2 else frame[4]


def decode(frame: bytes) -> Message | None:
    """The message in a frame, or None if it is damaged."""
    try:
        return _DECODER.decode(bytearray(frame))
    except mavlink.MAVError:
        return None


class Sender:
    """Packs the messages of one MAVLink component, numbering them in turn."""

    def __init__(self, system: int, component: int) -> None:
        self._link = mavlink.MAVLink(None, system, component)

    def pack(self, message: Message) -> bytes:
        frame: bytes = message.pack(self._link)
        self._link.seq = (self._link.seq + 1) % 256
        return frame
