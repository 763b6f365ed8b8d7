"""One session: authenticated frames that carry two reliable lanes and the latest telemetry.

    kind, uav, counter (3), urgent ack (2), bulk ack (2), flags
    for each lane that the flags name: offset (2), length (2), bytes
    telemetry, if any
    tag (8)

A frame counts only if its counter is the highest so far, so none is accepted twice or out of order.
"""

import math
import struct
from collections import deque

from cobs import cobs

from rayscan.common.codec import DecodeError, decode, encode
from rayscan.common.link.events import Event, Refused
from rayscan.common.link.frames import TAG_BYTES, Kind, is_signed, sign
from rayscan.common.link.lane import Inbox, Outbox
from rayscan.common.link.timer import RetryTimer
from rayscan.common.messages import Answer, Command, Message, Rerouted, Sync, Telemetry

_HEADER = struct.Struct(">BB3sHHB")
_SEGMENT = struct.Struct(">HH")
_COUNTER_MODULUS = 1 << 24
_URGENT, _BULK = _LANES = (0, 1)
_URGENT_MESSAGES = (Sync, Command, Answer, Rerouted)
_BARRIER_BYTES = 3  # a bulk record starts with the number of urgent ones sent since the last bulk one
_BACKLOG_STEP_BYTES, _MAX_BACKLOG_STEPS = 16, 63  # the flags' six high bits
_OVERHEAD_BYTES = _HEADER.size + TAG_BYTES


