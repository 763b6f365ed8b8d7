"""The grid of cells: the paper's section 2.1, with any rotation, offset and shape of cell."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from rayscan.upper.planning.frame import Floats, Ints, axes, spread

_SQUARISH = 1.3
_MAX_TABLE = 10_000_000


@dataclass(frozen=True, slots=True)
class Lattice:
    """Pairs are along, then across the lines. With no offset, the origin is the centre of a cell."""

    bearing_deg: float
    spacing_m: tuple[float, float]
    offset_m: tuple[float, float] = (0.0, 0.0)

    @property
    def has_lines(self) -> bool:
        """Whether its cells are so much shorter than wide that flying crosswise seldom pays."""
        return self.spacing_m[0] * _SQUARISH <= self.spacing_m[1]

    def xy(self, cells: Ints | Floats) -> Floats:
        return (cells * self.spacing_m + self.offset_m) @ axes(self.bearing_deg)

    def cells(self, xy: Floats) -> Floats:
        """The inverse of `xy`."""
        return (xy @ axes(self.bearing_deg).T - self.offset_m) / self.spacing_m

    def runs_in(self, edges: Floats) -> Ints:
        """Rows of line, first cell and number of cells, for the centres inside a region with these edges."""
        a, b = self.cells(edges[:, :2]), self.cells(edges[:, 2:])
        first, beyond = np.sort(np.ceil([a[:, 1], b[:, 1]]).astype(np.int64), axis=0)
        edge, step = spread(beyond - first)
        a, b, line = a[edge], b[edge], first[edge] + step
        crossing = a[:, 0] + (b[:, 0] - a[:, 0]) * (line - a[:, 1]) / (b[:, 1] - a[:, 1])
        order = np.lexsort((crossing, line))
        enter, leave = np.ceil(crossing[order]).astype(np.int64).reshape(-1, 2).T
        runs: Ints = np.column_stack([line[order][::2], enter, leave - enter])[leave > enter]
        return runs

    def count_near(self, xy: Floats, points: Floats, reach_m: Floats) -> Ints:
        """For each point, how many of `xy` are within reach of it, along and across the lines."""
        cells, centres, reach = self.cells(xy), self.cells(points), reach_m / self.spacing_m
        whole = np.round(cells).astype(np.int64)
        is_cell = (abs(cells - whole) < 1e-6).all(axis=1)
        counts = np.zeros(len(points), np.int64)
        if is_cell.any() and np.prod(np.ptp(whole[is_cell], axis=0) + 2) < _MAX_TABLE:
            corner = whole[is_cell].min(axis=0)
            size = whole[is_cell].max(axis=0) - corner + 1
            table = np.zeros(size + 1, np.int32)  # to become the number of cells before each, both ways
            table[tuple((whole[is_cell] - corner + 1).T)] = 1
            table = table.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)
            (a, b), (c, d) = (
                (edge - corner).clip(0, size).astype(np.int64).T
                for edge in (np.ceil(centres - reach), np.floor(centres + reach) + 1)
            )
            counts += table[c, d] - table[a, d] - table[c, b] + table[a, b]
            cells = cells[~is_cell]
        if len(cells):
            tree = cKDTree(cells / reach, balanced_tree=False)
            counts += tree.query_ball_point(centres / reach, 1, np.inf, return_length=True)
        return counts

    def inside(self, edges: Floats) -> Ints:
        """The cells whose centres are in the region, line by line."""
        runs = self.runs_in(edges)
        run, step = spread(runs[:, 2])
        return np.column_stack([runs[run, 1] + step, runs[run, 0]])


def runs_of(cells: Ints) -> list[Ints]:
    """For cells that come line by line, the rows of each unbroken run."""
    return np.split(np.arange(len(cells)), np.flatnonzero((np.diff(cells, axis=0) != (1, 0)).any(axis=1)) + 1)
