"""The SITL process: on loopback alone, and never outliving us.

Its first serial port is its console, a Unix socket that is private to the simulator. Above real time, SITL
waits while output there lies unread, so reading the console is what lets its time pass. The second port is
the companion computer's, as TELEM1 is on a real aircraft.
"""

import contextlib
import os
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from rayscan.sim.autopilot import AutopilotError

# Linux kills the process when the thread that started it ends (PR_SET_PDEATHSIG), stopped or not.
_TETHER = """
import ctypes, os, signal, sys
if sys.platform == "linux":
    ctypes.CDLL(None).prctl(1, signal.SIGKILL)
if os.getppid() == int(sys.argv[1]):
    try:
        os.execv(sys.argv[2], sys.argv[2:])
    except OSError as error:
        sys.exit(f"{sys.argv[2]} cannot be run: {error.strerror}")
"""
_UNUSED_PORTS = (2, 5, 6, 7, 8)  # 3 and 4 are its GPS receivers
_CHUNK = 1 << 16


class Process:
    """SITL running in `folder`, where its stored parameters and mission survive from one run to the next."""

    def __init__(
        self, binary: Path, folder: Path, defaults: Mapping[str, float], options: Sequence[str]
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "defaults.parm").write_text("".join(f"{k} {v:.6f}\n" for k, v in defaults.items()))
        self._errors = folder / "errors.txt"
        self._telemetry: socket.socket | None = None
        self._listener = socket.create_server(("127.0.0.1", 0))
        # SITL binds its RC input to every interface, whatever RC_PROTOCOLS says, unless the port is taken.
        self._rc_blocker = socket.socket(type=socket.SOCK_DGRAM)
        self._rc_blocker.bind(("127.0.0.1", 0))
        self.console, theirs = socket.socketpair()
        theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1)  # the least, to hold it at real time too
        for ours in (self._listener, self.console):
            ours.setblocking(False)
        command = [
            *(sys.executable, "-I", "-S", "-c", _TETHER, str(os.getpid()), str(binary.absolute())),
            *("--model", "+", "--defaults", "defaults.parm", "--console", *options),
            *("--rc-in-port", str(self._rc_blocker.getsockname()[1])),
            *("--serial1", f"tcpclient:127.0.0.1:{self._listener.getsockname()[1]}"),
            *(word for port in _UNUSED_PORTS for word in (f"--serial{port}", "none")),
        ]
        with theirs, self._errors.open("wb") as errors:
            console = theirs.fileno()
            self._child = subprocess.Popen(
                command, cwd=folder, stdin=console, stdout=console, stderr=errors, start_new_session=True
            )

    def read_console(self) -> bytes:
        """What it wrote there. At the end of that stream it has died."""
        try:
            data = self.console.recv(_CHUNK)
        except BlockingIOError:
            return b""
        except ConnectionError:
            data = b""
        if not data:
            self._child.kill()
            status = self._child.wait()
            last_words = self._errors.read_text(errors="replace").strip().splitlines()[-1:]
            raise AutopilotError(": ".join([f"SITL stopped with status {status}", *last_words]))
        return data

    def write_console(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            self.console.send(data)

    def read_telemetry(self) -> bytes:
        with contextlib.suppress(BlockingIOError):
            if self._telemetry is None:
                self._telemetry = self._listener.accept()[0]
                self._telemetry.setblocking(False)
                self._telemetry.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with contextlib.suppress(ConnectionError):
                if data := self._telemetry.recv(_CHUNK):
                    return data
            self._telemetry.close()  # it is rebooting, and will connect again
            self._telemetry = None
        return b""

    def write_telemetry(self, data: bytes) -> None:
        if self._telemetry:
            with contextlib.suppress(OSError):
                self._telemetry.send(data)

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()
        for channel in (self.console, self._telemetry, self._listener, self._rc_blocker):
            if channel:
                channel.close()
