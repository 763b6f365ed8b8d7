"""A sparse model, and the frame that it is built in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer

from rayscan.common.geo import LatLon

Floats = NDArray[np.float64]


class ReconstructionError(Exception):
    """The input was sound, yet no model came of it. The message says why, and what to try."""


class LocalFrame:
    """Cartesian metres east, north and up from a point. Its conversions allow for the Earth's curve."""

    def __init__(self, origin: LatLon, amsl_m: float) -> None:
        self.origin, self.amsl_m = origin, amsl_m
        self._to_local = Transformer.from_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=cart +ellps=WGS84 "
            f"+step +proj=topocentric +ellps=WGS84 +lat_0={origin.lat} +lon_0={origin.lon} +h_0={amsl_m}"
        )

    def local(self, positions: Sequence[LatLon], amsl_m: Sequence[float]) -> Floats:
        lons, lats = [it.lon for it in positions], [it.lat for it in positions]
        return np.column_stack(self._to_local.transform(lons, lats, list(amsl_m)))

    @property
    def grid_epsg(self) -> int:
        """The UTM zone of the origin, or the polar grid where there is none."""
        north = self.origin.lat >= 0
        zone = int((self.origin.lon + 180) // 6) % 60 + 1 if -80 <= self.origin.lat <= 84 else 61
        return (32600 if north else 32700) + zone

    def on_grid(self, points_m: Floats) -> Floats:
        """Easting and northing in `grid_epsg`, and the height above sea level."""
        east_m, north_m, up_m = points_m.T
        lons, lats, amsl_m = self._to_local.transform(east_m, north_m, up_m, direction="INVERSE")
        to_grid = Transformer.from_crs(4326, self.grid_epsg, always_xy=True)
        return np.column_stack([*to_grid.transform(lons, lats), amsl_m])


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    frame: LocalFrame
    points_m: Floats
    colours: NDArray[np.uint8]
    cameras_m: Floats  # of the registered images
    unregistered: tuple[str, ...]
    pieces: int  # the separate models that the images fell into, each placed by its own positions
    reprojection_px: float  # the mean error
    position_error_m: float  # the median distance of a camera from its record
    notes: tuple[str, ...]
