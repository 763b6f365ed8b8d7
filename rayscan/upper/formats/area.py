"""Reading a site from the files that surveyors have."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyproj
import shapely

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon, Ring, distance_m
from rayscan.common.text import printable, read_bytes
from rayscan.upper.formats.readers.drawing import (
    MAX_AREA_FILE_BYTES,
    Feature,
    Form,
    Kind,
    ReadOptions,
    check_size,
    counted,
)
from rayscan.upper.formats.readers.files import read_drawings
from rayscan.upper.formats.readers.outlines import Flat, Patch, is_closed, merged, patches_of, ring_order
from rayscan.upper.formats.readers.placing import compass, place
from rayscan.upper.planning.site import Shape, Site

__all__ = ["ReadOptions", "Reading", "hectares", "read_site"]

MAX_SPAN_M = 200_000.0
NEAR_M = 50_000.0
"""A zone or a boundary farther than this from the area has nothing to do with it."""

_DEFAULTS = ReadOptions()
_GEOD = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True, slots=True)
class Reading:
    site: Site
    notes: tuple[str, ...]  # lines to print: what was read, and whatever was mended or left out


def read_site(
    path: Path | str,
    *,
    no_fly: Sequence[Path | str] = (),
    boundary: Path | str | None = None,
    options: ReadOptions = _DEFAULTS,
) -> Reading:
    """The site in `path`, with the zones of the other files added, and `boundary` in place of its own."""
    path = Path(path)
    notes: list[str] = []
    with _opened(path, options, notes) as file:
        outlines = file.outlines(Kind.AREA, or_else=Kind.BOUNDARY)
        flat = Flat(outlines)
        patches = file.area(outlines, flat)
        ground = shapely.multipolygons([patch.polygon for patch in patches]).envelope
        area = _shapes(patches, flat)
        file.notes.insert(0, f"{_summary(area)}, around {compass(flat.position(ground))}")
        takeoff = file.takeoff()
        zones = file.marked_zones(flat, ground)
        zones_paths = {Path(each).resolve(): Path(each) for each in no_fly}
        if zones_paths.pop(path.resolve(), None) and not zones:
            raise InputError(
                'is given as the area and as --no-fly, but marks no zone; name each zone "No-fly", '
                "or save the zones in a file of their own"
            )
        fences = [each for each in file.labelled(Kind.BOUNDARY) if each not in outlines and not boundary]
        limits = file.near(fences, Kind.BOUNDARY, flat, ground)
    for zones_path in zones_paths.values():
        with _opened(zones_path, options, notes) as file:
            zones += file.near(file.outlines(Kind.NO_FLY, or_else=Kind.AREA), Kind.NO_FLY, flat, ground)
            if file.labelled(Kind.BOUNDARY) and not boundary:
                file.notes.append(
                    "left out its flight boundary; to keep inside it, give it as --boundary too"
                )
    if boundary:
        with _opened(Path(boundary), options, notes) as file:
            limits = file.near(file.outlines(Kind.BOUNDARY, or_else=Kind.AREA), Kind.BOUNDARY, flat, ground)
            if Path(boundary).resolve() not in (path.resolve(), *zones_paths):
                zones += file.marked_zones(flat, ground)
    name = area[0].name if len(area) == 1 and area[0].name else printable(path.stem)
    return Reading(
        Site(area, takeoff, _shapes(zones, flat), _shapes(merged(limits), flat), name), tuple(notes)
    )


def hectares(shapes: Sequence[Shape]) -> float:
    """The geodesic area of shapes that do not overlap."""

    def ring_m2(ring: Ring) -> float:
        return abs(_GEOD.polygon_area_perimeter([p.lon for p in ring], [p.lat for p in ring])[0])

    return sum(ring_m2(shape.outline) - sum(map(ring_m2, shape.holes)) for shape in shapes) / 10_000


@dataclass(frozen=True, slots=True)
class _File:
    """One file's features on WGS84, and the notes that choosing among them gives."""

    features: list[Feature]
    repair: bool
    notes: list[str]

    def labelled(self, kind: Kind | None) -> list[Feature]:
        return [each for each in self.features if each.label.kind is kind and each.form is not Form.POINT]

    def outlines(self, kind: Kind, or_else: Kind) -> list[Feature]:
        """The polygons and lines that serve as `kind`, in a file that was given for that purpose."""
        chosen, plain = self.labelled(kind), self.labelled(None)
        points = [
            each for each in self.features if each.form is Form.POINT and each.label.kind in (None, kind)
        ]
        rings = [each for each in plain if each.form is Form.POLYGON or is_closed(each)]
        if kind is not Kind.NO_FLY and (chosen or rings) and len(rings) < len(plain):
            self.notes.append(f"left out {counted(len(plain) - len(rings), 'open line')}")
            plain = rings
        if outlines := chosen + plain or self.labelled(or_else):
            if points:
                self.notes.append(f"left out {counted(len(points), 'point')}")
            return outlines
        if len(points) >= 3 and kind is not Kind.NO_FLY:
            self.notes.append(f"joined {len(points):,} points in their order, to make an outline")
            return [Feature(Form.POLYGON, (np.concatenate([point.paths[0] for point in points]),))]
        if self.labelled(Kind.NO_FLY):
            raise InputError(f"has only no-fly zones; add a polygon for the {kind.value}")
        raise InputError("has no polygon; draw one around the ground, and save the file again")

    def area(self, outlines: Sequence[Feature], flat: Flat) -> list[Patch]:
        span_m = np.ptp(
            np.concatenate([flat.metres(path) for each in outlines for path in each.paths]), axis=0
        )
        if span_m.max() > MAX_SPAN_M:
            raise InputError(
                f"spans {span_m.max() / 1000:,.0f} km, and the limit is {MAX_SPAN_M / 1000:.0f} km; "
                "look for a mistyped vertex, or for metres that were taken as degrees"
            )
        drawn = patches_of(outlines, flat, self.repair, self.notes)
        patches = merged(drawn)
        if len(patches) < len(drawn):
            self.notes.append(
                f"merged {len(drawn):,} polygons into {len(patches):,}, where they overlap or adjoin"
            )
        return patches

    def takeoff(self) -> LatLon | None:
        marks = [each for each in self.features if each.label.kind is Kind.TAKEOFF]
        points = [LatLon(*mark.paths[0][0, ::-1].tolist()) for mark in marks]
        if not points:
            return None
        several = any(distance_m(point, points[0]) > 1 for point in points)
        self.notes.append(
            f"take-off point at {points[0]}" + (f", the first of {len(points)}" if several else "")
        )
        return points[0]

    def marked_zones(self, flat: Flat, ground: shapely.Polygon) -> list[Patch]:
        """The no-fly zones of a file that was given for another purpose."""
        if pins := sum(each.form is Form.POINT and each.label.kind is Kind.NO_FLY for each in self.features):
            self.notes.append(f"left out {counted(pins, 'no-fly point')}; only an outline is flown around")
        return self.near(self.labelled(Kind.NO_FLY), Kind.NO_FLY, flat, ground)

    def near(
        self, outlines: Sequence[Feature], kind: Kind, flat: Flat, ground: shapely.Polygon
    ) -> list[Patch]:
        """The zones or boundaries near the area. If there are none, the coordinates must be wrong."""
        if not outlines:
            return []
        noun = "no-fly zone" if kind is Kind.NO_FLY else "flight boundary part"
        extents = [shapely.multipoints(flat.metres(np.concatenate(each.paths))).envelope for each in outlines]
        away_m = shapely.distance(extents, ground)
        near = [each for each, gap_m in zip(outlines, away_m, strict=True) if gap_m <= NEAR_M]
        if not near:
            raise InputError(
                f"its nearest {noun} is {away_m.min() / 1000:,.0f} km from the area; "
                "check whether latitude and longitude are swapped, or leave it out"
            )
        patches = patches_of(near, flat, self.repair, self.notes)
        self.notes.append(
            f"{counted(len(patches), noun)}, {sum(p.polygon.area for p in patches) / 1e4:,.2f} ha"
        )
        if len(near) < len(outlines):
            far = counted(len(outlines) - len(near), noun)
            self.notes.append(f"left out {far} more than {NEAR_M / 1000:.0f} km from the area")
        return patches


