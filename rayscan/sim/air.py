"""A model of data radios that share one half-duplex channel. It takes a time, and does no I/O."""

import math
from dataclasses import dataclass

from rayscan.sim.noise import Noise

PACKET_BYTES = 250
BUFFER_BYTES = 1850
_LATENCY_BYTES = 60  # 30 ms at 2 kB/s


@dataclass(slots=True)
class _Packet:
    sender: int
    data: bytes
    starts_s: float
    ends_s: float
    collided: bool = False


class Air:
    """A radio sends as soon as it has bytes, without listening first. Packets that overlap are both lost.

    Each listener meets its own noise. Unless it is given, the one-way latency scales with the rate.
    """

    def __init__(self, ends: int, bytes_per_s: float, noise: Noise, latency_s: float | None = None) -> None:
        self._ends, self._bytes_per_s, self._noise = ends, bytes_per_s, noise
        self._latency_s = _LATENCY_BYTES / bytes_per_s if latency_s is None else latency_s
        self._packets: list[_Packet] = []  # waiting, on the air, or on their way out of the receivers
        self.silenced: set[int] = set()  # these neither hear nor are heard
        self.collisions = 0
        self.overflowed_bytes = 0

    @property
    def wake_s(self) -> float:
        return min((packet.ends_s for packet in self._packets), default=math.inf) + self._latency_s

    def write(self, end: int, data: bytes, now_s: float) -> None:
        if end in self.silenced:
            return
        free_s = max([now_s, *(packet.ends_s for packet in self._packets if packet.sender == end)])
        room = max(BUFFER_BYTES - round((free_s - now_s) * self._bytes_per_s), 0)
        self.overflowed_bytes += len(data[room:])
        data = data[:room]
        for start in range(0, len(data), PACKET_BYTES):
            piece = data[start : start + PACKET_BYTES]
            packet = _Packet(end, piece, free_s, free_s + len(piece) / self._bytes_per_s)
            self._launch(packet)
            free_s = packet.ends_s

    def _launch(self, packet: _Packet) -> None:
        for other in self._packets:
            if other.starts_s < packet.ends_s and packet.starts_s < other.ends_s:
                other.collided = packet.collided = True
        self.collisions += packet.collided
        self._packets.append(packet)

    def arrivals(self, now_s: float) -> list[tuple[int, bytes]]:
        """What each end has heard by now."""
        arrived = [packet for packet in self._packets if packet.ends_s + self._latency_s <= now_s]
        self._packets = [packet for packet in self._packets if packet.ends_s + self._latency_s > now_s]
        return [
            (end, copy)
            for packet in sorted(arrived, key=lambda packet: packet.ends_s)
            if not packet.collided and packet.sender not in self.silenced
            for end in range(self._ends)
            if end != packet.sender and end not in self.silenced
            for copy in self._noise.copies(packet.data)
        ]
