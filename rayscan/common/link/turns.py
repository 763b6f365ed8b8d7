"""Taking turns on one half-duplex channel. Like the ends, these state machines do no I/O.

The station runs rounds. It sends its own frames and then a beacon, which lists a slot of so many bytes for
each UAV that may reply. Every agent times its slot from the beacon's arrival, so a round pays the radios'
latency once, however many UAVs it has. A beacon grants air time and nothing else, and is not authenticated.

Spans of time are counted in the bytes that the channel could carry, so that they scale with its rate.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from rayscan.common.link.ends import AgentEnd, End, StationEnd
from rayscan.common.link.events import Event
from rayscan.common.link.frames import CRC_BYTES, Kind, add_crc, has_crc
from rayscan.common.link.framing import FRAMING_BYTES, MAX_WIRE_BYTES, Deframer, to_wire

_SLOT_STEP_BYTES = 4
_LEAST_SLOT_BYTES = 64  # telemetry and an answer
_GUARD_BYTES, _LEAST_GUARD_S = 24, 0.005  # between slots, for the jitter of radios and of computers
_MOST_SLOTS = 16
_MOST_BURST_BYTES = 1400  # well within a SiK radio's buffer
_GREETING_BYTES = 51  # a HELLO and an acknowledgement
_BULK_BYTES = 500  # in a round, each way: it bounds how long a command waits
_HURRIED_BULK_BYTES = 120
_IDLE_ROUND_BYTES = 500  # a round with nothing but telemetry comes no more often
_OVERDUE_BYTES = 2400  # no UAV waits much longer for a slot
_HURRY_BYTES = 4000  # how long an answer is hurried for
_UNHEARD_BYTES = 20_000  # nothing is hurried for a UAV that has not been heard for this long
_SILENT_AFTER_MISSES, _SILENT_AFTER_URGENT_MISSES = 6, 16
_SILENT_SLOTS = 2  # in a round
_LONGEST_LAG_BYTES, _LEAST_LONGEST_LAG_S = 1200, 0.05
_PATIENT_AFTER_ROUNDS = 4  # with no reply at all, which may mean that the lag is longer than was thought
_FROM_AGENTS = (Kind.CHALLENGE, Kind.CALL, Kind.TO_STATION)


class Turns(ABC):
    """Give `receive` what the radio heard, and write what `transmit` returns, at `wake_s` or before."""

    def __init__(self, ends: Sequence[End], bytes_per_s: float) -> None:
        self.ends = ends
        self._byte_s = 1 / bytes_per_s
        self._guard_s = max(_GUARD_BYTES * self._byte_s, _LEAST_GUARD_S)
        self._deframer = Deframer()

    def receive(self, data: bytes, now_s: float) -> list[tuple[int, Event]]:
        return [pair for frame in self._deframer.feed(data) for pair in self._on_frame(frame, now_s)]

    @property
    @abstractmethod
    def wake_s(self) -> float: ...

    @abstractmethod
    def transmit(self, now_s: float) -> bytes: ...

    @abstractmethod
    def _on_frame(self, frame: bytes, now_s: float) -> list[tuple[int, Event]]: ...

    def _slot_s(self, size: int) -> float:
        return size * self._byte_s + self._guard_s


def _take_turn(end: End, now_s: float, budget: int) -> bytes:
    """The other end has had its turn since our last, so what it has not acknowledged is sent again."""
    if end.session:
        end.session.rewind()
    wire = b""
    while frame := end.next_frame(now_s, min(budget - len(wire), MAX_WIRE_BYTES) - FRAMING_BYTES):
        wire += to_wire(frame)
    return wire


class AgentTurns(Turns):
    def __init__(self, end: AgentEnd, bytes_per_s: float) -> None:
        super().__init__([end], bytes_per_s)
        self._end = end
        self._slot_starts_s, self._slot_bytes = math.inf, 0

    @property
    def wake_s(self) -> float:
        return self._slot_starts_s

    def transmit(self, now_s: float) -> bytes:
        if now_s < self._slot_starts_s:
            return b""
        self._slot_starts_s = math.inf
        if self._end.session:
            self._end.session.owes_frame = True  # even with nothing to say, so as not to count as silent
        return _take_turn(self._end, now_s, self._slot_bytes)

    def _on_frame(self, frame: bytes, now_s: float) -> list[tuple[int, Event]]:
        if frame[0] == Kind.BEACON and has_crc(frame):
            self._find_slot(frame[1:-CRC_BYTES], now_s)
        elif frame[1] == self._end.uav:
            return [(self._end.uav, event) for event in self._end.receive(frame, now_s)]
        return []

    def _find_slot(self, slots: bytes, starts_s: float) -> None:
        self._slot_starts_s = math.inf
        for uav, steps in zip(slots[::2], slots[1::2], strict=False):
            if uav == self._end.uav:
                self._slot_starts_s, self._slot_bytes = starts_s, steps * _SLOT_STEP_BYTES
                return
            starts_s += self._slot_s(steps * _SLOT_STEP_BYTES)


@dataclass(slots=True, eq=False)
class _Peer:
    end: StationEnd
    slot_s: float = -math.inf  # when its last slot began, were there no lag
    misses: int = 0  # slots in a row that brought nothing
    urgent_s: float = -math.inf  # when it was last sent something urgent
    bulk_s: float = -math.inf

    @property
    def silent(self) -> bool:
        """A UAV at the edge of range is given more chances while a command waits for it."""
        waiting = self.end.session is not None and self.end.session.unanswered is not None
        return self.misses >= (_SILENT_AFTER_URGENT_MISSES if waiting else _SILENT_AFTER_MISSES)

    @property
    def urgent_bytes(self) -> int:
        return self.end.session.urgent_bytes if self.end.session else 0

    @property
    def backlog_bytes(self) -> int:
        return self.end.session.peer_backlog_bytes if self.end.session and not self.silent else 0

    @property
    def bulk_pending(self) -> bool:
        return self.end.session is not None and self.end.session.bulk_pending and not self.silent


class StationTurns(Turns):
    def __init__(self, ends: Sequence[StationEnd], bytes_per_s: float) -> None:
        super().__init__(ends, bytes_per_s)
        self._peers = {end.uav: _Peer(end) for end in ends}
        self._round: list[_Peer] = []
        self._began_s = self._ends_s = -math.inf
        self._longest_lag_s = max(_LONGEST_LAG_BYTES * self._byte_s, _LEAST_LONGEST_LAG_S)
        self._lag_s: float | None = None  # what the radios add to a round trip
        self._empty_rounds = 0

    @property
    def wake_s(self) -> float:
        live = (peer for peer in self._peers.values() if not peer.silent)
        if any(peer.urgent_bytes or peer.bulk_pending or peer.backlog_bytes for peer in live):
            return self._ends_s
        return max(self._ends_s, self._began_s + _IDLE_ROUND_BYTES * self._byte_s)

    def transmit(self, now_s: float) -> bytes:
        if now_s < self.wake_s:
            return b""
        hurried = [peer for peer in self._peers.values() if self._is_hurried(peer, now_s)]
        self._round = self._choose(hurried, now_s)
        bulk_bytes = _HURRIED_BULK_BYTES if hurried else _BULK_BYTES
        sizes = self._slot_sizes(bulk_bytes)
        slots = b"".join(bytes([peer.end.uav, size // _SLOT_STEP_BYTES]) for peer, size in sizes.items())
        burst = self._burst(bulk_bytes, now_s) + to_wire(add_crc(bytes([Kind.BEACON]) + slots))
        self._began_s, self._ends_s = now_s, now_s + len(burst) * self._byte_s
        for peer, size in sizes.items():
            peer.slot_s, peer.misses = self._ends_s, peer.misses + 1
            self._ends_s += self._slot_s(size)
        patient = self._lag_s is None or self._empty_rounds >= _PATIENT_AFTER_ROUNDS
        self._ends_s += self._longest_lag_s if patient else self._lag_s or 0
        self._empty_rounds += 1
        return burst

    def _is_hurried(self, peer: _Peer, now_s: float) -> bool:
        """Whether a command is on its way to a UAV that can be heard, or its answer on the way back."""
        since_s = now_s - _HURRY_BYTES * self._byte_s
        unheard = peer.silent or peer.end.heard_s < now_s - _UNHEARD_BYTES * self._byte_s
        if peer.end.session is None or unheard:
            return False
        return peer.urgent_bytes > 0 or (peer.end.session.unanswered is not None and peer.urgent_s > since_s)

    def _choose(self, hurried: list[_Peer], now_s: float) -> list[_Peer]:
        """The UAVs of the next round. It is kept short while some are hurried."""
        others = sorted((p for p in self._peers.values() if p not in hurried), key=lambda p: p.slot_s)
        overdue = [peer for peer in others if peer.slot_s < now_s - _OVERDUE_BYTES * self._byte_s]
        live = [peer for peer in (overdue if hurried else others) if not peer.silent]
        silent = [peer for peer in (overdue if hurried or live else others) if peer.silent]
        chosen = sorted(hurried, key=lambda peer: peer.slot_s) + silent[:_SILENT_SLOTS] + live
        return chosen[:_MOST_SLOTS]

    def _slot_sizes(self, bulk_bytes: int) -> dict[_Peer, int]:
        """Those with a backlog share the bulk bytes. What a small backlog leaves goes to the larger."""
        sizes = dict.fromkeys(self._round, _LEAST_SLOT_BYTES)
        wanting = sorted((p for p in self._round if p.backlog_bytes), key=lambda p: p.backlog_bytes)
        for served, peer in enumerate(wanting):
            extra = min(peer.backlog_bytes, bulk_bytes // (len(wanting) - served))
            sizes[peer] += extra - extra % _SLOT_STEP_BYTES
            bulk_bytes -= extra
        return sizes

    def _burst(self, bulk_bytes: int, now_s: float) -> bytes:
        """Urgent traffic and acknowledgements for all in the round, and an upload for one."""
        uploading = min((p for p in self._round if p.bulk_pending), key=lambda p: p.bulk_s, default=None)
        burst = b""
        for peer in self._round:
            budget = min(_GREETING_BYTES + peer.urgent_bytes, MAX_WIRE_BYTES)
            if peer.urgent_bytes:
                peer.urgent_s = now_s
            if peer is uploading:
                budget, peer.bulk_s = max(budget, bulk_bytes), now_s
            burst += _take_turn(peer.end, now_s, min(budget, _MOST_BURST_BYTES - len(burst)))
        return burst

    def _on_frame(self, frame: bytes, now_s: float) -> list[tuple[int, Event]]:
        peer = self._peers.get(frame[1])
        if peer is None or frame[0] not in _FROM_AGENTS:
            return []
        events = peer.end.receive(frame, now_s)
        lag_s = now_s - peer.slot_s - (len(frame) + FRAMING_BYTES) * self._byte_s
        if peer in self._round and now_s >= peer.slot_s:
            if peer.misses:
                self._note_lag(lag_s)
            if peer is self._round[-1] and peer.end.heard_s == now_s and not peer.backlog_bytes:
                self._ends_s = min(self._ends_s, now_s)
        peer.misses = 0
        return [(peer.end.uav, event) for event in events]

    def _note_lag(self, lag_s: float) -> None:
        """The estimate rises at once, and falls slowly."""
        lag_s = min(max(lag_s, 0), self._longest_lag_s)
        self._lag_s = lag_s if self._lag_s is None else max(lag_s, 0.8 * self._lag_s + 0.2 * lag_s)
        self._empty_rounds = 0
