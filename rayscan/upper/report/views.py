"""How many photos see each point of the area, as a raster."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from rayscan.common.sortie import Vertex
from rayscan.upper.planning.frame import Frame
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.views import Pose, count_views

_CELLS_PER_FOOTPRINT = 50
_MAX_SIDE = 4000  # cells


@dataclass(frozen=True, slots=True, eq=False)
class Views:
    """Metres from the take-off point, northernmost row first. Ground that needs no photos counts -1."""

    counts: NDArray[np.int32]
    west_m: float
    north_m: float
    cell_m: float

    def share(self, least: int, below: float = math.inf) -> float:
        """The part of the area with so many views."""
        within = np.count_nonzero((self.counts >= least) & (self.counts < below))
        return int(within) / max(int(np.count_nonzero(self.counts >= 0)), 1)


def views_of(plan: Plan, poses: Iterable[Pose | Vertex], max_cells: int = 200_000) -> Views:
    """`max_cells` counts those in the area, so that parts far from each other keep their detail."""
    frame = Frame(plan.takeoff)
    area = frame.region(plan.site.area)
    west, south, east, north = area.bounds
    cell_m = max(
        min(*plan.footprint_m, east - west, north - south) / _CELLS_PER_FOOTPRINT,
        math.sqrt(area.area / max_cells),
        max(east - west, north - south) / _MAX_SIDE,
    )
    xs = west + cell_m * (np.arange(math.ceil((east - west) / cell_m)) + 0.5)
    ys = north - cell_m * (np.arange(math.ceil((north - south) / cell_m)) + 0.5)
    ground = area.difference(frame.region(plan.site.no_fly))
    shapely.prepare(ground)
    rows, columns = np.nonzero(shapely.contains_xy(ground, xs, ys[:, None]))
    counts = np.full((len(ys), len(xs)), -1, np.int32)
    counts[rows, columns] = count_views(plan, poses, *frame.degrees(np.column_stack([xs[columns], ys[rows]])))
    return Views(counts, west, north, cell_m)
