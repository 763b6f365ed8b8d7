"""The connection to the autopilot, which is opened again whenever it falls silent."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from rayscan.common.messages import Notice, Pose
from rayscan.lower.autopilot.state import STREAMS_HZ, State
from rayscan.lower.autopilot.vehicle import Vehicle, mavlink, open_vehicle
from rayscan.lower.signals import AutopilotSilent, Sensed

_SILENT_S = 1.5
_REOPEN_S = 5.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Ping:
    """A MAVLink PING. The main loop answers it, so the round trip includes the agent's own backlog."""

    message: Any


Heard = Sensed | AutopilotSilent | Notice | Pose | Ping
"""A `Pose` is that of an exposure, from CAMERA_FEEDBACK."""


class Connection:
    """A context manager. `deliver` is called on its threads, and must not block."""

    def __init__(self, address: str, baud: int, deliver: Callable[[Heard], None] = lambda _: None) -> None:
        self.state = State()
        self.error = ""  # why the port last failed to open
        self._address, self._baud, self._deliver = address, baud, deliver
        self._vehicle: Vehicle | None = None
        self._system: int | None = None
        self._inboxes: tuple[tuple[tuple[str, ...], SimpleQueue[Any]], ...] = ()
        self._heard_s = -math.inf  # the last position, on the monotonic clock
        self._beat_s = -math.inf  # our last heartbeat, on the autopilot's
        self._last_s: dict[str, float] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_open, name="autopilot", daemon=True)

    def __enter__(self) -> "Connection":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(_REOPEN_S)

    @property
    def connected(self) -> bool:
        return time.monotonic() - self._heard_s < _SILENT_S

    def send(self, message: Any) -> None:
        if vehicle := self._vehicle:
            vehicle.send_mavlink(message)

    def command(self, command: int, *params: float) -> None:
        """Send a command and wait for nothing."""
        padded = (*params, *[0.0] * (7 - len(params)))
        self.send(
            mavlink.MAVLink_command_long_message(0, mavlink.MAV_COMP_ID_AUTOPILOT1, command, 0, *padded)
        )

    def trigger_camera(self) -> None:
        self.command(mavlink.MAV_CMD_DO_DIGICAM_CONTROL, 0, 0, 0, 0, 1)

    def answer(self, ping: Ping) -> None:
        asked = ping.message
        self.send(mavlink.MAVLink_ping_message(asked.time_usec, asked.seq, 0, asked.get_srcComponent()))

    def pose_at(self, monotonic_s: float) -> Pose | None:
        return self.state.pose_at(monotonic_s)

    @contextmanager
    def listen(self, *kinds: str) -> Iterator[SimpleQueue[Any]]:
        """A queue of the messages of these kinds, for one thread at a time."""
        entry: tuple[tuple[str, ...], SimpleQueue[Any]] = (kinds, SimpleQueue())
        self._inboxes += (entry,)
        try:
            yield entry[1]
        finally:
            self._inboxes = tuple(other for other in self._inboxes if other is not entry)

    def _keep_open(self) -> None:
        while not self._closing.is_set():
            try:
                vehicle = open_vehicle(self._address, self._baud)
            except Exception as error:  # pymavlink raises whatever its port does
                if str(error) != self.error:
                    _log.warning("cannot open %s: %s", self._address, error)
                self.error = str(error)
                self._deliver(AutopilotSilent())
                self._closing.wait(1.0)
                continue
            self.error, self._system, self.state.mode = "", None, None
            self._vehicle = vehicle
            vehicle.add_message_listener("*", self._receive)
            vehicle.start()
            self._watch(vehicle)
            self._vehicle = None
            vehicle.close()

    def _watch(self, vehicle: Vehicle) -> None:
        opened_s = time.monotonic()
        while not self._closing.wait(0.5):
            quiet_s = time.monotonic() - max(self._heard_s, opened_s)
            if not self.connected:
                self._deliver(AutopilotSilent())
            if not vehicle.alive or quiet_s > _REOPEN_S:
                return

    def _receive(self, vehicle: Vehicle, kind: str, message: Any) -> None:
        if kind == "PING" and message.target_system == 0:
            self._deliver(Ping(message))
        if kind == "BAD_DATA" or message.get_srcComponent() != mavlink.MAV_COMP_ID_AUTOPILOT1:
            return
        if (
            self._system is None
            and kind == "HEARTBEAT"
            and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        ):
            self._system = message.get_srcSystem()
            vehicle.address(message.get_srcSystem())
            self._last_s.clear()
        if message.get_srcSystem() != self._system:
            return
        self._mind_streams(kind)
        if sensed := self.state.take(message):
            self._heard_s = time.monotonic()
            self._beat(sensed.clock_s)
            self._deliver(sensed)
        elif kind == "CAMERA_FEEDBACK":
            self._deliver(self.state.exposure(message))
        elif kind == "STATUSTEXT" and message.severity <= mavlink.MAV_SEVERITY_WARNING and self.state.armed:
            self._deliver(
                Notice(f"autopilot: {message.text}", message.severity <= mavlink.MAV_SEVERITY_CRITICAL)
            )
        for kinds, inbox in self._inboxes:
            if kind in kinds:
                inbox.put(message)

    def _mind_streams(self, kind: str) -> None:
        """Ask again for each stream that is late, as all are after a reboot or another client's request."""
        clock_s = self.state.sensed.clock_s if self.state.sensed and self.connected else math.nan
        self._last_s[kind] = clock_s
        if kind != "HEARTBEAT":
            return
        for name, rate_hz in STREAMS_HZ.items():
            if not 0 <= clock_s - self._last_s.get(name, math.nan) <= 2 / rate_hz + 0.1:
                self._last_s[name] = clock_s
                message_id = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
                self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz)

    def _beat(self, clock_s: float) -> None:
        """The GCS failsafe counts the autopilot's seconds, so our heartbeat keeps its time."""
        if not 0 <= clock_s - self._beat_s < 1:
            self._beat_s = clock_s
            self.send(
                mavlink.MAVLink_heartbeat_message(
                    mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3
                )
            )
