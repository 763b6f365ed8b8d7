"""From features as they were drawn to valid polygons, in one form however they were saved."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon, Ring
from rayscan.upper.formats.readers.drawing import Feature, Form, Points, counted
from rayscan.upper.formats.readers.placing import DECIMALS
from rayscan.upper.planning.site import Shape

Geometry = Any  # shapely has no type annotations

_SPECK_M2 = 0.1  # less ground than this is rounding, or a slip of the mouse
_SNAP_M = 1e-5
_SEAM_M = 0.01
_MAX_CROSSINGS = 20_000


class Flat:
    """Metres around a point, for any place on Earth: edges take the short way round."""

    def __init__(self, features: Sequence[Feature]) -> None:
        points = np.concatenate([path for feature in features for path in feature.paths])
        lon, lat = points[np.lexsort(points.T)[0]]
        self._project = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")

    def metres(self, lonlat: Points) -> Points:
        return np.column_stack(self._project(*lonlat.T))

    def degrees(self, metres: Points) -> Points:
        lonlat = np.column_stack(self._project(metres[:, 0], metres[:, 1], inverse=True))
        rounded: Points = lonlat.round(DECIMALS) + 0.0
        return rounded

    def position(self, geometry: Geometry) -> LatLon:
        lon, lat = self.degrees(shapely.get_coordinates(geometry.centroid))[0].tolist()
        return LatLon(lat, lon)

    def shape(self, polygon: Geometry, name: str) -> Shape:
        """Anticlockwise, with clockwise holes, each ring starting at its southernmost vertex."""
        polygon = shapely.orient_polygons(polygon)
        holes = [self._ring(hole) for hole in polygon.interiors if shapely.Polygon(hole).area >= _SPECK_M2]
        return Shape(self._ring(polygon.exterior), tuple(sorted(holes, key=ring_order)), name)

    def _ring(self, ring: Geometry) -> Ring:
        points = self.degrees(shapely.get_coordinates(ring))
        points = points[1:][(points[1:] != points[:-1]).any(axis=1)]
        points = np.roll(points, -np.lexsort(points.T)[0], axis=0)
        return tuple(LatLon(lat, lon) for lon, lat in points.tolist())


def ring_order(ring: Ring) -> tuple[float, float]:
    return ring[0].lat, ring[0].lon


@dataclass(frozen=True, slots=True)
class Patch:
    """One valid polygon, in a `Flat`'s metres."""

    polygon: Geometry
    name: str


def patches_of(features: Sequence[Feature], flat: Flat, repair: bool, notes: list[str]) -> list[Patch]:
    """The ground inside polygons and lines. Lines that meet end to end are one outline."""
    outlines = [
        (each.label.name, [flat.metres(path) for path in each.paths])
        for each in features
        if each.form is Form.POLYGON
    ]
    outlines += _outlines_of_lines([each for each in features if each.form is Form.LINE], flat, notes)
    patches = []
    for name, rings in outlines:
        what = f"the outline {name!r}" if name else "the outline"
        ground = _nested([_inside(ring, what, flat, repair, notes) for ring in rings])
        if not (parts := polygons_in(ground)):
            where = flat.position(shapely.multipoints(rings[0]))
            raise InputError(f"{what} near {where} encloses no ground; draw it with three corners or more")
        patches += [Patch(part, name) for part in parts]
    return patches


def merged(patches: Sequence[Patch]) -> list[Patch]:
    """Patches that overlap or share an edge become one, under the first of their names."""
    polygons = [patch.polygon for patch in patches]
    if len(polygons) < 2:
        return list(patches)
    inner = shapely.STRtree(shapely.point_on_surface(polygons))
    parts = _seamless(polygons_in(shapely.union_all(polygons, grid_size=_SNAP_M)))
    return [Patch(part, patches[min(inner.query(part, "intersects"), default=0)].name) for part in parts]


