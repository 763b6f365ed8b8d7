"""The grid of cells: the paper's section 2.1, with any rotation, offset and shape of cell."""

from dataclasses import dataclass

import numpy as np

from rayscan.upper.planning.frame import Floats, Ints, axes, spread


@dataclass(frozen=True, slots=True)
class Lattice:
    """Pairs are along, then across the lines. With no offset, the origin is the centre of a cell."""

    bearing_deg: float
    spacing_m: tuple[float, float]
    offset_m: tuple[float, float] = (0.0, 0.0)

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
        return np.column_stack([line[order][::2], enter, leave - enter])[leave > enter]

    def inside(self, edges: Floats) -> Ints:
        """The cells whose centres are in the region, line by line."""
        runs = self.runs_in(edges)
        run, step = spread(runs[:, 2])
        return np.column_stack([runs[run, 1] + step, runs[run, 0]])
