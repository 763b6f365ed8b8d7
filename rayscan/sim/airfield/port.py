"""The TCP port that stands for an autopilot's serial port, with flow control for the client behind it."""

import contextlib
import math
import socket
import time

from rayscan.sim.frames import Framer, Sender, decode, mavlink, message_id

PING_EVERY_S = 0.075
LEAD_S = 0.105
"""How far an autopilot may run past a PING that has no answer yet."""
PATIENCE_WALL_S = 3.0

_BACKLOG_BYTES = 1 << 18


class Port:
    """Serves one client; a new one replaces it. Like a serial line, it loses what nobody reads.

    A client holds the clock from its first answer to a PING until it tries our patience. In `lockstep` the
    clock never runs without one.
    """

    def __init__(self, *, lockstep: bool) -> None:
        self._lockstep = lockstep
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self.endpoint = f"tcp:127.0.0.1:{self._listener.getsockname()[1]}"
        self._client: socket.socket | None = None
        self._sender = Sender(1, mavlink.MAV_COMP_ID_UART_BRIDGE)
        self._pinged_s = -math.inf
        self._sequence = 0
        self._framer = Framer()
        self._backlog = b""
        self._answers = False
        self._awaited: dict[int, float] = {}  # when each unanswered PING was sent, oldest first
        self._deadline_wall_s = 0.0

    def sockets(self) -> list[socket.socket]:
        return [self._listener, self._client] if self._client else [self._listener]

    def read(self, ready: socket.socket) -> list[bytes]:
        """Serve a readable socket, and return the frames that are for the autopilot."""
        if ready is self._listener:
            self._accept()
        if ready is not self._client:
            return []
        try:
            data = ready.recv(1 << 16)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        if not data:
            self._hang_up()
        return [frame for frame in self._framer.split(data) if not self._is_answer(frame)]

    def write(self, data: bytes, time_s: float) -> None:
        """Send the autopilot's frames up to `time_s`, and a PING after them when one is due."""
        if self._client is None:
            return
        if len(self._backlog) < _BACKLOG_BYTES:
            self._backlog += data + self._ping(time_s)
        try:
            if self._backlog:
                self._backlog = self._backlog[self._client.send(self._backlog) :]
        except BlockingIOError:
            pass
        except OSError:
            self._hang_up()

    def limit_s(self) -> float:
        """The time that the autopilot must not pass until the client has caught up."""
        if self._lockstep and not self._client:
            return -math.inf
        if self._awaited and not self._lockstep and time.monotonic() > self._deadline_wall_s:
            self._awaited.clear()
            self._answers = False
        return next(iter(self._awaited.values()), math.inf) + LEAD_S

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _ping(self, time_s: float) -> bytes:
        if time_s < self._pinged_s + PING_EVERY_S:
            return b""
        self._pinged_s, self._sequence = time_s, self._sequence + 1
        if self._answers or self._lockstep:
            if not self._awaited:
                self._deadline_wall_s = time.monotonic() + PATIENCE_WALL_S
            self._awaited[self._sequence] = time_s
        return self._sender.pack(mavlink.MAVLink_ping_message(round(time_s * 1e6), self._sequence, 0, 0))

    def _is_answer(self, frame: bytes) -> bool:
        if message_id(frame) != mavlink.MAVLINK_MSG_ID_PING:
            return False
        if answer := decode(frame):
            self._answers = True
            self._awaited = {seq: sent_s for seq, sent_s in self._awaited.items() if seq > answer.seq}
            self._deadline_wall_s = time.monotonic() + PATIENCE_WALL_S
        return True

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            client = self._listener.accept()[0]
            self._hang_up()
            self._client = client
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client, self._framer, self._backlog = None, Framer(), b""
        self._answers, self._awaited = False, {}
