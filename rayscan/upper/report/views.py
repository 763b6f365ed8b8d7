"""How many of the photos really taken see each point of the area."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from rayscan.upper.report.ground import Floats, Ground
from rayscan.upper.run import Run

_MAX_CELLS = 400_000
_CELLS_PER_FOOTPRINT = 50
_FARTHEST = 4.0  # times the photos' height: ground beyond that, in an oblique photo, adds little to a model


@dataclass(frozen=True, slots=True, eq=False)
class Views:
    """A raster whose first row is the northernmost. Ground that needs no photos counts -1."""

    counts: NDArray[np.int32]
    west_m: float
    north_m: float
    cell_m: float

    def share(self, least: int, below: float = math.inf) -> float:
        """The part of the area with so many views."""
        within = np.count_nonzero((self.counts >= least) & (self.counts < below))
        return int(within) / max(int(np.count_nonzero(self.counts >= 0)), 1)


def count_views(run: Run, ground: Ground) -> Views:
    """Each camera is where it was measured to be, on a gimbal that follows the airframe's yaw."""
    plan = run.plan
    area = ground.region(plan.site.area)
    west, south, east, north = area.bounds
    cell_m = max(
        min(*plan.footprint_m, east - west, north - south) / _CELLS_PER_FOOTPRINT,
        math.sqrt((east - west) * (north - south) / _MAX_CELLS),
    )
    xs = west + cell_m * (np.arange(math.ceil((east - west) / cell_m)) + 0.5)
    ys = north - cell_m * (np.arange(math.ceil((north - south) / cell_m)) + 0.5)
    x, y = np.meshgrid(xs, ys)
    wanted = shapely.contains_xy(area.difference(ground.region(plan.site.no_fly)), x, y)
    heights_m = np.full(x.shape, np.nan)
    heights_m[wanted] = ground.heights_m(np.column_stack([x[wanted], y[wanted]]))
    lowest_m = float(np.min(heights_m[wanted], initial=0.0))

    counts = np.where(wanted, 0, -1).astype(np.int32)
    tangents = (plan.footprint_m[0] / 2 / plan.altitude_m, plan.footprint_m[1] / 2 / plan.altitude_m)
    farthest_m = max(_FARTHEST * plan.altitude_m, math.hypot(*plan.footprint_m))
    positions = ground.local(photo.pose.position for photo in run.photos).tolist()
    for photo, (at_x, at_y) in zip(run.photos, positions, strict=True):
        off_nadir = math.radians(photo.camera_pitch_deg + 90)
        widest = min(abs(off_nadir) + math.atan(math.hypot(*tangents)), 1.5)
        reach_m = min(abs(photo.pose.alt_m - lowest_m) * math.tan(widest), farthest_m)
        rows, columns = _window(north - at_y, reach_m, cell_m), _window(at_x - west, reach_m, cell_m)
        east_m, north_m = xs[columns] - at_x, ys[rows, None] - at_y
        down_m = photo.pose.alt_m - heights_m[rows, columns]
        seen = _in_frame(east_m, north_m, down_m, math.radians(photo.pose.yaw_deg), off_nadir, tangents)
        counts[rows, columns] += seen
    return Views(counts, west, north, cell_m)


def _window(centre_m: float, reach_m: float, cell_m: float) -> slice:
    return slice(max(int((centre_m - reach_m) / cell_m), 0), max(int((centre_m + reach_m) / cell_m) + 1, 0))


def _in_frame(
    east_m: Floats,
    north_m: Floats,
    down_m: Floats,
    yaw: float,
    off_nadir: float,
    tangents: tuple[float, float],
) -> NDArray[np.bool_]:
    ahead_m = east_m * math.sin(yaw) + north_m * math.cos(yaw)
    right_m = east_m * math.cos(yaw) - north_m * math.sin(yaw)
    depth_m = down_m * math.cos(off_nadir) + ahead_m * math.sin(off_nadir)
    up_m = ahead_m * math.cos(off_nadir) - down_m * math.sin(off_nadir)
    return (np.abs(up_m) <= depth_m * tangents[0]) & (np.abs(right_m) <= depth_m * tangents[1])
