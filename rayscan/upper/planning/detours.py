"""The compiled geometry of going around obstacles."""

import math
from typing import NamedTuple

from rayscan.upper.planning.compiled import kernel, part
from rayscan.upper.planning.frame import Floats, Ints

DIRECT = -1


class Chart(NamedTuple):
    """A visibility graph."""

    walls: Floats  # rows of x, y, x, y: no leg may cross one
    capes: Floats  # the obstacles' convex corners: x, y, then the steps to the two corners beside it
    between_m: Floats  # the shortest way from each cape to each other


@part
def _is_blocked(walls: Floats, ax: float, ay: float, bx: float, by: float) -> bool:
    dx, dy = bx - ax, by - ay
    for i in range(len(walls)):
        px, py, qx, qy = walls[i, 0] - ax, walls[i, 1] - ay, walls[i, 2] - ax, walls[i, 3] - ay
        if (dx * py > dy * px) != (dx * qy > dy * qx):
            wx, wy = qx - px, qy - py
            if (wx * py - wy * px) * (wx * (py - dy) - wy * (px - dx)) <= 0:
                return True
    return False


@part
def _grazes(capes: Floats, i: int, x: float, y: float) -> bool:
    """Whether the line from a point to cape i touches its obstacle without entering it."""
    dx, dy = capes[i, 0] - x, capes[i, 1] - y
    return bool((dx * capes[i, 3] - dy * capes[i, 2]) * (dx * capes[i, 5] - dy * capes[i, 4]) >= -1e-3)


@part
def _to_cape_m(capes: Floats, i: int, x: float, y: float) -> float:
    return math.sqrt((capes[i, 0] - x) ** 2 + (capes[i, 1] - y) ** 2)


@kernel
def way(chart: Chart, ax: float, ay: float, bx: float, by: float) -> tuple[float, int, int]:
    """The length of the shortest way from a to b, with its first and last cape, or DIRECT."""
    walls, capes, between_m = chart
    if not _is_blocked(walls, ax, ay, bx, by):
        return math.sqrt((bx - ax) ** 2 + (by - ay) ** 2), DIRECT, DIRECT
    best_m, first, last = math.inf, DIRECT, DIRECT
    for i in range(len(capes)):
        out_m = _to_cape_m(capes, i, ax, ay)
        if out_m + _to_cape_m(capes, i, bx, by) >= best_m or not _grazes(capes, i, ax, ay):
            continue
        if _is_blocked(walls, ax, ay, capes[i, 0], capes[i, 1]):
            continue
        for j in range(len(capes)):
            total_m = out_m + between_m[i, j] + _to_cape_m(capes, j, bx, by)
            promising = total_m < best_m and _grazes(capes, j, bx, by)
            if promising and not _is_blocked(walls, bx, by, capes[j, 0], capes[j, 1]):
                best_m, first, last = total_m, i, j
    return best_m, first, last


@kernel
def ways(chart: Chart, legs: Floats, lengths_m: Floats, ends: Ints) -> None:
    """Fill in `way` for each row of x, y, x, y."""
    for i in range(len(legs)):
        lengths_m[i], ends[i, 0], ends[i, 1] = way(chart, legs[i, 0], legs[i, 1], legs[i, 2], legs[i, 3])


@kernel
def sight_lines(walls: Floats, capes: Floats, lengths_m: Floats) -> None:
    """Fill in the length between each pair of capes that a shortest way can join directly."""
    for i in range(len(capes)):
        x, y = capes[i, 0], capes[i, 1]
        for j in range(i):
            grazing = _grazes(capes, j, x, y) and _grazes(capes, i, capes[j, 0], capes[j, 1])
            if grazing and not _is_blocked(walls, x, y, capes[j, 0], capes[j, 1]):
                lengths_m[i, j] = _to_cape_m(capes, j, x, y)
