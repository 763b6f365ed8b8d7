"""A reliable stream of records in one direction, cut into segments of whatever size a frame has room for."""

from cobs import cobs

WINDOW_BYTES = 16_384
OFFSET_MODULUS = 1 << 16  # offsets travel as their low bits, which the window makes unambiguous


class Outbox:
    """The sending half. It keeps each byte until it is acknowledged."""

    def __init__(self) -> None:
        self._unacked = bytearray()
        self.acked = 0  # these three are offsets into the stream
        self._next = 0
        self.furthest = 0

    @property
    def in_flight(self) -> bool:
        return self._next > self.acked

    @property
    def unacked_bytes(self) -> int:
        return len(self._unacked)

    @property
    def ready_bytes(self) -> int:
        return min(len(self._unacked), WINDOW_BYTES) - (self._next - self.acked)

    def put(self, record: bytes) -> None:
        self._unacked += cobs.encode(record) + b"\0"

    def take(self, room: int) -> tuple[int, bytes]:
        """The next segment's offset and bytes."""
        offset, start = self._next, self._next - self.acked
        data = bytes(self._unacked[start : start + min(room, self.ready_bytes)])
        self._next += len(data)
        self.furthest = max(self.furthest, self._next)
        return offset % OFFSET_MODULUS, data

    def acknowledge(self, offset: int) -> bool:
        """Forget everything before `offset`. True if that is news."""
        count = (offset - self.acked) % OFFSET_MODULUS
        if not 0 < count <= self.furthest - self.acked:
            return False
        del self._unacked[:count]
        self.acked += count
        self._next = max(self._next, self.acked)
        return True

    def rewind(self) -> None:
        self._next = self.acked


class Inbox:
    """The receiving half. Segments that arrive early wait for the gap before them."""

    def __init__(self) -> None:
        self._received = 0
        self._early: dict[int, bytes] = {}
        self._partial = bytearray()

    @property
    def ack(self) -> int:
        return self._received % OFFSET_MODULUS

    def accept(self, offset: int, data: bytes) -> list[bytes]:
        """The records that this segment completes, still COBS-encoded."""
        half = OFFSET_MODULUS // 2
        start = self._received + (offset - self._received + half) % OFFSET_MODULUS - half
        self._early[start] = max(data, self._early.get(start, b""), key=len)
        fresh = bytearray()
        for start in sorted(self._early):
            if start > self._received:
                break
            tail = self._early.pop(start)[self._received - start :]
            fresh += tail
            self._received += len(tail)
        self._partial += fresh
        if 0 not in fresh:
            return []
        *records, self._partial = self._partial.split(b"\0")
        return [bytes(record) for record in records]
