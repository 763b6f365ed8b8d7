"""Dividing the photos among the UAVs."""

from itertools import pairwise

import numpy as np

from rayscan.upper.planning.frame import Floats, Ints, bearings_deg, norms

_BLOCK_SHAPE = 4.0  # long lines have few corners


def scan_angles_deg(xy: Floats) -> Floats:
    """Clockwise angles about the origin, from the middle of the widest angle that holds no point."""
    bearings = bearings_deg(xy) % 360
    ordered = np.sort(bearings)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    start_deg = ordered[gaps.argmax()] + gaps.max() / 2
    angles: Floats = (bearings - start_deg) % 360
    return angles


def ray_scan(xy: Floats, half_cell: Floats) -> Ints:
    """The paper's section 2.2.3: the cells in the order in which a clockwise ray has passed over all of each.

    Of cells that it leaves at the same moment, the one closest to the cell before comes first.
    `half_cell` has the steps from a cell's centre to the middle of two adjacent sides.
    """
    corners = xy[:, None] + np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) @ half_cell
    beyond_deg = (bearings_deg(corners) - bearings_deg(xy)[:, None] + 180) % 360 - 180
    left_deg = scan_angles_deg(xy) + beyond_deg.max(axis=1)
    order = np.lexsort((norms(xy), left_deg))
    bounds = np.r_[0, np.flatnonzero(np.diff(left_deg[order]) > 1e-9) + 1, len(xy)]
    for first, beyond in pairwise(bounds.tolist()):
        for i in range(max(first, 1), beyond - 1):
            closest = i + norms(xy[order[i:beyond]] - xy[order[i - 1]]).argmin()
            order[i], order[closest] = order[closest], order[i]
    return order


def equal_parts(order: Ints, parts: int) -> list[Ints]:
    """The paper's split: part i ends at cell ⌊iN/n⌋."""
    return np.split(order, [i * len(order) // parts for i in range(1, parts)])


def weighed_parts(order: Ints, weights: Floats, parts: int) -> list[Ints]:
    """Parts of equal weight, none of them empty."""
    total = np.cumsum(weights[order])
    rank = np.arange(1, parts)
    cuts = total.searchsorted(total[-1] * rank / parts, "right")
    return np.split(order, rank + np.maximum.accumulate((cuts - rank).clip(0, len(order) - parts)))


def blocks(uv: Floats, rows: Ints, weights: Floats, parts: int) -> list[Ints]:
    """Parts of equal weight, by halving again and again. Points are along and across the lines."""
    if parts == 1:
        return [rows]
    along_m, across_m = np.ptp(uv[rows], axis=0)
    keys = uv[rows].round(1).T
    rows = rows[np.lexsort(keys[::-1] if along_m > _BLOCK_SHAPE * across_m else keys)]
    total, few = np.cumsum(weights[rows]), parts // 2
    cut = np.clip(total.searchsorted(total[-1] * few / parts), few, len(rows) - (parts - few))
    return blocks(uv, rows[:cut], weights, few) + blocks(uv, rows[cut:], weights, parts - few)
