"""Everything that a user can ask of the planner, checked once."""

import math
from dataclasses import dataclass

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.upper.planning.camera import DEFAULT_CAMERA, Camera, camera_named

METHODS = ("auto", "paper", "zigzag")
OBJECTIVES = ("time", "length")

DEFAULT_ALTITUDE_M = 70.0
MAX_ALTITUDE_M = 1000.0
MAX_SPEED_MPS = 30.0
MIN_SPEED_MPS = 0.5
MIN_HEADWAY_MPS = 2.0
"""A UAV must make at least this much ground straight into the wind."""

_RANGES: dict[str, tuple[str, float, float]] = {
    "uavs": ("--uavs", 1, 100),
    "altitude_m": ("--altitude", 2, MAX_ALTITUDE_M),
    "gsd_cm": ("--gsd", 0.01, 1000),
    "fov_deg": ("--fov", 1, 170),
    "interval_s": ("--interval", 0, 60),
    "exposure_s": ("--exposure", 0, 1),
    "overlap_pct": ("--overlap", 0, 99),
    "side_overlap_pct": ("--side-overlap", 0, 99),
    "min_views": ("--min-views", 0, 1000),
    "grid_deg": ("--grid", -360, 360),
    "oblique_deg": ("--oblique", 5, 60),
    "speed_mps": ("--speed", MIN_SPEED_MPS, MAX_SPEED_MPS),
    "endurance_min": ("--endurance", 0, 1440),
    "swap_min": ("--swap", 0, 1440),
    "max_items": ("--max-items", 0, 65535),
    "clearance_m": ("--clearance", 0, 1000),
    "separation_m": ("--separation", 0, 200),
    "height_tolerance_pct": ("--height-tolerance", 1, 50),
    "min_height_m": ("--min-height", 1, MAX_ALTITUDE_M),
    "ceiling_m": ("--ceiling", 2, 5000),
    "wind_mps": ("--wind", 0, 100),
    "wind_from_deg": ("--wind's direction", 0, 360),
    "airspeed_mps": ("--airspeed", 3, 50),
    "seed": ("--seed", 0, 2**32 - 1),
}
_WHOLE = ("uavs", "min_views", "max_items", "seed")


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """The options of `rayscan plan`. None leaves the choice to the planner."""

    takeoff: LatLon | None = None  # replaces the site's
    uavs: int = 1
    altitude_m: float | None = None
    gsd_cm: float | None = None
    camera: str | None = None
    fov_deg: float | None = None
    interval_s: float | None = None
    exposure_s: float = 0.001
    overlap_pct: float = 80.0
    side_overlap_pct: float | None = None
    spacing_m: tuple[float, float] | None = None
    min_views: int | None = None  # 0 takes just the cells whose centres are in the area
    grid_deg: float | None = None
    oblique_deg: float | None = None  # the crossed pass's tilt from straight down
    speed_mps: float = 8.0
    method: str = "auto"
    objective: str = "time"
    endurance_min: float = 20.0
    swap_min: float = 2.0
    max_items: int = 650
    clearance_m: float = 5.0
    separation_m: float = 10.0
    height_tolerance_pct: float = 10.0
    min_height_m: float | None = None
    ceiling_m: float | None = None
    wind_mps: float = 0.0
    wind_from_deg: float = 0.0
    airspeed_mps: float = 10.0
    seed: int = 0

    def __post_init__(self) -> None:
        for name, (flag, least, most) in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                _check_range(flag, value, least, most)
                if name in _WHOLE:
                    object.__setattr__(self, name, _whole(flag, value))
        for step_m in self.spacing_m or ():
            _check_range("--spacing", step_m, 0.5, 5000)
        if self.takeoff:
            _check_range("--takeoff's latitude (it comes first)", self.takeoff.lat, -90, 90)
            _check_range("--takeoff's longitude", self.takeoff.lon, -180, 180)
        self._check_choices()
        self._check_heights()
        if 0 < self.max_items < 20:
            raise InputError(f"--max-items {self.max_items} holds no sortie; give at least 20")
        if self.wind_mps > self.airspeed_mps - MIN_HEADWAY_MPS:
            raise InputError(
                f"a wind of {self.wind_mps:g} m/s is too strong for an airspeed of "
                f"{self.airspeed_mps:g} m/s; the limit is {self.airspeed_mps - MIN_HEADWAY_MPS:g} m/s, "
                "unless the UAVs' --airspeed is higher"
            )

    def _check_choices(self) -> None:
        for flag, value, known in (
            ("--method", self.method, METHODS),
            ("--objective", self.objective, OBJECTIVES),
        ):
            if value not in known:
                raise InputError(f"{flag} {value!r} is unknown; choose from {', '.join(known)}")
        if self.altitude_m is not None and self.gsd_cm is not None:
            raise InputError("give --altitude or --gsd, not both")
        if self.camera is not None and self.fov_deg is not None:
            raise InputError("give --camera or --fov, not both")
        if self.gsd_cm is not None and self.fov_deg is not None:
            raise InputError("--gsd needs the camera's pixels; give --camera in place of --fov")
        if self.method != "auto" and self.oblique_deg is not None:
            raise InputError("--oblique needs --method auto")

    def _check_heights(self) -> None:
        if not 2 <= self.height_m <= MAX_ALTITUDE_M:
            raise InputError(
                f"--gsd {self.gsd_cm:g} means flying {self.height_m:,.1f} m up with this camera; "
                f"it must be from 2 to {MAX_ALTITUDE_M:,.0f} m"
            )
        if self.ceiling_m is not None and self.ceiling_m < self.height_m:
            raise InputError(f"--ceiling {self.ceiling_m:g} is below the altitude of {self.height_m:g} m")
        if self.min_height_m is not None and self.min_height_m > self.height_m:
            raise InputError(
                f"--min-height {self.min_height_m:g} is above the altitude of {self.height_m:g} m"
            )
        if self.spacing_m is None and min(self.cell_m) < 0.5:
            raise InputError(f"photos would be only {min(self.cell_m):.2f} m apart; lower the overlap")

    @property
    def optics(self) -> Camera | None:
        """None when only the field of view is known."""
        return None if self.fov_deg is not None else camera_named(self.camera or DEFAULT_CAMERA)

    @property
    def least_interval_s(self) -> float:
        """Between two photos."""
        if self.interval_s is not None:
            return self.interval_s
        return self.optics.interval_s if self.optics else 0.0

    @property
    def height_m(self) -> float:
        """Of the photos above the ground, from the altitude or the GSD."""
        optics = self.optics
        if self.gsd_cm is not None and optics:
            return round(self.gsd_cm / 100 / optics.gsd_m(1.0), 2)
        return float(self.altitude_m or DEFAULT_ALTITUDE_M)

    @property
    def footprint_m(self) -> tuple[float, float]:
        if optics := self.optics:
            return optics.footprint_m(self.height_m)
        side_m = 2 * self.height_m * math.tan(math.radians(self.fov_deg or 0) / 2)
        return side_m, side_m

    @property
    def cell_m(self) -> tuple[float, float]:
        """The paper's equation 3, D = 2 (1 − r) H tan(θ / 2), along and then across the lines."""
        if self.spacing_m:
            return float(self.spacing_m[0]), float(self.spacing_m[1])
        side_pct = self.overlap_pct if self.side_overlap_pct is None else self.side_overlap_pct
        along_m, across_m = self.footprint_m
        return along_m * (100 - self.overlap_pct) / 100, across_m * (100 - side_pct) / 100


def _check_range(flag: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:  # NaN fails too
        raise InputError(f"{flag} must be from {least:,} to {most:,}, not {value}")


def _whole(flag: str, value: float) -> int:
    if value != int(value):
        raise InputError(f"{flag} must be a whole number, not {value}")
    return int(value)
