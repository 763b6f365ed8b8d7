"""What SITL and the built-in copter have in common: their world, their set-up, and how they are driven."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from rayscan.common.geo import LatLon

MODES = {"STABILIZE": 0, "AUTO": 3, "GUIDED": 4, "LOITER": 5, "RTL": 6, "LAND": 9, "BRAKE": 17}
"""ArduCopter's numbers for the modes that both autopilots fly."""

FLIGHT_CURRENT_A = 28.0
"""What SITL's quadcopter draws in ordinary flight."""

_ENDLESS_S = 100 * 3600.0
_MODE_NAMES = {number: name for name, number in MODES.items()}


@dataclass(frozen=True, slots=True)
class Pad:
    """Where a UAV stands when it is switched on."""

    uav: int
    position: LatLon
    amsl_m: float = 0.0


@dataclass(frozen=True, slots=True)
class World:
    """The wind, the ground's height above sea level, and the seconds of flight that empty a battery.

    Without `ground`, each UAV finds it level with its pad. Where `ground` does not know, it returns NaN.
    """

    wind_mps: float = 0.0
    wind_from_deg: float = 0.0
    ground: Callable[[LatLon], float] | None = None
    battery_s: float | None = None


@dataclass(frozen=True, slots=True)
class Truth:
    """A UAV as the simulator knows it, whatever its sensors say."""

    time_s: float
    position: LatLon
    amsl_m: float
    alt_m: float = 0.0  # above its pad
    roll_deg: float = 0.0
    pitch_deg: float = 0.0
    yaw_deg: float = 0.0
    armed: bool = False
    airborne: bool = False
    mode: str = "STABILIZE"
    battery_pct: float = 100.0


@dataclass(frozen=True, slots=True)
class Progress:
    """What an autopilot did since it was last asked."""

    frames: list[bytes]  # its MAVLink output
    truths: list[Truth]
    exposures: list[tuple[int, Truth]]  # with CAMERA_FEEDBACK's image index


class AutopilotError(RuntimeError):
    """A simulated autopilot stopped by itself."""


class Autopilot(Protocol):
    """One autopilot, from power-on to power-off. Its time passes only as `advance` is called."""

    reach_s: float
    """How far past its latest truth it can run after one more `advance`."""

    def waits_on(self) -> int | None:
        """A file descriptor that is readable when `advance` has work, or None if it always has."""

    def advance(self) -> Progress: ...

    def receive(self, data: bytes) -> None:
        """Take whole MAVLink frames from the companion computer."""

    def set_mode(self, name: str) -> None: ...

    def drain_battery(self, factor: float) -> None: ...

    def power_off(self) -> None: ...


def mode_name(number: int) -> str:
    return _MODE_NAMES.get(number, f"MODE {number}")


def survey_parameters(world: World) -> dict[str, float]:
    """Where a well set-up survey copter differs from ArduCopter's defaults."""
    capacity_mah = max(round(FLIGHT_CURRENT_A * (world.battery_s or _ENDLESS_S) / 3.6), 1)
    return {
        "CAM1_TYPE": 1,  # a servo
        "MNT1_TYPE": 1,
        "FS_THR_ENABLE": 0,  # there is no RC receiver
        "FS_GCS_ENABLE": 1,  # RTL
        "FS_OPTIONS": 2 | 8,  # but go on in AUTO, and while landing
        "BATT_MONITOR": 4,  # voltage and current
        "BATT_CAPACITY": capacity_mah,
        "BATT_ARM_VOLT": 12,
        "BATT_LOW_MAH": round(0.10 * capacity_mah),
        "BATT_FS_LOW_ACT": 2,  # RTL
        "BATT_CRT_MAH": round(0.02 * capacity_mah),
        "BATT_FS_CRT_ACT": 1,  # land
    }
