"""Ground heights for a site, from a GeoTIFF or an SRTM tile."""

import math
import re
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyproj
import shapely

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.upper.planning.frame import Floats, Frame
from rayscan.upper.planning.pads import PAD_PITCH
from rayscan.upper.planning.rules import takeoff_for
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.site import Site
from rayscan.upper.planning.terrain import MAX_PIXELS, Terrain

MAX_READ_PIXELS = 2_000_000_000
EARTH_M = (-500.0, 9000.0)
"""Beyond these a value is a mark for no data, whether or not the file declares it."""

_ROOM_M = 100.0  # for wide turns and the ways home
_UNITS_M = {
    r"m|met(er|re)s?": 1.0,
    r"cm|centimet(er|re)s?": 0.01,
    r"ft|f(oo|ee)t|international f(oo|ee)t": 0.3048,
    r"us.?(survey.?)?(ft|f(oo|ee)t)|(ft|foot).?us": 1200 / 3937,
}
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_GDAL = {
    # GDAL would open the files beside this one, and those may name any other file or address.
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",  # a vertical CRS gives the heights' unit
    "GDAL_CACHEMAX": 256 * 2**20,
}

_Raster = Any  # rasterio has no types


def read_terrain(
    path: Path | str, site: Site, settings: Settings, *, unit: Literal["m", "ft"] | None = None
) -> Terrain:
    """The part of a DEM that a survey of `site` can fly over. `unit` is for heights that have none."""
    if unit not in (None, "m", "ft"):
        raise InputError(f"--dem-unit {unit!r} is unknown; choose m or ft")
    frame = Frame(takeoff_for(site, settings))
    try:
        with _opened(Path(path)) as raster:
            crs = _crs(raster)
            unit_m = _unit_m(raster, crs, unit)
            columns, rows = _window(raster, crs, *frame.degrees(_reach(site, settings, frame)))
            terrain = _terrain(raster, crs, columns, rows, unit_m) if columns and rows else None
            if terrain is None or np.isnan(terrain.heights_m(frame.origin.lat, frame.origin.lon)):
                raise InputError(f"has no height at the take-off point, {frame.origin}{_extent(raster, crs)}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return terrain


@contextmanager
def _opened(path: Path) -> Iterator[_Raster]:
    import rasterio

    driver = _driver(path)
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.Env(**_GDAL):  # noqa: SIM117
            with rasterio.open(path.absolute(), driver=driver) as raster:
                yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise InputError("is damaged or cut short; copy or download it again") from error
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            "is in a coordinate system that has no known place on Earth; reproject it"
        ) from error


def _driver(path: Path) -> str:
    """Only these two drivers may open it: others, such as VRT, follow links to other files and hosts."""
    try:
        if not stat.S_ISREG(path.stat().st_mode) or str(path.absolute()).startswith("/vsi"):
            raise InputError("is not an ordinary file; name a GeoTIFF or an SRTM .hgt")
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from error
    if mark in _TIFF_MARKS:
        return "GTiff"
    if path.suffix.lower() != ".hgt":
        advice = "unpack it first" if mark.startswith((b"PK", b"\x1f\x8b")) else "save it as a GeoTIFF"
        raise InputError(f"is neither a GeoTIFF nor an SRTM .hgt; {advice}")
    if not re.match(r"(?i)[NS]\d\d[EW]\d\d\d", path.name):
        raise InputError("an SRTM tile is placed by its name; give it back its own, such as N50E008.hgt")
    return "SRTMHGT"


def _crs(raster: _Raster) -> pyproj.CRS:
    """The horizontal part only: heights are used relative to each other."""
    if not raster.crs or raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError("does not say where it lies; save it as a GeoTIFF with its coordinate system inside")
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    return pyproj.CRS.from_wkt(raster.crs.to_wkt(version="WKT2_2019")).to_2d()


def _unit_m(raster: _Raster, crs: pyproj.CRS, given: str | None) -> float:
    bands = [kind.name for kind in raster.colorinterp if kind.name != "alpha"]
    if len(bands) != 1 or bands == ["palette"] or raster.dtypes[0].startswith("complex"):
        raise InputError("is a picture, or has several bands; a DEM has one band, of heights")
    stated = (raster.units[0] or "").strip()
    sizes_m = [size_m for name, size_m in _UNITS_M.items() if re.fullmatch(name, stated, re.IGNORECASE)]
    if given:
        given_m = 0.3048 if given == "ft" else 1.0
        if sizes_m and not math.isclose(sizes_m[0], given_m, rel_tol=1e-4):
            raise InputError(f"says that its heights are in {stated}; leave out --dem-unit {given}")
        return given_m
    if sizes_m:
        return sizes_m[0]
    if stated:
        doubt = f"has heights in the unknown unit {stated!r:.30}"
    elif crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        doubt = f"is laid out in the {crs.axis_info[0].unit_name}, and does not give the unit of its heights"
    elif raster.dtypes[0] == "uint8" and raster.scales[0] == 1:
        doubt = "holds 8-bit values, as a hillshade does and a DEM seldom does"
    else:
        return 1.0
    raise InputError(f"{doubt}; for heights in metres or feet, give --dem-unit m or --dem-unit ft")


