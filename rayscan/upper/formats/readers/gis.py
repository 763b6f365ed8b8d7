"""Shapefile and GeoPackage, through GDAL.

GDAL is shown only a private copy of the file's own parts, so no name or neighbour can lead it elsewhere.
"""

import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from rayscan.common.errors import InputError
from rayscan.common.text import decode
from rayscan.upper.formats.readers.drawing import (
    MAX_FEATURES,
    Drawing,
    Feature,
    check_size,
    kind_named,
    label_of,
)
from rayscan.upper.formats.readers.geojson import features_of

_UNDEFINED = "undefined"  # in the names of GeoPackage's two stand-ins for a CRS


def read_shapefile(parts: Mapping[str, bytes]) -> list[Drawing]:
    """`parts` are by lower-case suffix. Only ".shp" is needed: the index is made again if it is missing."""
    if len(parts[".shp"]) < 2 * int.from_bytes(parts[".shp"][24:28], "big"):
        # GDAL would read the last shapes as empty, and say nothing.
        raise InputError("is a Shapefile that was cut short; copy or export it again")
    restore = pyogrio.get_gdal_config_option("SHAPE_RESTORE_SHX")
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": ".shx" not in parts})
    try:
        copied = {suffix: data for suffix, data in parts.items() if suffix != ".prj"}
        drawings = _read_copy("Shapefile", ".shp", copied)
    finally:
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": restore})
    crs = decode(parts.get(".prj", b"")).strip() or None
    return [replace(drawing, crs=crs) for drawing in drawings]


def read_geopackage(parts: Mapping[str, bytes]) -> list[Drawing]:
    """`parts` are ".gpkg", and ".gpkg-wal" while a GIS has the file open."""
    return _read_copy("GeoPackage", ".gpkg", parts)


def _read_copy(title: str, main: str, parts: Mapping[str, bytes]) -> list[Drawing]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on details that are not used
        for suffix, data in parts.items():
            Path(folder, "site" + suffix).write_bytes(data)
        path = Path(folder, "site" + main)
        try:
            layers = [name for name, geometry in pyogrio.list_layers(path) if geometry]
            return [_read_layer(path, name).within(kind_named(name)) for name in layers]
        except (DataSourceError, DataLayerError, shapely.errors.ShapelyError, UnicodeError) as error:
            raise InputError(f"is a damaged or incomplete {title}; export it again") from error


def _read_layer(path: Path, layer: str) -> Drawing:
    info = pyogrio.read_info(path, layer=layer)
    columns = [field for field in info["fields"] if field.lower() in ("name", "kind")]
    meta, _, wkb, values = pyogrio.raw.read(
        path, layer=layer, columns=columns, force_2d=True, max_features=MAX_FEATURES + 1
    )
    check_size(features=len(wkb))
    geometries = shapely.from_wkb(wkb, on_invalid="fix")
    check_size(vertices=int(shapely.get_num_coordinates(geometries).sum()))
    features: list[Feature] = []
    for geometry, *attributes in zip(geometries, *values, strict=True):
        label = label_of(dict(zip(meta["fields"], attributes, strict=True)))
        features += features_of(geometry.__geo_interface__ if geometry else None, label)
    crs = meta["crs"]
    return Drawing(tuple(features), None if not crs or _UNDEFINED in crs[:40].lower() else crs)