def _seamless(parts: list[Geometry]) -> list[Geometry]:
    """A corner drawn on a neighbour's edge is rounded off it, which leaves a hairline between the two."""
    one, other = shapely.STRtree(parts).query(parts, "dwithin", _SEAM_M)
    adjoining = set(one[one != other].tolist())
    grown = shapely.buffer([parts[i] for i in sorted(adjoining)], _SEAM_M / 2, join_style="mitre")
    joined = shapely.union_all(grown).buffer(-_SEAM_M / 2, join_style="mitre")
    return [part for i, part in enumerate(parts) if i not in adjoining] + polygons_in(joined)


def polygons_in(geometry: Geometry) -> list[Geometry]:
    return [part for part in shapely.get_parts(geometry) if part.area >= _SPECK_M2]


def _outlines_of_lines(
    lines: Sequence[Feature], flat: Flat, notes: list[str]
) -> list[tuple[str, list[Points]]]:
    outlines, pieces = [], []
    for line in lines:
        path = flat.metres(line.paths[0])
        if is_closed(line):
            outlines.append((line.label.name, [path]))
        else:
            pieces.append(shapely.LineString(path))
    if outlines:
        notes.append(f"took {counted(len(outlines), 'closed line')} as outlines")
    names = [line.label.name for line in lines if not is_closed(line)]
    for whole in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(pieces))):
        path = shapely.get_coordinates(whole)
        outlines.append((names[0] if len(names) == 1 else "", [path]))
        gap_m = np.hypot(*(path[0] - path[-1]))
        notes.append(
            f"closed an open line with an edge of {gap_m:,.0f} m, to make an outline"
            if gap_m
            else "joined lines that meet end to end, to make an outline"
        )
    return outlines


def is_closed(line: Feature) -> bool:
    return bool((line.paths[0][0] == line.paths[0][-1]).all())


def _inside(ring: Points, what: str, flat: Flat, repair: bool, notes: list[str]) -> Geometry:
    """All the ground that a ring encloses. Spikes and specks are mended unasked; real crossings are not."""
    if len(ring) < 3:
        return shapely.Polygon()
    drawn = shapely.Polygon(np.vstack([ring, ring[:1]]))
    if drawn.is_valid:
        return drawn
    if _crossings(ring) > _MAX_CROSSINGS:
        raise InputError(
            f"{what} crosses itself everywhere, like scattered points; give only the corners, in their order"
        )
    edges = shapely.union_all([drawn.exterior], grid_size=_SNAP_M)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(edges)))
    ground = shapely.union_all(faces)
    twice_round = len(faces) == 1
    if not twice_round and abs(ground.area - drawn.area) > 2 * _SPECK_M2:
        crossing = shapely.is_valid_reason(drawn).partition("[")[2].rstrip("]").split()
        problem = f"{what} crosses itself near {flat.position(shapely.Point(*map(float, crossing)))}"
        if not repair:
            raise InputError(
                f"{problem}; put its vertices in order, or give --repair to take all that it encloses"
            )
        notes.append(f"{problem}: took all the ground that it encloses")
    return ground


def _crossings(ring: Points) -> int:
    """An estimate from some of the edges, since finding them all can take hours."""
    edges = shapely.linestrings(np.stack([ring[:-1], ring[1:]], axis=1))
    stride = len(edges) // 20 + 1
    return stride * len(shapely.STRtree(edges).query(edges[::stride], "crosses")[0]) // 2


def _nested(rings: list[Geometry]) -> Geometry:
    """A ring inside another is a hole, and one beside it is a further part, in whatever order they come."""
    if len(rings) == 1:
        return rings[0]
    tree = shapely.STRtree(sorted(rings, key=lambda ring: -ring.area))
    ordered = tree.geometries
    outer, inner = tree.query(ordered, "intersects")
    outer, inner = outer[outer < inner], inner[outer < inner]
    shared_m2 = shapely.area(shapely.intersection(ordered[outer], ordered[inner]))
    depths = np.bincount(inner[shared_m2 > 0.99 * shapely.area(ordered[inner])], minlength=len(ordered))
    ground = shapely.Polygon()
    for depth in np.unique(depths):
        level = shapely.union_all(ordered[depths == depth])
        ground = ground.difference(level) if depth % 2 else ground.union(level)
    return ground
