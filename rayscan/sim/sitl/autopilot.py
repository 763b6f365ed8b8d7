"""ArduCopter SITL as one of the airfield's autopilots."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rayscan.common.geo import LatLon
from rayscan.sim.autopilot import MODES, Pad, Progress, Truth, World, mode_name
from rayscan.sim.frames import Framer, Message, Sender, component, decode, mavlink, message_id
from rayscan.sim.sitl.process import Process
from rayscan.sim.sitl.terrain import SPACING_M, answer_terrain

_TICK_S = 0.04
_INTERVALS_S = {
    mavlink.MAVLINK_MSG_ID_SIM_STATE: _TICK_S,
    mavlink.MAVLINK_MSG_ID_SYSTEM_TIME: _TICK_S,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 0.2,
    mavlink.MAVLINK_MSG_ID_HEARTBEAT: 0.2,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: 1.0,
    mavlink.MAVLINK_MSG_ID_TERRAIN_REQUEST: 1.0,
}
_DECODED = {*_INTERVALS_S, mavlink.MAVLINK_MSG_ID_CAMERA_FEEDBACK}
_PILOT_SYSTEM = 250  # not the agent's, so that it does not feed the GCS failsafe
_LEGS_M = 0.1  # it rests this far above the ground
_BOOT_S = 4.0  # on its own clock, before the first tick
_SHELTER_M, _SHELTERED_MPS = 5.0, 3.0
_AMPS_PER_VOLT = 17.0  # of SITL's current sensor

_AIRFRAME: dict[str, float] = {
    "FRAME_CLASS": 1,  # a quadcopter
    "FRAME_TYPE": 0,  # in a plus
    "MOT_THST_HOVER": 0.39,
    "MOT_BAT_VOLT_MIN": 9.6,
    "MOT_BAT_VOLT_MAX": 12.8,
    "ATC_RAT_YAW_P": 0.3,
    "ATC_RAT_YAW_I": 0.02,
    # Pre-arm checks take any offset and scale but the defaults for a calibration.
    **{f"INS_ACC{imu}OFFS_{axis}": 0.001 for imu in ("", "2") for axis in "XYZ"},
    **{f"INS_ACC{imu}SCAL_{axis}": 1.001 for imu in ("", "2") for axis in "XYZ"},
    **{
        f"COMPASS_OFS{n}_{axis}": mg for n in ("", "2", "3") for axis, mg in (("X", 5), ("Y", 13), ("Z", -18))
    },
    "SERVO9_FUNCTION": 10,  # the shutter
    "SERVO10_FUNCTION": 7,  # the gimbal's pitch
    "RC_PROTOCOLS": 2,  # a PPM receiver, which is absent
    "LOG_BACKEND_TYPE": 0,
    "SIM_BARO_RND": 0,
}


class Sitl:
    """SITL, switched on where `start` has it and at that time. Its console tells us the truth."""

    reach_s = 4 * _TICK_S  # two ticks lie waiting, and reading them frees it for two more

    def __init__(
        self,
        binary: Path,
        folder: Path,
        *,
        pad: Pad,
        start: Truth,
        world: World,
        parameters: Mapping[str, float],
        speedup: float,
        epoch_s: float,
    ) -> None:
        self._pad, self._world, self._truth = pad, world, start
        self._console, self._telemetry = Framer(), Framer()
        self._pilot = Sender(_PILOT_SYSTEM, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self._boot_s = math.inf  # its own clock at the latest tick
        self._ticked = False
        self._drain, self._wind_mps = 1.0, math.nan
        self._state: Message | None = None
        self._status = _Status()
        self._images: list[int] = []
        ground_m = start.amsl_m - _LEGS_M
        home = f"{start.position.lat:.8f},{start.position.lon:.8f},{ground_m:.2f},{start.yaw_deg:.0f}"
        options = [
            *("--home", home, "--start-time", str(round(epoch_s + start.time_s - _BOOT_S))),
            *("--speedup", str(max(1.5 * speedup, 1.5))),  # the airfield sets the pace, and it must keep up
        ]
        self._process = Process(binary, folder, {**_AIRFRAME, **_scenery(world), **parameters}, options)

    def waits_on(self) -> int:
        return self._process.console.fileno()

    def advance(self) -> Progress:
        truths: list[Truth] = []
        exposures: list[tuple[int, Truth]] = []
        for frame in _own(self._console.split(self._process.read_console())):
            if message_id(frame) in _DECODED and (message := decode(frame)):
                if message.get_msgId() != mavlink.MAVLINK_MSG_ID_SYSTEM_TIME:
                    self._hear(message)
                elif self._state:
                    self._tick(message.time_boot_ms / 1000, self._state)
                    truths.append(self._truth)
                    exposures += [(image, self._truth) for image in self._images]
                    self._images.clear()
        return Progress(_own(self._telemetry.split(self._process.read_telemetry())), truths, exposures)

    def receive(self, data: bytes) -> None:
        self._process.write_telemetry(data)

    def set_mode(self, name: str) -> None:
        self._command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, MODES[name])

    def drain_battery(self, factor: float) -> None:
        self._drain = factor
        self._set(b"BATT_AMP_PERVLT", _AMPS_PER_VOLT * factor)

    def power_off(self) -> None:
        self._process.kill()

    def _hear(self, message: Message) -> None:
        match message.get_type():
            case "SIM_STATE":
                self._state = message
            case "HEARTBEAT":
                self._status.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
                self._status.mode = mode_name(message.custom_mode)
                if not self._ticked:
                    self._subscribe()
                self._ticked = False
            case "EXTENDED_SYS_STATE":
                self._status.airborne = message.landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND
                self._shelter(landing=message.landed_state == mavlink.MAV_LANDED_STATE_LANDING)
            case "SYS_STATUS" if message.battery_remaining >= 0:
                self._status.battery_pct = message.battery_remaining
            case "CAMERA_FEEDBACK":
                self._images.append(message.img_idx)
            case "TERRAIN_REQUEST" if self._world.ground:
                self._send(*answer_terrain(message, self._world.ground, self._pad.amsl_m))

    def _tick(self, boot_s: float, state: Message) -> None:
        """Booting takes no time on the common clock, so a step back is no step."""
        if boot_s < self._boot_s:
            self.drain_battery(self._drain)  # the last battery's fault is a stored parameter
        passed_s, self._boot_s, self._ticked = max(boot_s - self._boot_s, 0.0), boot_s, True
        self._truth = Truth(
            self._truth.time_s + passed_s,
            LatLon(state.lat_int / 1e7, state.lon_int / 1e7),
            state.alt,
            state.alt - self._pad.amsl_m,
            math.degrees(state.roll),
            math.degrees(state.pitch),
            math.degrees(state.yaw) % 360,
            self._status.armed,
            self._status.armed and self._status.airborne,
            self._status.mode,
            self._status.battery_pct,
        )

    def _shelter(self, *, landing: bool) -> None:
        """Calm a landing's last metres: leaning on a wind of 6 m/s, SITL never finds that it is down."""
        wind_mps, ground = self._world.wind_mps, self._world.ground
        if landing and wind_mps:
            ground_m = ground(self._truth.position) if ground else self._pad.amsl_m
            if not self._truth.amsl_m - ground_m > _SHELTER_M:
                wind_mps = min(wind_mps, _SHELTERED_MPS)
        if wind_mps != self._wind_mps:
            self._wind_mps = wind_mps
            self._set(b"SIM_WIND_SPD", wind_mps)

    def _set(self, name: bytes, value: float) -> None:
        self._send(mavlink.MAVLink_param_set_message(0, 0, name, value, mavlink.MAV_PARAM_TYPE_REAL32))

    def _subscribe(self) -> None:
        for message, interval_s in _INTERVALS_S.items():
            self._command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message, interval_s * 1e6)

    def _command(self, command: int, first: float, second: float) -> None:
        self._send(mavlink.MAVLink_command_long_message(0, 0, command, 0, first, second, 0, 0, 0, 0, 0))

    def _send(self, *messages: Message) -> None:
        self._process.write_console(b"".join(map(self._pilot.pack, messages)))


@dataclass(slots=True)
class _Status:
    """The part of the truth that comes less often than the ticks."""

    armed: bool = False
    airborne: bool = False
    mode: str = "STABILIZE"
    battery_pct: float = 100.0


def _own(frames: list[bytes]) -> list[bytes]:
    """It also passes broadcasts from each of its ports to the other, and those are not for us."""
    return [frame for frame in frames if component(frame) == mavlink.MAV_COMP_ID_AUTOPILOT1]


def _scenery(world: World) -> dict[str, float]:
    return {
        "SIM_WIND_SPD": world.wind_mps,
        "SIM_WIND_DIR": world.wind_from_deg,
        "SIM_WIND_T": 1,  # the same at all heights
        "TERRAIN_ENABLE": world.ground is not None,
        "TERRAIN_SPACING": SPACING_M,
    }
