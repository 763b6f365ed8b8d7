"""Made-up sites, to see how the planner does on ground that it was not developed on."""

import math

import numpy as np
import shapely
from shapely import affinity

from rayscan.common.geo import LatLon
from rayscan.upper.planning.frame import Frame
from rayscan.upper.planning.site import Shape, Site


def random_site(rng: np.random.Generator) -> Site:
    """1 to 60 ha. One in three is a rectangle, and one in five has its take-off point in the middle."""
    if rng.random() < 1 / 3:
        area = shapely.box(0, 0, rng.uniform(1, 3), 1)
    else:
        count = rng.integers(4, 11)
        angles = (np.arange(count) + rng.uniform(0, 0.8, count)) * 2 * np.pi / count
        rays = np.c_[np.cos(angles) * rng.uniform(1, 2), np.sin(angles)]
        area = shapely.Polygon(rays * rng.uniform(0.5, 1, (count, 1)))
    scale = math.sqrt(60 ** rng.random() * 1e4 / area.area)
    area = affinity.rotate(affinity.scale(area, scale, scale), rng.uniform(0, 360))
    outside = area.buffer(rng.uniform(10, 80)).exterior.interpolate(rng.random(), normalized=True)
    takeoff = area.centroid if rng.random() < 1 / 5 else outside
    frame = Frame(LatLon(rng.uniform(-60, 60), rng.uniform(-180, 180)))
    ring = shapely.get_coordinates(area)[:-1] - shapely.get_coordinates(takeoff)
    return Site(area=(Shape(tuple(map(frame.position, ring))),), takeoff=frame.position(np.zeros(2)))
