"""Sorties and plans made without the planner, for the tests of the agent and the station."""

import math
from itertools import pairwise

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.common.sortie import Sortie, Vertex
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.site import Shape, Site

ORIGIN = LatLon(47.0, 8.0)
PLANE = TangentPlane(ORIGIN)


def at(east_m, north_m):
    return PLANE.latlon(east_m, north_m)


def box(west, south, east, north):
    return at(west, south), at(east, south), at(east, north), at(west, north)


def sortie(uav, pad, points, *, alt_m=20.0, start_s=0.0, number=1, speed_mps=8.0):
    """From `pad` through `points`, which are (east, north, photo id or None)."""
    stops = [(*pad, 0.0, None), (*pad, alt_m, None)]
    stops += [(east, north, alt_m, photo) for east, north, photo in points]
    stops += [(*pad, alt_m, None), (*pad, 0.0, None)]
    times_s = [start_s]
    for a, b in pairwise(stops):
        rise_m = b[2] - a[2]
        level_s = math.dist(a[:2], b[:2]) / speed_mps + 1
        times_s.append(
            times_s[-1] + (rise_m / 2.5 + 5 if rise_m > 0 else -rise_m / 1.5 + 16 if rise_m else level_s)
        )
    route = tuple(
        Vertex(at(east, north), up, time_s, speed_mps, 0.0, photo=photo)
        for (east, north, up, photo), time_s in zip(stops, times_s, strict=True)
    )
    return Sortie(uav, number, route, return_alt_m=alt_m + 6 * uav)


def plan_of(sorties, *, no_fly=(), endurance_s=600.0):
    site = Site((Shape(box(-20, 20, 200, 120)),), ORIGIN, tuple(Shape(ring) for ring in no_fly))
    return Plan(
        site, tuple(sorties), 8.0, (15, 15), (40, 40), 0.0, 10.0, altitude_m=20, endurance_s=endurance_s
    )


def strips(uavs=2, rows=4):
    """Each UAV flies north from its own pad, and back down the next line."""
    sorties = []
    for uav in range(1, uavs + 1):
        east_m = 35.0 * (uav - 1)
        north = [30.0 + 15 * row for row in range(rows)]
        points = [(east_m, n) for n in north] + [(east_m + 15, n) for n in reversed(north)]
        first = 1 + (uav - 1) * len(points)
        sorties.append(sortie(uav, (east_m, 0.0), [(*point, first + i) for i, point in enumerate(points)]))
    return plan_of(sorties)
