"""One field, and the means to save outlines in every format. Corners are (longitude, latitude)."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import shapely

from rayscan.common.geo import LatLon, distance_m

FIXTURES = Path(__file__).with_name("fixtures")
FIELD = [
    (7.44025, 46.95025),
    (7.44325, 46.95025),
    (7.44325, 46.95125),
    (7.44175, 46.95225),
    (7.44025, 46.95225),
]

# At 46.95° north, a thousandth of a degree is 111.17 m northwards and 76.13 m eastwards.
SQUARE_HA = 111.17 * 76.13 / 10_000
FIELD_HA = (2 * 3 - 1 * 1.5 / 2) * SQUARE_HA


def square(east, north, side=1.0):
    """In thousandths of a degree from the field's south-west corner."""
    steps = ((0, 0), (side, 0), (side, side), (0, side))
    return [
        (round(7.44025 + (east + x) / 1000, 8), round(46.95025 + (north + y) / 1000, 8)) for x, y in steps
    ]


def is_field(shapes, within_m=0.0):
    """Exactly, unless `within_m` is given: rounding may then change which corner comes first."""
    (shape,) = shapes
    corners = tuple(LatLon(lat, lon) for lon, lat in FIELD)
    if not within_m:
        return shape.outline == corners and not shape.holes
    off_m = max(min(distance_m(point, corner) for point in shape.outline) for corner in corners)
    return len(shape.outline) == len(corners) and off_m < within_m


def projected(corners, crs):
    transformer = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return [transformer.transform(*corner) for corner in corners]


def feature(form, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": form, "coordinates": coordinates},
    }


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def coordinates(corners):
    return f"<coordinates>{' '.join(f'{x},{y}' for x, y in corners)}</coordinates>"


def polygon(outline, *holes):
    rings = [("outer", outline), *(("inner", hole) for hole in holes)]
    sides = (
        f"<{s}BoundaryIs><LinearRing>{coordinates(ring)}</LinearRing></{s}BoundaryIs>" for s, ring in rings
    )
    return f"<Polygon>{''.join(sides)}</Polygon>"


def placemark(geometry, name=""):
    return f"<Placemark><name>{name}</name>{geometry}</Placemark>"


def kml(*places):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(places)}</Document></kml>'


def listed(row, corners=FIELD, head=""):
    return head + "".join(row.format(n=n, lon=x, lat=y) + "\n" for n, (x, y) in enumerate(corners, 1))


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def write_layer(path, polygons, crs="EPSG:4326", names=None, **options):
    """A Shapefile or a GeoPackage layer, by GDAL. Each polygon is its outline, then its holes."""
    rings = ([projected(ring, crs) for ring in each] for each in polygons)
    wkb = shapely.to_wkb([shapely.Polygon(each[0], each[1:]) for each in rings])
    names = np.array(names or [""] * len(wkb), object)
    pyogrio.raw.write(path, wkb, [names], ["Name"], crs=crs, geometry_type="Polygon", **options)
    return path
