"""The plan file: GeoJSON that any GIS opens. It is flown, so reading it checks everything."""

import base64
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from rayscan.common.errors import InputError
from rayscan.common.files import write_whole
from rayscan.common.geo import Ring
from rayscan.common.sortie import NADIR_DEG, Sortie
from rayscan.common.text import read_text
from rayscan.upper.formats.plan_reader import FORMAT, NO_DATA_CM, RULES, parse_plan
from rayscan.upper.planning.check import check_plan
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.site import Shape
from rayscan.upper.planning.terrain import Terrain


def read_plan(path: Path | str) -> Plan:
    return plan_from_text(read_text(Path(path)), str(path))


def write_plan(plan: Plan, path: Path | str) -> None:
    write_whole(Path(path), plan_to_text(plan))


def plan_from_text(text: str, source: str) -> Plan:
    """The plan in `text`, if it is well formed and safe. Errors begin with `source`."""
    try:
        plan = parse_plan(text)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    try:
        check_plan(plan)
    except InputError as error:
        raise InputError(f"{source}: is not safe to fly: {error}; plan it again") from error
    return plan


def plan_to_text(plan: Plan) -> str:
    """One feature on each line."""
    head = _head(plan)
    # A GIS drops members that it does not know, so the take-off point carries the head too.
    spare = head | ({"terrain": _terrain(plan.terrain)} if plan.terrain else {})
    site = plan.site
    features = [
        *(_shape("area", shape) for shape in site.area),
        *(_shape("no_fly", shape) for shape in site.no_fly),
        *(_shape("boundary", shape) for shape in site.boundary),
        _feature("Point", [plan.takeoff.lon, plan.takeoff.lat], {"kind": "takeoff", "rayscan": spare}),
        *(_sortie(plan, sortie) for sortie in plan.sorties),
    ]
    lines = ",\n".join(map(_json, features))
    return f'{{"type":"FeatureCollection",\n"rayscan":{_json(head)},\n"features":[\n{lines}\n]}}\n'


def _head(plan: Plan) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "spacing_m": list(map(float, plan.spacing_m)),
        "footprint_m": list(map(float, plan.footprint_m)),
        **{name: type(least)(getattr(plan, name)) for name, (least, _) in RULES.items()},
        "method": plan.method,
        "name": plan.site.name,
        "notes": plan.notes,
        "has_terrain": plan.terrain is not None,
    }


def _terrain(terrain: Terrain) -> dict[str, Any]:
    """Centimetres, each as its step from the one before, which compresses well."""
    heights_cm = np.nan_to_num(np.round(terrain.grid_m * 100), nan=NO_DATA_CM).astype("<i4").ravel()
    steps = np.diff(heights_cm, prepend=0).astype("<i4")
    return {
        "crs": terrain.crs,
        "to_pixel": terrain.to_pixel,
        "shape": terrain.grid_m.shape,
        "steps_cm": base64.b64encode(zlib.compress(steps.tobytes())).decode(),
    }


def _shape(kind: str, shape: Shape) -> dict[str, Any]:
    def closed(ring: Ring) -> list[list[float]]:
        return [[point.lon, point.lat] for point in (*ring, ring[0])]

    rings = [closed(ring) for ring in (shape.outline, *shape.holes)]
    return _feature("Polygon", rings, {"kind": kind, "name": shape.name})


def _sortie(plan: Plan, sortie: Sortie) -> dict[str, Any]:
    route = sortie.route
    properties = {
        "kind": "sortie",
        "uav": sortie.uav,
        "sortie": sortie.number,
        "return_alt_m": float(sortie.return_alt_m),
        "alt_m": [float(vertex.alt_m) for vertex in route],
        "time_s": [float(vertex.time_s) for vertex in route],
        "photos": [index for index, vertex in enumerate(route) if vertex.photo is not None],
        "photo_ids": sortie.photos,
    }
    for name, usual in (
        ("speed_mps", plan.speed_mps),
        ("heading_deg", plan.grid_deg),
        ("pitch_deg", NADIR_DEG),
    ):
        values = [float(getattr(vertex, name)) for vertex in route]
        if set(values) != {usual}:
            properties[name] = values
    return _feature("LineString", [[v.position.lon, v.position.lat] for v in route], properties)


def _feature(form: str, coordinates: object, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": form, "coordinates": coordinates},
    }


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
