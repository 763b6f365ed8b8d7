"""From a plan file's text to a Plan. Nothing in it is trusted to be there, or to have the right type."""

import base64
import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, pairwise
from typing import Any

import numpy as np
import pyproj

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon, Ring
from rayscan.common.sortie import NADIR_DEG, VERTICAL_SEPARATION_M, Sortie, Vertex
from rayscan.common.text import printable
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.settings import MAX_SPEED_MPS, MIN_HEADWAY_MPS
from rayscan.upper.planning.site import Shape, Site
from rayscan.upper.planning.terrain import MAX_PIXELS, Terrain

FORMAT = 1
NO_DATA_CM = -(10**8)

RULES: dict[str, tuple[float, float]] = {  # a whole-numbered range means whole numbers
    "speed_mps": (0.1, MAX_SPEED_MPS),
    "grid_deg": (-360.0, 360.0),
    "separation_m": (0.0, 200.0),
    "altitude_m": (1.0, 3000.0),
    "clearance_m": (0.0, 1000.0),
    "endurance_s": (0.0, 86_400.0),
    "swap_s": (0.0, 86_400.0),
    "max_items": (0, 65_535),
    "min_views": (0, 1000),
    "min_height_m": (0.0, 1000.0),
    "ceiling_m": (0.0, 5000.0),
    "height_tolerance": (0.0, 0.5),
    "wind_mps": (0.0, 100.0),
    "wind_from_deg": (-360.0, 360.0),
    "airspeed_mps": (1.0, 50.0),
    "seed": (0, 2**32 - 1),
}
_REQUIRED = ("speed_mps", "grid_deg", "separation_m")
_HEAD = 'its "rayscan" member'
_KINDS = ("area", "no_fly", "boundary", "takeoff", "sortie")
_HEIGHTS_M = (-9000.0, 9000.0)
_BAROMETER_M = 1.0


class _Record:
    """A JSON object. A GIS writes null for what a feature lacks, and may turn lists into text."""

    def __init__(self, value: object, where: str) -> None:
        value = _unpacked(value)
        if not isinstance(value, dict):
            raise InputError(f"{where} is missing, or is not a JSON object")
        self.where = where
        self._members = {key: member for key, member in value.items() if member is not None}

    def __contains__(self, key: str) -> bool:
        return key in self._members

    def get(self, key: str) -> Any:
        return self._members.get(key)

    def text(self, key: str) -> str:
        return printable(str(self._members.get(key, "")))

    def number(self, key: str, least: float, most: float) -> Any:
        return self._checked(key, [self.get(key)], least, most)[0]

    def numbers(self, key: str, least: float, most: float, length: int | None = None) -> list[Any]:
        values = _unpacked(self.get(key))
        if not isinstance(values, list) or length not in (None, len(values)):
            raise InputError(f"{self.where}: {key} must be a list of {f'{length} ' if length else ''}numbers")
        return self._checked(key, values, least, most)

    def _checked(self, key: str, values: list[Any], least: float, most: float) -> list[Any]:
        kind = type(least)
        for value in values:
            if type(value) not in (int, float) or not least <= value <= most or kind(value) != value:
                wanted = f"a {'whole ' if kind is int else ''}number from {least:,.10g} to {most:,.10g}"
                found = "missing" if value is None else f"{value!r:.30}"
                raise InputError(f"{self.where}: {key} must be {wanted}, and is {found}")
        return list(map(kind, values))


_Feature = tuple[_Record, _Record]  # its properties and its geometry


