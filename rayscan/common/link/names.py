"""Looking up a UAV's host name, on a thread of its own.

ZeroMQ would do it on the thread that serves every socket. The name of a Pi that is switched off takes seconds
to fail, and for those seconds no other UAV could be commanded.
"""

import ipaddress
import socket
import threading
import time
from collections.abc import Callable

from rayscan.common.link.ends import End

_LOOK_EVERY_S = 0.5
_SILENCE_S = 1.0


def ip_version(host: str) -> int | None:
    """4 or 6, or None for a name."""
    try:
        return ipaddress.ip_address(host).version
    except ValueError:
        return None


def follow_name(name: str, end: End, report: Callable[[str | None], None], closing: threading.Event) -> None:
    """Report the name's IP address, or None, again and again while `end` hears nothing: it may have moved."""

    def run() -> None:
        while not closing.is_set():
            if time.monotonic() - end.heard_s > _SILENCE_S:
                report(_look_up(name))
            closing.wait(_LOOK_EVERY_S)

    # A look-up cannot be interrupted, so nobody waits for this thread.
    threading.Thread(target=run, name="link-name", daemon=True).start()


def _look_up(name: str) -> str | None:
    """IPv4 if there is a choice, because that is where an agent listens by default."""
    try:
        found = socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)
        *_, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    except (OSError, ValueError):
        return None
    ip, *_, interface = map(str, place)  # for IPv4 that is the port, which is 0
    return ip if interface == "0" else f"{ip}%{interface}"  # a link-local IPv6 address needs it
