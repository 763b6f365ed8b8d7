"""SVG path data, kept short."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from rayscan.upper.planning.frame import Floats

_COLOURS = (
    *("#0b5cad", "#00795c", "#8a3fa8", "#9a6700", "#404040", "#0089a8"),
    *("#b0306e", "#5c7a00", "#4b3fd0", "#b8500f", "#6b4a2f", "#4f6f80"),
)


def colour_of(uav: int) -> str:
    return _COLOURS[(uav - 1) % len(_COLOURS)]


def lines(paths: Iterable[Floats], tolerance: float = 0.1) -> str:
    simple = (
        shapely.LineString(path).simplify(tolerance, preserve_topology=False)
        for path in paths
        if len(path) > 1
    )
    return "".join("M" + " ".join(_pairs(shapely.get_coordinates(line))) for line in simple)


def dots(points: Floats) -> str:
    """Strokes of no length, which round caps turn into dots: thousands of them are one element."""
    return "".join(f"M{pair}h0" for pair in _pairs(points))


def rings(region: Any) -> str:
    outlines = shapely.get_rings(shapely.get_parts(region))
    return "".join("M" + " ".join(_pairs(shapely.get_coordinates(ring))) + "Z" for ring in outlines)


def _pairs(points: Floats) -> list[str]:
    return [f"{x:g},{y:g}" for x, y in np.round(points, 1).tolist()]
