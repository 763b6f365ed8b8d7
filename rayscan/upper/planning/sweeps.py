"""Back-and-forth orders over a set of cells. Cells are (along, across), in steps of the lattice."""

import numpy as np

from rayscan.upper.planning.frame import Floats, Ints, norms


def zigzag(cells: Floats) -> Ints:
    """Line after line, turning at each end."""
    line = np.unique(np.round(cells[:, 1]), return_inverse=True)[1]
    return np.lexsort((np.where(line % 2, -cells[:, 0], cells[:, 0]), line))


def sweep(cells: Floats, spacing_m: Floats, start: Floats) -> Ints:
    """Whole runs of cells, each followed by the nearest one left, so that gaps in a line are not crossed.

    It begins on the outer line that is nearer to `start`.
    """
    line = np.round(cells[:, 1])
    order = np.lexsort((cells[:, 0], line))
    breaks = (np.diff(line[order]) != 0) | (np.diff(cells[order, 0]) > 2.5)
    runs = np.split(order, np.flatnonzero(breaks) + 1)
    ends = np.array([(run[0], run[-1]) for run in runs])
    ends_m = cells[ends] * spacing_m
    is_outer = np.isin(line[ends], (line.min(), line.max()))
    gaps_m = np.where(is_outer, norms(ends_m - start * spacing_m), np.inf)
    flown = []
    for _ in runs:
        run, end = divmod(int(gaps_m.argmin()), 2)
        flown.append(runs[run][::-1] if end else runs[run])
        here = ends_m[run, 1 - end].copy()
        ends_m[run] = np.inf
        gaps_m = norms(ends_m - here)
    return np.concatenate(flown)
