"""The messages that the copter reports its state in, and when each is due."""

import math
from collections.abc import Callable

from rayscan.sim.autopilot import MODES
from rayscan.sim.copter.memory import Memory
from rayscan.sim.copter.outbox import Outbox
from rayscan.sim.copter.safety import Safety
from rayscan.sim.copter.vehicle import BATTERY_V, GPS_FIX_S, POSITION_S, Vehicle
from rayscan.sim.frames import Message, mavlink

_STREAMS = {
    mavlink.MAV_DATA_STREAM_EXTENDED_STATUS: ("SYS_STATUS", "GPS_RAW_INT", "MISSION_CURRENT"),
    mavlink.MAV_DATA_STREAM_POSITION: ("GLOBAL_POSITION_INT",),
    mavlink.MAV_DATA_STREAM_EXTRA1: ("ATTITUDE",),
    mavlink.MAV_DATA_STREAM_EXTRA3: ("SYSTEM_TIME", "EKF_STATUS_REPORT"),
}
_SENSORS = (
    mavlink.MAV_SYS_STATUS_SENSOR_3D_GYRO
    | mavlink.MAV_SYS_STATUS_SENSOR_3D_ACCEL
    | mavlink.MAV_SYS_STATUS_SENSOR_3D_MAG
    | mavlink.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE
    | mavlink.MAV_SYS_STATUS_SENSOR_GPS
    | mavlink.MAV_SYS_STATUS_AHRS
    | mavlink.MAV_SYS_STATUS_SENSOR_BATTERY
    | mavlink.MAV_SYS_STATUS_PREARM_CHECK
)
_CAPABILITIES = (
    mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_FLOAT
    | mavlink.MAV_PROTOCOL_CAPABILITY_PARAM_FLOAT
    | mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_INT
    | mavlink.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
    | mavlink.MAV_PROTOCOL_CAPABILITY_MAVLINK2
    | mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_FENCE
)
_EKF_STARTING, _EKF_NAVIGATING = 167, 831  # EKF_STATUS_FLAGS, as SITL has them


