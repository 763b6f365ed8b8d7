"""Cameras, and the ground that they see. The image's short side lies along the heading."""

import math
import re
from dataclasses import dataclass

from rayscan.common.errors import InputError


@dataclass(frozen=True, slots=True)
class Camera:
    """Pairs are the image's long side, then its short side."""

    sensor_mm: tuple[float, float]
    focal_mm: float
    pixels: tuple[int, int]
    interval_s: float = 1.0  # the least time between two photos

    def footprint_m(self, altitude_m: float) -> tuple[float, float]:
        """Along, then across the heading."""
        long_mm, short_mm = self.sensor_mm
        return altitude_m * short_mm / self.focal_mm, altitude_m * long_mm / self.focal_mm

    def gsd_m(self, altitude_m: float) -> float:
        """The ground that one pixel covers."""
        return self.footprint_m(altitude_m)[1] / self.pixels[0]


DEFAULT_CAMERA = "sony-a6000-16mm"

CAMERAS = {
    DEFAULT_CAMERA: Camera((23.5, 15.6), 16.0, (6000, 4000)),
    "sony-rx1r2": Camera((35.9, 24.0), 35.0, (7952, 5304), interval_s=1.5),
    "pi-camera-3": Camera((6.45, 3.63), 4.74, (4608, 2592)),
    "pi-camera-3-wide": Camera((6.45, 3.63), 2.75, (4608, 2592)),
    "pi-hq-6mm": Camera((6.287, 4.712), 6.0, (4056, 3040)),
    "zenmuse-x3": Camera((6.17, 4.55), 3.6, (4000, 3000), interval_s=2.0),
}

_NUMBER = r"\s*(\d{1,6}(?:\.\d+)?)\s*"
_CUSTOM = re.compile(f"{_NUMBER}[x×]{_NUMBER},{_NUMBER},{_NUMBER}[x×]{_NUMBER}")


def camera_named(name: str) -> Camera:
    """A preset, or a custom camera as sensor in mm, focal length in mm and pixels: 13.2x8.8,8.8,5472x3648."""
    key = name.strip().lower()
    if key in CAMERAS:
        return CAMERAS[key]
    if (match := _CUSTOM.fullmatch(key)) and min(numbers := [float(each) for each in match.groups()]) >= 0.1:
        sensor, pixels = sorted(numbers[:2]), sorted(map(math.ceil, numbers[3:]))
        return Camera((sensor[1], sensor[0]), numbers[2], (pixels[1], pixels[0]))
    raise InputError(
        f"--camera {name!r} is unknown; choose from {', '.join(CAMERAS)}, "
        "or give sensor mm, focal mm and pixels, as in 13.2x8.8,8.8,5472x3648"
    )
