"""The checks before arming, and the battery, ground station and fence failsafes after it."""

import math

from rayscan.sim.copter.fence import CIRCLE, POLYGON, named
from rayscan.sim.copter.outbox import Outbox
from rayscan.sim.copter.vehicle import BATTERY_V, POSITION_S, Vehicle

_STARTING_S = 3.0
_LANDING_PAUSE_S = 4.0
_RECOVERY_S = 10.0  # after a change of mode the fence leaves the pilot alone
_ARMABLE = ("STABILIZE", "LOITER", "GUIDED")

# What each value of an action parameter does. Any other but 0 ends in RTL.
_BATTERY_ACTIONS = {0: None, 1: "LAND", 4: "LAND", 7: "BRAKE"}
_GCS_ACTIONS = {0: None, 4: "LAND", 5: "LAND", 7: "BRAKE"}
_FENCE_ACTIONS = {0: None, 2: "LAND", 4: "BRAKE", 5: "LAND"}

_GCS_GOES_ON_IN_AUTO, _GOES_ON_LANDING, _GCS_GOES_ON_PILOTED = 1, 3, 4  # bits of FS_OPTIONS
_CHECK_RC, _CHECK_BATTERY = 6, 8  # bits of ARMING_CHECK


class Safety:
    def __init__(self, vehicle: Vehicle, outbox: Outbox) -> None:
        self._vehicle, self._parameters, self._outbox = vehicle, vehicle.parameters, outbox
        self.gcs_heard_s = math.inf
        self.gcs_lost = False
        self.battery_level: str | None = None
        self.breaches: list[str] = []
        self._mode, self._recovered_s = vehicle.mode, 0.0

    def prearm_failures(self) -> list[str]:
        vehicle, parameters = self._vehicle, self._parameters
        if vehicle.boot_s < _STARTING_S:
            return ["System not initialised"]
        fenced = vehicle.fence.enabled(CIRCLE) or vehicle.fence.enabled(POLYGON)
        needs_position = fenced or vehicle.mode not in ("STABILIZE", "LAND")
        checks = {
            "Need Position Estimate": needs_position and vehicle.boot_s < POSITION_S,
            "RC not found": parameters["FS_THR_ENABLE"] and parameters.checks(_CHECK_RC),
            "Battery failsafe": self.battery_level and parameters.checks(_CHECK_BATTERY),
            "Battery 1 below minimum arming voltage": parameters["BATT_MONITOR"]
            and parameters["BATT_ARM_VOLT"] > BATTERY_V,
            "GCS failsafe on": self.gcs_lost,
            "Fences enabled, but none selected": parameters["FENCE_ENABLE"] and not vehicle.fence.present(),
            f"Vehicle breaching {named(self.breaches)}": self.breaches,
        }
        return [failure for failure, failed in checks.items() if failed]

    def report(self, prefix: str) -> bool:
        """Tell the pilot what stops it from arming, and return whether nothing does."""
        failures = self.prearm_failures()
        if prefix == "Arm" and not failures and self._vehicle.mode not in _ARMABLE:
            failures = [f"{self._vehicle.mode} mode not armable"]
        for failure in failures:
            self._outbox.alarm(f"{prefix}: {failure}")
        return not failures

    def watch(self) -> None:
        self._watch_battery()
        self._watch_gcs()
        self._watch_fence()

    def _watch_battery(self) -> None:
        vehicle, parameters = self._vehicle, self._parameters
        if not parameters["BATT_MONITOR"] or self.battery_level == "critical":
            return
        left_mah = parameters["BATT_CAPACITY"] - vehicle.used_mah
        for level, key in (("critical", "CRT"), ("low", "LOW")):
            least_mah, least_v = parameters[f"BATT_{key}_MAH"], parameters[f"BATT_{key}_VOLT"]
            if level != self.battery_level and (
                (least_mah > 0 and left_mah < least_mah) or least_v > BATTERY_V
            ):
                self.battery_level = level
                self._outbox.warn(f"Battery 1 is {level} {BATTERY_V:.2f}V used {vehicle.used_mah:.0f} mAh")
                self._fail_safe("Battery", _BATTERY_ACTIONS.get(int(parameters[f"BATT_FS_{key}_ACT"]), "RTL"))
                return

    def _watch_gcs(self) -> None:
        vehicle, parameters = self._vehicle, self._parameters
        lost = vehicle.boot_s - self.gcs_heard_s > parameters["FS_GCS_TIMEOUT"]
        if not parameters["FS_GCS_ENABLE"] or lost == self.gcs_lost:
            return
        self.gcs_lost = lost
        excuse = None
        if vehicle.mode == "AUTO" and parameters.has_bit("FS_OPTIONS", _GCS_GOES_ON_IN_AUTO):
            excuse = "Continuing Auto Mode"
        elif vehicle.mode in ("STABILIZE", "LOITER") and parameters.has_bit(
            "FS_OPTIONS", _GCS_GOES_ON_PILOTED
        ):
            excuse = "Continuing Pilot Control"
        if lost:
            self._fail_safe("GCS", _GCS_ACTIONS.get(int(parameters["FS_GCS_ENABLE"]), "RTL"), excuse)
        else:
            self._outbox.warn("GCS Failsafe Cleared")

    def _fail_safe(self, cause: str, mode: str | None, excuse: str | None = None) -> None:
        vehicle, outcome = self._vehicle, None
        if not vehicle.armed:
            mode = None
        elif not (vehicle.airborne or vehicle.navigator.taking_off):
            vehicle.disarm()
            mode, outcome = None, "Disarming"
        elif mode and vehicle.navigator.landing and self._parameters.has_bit("FS_OPTIONS", _GOES_ON_LANDING):
            mode, outcome = "LAND", "Continuing Landing"
        elif excuse:
            mode, outcome = None, excuse
        self._outbox.warn(f"{cause} Failsafe" + (f" - {outcome}" if outcome else ""))
        if mode:
            vehicle.set_mode(mode, pause_s=_LANDING_PAUSE_S)

    def _watch_fence(self) -> None:
        vehicle, before = self._vehicle, self.breaches
        if vehicle.mode != self._mode:
            self._mode = vehicle.mode
            self._recovered_s = vehicle.boot_s + _RECOVERY_S if before else 0.0
        if vehicle.boot_s < self._recovered_s:
            return
        self.breaches = vehicle.fence.breaches() if self._parameters["FENCE_ENABLE"] else []
        if not vehicle.airborne:
            return
        if new := [kind for kind in self.breaches if kind not in before]:
            self._outbox.warn(f"{named(new)} breached")
            if mode := _FENCE_ACTIONS.get(int(self._parameters["FENCE_ACTION"]), "RTL"):
                vehicle.set_mode(mode)
        elif before and not self.breaches:
            self._outbox.say("Fence breach cleared")
