"""The site in metres, as the report draws it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.site import Shape

Floats = NDArray[np.float64]


class Ground:
    """East, north and up from the take-off point."""

    def __init__(self, plan: Plan) -> None:
        self._plane = TangentPlane(plan.site.takeoff or plan.site.area[0].outline[0])
        self.has_terrain = False

    def local(self, positions: Iterable[LatLon]) -> Floats:
        return np.array([self._plane.local(position) for position in positions]).reshape(-1, 2)

    def region(self, shapes: Iterable[Shape]) -> Any:
        polygons = [
            shapely.Polygon(self.local(s.outline), [self.local(hole) for hole in s.holes]) for s in shapes
        ]
        return shapely.union_all(shapely.make_valid(polygons))

    def heights_m(self, points: Floats) -> Floats:
        """Level with the take-off point when the plan has no terrain."""
        return np.zeros(len(points))
