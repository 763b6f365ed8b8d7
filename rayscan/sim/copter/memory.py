"""What the copter keeps through a power cycle: its parameters, mission and fence."""

from collections.abc import Mapping
from dataclasses import dataclass

from rayscan.common.errors import InputError

VERSIONS = {"4.6": (4, 6, 2), "4.7": (4, 7, 0)}

# ArduCopter's defaults, by 4.6's names and in its units. Those written as integers hold only integers.
_DEFAULTS: dict[str, float] = {
    "ARMING_CHECK": 1,
    "BATT_ARM_VOLT": 0.0,
    "BATT_CAPACITY": 3300,
    "BATT_CRT_MAH": 0.0,
    "BATT_CRT_VOLT": 0.0,
    "BATT_FS_CRT_ACT": 0,
    "BATT_FS_LOW_ACT": 0,
    "BATT_LOW_MAH": 0.0,
    "BATT_LOW_VOLT": 10.5,
    "BATT_MONITOR": 0,
    "CAM1_TYPE": 0,
    "DISARM_DELAY": 10,
    "FENCE_ACTION": 1,
    "FENCE_ALT_MAX": 100.0,
    "FENCE_ENABLE": 0,
    "FENCE_MARGIN": 2.0,
    "FENCE_RADIUS": 300.0,
    "FENCE_TYPE": 7,
    "FS_EKF_ACTION": 1,
    "FS_GCS_ENABLE": 0,
    "FS_GCS_TIMEOUT": 5.0,
    "FS_OPTIONS": 16,
    "FS_THR_ENABLE": 1,
    "LAND_SPEED": 50,
    "MIS_RESTART": 0,
    "MNT1_TYPE": 0,
    "OA_MARGIN_MAX": 5.0,
    "OA_OPTIONS": 1,
    "OA_TYPE": 0,
    "RTL_ALT": 1500,
    "RTL_CONE_SLOPE": 3.0,
    "RTL_LOIT_TIME": 5000,
    "SYSID_MYGCS": 255,
    "SYSID_THISMAV": 1,
    "WPNAV_ACCEL": 250.0,
    "WPNAV_RADIUS": 200.0,
    "WPNAV_SPEED": 1000.0,
    "WPNAV_SPEED_DN": 150.0,
    "WPNAV_SPEED_UP": 250.0,
    "WP_YAW_BEHAVIOR": 2,
}
_METRIC_IN_4_7 = {
    "LAND_SPEED": "LAND_SPD_MS",
    "RTL_ALT": "RTL_ALT_M",
    "WPNAV_ACCEL": "WP_ACC",
    "WPNAV_RADIUS": "WP_RADIUS_M",
    "WPNAV_SPEED": "WP_SPD",
    "WPNAV_SPEED_DN": "WP_SPD_DN",
    "WPNAV_SPEED_UP": "WP_SPD_UP",
}
_RENAMED_IN_4_7 = {
    **_METRIC_IN_4_7,
    "ARMING_CHECK": "ARMING_SKIPCHK",
    "SYSID_MYGCS": "MAV_GCS_SYSID",
    "SYSID_THISMAV": "MAV_SYSID",
}


class Parameters:
    """`values` has the firmware's own names and units. Indexing takes 4.6's names, and gives metres."""

    def __init__(self, firmware: str, changes: Mapping[str, float]) -> None:
        if firmware not in VERSIONS:
            raise InputError(
                f"the built-in copter has no firmware {firmware}: choose {' or '.join(VERSIONS)}"
            )
        self.version = VERSIONS[firmware]
        self._names = _RENAMED_IN_4_7 if firmware == "4.7" else {}
        self.values = {
            self._names.get(name, name): value / 100 if self._names and name in _METRIC_IN_4_7 else value
            for name, value in _DEFAULTS.items()
        }
        if self._names:
            self.values["ARMING_SKIPCHK"] = 0
        for name, value in changes.items():
            self.set(name, value)

    def __getitem__(self, name: str) -> float:
        value = self.values[self._names.get(name, name)]
        return value / 100 if name in _METRIC_IN_4_7 and not self._names else value

    def set(self, name: str, value: float) -> None:
        self.values[name] = int(value) if isinstance(self.values.get(name), int) else float(value)

    def has_bit(self, name: str, bit: int) -> bool:
        return bool(int(self[name]) >> bit & 1)

    def checks(self, bit: int) -> bool:
        """Whether the arming check with that bit is on."""
        if self._names:
            return not self.has_bit("ARMING_CHECK", bit)
        return self.has_bit("ARMING_CHECK", 0) or self.has_bit("ARMING_CHECK", bit)


@dataclass(frozen=True, slots=True)
class StoredItem:
    """A mission item or a fence vertex, in MISSION_ITEM_INT's units."""

    command: int
    frame: int = 0
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    x: int = 0
    y: int = 0
    z: float = 0.0


class Memory:
    def __init__(self, firmware: str, changes: Mapping[str, float]) -> None:
        self.parameters = Parameters(firmware, changes)
        self.mission: list[StoredItem] = []
        self.fence: list[StoredItem] = []
