"""Each UAV's own level for coming home early."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from rayscan.common.errors import InputError
from rayscan.common.sortie import VERTICAL_SEPARATION_M
from rayscan.upper.planning.airspace import edges_of
from rayscan.upper.planning.frame import Floats
from rayscan.upper.planning.job import Job, Tour
from rayscan.upper.planning.lattice import Lattice
from rayscan.upper.planning.photos import Photos

LEVEL_STEP_M = VERTICAL_SEPARATION_M + 1
"""Between levels. The spare metre is for the error of a barometer."""

_SWING_M = 20.0  # a UAV that turns for home at speed swings wide
_SAMPLE_M = 5.0
_MAX_SAMPLES = 100_000


def lowest_return_m(job: Job, photos: Photos, tour: Tour) -> float:
    """The lowest level that clears all the ground between the tour and its pad, and is no lower than its top
    of climb.
    """
    climb_m = float(tour.pad[2]) + job.rules.altitude_m
    if job.ground.is_level:
        return climb_m
    path = job.airspace.path(np.vstack([tour.pad[:2], photos.xy[tour.order], tour.pad[:2]]))[0]
    swept = shapely.multipoints(path).convex_hull
    # The way home from the far side of a zone may go round its other end.
    passed = [
        zone.buffer(2 * job.rules.clearance_m)
        for zone in shapely.get_parts(job.airspace.zones)
        if zone.intersects(swept)
    ]
    swept = shapely.GeometryCollection([swept, *passed]).convex_hull
    step_m = max(_SAMPLE_M, math.sqrt(swept.area / _MAX_SAMPLES))
    lattice = Lattice(0.0, (step_m, step_m))
    xy: Floats = lattice.xy(lattice.inside(edges_of(swept.buffer(_SWING_M, quad_segs=2))))
    job.ground.under_m(
        xy[shapely.contains_xy(shapely.multipoints(path).convex_hull, *xy.T)]
    )  # a gap is an error
    top_m = max(np.nanmax(job.ground.known_m(xy), initial=-math.inf), job.ground.under_m(path).max())
    return max(climb_m, float(top_m) + job.rules.min_height_m + 1)


def return_levels_m(job: Job, photos: Photos, tours: Sequence[Tour]) -> dict[int, float]:
    """For each UAV, the lowest free level. Over level ground a fleet keeps off the photos' height."""
    rules = job.rules
    least_m: dict[int, float] = {}
    for tour in tours:
        least_m[tour.uav] = max(least_m.get(tour.uav, -math.inf), lowest_return_m(job, photos, tour))
    if len(least_m) == 1:
        return {uav: math.ceil(level_m * 100 - 1e-6) / 100 for uav, level_m in least_m.items()}
    if job.ground.is_level:
        return dict(zip(sorted(least_m), _level_ground_m(job, len(least_m)), strict=True))
    levels_m, last_m = {}, -math.inf
    for uav in sorted(least_m, key=lambda uav: (least_m[uav], uav)):
        last_m = levels_m[uav] = float(
            math.ceil(max(least_m[uav], last_m + LEVEL_STEP_M * bool(rules.separation_m)))
        )
    return levels_m


def _level_ground_m(job: Job, uavs: int) -> list[float]:
    """Above the photos as far as the ceiling allows, and then below them."""
    rules = job.rules
    steps_m = np.arange(1, uavs + 1) * LEVEL_STEP_M
    levels_m = np.r_[rules.altitude_m + steps_m, rules.altitude_m - steps_m]
    levels_m = levels_m[(levels_m >= rules.min_height_m) & (levels_m <= (rules.ceiling_m or math.inf))]
    if len(levels_m) < uavs:
        needed_m = rules.altitude_m + (uavs - (levels_m < rules.altitude_m).sum()) * LEVEL_STEP_M
        raise InputError(
            f"{uavs} UAVs need return levels {LEVEL_STEP_M:g} m apart, and only {len(levels_m)} fit; "
            f"give --ceiling {needed_m:g} or more, or use fewer --uavs"
        )
    return list(levels_m[:uavs].round(2).tolist())
