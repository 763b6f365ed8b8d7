"""Ground heights around a site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.upper.planning.frame import Floats, Frame

MAX_PIXELS = 4_000_000

Affine = tuple[float, float, float, float, float, float]


@dataclass(frozen=True, eq=False)
class Terrain:
    """A window of a DEM, in its own CRS and vertical datum. Heights between pixel centres are bilinear."""

    grid_m: Floats  # rows by columns; NaN where the DEM has no data
    crs: str  # WKT
    to_pixel: Affine  # column = a x + b y + c and row = d x + e y + f, from the first pixel's corner

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Terrain)
            and (self.crs, self.to_pixel) == (other.crs, other.to_pixel)
            and np.array_equal(self.grid_m, other.grid_m, equal_nan=True)
        )

    def __hash__(self) -> int:
        return hash((self.crs, self.to_pixel))

    def height_m(self, point: LatLon) -> float:
        """The ground's height. A point with no data is an InputError that says where."""
        height_m = float(self.heights_m([point.lat], [point.lon])[0])
        if np.isnan(height_m):
            raise _no_data(point)
        return height_m

    def heights_m(self, lats: ArrayLike, lons: ArrayLike) -> Floats:
        """The ground's height at each point, in the shape of the input; NaN where there is no data."""
        column, row = self._pixels(np.asarray(lats, float), np.asarray(lons, float))
        rows, columns = self.grid_m.shape
        inside = (column >= 0) & (column <= columns) & (row >= 0) & (row <= rows)
        x = np.where(inside, column - 0.5, 0).clip(0, columns - 1)
        y = np.where(inside, row - 0.5, 0).clip(0, rows - 1)
        left, right, top, bottom = (f(v).astype(int) for v in (x, y) for f in (np.floor, np.ceil))
        upper = self.grid_m[top, left] * (1 - x % 1) + self.grid_m[top, right] * (x % 1)
        lower = self.grid_m[bottom, left] * (1 - x % 1) + self.grid_m[bottom, right] * (x % 1)
        return np.where(inside, upper * (1 - y % 1) + lower * (y % 1), np.nan)

    def _pixels(self, lats: Floats, lons: Floats) -> tuple[Floats, Floats]:
        x, y = self._projection.transform(lons.ravel().tolist(), lats.ravel().tolist())
        x, y = np.reshape(x, lats.shape), np.reshape(y, lats.shape)
        a, b, c, d, e, f = self.to_pixel
        if self._in_degrees and a:  # the window may run past 180°
            middle = (self.grid_m.shape[1] / 2 - c) / a
            x = x + 360 * np.round((middle - x) / 360)
        with np.errstate(invalid="ignore"):  # a point outside the CRS comes back infinite
            return a * x + b * y + c, d * x + e * y + f

    @cached_property
    def _projection(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(4326, pyproj.CRS.from_wkt(self.crs), always_xy=True)

    @cached_property
    def _in_degrees(self) -> bool:
        return pyproj.CRS.from_wkt(self.crs).is_geographic


class Ground:
    """Heights above the take-off point, at points of the frame. With no terrain the ground is level."""

    def __init__(self, frame: Frame, terrain: Terrain | None) -> None:
        self.frame = frame
        self.is_level = terrain is None
        self._terrain = terrain
        self._datum_m = terrain.height_m(frame.origin) if terrain else 0.0

    def known_m(self, xy: Floats) -> Floats:
        """NaN where there is no data."""
        if self._terrain is None:
            return np.zeros(len(xy))
        return self._terrain.heights_m(*self.frame.degrees(xy)) - self._datum_m

    def under_m(self, xy: Floats) -> Floats:
        """For points that are flown over, where a gap in the data is an error."""
        heights_m = self.known_m(xy)
        if (missing := np.isnan(heights_m)).any():
            raise _no_data(self.frame.position(xy[missing.argmax()]))
        return heights_m


def _no_data(point: LatLon) -> InputError:
    return InputError(f"the DEM has no height at {point}; give one that covers the whole site with no gaps")