@contextmanager
def _opened(path: Path, options: ReadOptions, notes: list[str]) -> Iterator[_File]:
    """Every error and note from within gets the file's name, and an error also says how it was read."""
    data = read_bytes(path, MAX_AREA_FILE_BYTES)
    assumed: list[str] = []
    try:
        drawings = read_drawings(path, data)
        check_size(
            features=sum(len(each.features) for each in drawings),
            vertices=sum(each.vertices for each in drawings),
        )
        drawings = [place(drawing, options) for drawing in drawings]
        features = [_settled(each) for drawing in drawings for each in drawing.features if each.paths]
        assumed = list(dict.fromkeys(note for drawing in drawings for note in drawing.notes))
        file = _File(features, options.repair, assumed.copy())
        yield file
    except InputError as error:
        raise InputError(f"{path}: {error}" + "".join(f" ({note})" for note in assumed[:3])) from error
    notes += [printable(f"{path.name}: {note}") for note in dict.fromkeys(file.notes)]


def _settled(feature: Feature) -> Feature:
    """Only a point can be the take-off point: a field called "Home" is still a field."""
    if feature.label.kind is Kind.TAKEOFF and feature.form is not Form.POINT:
        return replace(feature, label=replace(feature.label, kind=None))
    return feature


def _shapes(patches: Sequence[Patch], flat: Flat) -> tuple[Shape, ...]:
    shapes = (flat.shape(patch.polygon, patch.name) for patch in patches)
    return tuple(sorted(shapes, key=lambda shape: ring_order(shape.outline)))


def _summary(area: Sequence[Shape]) -> str:
    holes = sum(len(shape.holes) for shape in area)
    parts = counted(len(area), "part") + (f" with {counted(holes, 'hole')}" if holes else "")
    return f"{hectares(area):,.2f} ha in {parts}"
