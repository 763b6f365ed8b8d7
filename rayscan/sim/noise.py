"""What a bad link does to a packet."""

import random


class Noise:
    """Each figure is the chance that a packet meets that fate."""

    def __init__(self, loss: float = 0, corruption: float = 0, repeats: float = 0, seed: int = 0) -> None:
        self._loss, self._corruption, self._repeats = loss, corruption, repeats
        self._random = random.Random(seed)

    def copies(self, packet: bytes) -> list[bytes]:
        """What arrives: nothing, the packet, or the packet twice, each perhaps with a wrong byte."""
        if self._random.random() < self._loss:
            return []
        count = 2 if self._random.random() < self._repeats else 1
        return [self._corrupted(packet) for _ in range(count)]

    def _corrupted(self, packet: bytes) -> bytes:
        if not packet or self._random.random() >= self._corruption:
            return packet
        damaged = bytearray(packet)
        damaged[self._random.randrange(len(packet))] ^= self._random.randrange(1, 256)
        return bytes(damaged)
