"""The parameters that the agent uses, under the names and units of ArduCopter 4.6 and of 4.7."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Spelling:
    name: str
    per_unit: float = 1.0  # its value for 1 m, 1 m/s or 1 m/s²


_RENAMED = {
    "WP_SPD": Spelling("WPNAV_SPEED", 100),
    "WP_SPD_UP": Spelling("WPNAV_SPEED_UP", 100),
    "WP_SPD_DN": Spelling("WPNAV_SPEED_DN", 100),
    "WP_ACC": Spelling("WPNAV_ACCEL", 100),
    "WP_RADIUS_M": Spelling("WPNAV_RADIUS", 100),
    "RTL_ALT_M": Spelling("RTL_ALT", 100),
    "LAND_SPD_MS": Spelling("LAND_SPEED", 100),
    "MAV_GCS_SYSID": Spelling("SYSID_MYGCS"),
    "ARMING_SKIPCHK": Spelling("ARMING_CHECK"),
}
_UNCHANGED = (
    *("WP_YAW_BEHAVIOR", "MIS_RESTART", "RTL_CONE_SLOPE", "CAM1_TYPE", "MNT1_TYPE", "OA_TYPE", "OA_OPTIONS"),
    *("FS_THR_ENABLE", "FS_GCS_ENABLE", "FS_OPTIONS", "FS_EKF_ACTION"),
    *("BATT_FS_LOW_ACT", "BATT_LOW_VOLT", "BATT_LOW_MAH", "BATT_CAPACITY"),
    *("BATT_FS_CRT_ACT", "BATT_CRT_VOLT", "BATT_CRT_MAH", "BATT_ARM_VOLT"),
    *("FENCE_ENABLE", "FENCE_TYPE", "FENCE_ACTION", "FENCE_RADIUS", "FENCE_ALT_MAX"),
)


def names_for(firmware: tuple[int, ...]) -> list[str]:
    """The names that this firmware should have."""
    return [*_UNCHANGED, *(new if firmware >= (4, 7) else old.name for new, old in _RENAMED.items())]


def other_spellings(found: Mapping[str, float]) -> list[str]:
    """Both names of each renamed parameter not yet found: development builds have some of each."""
    return [
        name
        for new, old in _RENAMED.items()
        if not {new, old.name} & found.keys()
        for name in (new, old.name)
    ]


class Parameters:
    """An autopilot's values, looked up by their 4.7 names, in metres and seconds."""

    def __init__(self, raw: Mapping[str, float]) -> None:
        self._raw = raw

    def spelling(self, name: str) -> Spelling:
        return _RENAMED[name] if name in _RENAMED and name not in self._raw else Spelling(name)

    def get(self, name: str) -> float | None:
        spelling = self.spelling(name)
        value = self._raw.get(spelling.name)
        return None if value is None else value / spelling.per_unit

    def __getitem__(self, name: str) -> float:
        """A parameter that does not exist reads as 0, which turns its feature off."""
        return self.get(name) or 0.0

    @property
    def all_arming_checks(self) -> bool:
        if "ARMING_SKIPCHK" in self._raw:
            return self._raw["ARMING_SKIPCHK"] == 0
        return bool(int(self["ARMING_SKIPCHK"]) & 1)  # bit 0 of ARMING_CHECK is "all"
