"""The planner's flat world: arrays of metres east and north of the take-off point."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from rayscan.common.geo import LatLon
from rayscan.upper.planning.site import Shape

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

DECIMALS = 8
"""Of a degree: about a millimetre."""

_GEOD = pyproj.Geod(ellps="WGS84")


class Frame:
    """An azimuthal equidistant projection, which holds at the poles and across the antimeridian."""

    def __init__(self, origin: LatLon) -> None:
        self.origin = origin

    def xy(self, points: Sequence[LatLon]) -> Floats:
        return self.project([point.lat for point in points], [point.lon for point in points])

    def project(self, lats: Sequence[float] | Floats, lons: Sequence[float] | Floats) -> Floats:
        bearing_deg, _, range_m = _GEOD.inv(*self._origins(len(lats)), lons, lats)
        bearing = np.radians(bearing_deg)
        return np.column_stack([range_m * np.sin(bearing), range_m * np.cos(bearing)])

    def degrees(self, xy: Floats) -> tuple[Floats, Floats]:
        """Latitudes, then longitudes."""
        lons, lats, _ = _GEOD.fwd(*self._origins(len(xy)), bearings_deg(xy).tolist(), norms(xy).tolist())
        return np.array(lats), np.array(lons)

    def positions(self, xy: Floats) -> list[LatLon]:
        lats, lons = (each.round(DECIMALS).tolist() for each in self.degrees(xy))
        return list(map(LatLon, lats, lons))

    def position(self, xy: Floats) -> LatLon:
        return self.positions(xy[None, :2])[0]

    def region(self, shapes: Iterable[Shape]) -> shapely.Geometry:
        """All the ground inside the shapes."""
        polygons = [shapely.Polygon(self.xy(s.outline), [self.xy(hole) for hole in s.holes]) for s in shapes]
        return shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))

    def _origins(self, count: int) -> tuple[list[float], list[float]]:
        return [self.origin.lon] * count, [self.origin.lat] * count


def norms(xy: Floats) -> Floats:
    """The horizontal length of each row."""
    lengths: Floats = np.hypot(xy[..., 0], xy[..., 1])
    return lengths


def bearings_deg(xy: Floats) -> Floats:
    angles: Floats = np.degrees(np.arctan2(xy[..., 0], xy[..., 1]))
    return angles


def axes(bearing_deg: float) -> Floats:
    """Rows: the unit vector along a bearing, and the one to its left.

    `xy @ axes.T` is along and across; `uv @ axes` is east and north again.
    """
    sin, cos = math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))
    return np.array([[sin, cos], [-cos, sin]])


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Each index repeated by its count, and beside it 0, 1, 2 ... within each repeat."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def subdivide(rows: Floats, parts: Floats) -> tuple[Floats, Ints]:
    """A polyline with each leg cut into at least so many equal parts, and where its vertices now are."""
    counts = np.ceil(parts).astype(np.int64).clip(1)
    leg, step = spread(counts)
    between = rows[leg] + np.diff(rows, axis=0)[leg] * (step / counts[leg])[:, None]
    return np.vstack([between, rows[-1]]), np.r_[0, np.cumsum(counts)]