def parse_plan(text: str) -> Plan:
    document = _document(text)
    features = _by_kind(document)
    spare = _spare_head(features["takeoff"])
    head = _Record(document.get("rayscan"), _HEAD) if "rayscan" in document else spare
    if head is None:
        raise InputError("is not a plan; make one from it with `rayscan plan`")
    _check_version(head)
    _check_crs(document)
    if features["other"]:
        raise InputError(f"{features['other'][0][0].where}: its kind must be one of {', '.join(_KINDS)}")
    if not features["sortie"]:
        raise InputError("has no sorties")
    rules: dict[str, Any] = {"clearance_m": 0.0, "max_items": 0}  # a plan is held only to what it states
    rules |= {name: head.number(name, *RULES[name]) for name in RULES if name in head or name in _REQUIRED}
    along_m, across_m = head.numbers("spacing_m", 0.01, 1e5, 2)
    short_m, long_m = head.numbers("footprint_m", 0.01, 1e5, 2)
    notes = head.get("notes")
    plan = Plan(
        site=_site(features, head.text("name")),
        sorties=(),
        spacing_m=(along_m, across_m),
        footprint_m=(short_m, long_m),
        method=head.text("method") or "auto",
        notes=tuple(printable(str(note)) for note in notes) if isinstance(notes, list) else (),
        terrain=_terrain(spare) if head.get("has_terrain") else None,
        **rules,
    )
    if plan.wind_mps and plan.wind_mps > plan.airspeed_mps - MIN_HEADWAY_MPS:
        raise InputError(f"its wind of {plan.wind_mps:g} m/s is too strong for its airspeed")
    plan = replace(plan, sorties=_sorties(plan, features["sortie"]))
    return plan if "altitude_m" in head else replace(plan, altitude_m=_usual_altitude_m(plan))


def _document(text: str) -> _Record:
    try:
        document = _Record(json.loads(text), "the top level")
    except json.JSONDecodeError as error:
        raise InputError(f"is not a plan: line {error.lineno} is not valid JSON ({error.msg})") from error
    except (RecursionError, ValueError) as error:
        raise InputError("is not a plan; make one with `rayscan plan`") from error
    return document


def _check_version(head: _Record) -> None:
    if (version := head.number("format", 1, 10**9)) > FORMAT:
        raise InputError(f"is in plan format {version}, and this rayscan reads {FORMAT}; upgrade rayscan")


def _check_crs(document: _Record) -> None:
    """Degrees on another datum look right, and may be hundreds of metres off."""
    if "crs" in document and not re.search(r"CRS:?84|\b(4326|4979)\b", str(document.get("crs")), re.I):
        raise InputError("was saved in another coordinate system; save it again on WGS84 (EPSG:4326)")


def _by_kind(document: _Record) -> dict[str, list[_Feature]]:
    """A feature of an unknown kind may be a mistyped no-fly zone, so it is kept under "other"."""
    features: dict[str, list[_Feature]] = {kind: [] for kind in (*_KINDS, "other")}
    members = document.get("features")
    for index, member in enumerate(members if isinstance(members, list) else [], 1):
        where = f"feature {index}"
        feature = _Record(member, where)
        properties, geometry = (_Record(feature.get(key) or {}, where) for key in ("properties", "geometry"))
        features.get(properties.text("kind").lower(), features["other"]).append((properties, geometry))
    return features


def _spare_head(takeoffs: list[_Feature]) -> _Record | None:
    spares = (_Record(found.get("rayscan"), _HEAD) for found, _ in takeoffs if "rayscan" in found)
    return next(spares, None)


def _site(features: dict[str, list[_Feature]], name: str) -> Site:
    points = [point for _, geometry in features["takeoff"] for point in _parts(geometry, "Point")]
    if len(points) != 1:
        raise InputError(f"must have one take-off point, and has {len(points)}")
    area, no_fly, boundary = (
        tuple(shape for feature in features[kind] for shape in _shapes(*feature)) for kind in _KINDS[:3]
    )
    if not area:
        raise InputError("has no area")
    return Site(area, _positions(points, "the take-off point")[0], no_fly, boundary, name)


def _shapes(properties: _Record, geometry: _Record) -> Iterator[Shape]:
    for polygon in _parts(geometry, "Polygon"):
        rings = [_positions(ring, geometry.where) for ring in polygon]
        rings = [ring[:-1] if ring[:1] == ring[-1:] else ring for ring in rings]
        if min(map(len, rings), default=0) < 3:
            raise InputError(f"{geometry.where}: a polygon needs three vertices")
        yield Shape(rings[0], tuple(rings[1:]), properties.text("name"))


def _parts(geometry: _Record, form: str) -> list[list[Any]]:
    """The coordinates of each part. A GIS may have made a single geometry into a multiple one."""
    coordinates = geometry.get("coordinates")
    parts = {form: [coordinates], f"Multi{form}": coordinates}.get(geometry.text("type"))
    if not isinstance(parts, list) or not parts or not all(isinstance(part, list) for part in parts):
        raise InputError(f"{geometry.where}: must be a {form}")
    return parts


