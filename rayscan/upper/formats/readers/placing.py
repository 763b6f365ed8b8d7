"""From a drawing's own coordinates to longitude and latitude on WGS84."""

import re
from dataclasses import replace

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.common.text import printable
from rayscan.upper.formats.readers.drawing import WGS84, Drawing, Order, Points, ReadOptions

DECIMALS = 8  # a millimetre: the same outline in another format gives the same numbers
_BEYOND_CRS_DEG = 6.0  # how far a grid is plausibly used outside its own region
_ROUGH_DATUM_M = 3.0
_FIRST = {"latlon": "latitude (or northing) first", "lonlat": "longitude (or easting) first"}
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|PROJ4_GRIDS|grids\s*=|init\s*=|file\s*=", re.IGNORECASE)


def place(drawing: Drawing, options: ReadOptions) -> Drawing:
    """The drawing as (longitude, latitude) rows, with notes on whatever had to be worked out."""
    paths = [path for feature in drawing.features for path in feature.paths]
    if not paths:
        return drawing
    points = np.concatenate(paths)
    crs = _crs_of(drawing, points, options)
    transformer = _transformer(crs)
    placed = {
        order: lonlat
        for order in ("lonlat", "latlon")
        if (lonlat := _lonlat(points, order, transformer, None if drawing.crs else crs)) is not None
    }
    order = _order_of(drawing, placed, options, crs)
    notes = [*drawing.notes, *_crs_notes(crs, transformer)]
    if order != drawing.order:
        why = (
            "as --order says" if len(placed) == 2 or drawing.order else "the only order that fits the values"
        )
        notes.append(f"read with {_FIRST[order]}, {why}")
    elif options.order not in (None, order):
        notes.append("kept its own order of latitude and longitude: --order is for files that have none")
    if options.crs and drawing.crs and not crs.equals(_parse_crs(options.crs, "--crs")):
        notes.append("kept its own CRS: --crs is for files that name none")
    pieces = iter(np.split(placed[order], np.cumsum([len(path) for path in paths[:-1]], dtype=int)))
    features = (replace(each, paths=tuple(next(pieces) for _ in each.paths)) for each in drawing.features)
    return Drawing(tuple(features), WGS84, notes=tuple(notes))


def _crs_of(drawing: Drawing, points: Points, options: ReadOptions) -> pyproj.CRS:
    if drawing.crs and _NAMES_A_FILE.search(drawing.crs):
        raise InputError("has a CRS that depends on another file; export it in WGS84 (EPSG:4326)")
    given = _parse_crs(options.crs, "--crs") if options.crs else None
    if drawing.crs:
        return _parse_crs(drawing.crs, "its CRS")
    in_degrees = np.abs(points).max() <= 360
    if given and given.is_geographic == in_degrees:  # otherwise --crs is meant for another of the files
        return given
    if in_degrees:
        return pyproj.CRS(WGS84)
    x, y = points[np.abs(points).max(axis=1).argmax()]
    raise InputError(
        f"has coordinates that are not degrees ({x:.10g}, {y:.10g}) and names no CRS; "
        "if they are metres or feet, give their grid, such as --crs EPSG:32632"
    )


def _parse_crs(text: str, what: str) -> pyproj.CRS:
    try:
        crs = pyproj.CRS.from_user_input(text.strip()).to_2d()
    except ProjError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{what} {text[:60]!r} is not a known map CRS; use one such as EPSG:32632")
    return crs


def _transformer(crs: pyproj.CRS) -> pyproj.Transformer:
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        return pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError as error:
        raise InputError(f"{crs.name} cannot be converted to WGS84; export the file in EPSG:4326") from error


def _lonlat(
    points: Points, order: str, transformer: pyproj.Transformer, region_of: pyproj.CRS | None
) -> Points | None:
    """The points read in this order, or None if that puts them off the Earth or far from the CRS's region."""
    lon, lat = transformer.transform(*(points.T if order == "lonlat" else points.T[::-1]))
    lon, lat = np.asarray(lon), np.asarray(lat)
    if not ((np.abs(lat) <= 90).all() and (lon >= -360).all() and (lon <= 360).all()):
        return None
    if region_of and (region := region_of.area_of_use):
        west, south, east, north = region.bounds
        width = (east - west) % 360 or 360
        outside = (lon - west + _BEYOND_CRS_DEG) % 360 > width + 2 * _BEYOND_CRS_DEG
        if (outside | (lat < south - _BEYOND_CRS_DEG) | (lat > north + _BEYOND_CRS_DEG)).any():
            return None
    return np.column_stack([(lon + 180) % 360 - 180, lat]).round(DECIMALS)


def _order_of(drawing: Drawing, placed: dict[str, Points], options: ReadOptions, crs: pyproj.CRS) -> Order:
    if not placed:
        raise InputError(
            f"has coordinates outside the range of {crs.name}; correct them, or give the right --crs"
        )
    for order in (options.order, drawing.order) if drawing.by_custom else (drawing.order, options.order):
        if order and order in placed:
            return order
    if len(placed) == 2:
        one, other = (LatLon(*placed[order][0, ::-1]) for order in ("latlon", "lonlat"))
        raise InputError(
            "does not say whether latitude or longitude comes first; "
            f"give --order latlon if it lies at {compass(one)}, or --order lonlat if at {compass(other)}"
        )
    fitting: Order = "latlon" if "latlon" in placed else "lonlat"
    if drawing.order:
        raise InputError(
            f"has coordinates that are out of range unless swapped; if they are, give --order {fitting}"
        )
    return fitting


def _crs_notes(crs: pyproj.CRS, transformer: pyproj.Transformer) -> list[str]:
    if crs.equals(WGS84, ignore_axis_order=True):
        return []
    note = f"converted from {printable(crs.name)}"
    try:
        accuracy_m = transformer.get_last_used_operation().accuracy
    except ProjError:
        accuracy_m = transformer.accuracy
    if accuracy_m < 0 and not re.search("WGS.?(19)?84|World Geodetic System 1984", str(crs.datum)):
        note += ", whose shift to WGS84 is unknown: check the position on a map"
    elif accuracy_m > _ROUGH_DATUM_M:
        note += f", to within about {accuracy_m:g} m"
    return [note]


def compass(point: LatLon) -> str:
    """A position that cannot be read the wrong way round."""
    north, east = "N" if point.lat >= 0 else "S", "E" if point.lon >= 0 else "W"
    return f"{abs(point.lat):.4f}° {north}, {abs(point.lon):.4f}° {east}"
