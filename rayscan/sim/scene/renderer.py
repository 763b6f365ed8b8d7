"""Photographs of a landscape, as the plan's camera would take them."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import IFDRational

from rayscan.common.geo import LatLon
from rayscan.sim.scene.landscape import Landscape, landscape_under
from rayscan.sim.scene.rays import NOISE_SIZE, World, cast_rays
from rayscan.upper.dataset.attitude import camera_axes
from rayscan.upper.planning.plan import Plan

LONG_SIDE_PX = 640

_PX_PER_CM = 400
_CENTIMETRES = 3  # as a FocalPlaneResolutionUnit
_GRAIN_PX = 2.5
_FAR_ALTITUDES = 8.0


@dataclass(frozen=True, slots=True)
class View:
    """A camera on a gimbal, which keeps it from rolling."""

    position: LatLon
    alt_m: float  # above the take-off point
    yaw_deg: float
    tilt_deg: float = 0.0  # up from straight down


class Renderer:
    """Any thread may call `photograph`."""

    def __init__(self, plan: Plan, long_side_px: int = LONG_SIDE_PX) -> None:
        self.landscape = landscape_under(plan)
        pixel_m = max(plan.footprint_m) / long_side_px
        self._height_px, self._width_px = (round(side_m / pixel_m) for side_m in plan.footprint_m)
        self._focal_px = plan.altitude_m / pixel_m
        self._world = _world(self.landscape, _GRAIN_PX * pixel_m, _FAR_ALTITUDES * plan.altitude_m)

    def photograph(self, view: View) -> bytes:
        east_m, north_m = np.subtract(self.landscape.plane.local(view.position), self.landscape.corner_m)
        pixels = np.empty((self._height_px, self._width_px, 3), dtype=np.uint8)
        axes = camera_axes(view.yaw_deg, view.tilt_deg, 0.0)
        cast_rays(self._world, (east_m, north_m, float(view.alt_m)), axes, self._focal_px, pixels)
        jpeg = io.BytesIO()
        Image.fromarray(pixels).save(jpeg, "JPEG", quality=90, exif=self._exif())
        return jpeg.getvalue()

    def _exif(self) -> Image.Exif:
        exif = Image.Exif()
        exif.update({Base.Make: "rayscan", Base.Model: "simulated camera"})
        exif[IFD.Exif] = {
            Base.FocalLength: IFDRational(round(self._focal_px * 10_000 / _PX_PER_CM), 1000),
            Base.FocalPlaneXResolution: IFDRational(_PX_PER_CM),
            Base.FocalPlaneYResolution: IFDRational(_PX_PER_CM),
            Base.FocalPlaneResolutionUnit: _CENTIMETRES,
            Base.ExifImageWidth: self._width_px,
            Base.ExifImageHeight: self._height_px,
        }
        return exif


def _world(landscape: Landscape, grain_m: float, far_m: float) -> World:
    ground_m, buildings = landscape.ground_m, landscape.buildings
    steepest = (
        float(np.hypot(*(abs(np.diff(ground_m, axis=axis)).max() for axis in (0, 1)))) / landscape.node_m
    )
    west, south, _, _, roof_m = buildings[buildings[..., 0] < buildings[..., 2]].T
    tallest_m = (roof_m - landscape.ground_at(west, south)).max(initial=0.0) + steepest * landscape.plot_m
    noise = np.pad(np.random.default_rng(0).uniform(-0.5, 0.5, (NOISE_SIZE, NOISE_SIZE)), (0, 1), mode="wrap")
    from_corner = buildings - (*landscape.corner_m, *landscape.corner_m, 0.0)
    return World(
        ground_m, landscape.node_m, steepest, from_corner, landscape.plot_m, tallest_m, noise, grain_m, far_m
    )