class Telemetry:
    def __init__(self, memory: Memory, vehicle: Vehicle, safety: Safety, outbox: Outbox, booted_utc_s: float):
        self._memory, self._vehicle, self._safety, self._outbox = memory, vehicle, safety, outbox
        self._booted_utc_s = booted_utc_s
        self._makers: dict[str, Callable[[], Message]] = {
            "HEARTBEAT": self._heartbeat,
            "SYS_STATUS": self._sys_status,
            "SYSTEM_TIME": lambda: mavlink.MAVLink_system_time_message(self._utc_us(), self._boot_ms()),
            "GPS_RAW_INT": self._gps,
            "ATTITUDE": self._attitude,
            "GLOBAL_POSITION_INT": self._global_position,
            "MISSION_CURRENT": self._mission_current,
            "EXTENDED_SYS_STATE": self._landed_state,
            "EKF_STATUS_REPORT": self._ekf,
            "HOME_POSITION": self._home,
            "AUTOPILOT_VERSION": self._version,
            "CAMERA_FEEDBACK": self._camera_feedback,
        }
        self._intervals_s = {"HEARTBEAT": 1.0}
        self._due_s = {"HEARTBEAT": 0.0}

    def name(self, message_id: float) -> str | None:
        """The name of a message that it can send."""
        kind = mavlink.mavlink_map.get(message_id)
        return kind.msgname if kind and kind.msgname in self._makers else None

    def send(self, name: str) -> None:
        self._outbox.send(self._makers[name]())

    def set_interval(self, name: str, interval_s: float) -> None:
        """Zero is the default, which is never for all but the heartbeat."""
        self._intervals_s[name] = interval_s or (1.0 if name == "HEARTBEAT" else -1.0)
        self._due_s[name] = self._vehicle.boot_s if self._intervals_s[name] > 0 else math.inf

    def set_stream(self, stream: int, rate_hz: float) -> None:
        for number, names in _STREAMS.items():
            for name in names if stream in (number, mavlink.MAV_DATA_STREAM_ALL) else ():
                self.set_interval(name, 1 / rate_hz if rate_hz else 0.0)

    def send_due(self) -> None:
        now_s = self._vehicle.boot_s + 1e-6
        for name, due_s in self._due_s.items():
            if now_s >= due_s:
                self._due_s[name] = max(due_s + self._intervals_s[name], now_s)
                self.send(name)

    def _heartbeat(self) -> Message:
        vehicle, safety = self._vehicle, self._safety
        flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mavlink.MAV_MODE_FLAG_STABILIZE_ENABLED
        flags |= (
            mavlink.MAV_MODE_FLAG_MANUAL_INPUT_ENABLED | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * vehicle.armed
        )
        flags |= mavlink.MAV_MODE_FLAG_GUIDED_ENABLED * (vehicle.mode not in ("STABILIZE", "LAND"))
        state = mavlink.MAV_STATE_ACTIVE if vehicle.airborne else mavlink.MAV_STATE_STANDBY
        if safety.gcs_lost or safety.battery_level:
            state = mavlink.MAV_STATE_CRITICAL
        kind, maker = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        return mavlink.MAVLink_heartbeat_message(kind, maker, flags, MODES[vehicle.mode], state, 3)

    def _sys_status(self) -> Message:
        vehicle, safety = self._vehicle, self._safety
        present = _SENSORS | mavlink.MAV_SYS_STATUS_GEOFENCE * vehicle.fence.present()
        ailing = {
            mavlink.MAV_SYS_STATUS_PREARM_CHECK: not vehicle.armed and safety.prearm_failures(),
            mavlink.MAV_SYS_STATUS_SENSOR_GPS: vehicle.boot_s < GPS_FIX_S,
            mavlink.MAV_SYS_STATUS_SENSOR_BATTERY: safety.battery_level,
            mavlink.MAV_SYS_STATUS_GEOFENCE: safety.breaches,
        }
        healthy = present & ~sum(bit for bit, ails in ailing.items() if ails)
        battery = (
            round(BATTERY_V * 1000),
            min(round(vehicle.current_a * 100), 32767),
            int(vehicle.battery_pct),
        )
        if not vehicle.parameters["BATT_MONITOR"]:
            battery = 0, -1, -1
        return mavlink.MAVLink_sys_status_message(present, present, healthy, 0, *battery, 0, 0, 0, 0, 0, 0)

    def _gps(self) -> Message:
        fixed = self._vehicle.boot_s >= GPS_FIX_S
        fix, satellites = (mavlink.GPS_FIX_TYPE_3D_FIX, 10) if fixed else (mavlink.GPS_FIX_TYPE_NO_FIX, 0)
        speed_cmps = round(abs(self._vehicle.airframe.velocity.level) * 100)
        return mavlink.MAVLink_gps_raw_int_message(
            self._boot_ms() * 1000, fix, *self._place(), 121, 200, speed_cmps, 65535, satellites
        )

    def _attitude(self) -> Message:
        airframe = self._vehicle.airframe
        angles = map(math.radians, (*airframe.roll_pitch_deg(), (airframe.yaw_deg + 180) % 360 - 180))
        return mavlink.MAVLink_attitude_message(self._boot_ms(), *angles, 0, 0, 0)

    def _global_position(self) -> Message:
        airframe = self._vehicle.airframe
        velocity = airframe.velocity * 100
        return mavlink.MAVLink_global_position_int_message(
            self._boot_ms(),
            *self._place(),
            round(self._above_home_m() * 1000),
            *map(round, (velocity.level.imag, velocity.level.real, -velocity.up)),
            round(airframe.yaw_deg * 100) % 36000,
        )

    def _mission_current(self) -> Message:
        mission, total = self._vehicle.mission, max(len(self._memory.mission) - 1, 0)
        in_auto = self._vehicle.mode == "AUTO"
        if not total:
            state = mavlink.MISSION_STATE_NO_MISSION
        elif mission.complete:
            state = mavlink.MISSION_STATE_COMPLETE
        elif in_auto:
            state = mavlink.MISSION_STATE_ACTIVE
        else:
            state = mavlink.MISSION_STATE_PAUSED if mission.current else mavlink.MISSION_STATE_NOT_STARTED
        return mavlink.MAVLink_mission_current_message(mission.current, total, state, in_auto)

    def _landed_state(self) -> Message:
        navigator, state = self._vehicle.navigator, mavlink.MAV_LANDED_STATE_IN_AIR
        if navigator.landed:
            state = mavlink.MAV_LANDED_STATE_ON_GROUND
        elif navigator.landing:
            state = mavlink.MAV_LANDED_STATE_LANDING
        elif navigator.taking_off:
            state = mavlink.MAV_LANDED_STATE_TAKEOFF
        return mavlink.MAVLink_extended_sys_state_message(mavlink.MAV_VTOL_STATE_MC, state)

    def _ekf(self) -> Message:
        flags = _EKF_NAVIGATING if self._vehicle.boot_s >= POSITION_S else _EKF_STARTING
        return mavlink.MAVLink_ekf_status_report_message(flags, 0, 0, 0, 0, 0)

    def _home(self) -> Message:
        position, amsl_m = self._vehicle.home()
        place = round(position.lat * 1e7), round(position.lon * 1e7), round(amsl_m * 1000)
        return mavlink.MAVLink_home_position_message(*place, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)

    def _version(self) -> Message:
        number = int.from_bytes([*self._vehicle.parameters.version, mavlink.FIRMWARE_VERSION_TYPE_OFFICIAL])
        blank = [0] * 8
        return mavlink.MAVLink_autopilot_version_message(
            _CAPABILITIES, number, 0, 0, 0, list(b"built-in"), blank, blank, 0, 0, 0
        )

    def _camera_feedback(self) -> Message:
        airframe = self._vehicle.airframe
        lat, lon, _ = self._place()
        pose = lat, lon, airframe.amsl_m, self._above_home_m(), *airframe.roll_pitch_deg(), airframe.yaw_deg
        image = self._vehicle.images % 65536
        return mavlink.MAVLink_camera_feedback_message(self._utc_us(), 0, 0, image, *pose, 0, 0)

    def _place(self) -> tuple[int, int, int]:
        """Zeros until the GPS has a fix."""
        if self._vehicle.boot_s < GPS_FIX_S:
            return 0, 0, 0
        position = self._vehicle.airframe.latlon()
        return (
            round(position.lat * 1e7),
            round(position.lon * 1e7),
            round(self._vehicle.airframe.amsl_m * 1000),
        )

    def _above_home_m(self) -> float:
        return self._vehicle.airframe.position.up - self._vehicle.navigator.home.up

    def _boot_ms(self) -> int:
        return round(self._vehicle.boot_s * 1000)

    def _utc_us(self) -> int:
        boot_s = self._vehicle.boot_s
        return round((self._booted_utc_s + boot_s) * 1e6) if boot_s >= GPS_FIX_S else 0
