"""A QGroundControl plan: its surveys' polygons, its home and its fences."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyproj
import shapely

from rayscan.common.errors import InputError
from rayscan.upper.formats.readers.drawing import (
    WGS84,
    Drawing,
    Feature,
    Form,
    Kind,
    Label,
    Points,
    check_size,
    counted,
    points_of,
)
from rayscan.upper.formats.readers.outlines import Flat, patches_of, polygons_in

_CIRCLE_SIDES = 24


def read_qgc(plan: Any) -> Drawing:
    try:
        mission, fence = plan.get("mission") or {}, plan.get("geoFence") or {}
        patterns = [item for item in mission.get("items", ()) if item.get("type") == "ComplexItem"]
        surveys = [item for item in patterns if item["complexItemType"].lower() == "survey"]
        features = [
            Feature(Form.POLYGON, (_lonlat(item["polygon"]),), Label(kind=Kind.AREA)) for item in surveys
        ]
        home = mission.get("plannedHomePosition")
        if isinstance(home, dict):  # the first version of the format
            home = home["coordinate"]
        if home and any(home[:2]):  # QGroundControl leaves zeros or nulls until a home is set
            features.append(Feature(Form.POINT, (_lonlat([home]),), Label(kind=Kind.TAKEOFF)))
        fences = list(_fences(fence))
    except (TypeError, LookupError, AttributeError) as error:
        raise InputError(
            "is not laid out as a QGroundControl plan; save it again from QGroundControl"
        ) from error
    features += [each for each in fences if each.label.kind is Kind.NO_FLY]
    features += _common_ground([each for each in fences if each.label.kind is Kind.BOUNDARY])
    others = len(patterns) - len(surveys)
    notes = (f"left out {counted(others, 'pattern')} other than surveys",) if others else ()
    return Drawing(tuple(features), WGS84, notes=notes)


def _fences(fence: Any) -> Iterator[Feature]:
    if fence.get("polygon"):  # the first version had one fence, which kept the vehicle in
        yield Feature(Form.POLYGON, (_lonlat(fence["polygon"]),), Label(kind=Kind.BOUNDARY))
    entries = (*fence.get("polygons", ()), *fence.get("circles", ()))
    check_size(features=len(entries))
    for entry in entries:
        keeps_in = bool(entry["inclusion"])
        ring = _circle(entry["circle"], keeps_in) if "circle" in entry else _lonlat(entry["polygon"])
        yield Feature(Form.POLYGON, (ring,), Label(kind=Kind.BOUNDARY if keeps_in else Kind.NO_FLY))


def _circle(circle: Any, keeps_in: bool) -> Points:
    """A polygon on the circle's safe side: within a boundary, or around a zone."""
    radius_m = circle["radius"] / (1 if keeps_in else np.cos(np.pi / _CIRCLE_SIDES))
    lon, lat = np.repeat(_lonlat([circle["center"]]), _CIRCLE_SIDES, axis=0).T
    bearings = np.linspace(0, 360, _CIRCLE_SIDES, endpoint=False)
    return np.column_stack(
        pyproj.Geod(ellps="WGS84").fwd(lon, lat, bearings, np.full(len(lon), radius_m))[:2]
    )


def _common_ground(fences: list[Feature]) -> list[Feature]:
    """By default ArduCopter keeps inside every inclusion fence at once."""
    if len(fences) < 2:
        return fences
    flat = Flat(fences)
    inside = shapely.intersection_all([patch.polygon for patch in patches_of(fences, flat, False, [])])
    if not (parts := polygons_in(inside)):
        raise InputError("its inclusion fences share no ground; keep one of them")
    rings = (flat.degrees(shapely.get_coordinates(part.exterior)) for part in parts)
    return [Feature(Form.POLYGON, (ring,), Label(kind=Kind.BOUNDARY)) for ring in rings]


def _lonlat(positions: Any) -> Points:
    if not positions:
        raise InputError("has a survey or a fence with no corners; draw it or delete it")
    return points_of(positions)[:, ::-1]
