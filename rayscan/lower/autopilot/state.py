"""The autopilot's state, put together from its MAVLink stream."""

import math
import time
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.common.messages import Pose
from rayscan.lower.autopilot.vehicle import mavlink
from rayscan.lower.signals import Sensed

STREAMS_HZ = {
    "GLOBAL_POSITION_INT": 10,
    "ATTITUDE": 10,
    "MISSION_CURRENT": 5,
    "HEARTBEAT": 4,
    "SYS_STATUS": 1,
    "GPS_RAW_INT": 1,
    "SYSTEM_TIME": 0.5,
}
"""About 1.2 kB/s, a fifth of a 57,600 baud port."""

_POSE_GAP_S = 0.5


@dataclass(frozen=True, slots=True)
class _Stamped:
    monotonic_s: float
    pose: Pose


class State:
    """The receive thread feeds it. Other threads read single attributes, which are always whole."""

    def __init__(self) -> None:
        self.sensed: Sensed | None = None
        self.mode: int | None = None
        self.armed = False
        self.armable = False
        self.item = 0
        self._battery_pct: int | None = None
        self._battery_alarm = False
        self._fix = False
        self._attitude_deg = (0.0, 0.0, 0.0)
        self._boot_utc_s = 0.0
        self._poses: deque[_Stamped] = deque(maxlen=600)

    def take(self, message: Any) -> Sensed | None:
        """Note a message. A position makes a new `Sensed`."""
        match message.get_type():
            case "HEARTBEAT":
                self.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
                self.mode = message.custom_mode
            case "SYS_STATUS":
                self.armable = bool(
                    message.onboard_control_sensors_health & mavlink.MAV_SYS_STATUS_PREARM_CHECK
                )
                ailing = message.onboard_control_sensors_enabled & ~message.onboard_control_sensors_health
                self._battery_alarm = bool(ailing & mavlink.MAV_SYS_STATUS_SENSOR_BATTERY)
                self._battery_pct = message.battery_remaining if message.battery_remaining >= 0 else None
            case "GPS_RAW_INT":
                self._fix = message.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX
            case "MISSION_CURRENT":
                self.item = message.seq
            case "ATTITUDE":
                roll, pitch, yaw = map(math.degrees, (message.roll, message.pitch, message.yaw))
                self._attitude_deg = roll, pitch, yaw % 360
            case "SYSTEM_TIME" if message.time_unix_usec:
                self._boot_utc_s = message.time_unix_usec / 1e6 - message.time_boot_ms / 1e3
            case "GLOBAL_POSITION_INT" if self.mode is not None:
                return self._position(message, self.mode)
        return None

    def exposure(self, feedback: Any) -> Pose:
        """The pose in a CAMERA_FEEDBACK. ArduPilot stamps it with the time since boot."""
        stamp_s = feedback.time_usec / 1e6
        return Pose(
            LatLon(feedback.lat / 1e7, feedback.lng / 1e7),
            feedback.alt_rel,
            feedback.alt_msl,
            feedback.roll,
            feedback.pitch,
            feedback.yaw % 360,
            stamp_s if stamp_s > 1e9 else stamp_s + self._boot_utc_s,
        )

    def pose_at(self, monotonic_s: float) -> Pose | None:
        """Interpolated between the positions around that instant, or carried on from the last two."""
        for after, before in pairwise(reversed(self._poses.copy())):
            if before.monotonic_s <= monotonic_s:
                span_s = after.monotonic_s - before.monotonic_s
                if max(span_s, monotonic_s - after.monotonic_s) > _POSE_GAP_S:
                    return None
                return _between(
                    before.pose, after.pose, min((monotonic_s - before.monotonic_s) / (span_s or 1), 2)
                )
        return None

    def _position(self, message: Any, mode: int) -> Sensed:
        clock_s, alt_m = message.time_boot_ms / 1e3, message.relative_alt / 1e3
        known = (self._fix or self.armed) and (message.lat or message.lon)
        position = LatLon(message.lat / 1e7, message.lon / 1e7) if known else None
        if position:
            pose = Pose(position, alt_m, message.alt / 1e3, *self._attitude_deg, clock_s + self._boot_utc_s)
            self._poses.append(_Stamped(time.monotonic(), pose))
        velocity = message.vy / 100, message.vx / 100, -message.vz / 100
        self.sensed = Sensed(
            clock_s,
            position,
            alt_m,
            *velocity,
            self.armed,
            mode,
            self.item,
            self._battery_pct,
            self.armable,
            self._battery_alarm,
        )
        return self.sensed


def _between(a: Pose, b: Pose, share: float) -> Pose:
    plane = TangentPlane(a.position)
    east_m, north_m = plane.local(b.position)
    return replace(
        a if share < 0.5 else b,
        position=plane.latlon(east_m * share, north_m * share),
        alt_m=a.alt_m + share * (b.alt_m - a.alt_m),
        amsl_m=a.amsl_m + share * (b.amsl_m - a.amsl_m),
        gps_time_s=a.gps_time_s + share * (b.gps_time_s - a.gps_time_s),
    )
