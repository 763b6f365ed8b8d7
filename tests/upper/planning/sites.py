"""Sites drawn in metres, and measures of plans that share no code with the planner."""

from itertools import combinations

import numpy as np
import pyproj
import shapely
from scipy.spatial import cKDTree

from rayscan.common.geo import LatLon
from rayscan.upper.planning.site import Shape, Site
from rayscan.upper.planning.terrain import Terrain

HOME = LatLon(47.4, 8.5)


def projection(origin):
    return pyproj.Proj(proj="aeqd", lat_0=origin.lat, lon_0=origin.lon, ellps="WGS84")


def shapes(geometry, origin):
    def ring(line):
        lons, lats = projection(origin)(*np.array(line.coords)[:-1].T, inverse=True)
        return tuple(map(LatLon, lats.tolist(), lons.tolist()))

    parts = () if geometry is None else shapely.get_parts(geometry)
    return tuple(Shape(ring(part.exterior), tuple(map(ring, part.interiors))) for part in parts)


def site(area, no_fly=None, boundary=None, origin=HOME):
    """The take-off point is at 0, 0."""
    return Site(shapes(area, origin), origin, shapes(no_fly, origin), shapes(boundary, origin))


def blob(rng, centre, radius_m, corners=9):
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    radii = radius_m * rng.uniform(0.5, 1, corners)
    return shapely.Polygon(centre + radii[:, None] * np.c_[np.cos(angles), np.sin(angles)])


def terrain(height_m, origin=HOME, half_m=800, step_m=10):
    """From a function of metres east and north."""
    centres = np.arange(-half_m + step_m / 2, half_m, step_m)
    grid = height_m(*np.meshgrid(centres, centres[::-1]))
    to_pixel = (1 / step_m, 0, half_m / step_m, 0, -1 / step_m, half_m / step_m)
    return Terrain(grid, projection(origin).crs.to_wkt(), to_pixel)


def rows(sortie, origin=HOME):
    """East, north, height and time of each vertex."""
    lats, lons, *rest = np.array(
        [(v.position.lat, v.position.lon, v.alt_m, v.time_s) for v in sortie.route]
    ).T
    return np.column_stack([*projection(origin)(lons, lats), *rest])


def photo_rows(plan, pitch_deg=-90):
    taken = [[v.photo is not None and v.pitch_deg == pitch_deg for v in s.route] for s in plan.sorties]
    return np.vstack([rows(s, plan.takeoff)[own] for s, own in zip(plan.sorties, taken, strict=True)])


def length_m(plan):
    return sum(shapely.LineString(rows(s, plan.takeoff)[:, :2]).length for s in plan.sorties)


def aloft_s(sorties):
    return sum(s.route[-2].time_s - s.route[1].time_s for s in sorties)


def sampled(sortie, origin=HOME):
    vertices = rows(sortie, origin)
    times = np.arange(vertices[0, 3], vertices[-1, 3], 0.2)
    return np.column_stack([np.interp(times, vertices[:, 3], column) for column in vertices.T])


def conflicts(sorties, separation_m, origin=HOME):
    """Pairs that come too close, with either early or late by 10 s and 5% of its time aloft."""
    found = []
    for one, other in combinations(sorties, 2):
        if one.uav != other.uav:
            a, b = sampled(one, origin), sampled(other, origin)
            near = cKDTree(a[:, :2]).sparse_distance_matrix(
                cKDTree(b[:, :2]), separation_m - 0.1, 2, "ndarray"
            )
            a, b = a[near["i"]], b[near["j"]]
            slack_s = 10 + 0.05 * np.maximum(a[:, 3] - one.start_s, b[:, 3] - other.start_s)
            if ((abs(a[:, 2] - b[:, 2]) < 4.9) & (abs(a[:, 3] - b[:, 3]) < slack_s)).any():
                found.append((one.uav, other.uav))
    return found


def views(plan, ground, height_m=lambda x, y: 0 * x):
    """For points 2 m apart, how many straight-down photos have each in frame."""
    x0, y0, x1, y1 = ground.bounds
    x, y = (each.ravel() for each in np.meshgrid(np.arange(x0 + 0.3, x1, 2), np.arange(y0 + 0.3, y1, 2)))
    inside = shapely.contains_xy(ground, x, y)
    x, y, counts = x[inside], y[inside], np.zeros(inside.sum(), int)
    z = height_m(x, y) - height_m(np.zeros(1), np.zeros(1))
    sin, cos = np.sin(np.radians(plan.grid_deg)), np.cos(np.radians(plan.grid_deg))
    for east, north, up, _ in photo_rows(plan):
        scale = (up - z) / plan.altitude_m / 2
        along, across = (x - east) * sin + (y - north) * cos, (x - east) * cos - (y - north) * sin
        counts += (abs(along) <= plan.footprint_m[0] * scale) & (abs(across) <= plan.footprint_m[1] * scale)
    return counts