class Session:
    def __init__(self, uav: int, key: bytes, sends: Kind) -> None:
        self._uav, self._key, self._sends = uav, key, sends
        self._sent_counter = self._heard_counter = 0
        self._outboxes, self._inboxes = (Outbox(), Outbox()), (Inbox(), Inbox())
        self._telemetry = b""
        self._urgent_since_bulk = self._urgent_delivered = self._barrier = 0
        self._held: deque[tuple[int, bytes]] = deque()
        self._timer = RetryTimer()
        self._probe: tuple[Outbox, int, float] | None = None  # a segment being timed: its end, and when sent
        self.owes_frame = False
        self.peer_backlog_bytes = 0
        self.unanswered: int | None = None  # the id of the last command sent, until its answer comes

    @property
    def urgent_bytes(self) -> int:
        """The room in a frame that the urgent lane needs for all it has yet to deliver."""
        count = self._outboxes[_URGENT].unacked_bytes
        return count + _SEGMENT.size if count else 0

    @property
    def bulk_pending(self) -> bool:
        return self._outboxes[_BULK].unacked_bytes > 0

    @property
    def wake_s(self) -> float:
        ready = self.owes_frame or self._telemetry or any(box.ready_bytes for box in self._outboxes)
        return -math.inf if ready else self._timer.due_s

    def send(self, message: Message) -> None:
        data = encode(message)
        if isinstance(message, Command):
            self.unanswered = message.id
        if isinstance(message, Telemetry):
            self._telemetry = data
        elif isinstance(message, _URGENT_MESSAGES):
            self._outboxes[_URGENT].put(data)
            self._urgent_since_bulk += 1
        else:
            self._outboxes[_BULK].put(self._urgent_since_bulk.to_bytes(_BARRIER_BYTES) + data)
            self._urgent_since_bulk = 0

    def rewind(self) -> None:
        """Count whatever is unacknowledged as lost."""
        self._probe = None
        self._timer.stop()
        for outbox in self._outboxes:
            outbox.rewind()

    def next_frame(self, now_s: float, limit: int) -> bytes | None:
        if now_s < self.wake_s or limit < _OVERHEAD_BYTES:
            return None
        if now_s >= self._timer.due_s:
            self._timer.back_off()
            self.rewind()
        lanes, body = self._fill(now_s, limit - _OVERHEAD_BYTES)
        if not (body or self.owes_frame):
            return None
        self.owes_frame = False
        self._sent_counter += 1
        counter = self._sent_counter.to_bytes(8)
        backlog = math.ceil(sum(outbox.ready_bytes for outbox in self._outboxes) / _BACKLOG_STEP_BYTES)
        flags = min(backlog, _MAX_BACKLOG_STEPS) << 2 | lanes
        acks = (inbox.ack for inbox in self._inboxes)
        return sign(
            self._key, _HEADER.pack(self._sends, self._uav, counter[-3:], *acks, flags) + body, counter
        )

    def _fill(self, now_s: float, room: int) -> tuple[int, bytes]:
        """A frame's body, and a bit for each lane that has a segment in it."""
        lanes, segments, telemetry = 0, b"", b""
        if len(self._telemetry) <= room:
            telemetry, self._telemetry = self._telemetry, b""
        for lane, outbox in enumerate(self._outboxes):
            left = room - len(telemetry) - len(segments) - _SEGMENT.size
            if left > 0 and outbox.ready_bytes:
                first_sending = not outbox.in_flight and outbox.furthest == outbox.acked
                offset, data = outbox.take(left)
                lanes |= 1 << lane
                segments += _SEGMENT.pack(offset, len(data)) + data
                self._timer.start(now_s)
                if first_sending and self._probe is None:
                    self._probe = outbox, outbox.furthest, now_s
        return lanes, segments + telemetry

    def receive(self, frame: bytes, now_s: float) -> list[Event] | None:
        """None for a frame that is not the peer's, or not new."""
        if len(frame) < _OVERHEAD_BYTES:
            return None
        kind, _, low, *acks, flags = _HEADER.unpack_from(frame)
        counter = self._heard_counter + 1 + (int.from_bytes(low) - self._heard_counter - 1) % _COUNTER_MODULUS
        if kind == self._sends or not is_signed(self._key, frame, counter.to_bytes(8)):
            return None
        self._heard_counter = counter
        self.peer_backlog_bytes = (flags >> 2) * _BACKLOG_STEP_BYTES
        self._acknowledge(acks, now_s)
        try:
            events = [_read(data) for data in self._unload(flags, frame[_HEADER.size : -TAG_BYTES])]
        except (struct.error, cobs.DecodeError):
            return [Refused("the other end sent a malformed frame: install the same rayscan on both")]
        if any(isinstance(event, Answer) and event.id == self.unanswered for event in events):
            self.unanswered = None
        return events

    def _acknowledge(self, acks: list[int], now_s: float) -> None:
        self._timer.heard(now_s)
        news = [outbox.acknowledge(ack) for outbox, ack in zip(self._outboxes, acks, strict=True)]
        if self._probe and self._probe[0].acked >= self._probe[1]:
            self._timer.measured(now_s - self._probe[2])
            self._probe = None
        # Progress in the bulk lane must not put off the retry of an urgent segment.
        if news[_URGENT] or (news[_BULK] and not self._outboxes[_URGENT].in_flight):
            self._timer.stop()
            if any(outbox.in_flight for outbox in self._outboxes):
                self._timer.start(now_s)

    def _unload(self, flags: int, body: bytes) -> list[bytes]:
        """The encoded messages that a frame's body makes deliverable, in order."""
        records: list[list[bytes]] = [[], []]
        for lane in _LANES:
            if flags & 1 << lane:
                offset, length = _SEGMENT.unpack_from(body)
                data, body = body[_SEGMENT.size : _SEGMENT.size + length], body[_SEGMENT.size + length :]
                records[lane] = [cobs.decode(record) for record in self._inboxes[lane].accept(offset, data)]
                self.owes_frame = True
        ready = records[_URGENT]
        self._urgent_delivered += len(ready)
        for record in records[_BULK]:
            self._barrier += int.from_bytes(record[:_BARRIER_BYTES])
            self._held.append((self._barrier, record[_BARRIER_BYTES:]))
        while self._held and self._held[0][0] <= self._urgent_delivered:
            ready.append(self._held.popleft()[1])
        return [*ready, body] if body else ready


def _read(data: bytes) -> Event:
    try:
        return decode(data)
    except DecodeError as error:
        return Refused(f"the other end sent what is {error}: install the same rayscan on both")
