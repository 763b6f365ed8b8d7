"""Frames on a serial line: COBS, with a zero on either side, so that garbage between frames costs nothing."""

import contextlib

from cobs import cobs

MAX_WIRE_BYTES = 250  # one packet of a SiK radio
FRAMING_BYTES = 3


def to_wire(frame: bytes) -> bytes:
    return b"\0" + bytes(cobs.encode(frame)) + b"\0"


class Deframer:
    """Finds what may be frames. Their tags and checksums tell which really are."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *pieces, partial = (self._partial + data).split(b"\0")
        self._partial = partial[-MAX_WIRE_BYTES:]
        frames = []
        for piece in pieces:
            with contextlib.suppress(cobs.DecodeError):
                if 2 < len(piece) < MAX_WIRE_BYTES:
                    frames.append(cobs.decode(piece))
        return frames
