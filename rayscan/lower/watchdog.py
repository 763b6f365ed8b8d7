"""Telling systemd that the agent is alive, so that a hung one is restarted. See sd_notify(3)."""

import math
import os
import socket
import time
from contextlib import suppress

_BEATS_PER_TIMEOUT = 4


class Watchdog:
    """It does nothing outside systemd, and never blocks or raises."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._interval_s = _timeout_s() / _BEATS_PER_TIMEOUT
        self._due_s = 0.0 if math.isfinite(self._interval_s) else math.inf

    def ready(self) -> None:
        """Start-up is over."""
        self._notify(b"READY=1")

    def alive(self) -> None:
        """The main loop has turned. This is cheap enough to call on every turn."""
        now_s = time.monotonic()
        if now_s >= self._due_s:
            self._due_s = now_s + self._interval_s
            self._notify(b"WATCHDOG=1")

    def _notify(self, state: bytes) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
                line.setblocking(False)
                line.sendto(state, self._address)


def _timeout_s() -> float:
    """How long systemd waits for a sign of life from this very process."""
    microseconds, own = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    watched = microseconds.isdecimal() and os.environ.get("WATCHDOG_PID", own) == own
    return int(microseconds) / 1e6 if watched else math.inf
