"""Plans and runs laid out in metres, so that a test can work out what to expect of them."""

import math
from itertools import count, pairwise

import numpy as np
import pyproj

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.common.messages import Pose
from rayscan.common.sortie import Sortie, Vertex
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.site import Shape, Site
from rayscan.upper.planning.terrain import Terrain
from rayscan.upper.run import Fix, FlownSortie, Run, TakenPhoto

TAKEOFF = LatLon(47.0, 8.0)
PLANE = TangentPlane(TAKEOFF)
NOON_S = 1_750_507_200  # 2025-06-21 12:00:00 UTC


def box(west, south, east, north, name=""):
    corners = ((west, south), (east, south), (east, north), (west, north))
    return Shape(tuple(PLANE.latlon(*corner) for corner in corners), name=name)


def slope(rise):
    """Ground that climbs northwards, from 400 m at the take-off point."""
    crs = pyproj.CRS(proj="aeqd", lat_0=TAKEOFF.lat, lon_0=TAKEOFF.lon, ellps="WGS84").to_wkt()
    norths_m = 495 - 10 * np.arange(100.0)
    return Terrain(np.tile(400 + rise * norths_m[:, None], 100), crs, (0.1, 0, 50, 0, -0.1, 50))


def sortie_through(points, uav=1, number=1, pad=(0, 0), alt_m=50.0, speed_mps=8.0, start_s=0.0):
    """`points` are (east, north, photo id or None)."""
    stops = [(*pad, 0.0, None), (*pad, alt_m, None)]
    stops += [(east, north, alt_m, photo) for east, north, photo in points]
    stops += [(*pad, alt_m, None), (*pad, 0.0, None)]
    route, time_s = [], start_s
    for before, stop in pairwise([stops[0], *stops]):
        time_s += math.dist(before[:3], stop[:3]) / speed_mps
        route.append(Vertex(PLANE.latlon(*stop[:2]), stop[2], time_s, speed_mps, 0.0, photo=stop[3]))
    return Sortie(uav, number, tuple(route), alt_m)


def plan_of(sorties, area=None, **site):
    site = Site((area or box(0, 40, 120, 140),), TAKEOFF, **site)
    return Plan(site, tuple(sorties), 8.0, (20.0, 20.0), (60.0, 60.0), 0.0, 10.0, altitude_m=50.0)


def zigzag_plan(uavs=2, lines=3, rows=5, **site):
    """Each UAV flies `lines` lines of `rows` photos, 20 m apart, northwards first."""
    ids = count()
    sorties = []
    for uav in range(uavs):
        points = [
            (10 + 20 * (uav * lines + line), 50 + 20 * row, next(ids))
            for line in range(lines)
            for row in range(rows)[:: -1 if line % 2 else 1]
        ]
        sorties.append(sortie_through(points, uav + 1, pad=(15 * uav, 0)))
    return plan_of(sorties, box(0, 40, 20 * uavs * lines, 40 + 20 * rows), **site)


def photo_at(vertex, uav=1, flight=1, east_m=0.0, yaw_deg=0.0, pitch_deg=-90.0):
    east, north = PLANE.local(vertex.position)
    position = PLANE.latlon(east + east_m, north)
    pose = Pose(position, vertex.alt_m, vertex.alt_m + 400, 1.0, -2.0, yaw_deg, NOON_S + vertex.time_s)
    return TakenPhoto(f"p{vertex.photo}.jpg", uav, flight, vertex.photo, pose, pitch_deg, east_m)


def track_of(sortie):
    """A fix about every 8 m."""
    fixes = []
    for a, b in pairwise(sortie.route):
        (x0, y0), (x1, y1) = PLANE.local(a.position), PLANE.local(b.position)
        steps = math.ceil(b.time_s - a.time_s)
        for share in (step / steps for step in range(1, steps + 1)):
            position = PLANE.latlon(x0 + share * (x1 - x0), y0 + share * (y1 - y0))
            time_s = a.time_s + share * (b.time_s - a.time_s)
            fixes.append(Fix(time_s, position, a.alt_m + share * (b.alt_m - a.alt_m)))
    return tuple(fixes)


def flown(plan, skip=(), east_m=1.0, events=()):
    """Every sortie flown 5 s late, with each photo `east_m` off its point."""
    numbered = list(enumerate(plan.sorties, 1))
    flights = [FlownSortie(n, sortie, track_of(sortie), sortie.duration_s + 5, "") for n, sortie in numbered]
    photos = [
        photo_at(vertex, sortie.uav, n, east_m)
        for n, sortie in numbered
        for vertex in sortie.route
        if vertex.photo is not None and vertex.photo not in skip
    ]
    return Run(7, plan, "sitl", tuple(flights), tuple(photos), tuple(events), 12.345)
