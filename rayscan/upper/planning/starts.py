"""First tours for the annealer: a division of the photos, with each part swept line by line."""

from collections.abc import Iterator

import numpy as np

from rayscan.upper.planning.frame import Floats, Ints, axes
from rayscan.upper.planning.lattice import Lattice
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.sectors import blocks, scan_angles_deg, weighed_parts
from rayscan.upper.planning.sweeps import sweep

_MANY_TOURS = 8  # sectors of a ray scan are then too thin


def starts(rules: Plan, photos: Photos, weights: Floats, tours: int) -> Iterator[list[Ints]]:
    """Different sets of so many tours, the likeliest first, each in clockwise order."""
    angles_deg = scan_angles_deg(photos.xy)
    along_m, across_m = rules.spacing_m
    turns_deg = (0,) if Lattice(rules.grid_deg, rules.spacing_m).has_lines else (0, 90)
    for turn_deg in turns_deg[:: -1 if along_m > across_m else 1]:
        uv = photos.xy @ axes(rules.grid_deg + turn_deg).T
        divisions = [weighed_parts(np.argsort(angles_deg, kind="stable"), weights, tours)]
        if tours > 1:
            divisions.append(blocks(uv, np.arange(len(uv)), weights, tours))
        if 1 < tours <= _MANY_TOURS:
            divisions[1] = weighed_parts(np.lexsort(uv.round(1).T), weights, tours)
        for parts in divisions:
            parts.sort(key=lambda rows: angles_deg[rows].mean())
            yield [_swept(rules, photos[rows], turn_deg, rows) for rows in parts]


def _swept(rules: Plan, photos: Photos, turn_deg: int, rows: Ints) -> Ints:
    """One pass after another."""
    orders, passes, here = [], photos.passes, np.zeros(2)
    spacing_m = np.array(rules.spacing_m[::-1] if turn_deg else rules.spacing_m)
    for each in range(passes.max() + 1):
        own = np.flatnonzero(passes == each)
        to_cells = axes(photos.look[own[0], 0] + turn_deg).T / spacing_m
        cells = photos.xy[own] @ to_cells
        offset = np.angle(np.exp(2j * np.pi * cells).mean(axis=0)) / (2 * np.pi)
        orders.append(own[sweep(cells - offset, spacing_m, here @ to_cells - offset)])
        here = photos.xy[orders[-1][-1]]
    return rows[np.concatenate(orders)]