def _reach(site: Site, settings: Settings, frame: Frame) -> Floats:
    """Points around everything that may be flown over, detours included."""
    stand_back_m = settings.height_m * math.tan(math.radians(settings.oblique_deg or 0))
    area = frame.region(site.area).convex_hull.buffer(max(settings.footprint_m) + stand_back_m)
    pads = shapely.Point(0, 0).buffer(1 + settings.uavs * settings.separation_m * PAD_PITCH)
    reach = shapely.GeometryCollection([area, pads]).convex_hull
    limit = frame.region(site.boundary)
    walls = [*shapely.get_parts(frame.region(site.no_fly)), *shapely.get_parts(limit.convex_hull - limit)]
    walls = [wall.buffer(2 * settings.clearance_m + 1) for wall in walls]
    while met := [wall for wall in walls if wall.intersects(reach)]:
        walls = [wall for wall in walls if not wall.intersects(reach)]
        reach = shapely.GeometryCollection([reach, *met]).convex_hull
    edge = reach.buffer(_ROOM_M).exterior
    points: Floats = shapely.get_coordinates(edge.segmentize(edge.length / 200))
    return np.vstack([(0, 0), points])


def _window(raster: _Raster, crs: pyproj.CRS, lats: Floats, lons: Floats) -> tuple[range, range]:
    """The columns and rows around the points. In a DEM of the whole world, columns go round."""
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lons, lats)
    if not np.isfinite([x, y]).all():
        return range(0), range(0)
    if crs.is_geographic:
        middle = raster.xy(raster.height // 2, raster.width // 2)[0]
        x = x + 360 * np.round((x[0] - x) / 360) + 360 * round((middle - x[0]) / 360)
        if np.ptp(x) > 180:  # around a pole
            x, y = np.r_[x, middle - 180, middle + 180], np.r_[y, [math.copysign(90, y[0])] * 2]
    column, row = np.reshape((~raster.transform)[:6], (2, 3)) @ [x, y, np.ones_like(x)]
    left, right = math.floor(column.min()) - 1, math.ceil(column.max()) + 1
    top, bottom = math.floor(row.min()) - 1, math.ceil(row.max()) + 1
    if not (crs.is_geographic and math.isclose(abs(raster.transform.a) * raster.width, 360)):
        left, right = max(left, 0), min(right, raster.width)
    return range(left, right), range(max(top, 0), min(bottom, raster.height))


def _terrain(raster: _Raster, crs: pyproj.CRS, columns: range, rows: range, unit_m: float) -> Terrain:
    """Where there are too many pixels, each square of them gives its highest."""
    if (pixels := len(columns) * len(rows)) > MAX_READ_PIXELS:
        raise InputError(
            f"has {pixels:,} pixels under the site, and the limit is {MAX_READ_PIXELS:,}; resample it coarser"
        )
    side = math.ceil(math.sqrt(pixels / MAX_PIXELS))
    while len(columns[::side]) * len(rows[::side]) > MAX_PIXELS:
        side += 1
    step = side * max(MAX_PIXELS // (side * len(columns)), 1)
    strips = []
    for top in range(0, len(rows), step):
        strip = np.hstack(
            [_values(raster, part, rows[top : top + step]) for part in _wrapped(columns, raster)]
        )
        strip = (strip * raster.scales[0] + raster.offsets[0]) * unit_m
        strip[(strip < EARTH_M[0]) | (strip > EARTH_M[1])] = np.nan
        for axis in (0, 1):
            strip = np.maximum.reduceat(strip, range(0, strip.shape[axis], side), axis)
        strips.append(strip)
    a, b, c, d, e, f = (~raster.transform)[:6]
    to_pixel = a / side, b / side, (c - columns.start) / side, d / side, e / side, (f - rows.start) / side
    # The plan file keeps centimetres, and must give back the very ground that was planned over.
    return Terrain(np.round(np.vstack(strips) * 100) / 100, crs.to_wkt(), to_pixel)


def _wrapped(columns: range, raster: _Raster) -> Iterator[range]:
    start = columns.start
    while start < columns.stop:
        count = min(columns.stop - start, raster.width - start % raster.width)
        yield range(start % raster.width, start % raster.width + count)
        start += count


def _values(raster: _Raster, columns: range, rows: range) -> Floats:
    """NaN where there is no data, and in blocks that were never written, which GDAL reads as zero."""
    window = (rows.start, rows.stop), (columns.start, columns.stop)
    values: Floats = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
    if raster.count > 1:  # GDAL itself heeds an alpha band only if it holds small integers
        values[raster.read(2, window=window) == 0] = np.nan
    if raster.driver == "GTiff" and not values.all():
        high, wide = raster.block_shapes[0]
        down, across = np.array(rows) // high, np.array(columns) // wide
        for i, j in product(np.unique(down), np.unique(across)):
            if not raster.get_tag_item(f"BLOCK_OFFSET_{j}_{i}", "TIFF", bidx=1):
                block = np.ix_(down == i, across == j)
                values[block] = np.where(values[block] == 0, np.nan, values[block])
    return values


def _extent(raster: _Raster, crs: pyproj.CRS) -> str:
    x, y = raster.xy([raster.height, 0], [0, raster.width], offset="ul")
    lons, lats = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    if not np.isfinite([lons, lats]).all():
        return ""
    return f"; its corners are {LatLon(lats[0], lons[0])} and {LatLon(lats[1], lons[1])}"