def _positions(pairs: Any, where: str) -> Ring:
    try:
        if all(abs(pair[0]) <= 180 and abs(pair[1]) <= 90 for pair in pairs):
            return tuple(LatLon(float(pair[1]), float(pair[0])) for pair in pairs)
    except (TypeError, LookupError):
        pass
    raise InputError(f"{where}: coordinates must be longitude and latitude on WGS84")


def _sorties(plan: Plan, features: list[_Feature]) -> tuple[Sortie, ...]:
    ids = count(1)
    sorties = [_sortie(plan, *feature, ids) for feature in sorted(features, key=_uav_and_number)]
    if all("return_alt_m" in properties for properties, _ in features):
        return tuple(sorties)
    top_m = max(vertex.alt_m for sortie in sorties for vertex in sortie.route)
    uavs = sorted({sortie.uav for sortie in sorties})
    step_m = VERTICAL_SEPARATION_M + _BAROMETER_M if len(uavs) > 1 else 0.0
    return tuple(replace(s, return_alt_m=top_m + step_m * (uavs.index(s.uav) + 1)) for s in sorties)


def _uav_and_number(feature: _Feature) -> tuple[int, int]:
    return feature[0].number("uav", 1, 65_535), feature[0].number("sortie", 1, 10**6)


def _sortie(plan: Plan, found: _Record, geometry: _Record, new_ids: Iterator[int]) -> Sortie:
    line, *more = _parts(geometry, "LineString")
    if more:
        raise InputError(f"{found.where}: a sortie must be one line")
    positions = _positions(line, found.where)
    size = len(positions)

    def on_each_leg(key: str, usual: float, least: float, most: float) -> list[float]:
        return found.numbers(key, least, most, size) if key in found else [usual] * size

    photos = found.numbers("photos", 0, size - 1)
    if any(a >= b for a, b in pairwise(photos)):
        raise InputError(f"{found.where}: photos must list vertices in rising order")
    ids = found.numbers("photo_ids", 0, 2**31, len(photos)) if "photo_ids" in found else new_ids
    photo_at = dict(zip(photos, ids, strict=False))
    route = map(
        Vertex,
        positions,
        found.numbers("alt_m", *_HEIGHTS_M, size),
        found.numbers("time_s", 0.0, 1e9, size),
        on_each_leg("speed_mps", plan.speed_mps, *RULES["speed_mps"]),
        on_each_leg("heading_deg", plan.grid_deg, *RULES["grid_deg"]),
        on_each_leg("pitch_deg", NADIR_DEG, NADIR_DEG, 0.0),
        map(photo_at.get, range(size)),
    )
    return_alt_m = found.number("return_alt_m", *_HEIGHTS_M) if "return_alt_m" in found else 0.0
    return Sortie(*_uav_and_number((found, geometry)), tuple(route), return_alt_m)


def _usual_altitude_m(plan: Plan) -> float:
    heights_m = [v.alt_m - s.pad.alt_m for s in plan.sorties for v in s.route if v.photo is not None]
    return float(np.median(heights_m)) if heights_m else plan.altitude_m


def _terrain(head: _Record | None) -> Terrain:
    found = _Record(head.get("terrain") if head else None, "the terrain")
    rows, columns = found.numbers("shape", 1, MAX_PIXELS, 2)
    a, b, c, d, e, f = found.numbers("to_pixel", -1e15, 1e15, 6)
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        packed = base64.b64decode(found.text("steps_cm"))
        data = zlib.decompressobj().decompress(packed, 4 * min(rows * columns, MAX_PIXELS) + 1)
        heights_cm = np.frombuffer(data, "<i4").cumsum().reshape(rows, columns)
        grid_m = np.where(heights_cm == NO_DATA_CM, np.nan, heights_cm / 100)
        terrain = Terrain(grid_m, str(found.get("crs")), (a, b, c, d, e, f))
        terrain.heights_m([0.0], [0.0])  # proves the CRS
    except (ValueError, zlib.error, pyproj.exceptions.ProjError) as error:
        raise InputError("its terrain is damaged; plan it again") from error
    return terrain


def _unpacked(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        try:
            return json.loads(value)
        except (RecursionError, ValueError):
            pass
    return value
