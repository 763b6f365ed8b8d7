"""Simulated radios: pseudo-terminals, joined by the model of a shared channel."""

import contextlib
import os
import select
import shutil
import tempfile
import threading
import time
import tty
from pathlib import Path

from rayscan.common.link.address import DEFAULT_BYTES_PER_S
from rayscan.sim.air import Air
from rayscan.sim.noise import Noise

_LONGEST_WAIT_S = 0.05


class _Terminal:
    """We hold the user's side open too, so that the terminal outlives whoever uses it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        path.symlink_to(os.ttyname(self._theirs))

    def fileno(self) -> int:
        return self._ours

    def read(self) -> bytes:
        try:
            return os.read(self._ours, 4096)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # nobody is reading
            os.write(self._ours, data)

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        os.close(self._ours)
        os.close(self._theirs)


class RadioChannel(contextlib.AbstractContextManager["RadioChannel"]):
    """`ports[n]` is the serial port of radio n, and stays valid until the channel is closed."""

    def __init__(
        self,
        ends: int,
        *,
        bytes_per_s: float = DEFAULT_BYTES_PER_S,
        loss: float = 0,
        corruption: float = 0,
        repeats: float = 0,
        seed: int = 0,
        latency_s: float | None = None,
    ) -> None:
        self.air = Air(ends, bytes_per_s, Noise(loss, corruption, repeats, seed), latency_s)
        self._folder = Path(tempfile.mkdtemp(prefix="rayscan-radio-"))
        self.ports = tuple(str(self._folder / f"radio-{end}") for end in range(ends))
        self._terminals = {end: _Terminal(Path(port)) for end, port in enumerate(self.ports)}
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="radio-channel", daemon=True)
        self._thread.start()

    def silence(self, end: int, on: bool) -> None:
        """Put a radio out of range, or bring it back."""
        with self._lock:
            (self.air.silenced.add if on else self.air.silenced.discard)(end)

    def unplug(self, end: int, on: bool) -> None:
        """Make a radio's port fail and vanish, as a USB radio's does, or plug it in again."""
        with self._lock:
            if on and end in self._terminals:
                self._terminals.pop(end).close()
            elif not on and end not in self._terminals:
                self._terminals[end] = _Terminal(Path(self.ports[end]))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        for end in range(len(self.ports)):
            self.unplug(end, True)
        shutil.rmtree(self._folder, ignore_errors=True)

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        while not self._closing.is_set():
            with self._lock:
                watched, wait_s = list(self._terminals.values()), self.air.wake_s - time.monotonic()
            try:
                ready, _, _ = select.select(watched, [], [], min(max(wait_s, 0), _LONGEST_WAIT_S))
            except OSError:  # one was unplugged meanwhile
                continue
            with self._lock:
                self._carry(ready, time.monotonic())

    def _carry(self, ready: list[_Terminal], now_s: float) -> None:
        for end, terminal in self._terminals.items():
            if terminal in ready:
                self.air.write(end, terminal.read(), now_s)
        for end, data in self.air.arrivals(now_s):
            if end in self._terminals:
                self._terminals[end].write(data)
