"""Drawing the outermost photos in from the lattice, as far as every point keeps its views.

A sliver at the edge may need a photo from one more line, but it seldom needs it a whole spacing away.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely
from scipy.spatial import cKDTree

from rayscan.upper.planning.frame import Bools, Floats, Ints, axes
from rayscan.upper.planning.job import Job
from rayscan.upper.planning.lattice import Lattice, runs_of

_MOST = 0.45  # of the spacing. Under a half, so that a sweep still finds each photo on its own line
_MOST_ALONE = 3.0  # the same along the line, for a photo that has it to itself
_LEAST_M = 1.0
_MARGIN_M = 0.02
_MOST_RUNS = 3000

Chance = tuple[Ints, int, float]
"""Photos that may move together, along which axis, and how far at most."""


def tucked(
    job: Job, ground: shapely.Geometry, lattice: Lattice, xy: Floats, chances: Iterable[Chance]
) -> Floats:
    """The photos, with each chance taken as far as it can be. The ground must be level."""
    turn = axes(lattice.bearing_deg)
    sheet = _Sheet(job, shapely.transform(ground, lambda points: points @ turn.T), xy @ turn.T)
    for rows, axis, most_m in chances:
        if abs(most_m) < _LEAST_M:
            continue
        step = np.zeros(2)
        step[axis] = sheet.leeway_m(rows, axis, most_m)
        if abs(step[axis]) >= _LEAST_M and job.airspace.allows((sheet.uv[rows] + step) @ turn).all():
            sheet.uv[rows] += step
    return sheet.uv @ turn


def tuck_chances(lattice: Lattice, cells: Ints, is_edge: Bools, gap_m: float) -> Iterator[Chance]:
    """For cells that come line by line: outer lines move towards the rest, and the ends of lines inwards."""
    along_m, across_m = lattice.spacing_m
    runs = runs_of(cells)
    if not len(cells) or len(runs) > _MOST_RUNS:
        return
    tree = cKDTree(cells * lattice.spacing_m)
    for run in (run for run in runs if is_edge[run].all()):
        beside = [(cells[run] + (0, side)) * lattice.spacing_m for side in (1, -1)]
        (left_m, left), (right_m, right) = (min(zip(*tree.query(points), strict=True)) for points in beside)
        nearest = left if left_m < right_m else right
        along, across = cells[nearest] - cells[run].mean(axis=0)
        if left_m != right_m and across:
            yield run, 1, min(across_m * _MOST, max(across_m - gap_m, 0.0)) * np.sign(across)
            if len(run) == 1 and along:
                yield run, 0, along_m * np.clip(along, -_MOST_ALONE, _MOST_ALONE)
    # Square cells are flown crosswise too, and then the ends of the lines must stay in line.
    for run in runs if lattice.has_lines else ():
        for end, sign in ((run[:1], 1), (run[-1:], -1)):
            if len(run) > 2 and is_edge[end[0]]:
                yield end, 0, min(along_m * _MOST, max(along_m - gap_m, 0.0)) * sign


class _Sheet:
    """The ground and the photos, along and across the lines, where every footprint is an upright box."""

    def __init__(self, job: Job, ground: shapely.Geometry, uv: Floats) -> None:
        self.uv, self._ground, self._views = uv, ground, job.rules.min_views
        self._half_m = np.array(job.rules.footprint_m) / 2
        self._tree = cKDTree(uv / (2 * self._half_m + 2 * _MOST_ALONE * np.array(job.rules.spacing_m)))
        shapely.prepare(ground)

    def leeway_m(self, rows: Ints, axis: int, most_m: float) -> float:
        """How much of that step leaves the photos still seeing all the ground that needs them."""
        low, high = self.uv[rows].min(axis=0) - self._half_m, self.uv[rows].max(axis=0) + self._half_m
        edge_m = (low if most_m > 0 else high)[axis]
        most_m = float(np.clip(most_m, -self._half_m[axis], self._half_m[axis]))
        low[axis], high[axis] = sorted((edge_m, edge_m + most_m))  # the strip that they would give up
        near = np.concatenate(self._tree.query_ball_point(self._tree.data[rows], 1, np.inf))
        others = self.uv[np.setdiff1d(near, rows)]
        cuts, sees = [], []
        for k in (0, 1):
            edges = np.r_[low[k], high[k], others[:, k] - self._half_m[k], others[:, k] + self._half_m[k]]
            cuts.append(np.unique(edges.clip(low[k], high[k]).round(3)))
            sees.append(abs(others[:, k, None] - (cuts[k][1:] + cuts[k][:-1]) / 2) < self._half_m[k])
        i, j = np.nonzero(sees[0].T.astype(np.int64) @ sees[1] < self._views)
        boxes = shapely.box(cuts[0][i], cuts[1][j], cuts[0][i + 1], cuts[1][j + 1])
        boxes = boxes[shapely.intersects(self._ground, boxes)]
        if not len(boxes):
            return most_m
        bounds = shapely.bounds(self._ground.intersection(shapely.union_all(boxes)))
        free_m = bounds[axis] - edge_m if most_m > 0 else edge_m - bounds[axis + 2]
        return float(np.copysign(np.nan_to_num(max(free_m - _MARGIN_M, 0.0)), most_m))
