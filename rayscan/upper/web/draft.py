"""What the operator has drawn and chosen, before it is a plan."""

import dataclasses
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from rayscan.common.errors import InputError
from rayscan.common.geo import Ring
from rayscan.common.text import printable
from rayscan.upper.formats.area import hectares
from rayscan.upper.planning.camera import CAMERAS
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.site import Shape, Site
from rayscan.upper.planning.terrain import Terrain
from rayscan.upper.web.wire import expect, is_number, position

Choice = float | str
KINDS = ("area", "no_fly", "boundary")

DEFAULTS = {
    each.name: each.default
    for each in dataclasses.fields(Settings)
    if each.name not in ("takeoff", "spacing_m")  # the map gives the one, and the overlaps the other
}
_WORDS = ("camera", "method", "objective")


@dataclass(frozen=True, slots=True)
class Dem:
    path: Path
    unit: Literal["m", "ft"] | None = None  # of its heights, where the file does not say


@dataclass(frozen=True, slots=True)
class Draft:
    site: Site = field(default=Site(()))
    choices: Mapping[str, Choice] = field(default_factory=dict)  # of `Settings`; they may be out of range
    ground: Dem | Terrain | None = None  # an opened plan holds its own terrain

    @property
    def settings(self) -> Settings:
        return Settings(**self.choices)  # type: ignore[arg-type]

    def choosing(self, changes: Mapping[str, Any]) -> "Draft":
        """None takes a choice back to its default."""
        for name, value in changes.items():
            fits = isinstance(value, str) if name in _WORDS else is_number(value)
            if name not in DEFAULTS or not (fits or value is None):
                raise InputError(f"{printable(name)[:40]} cannot be set to that; reload the page")
        choices = {**self.choices, **changes}
        return replace(self, choices={k: v for k, v in choices.items() if v not in (None, DEFAULTS[k])})


@dataclass(frozen=True, slots=True)
class Preview:
    """What the choices come to, before any planning."""

    height_m: float
    gsd_cm: float | None
    spacing_m: tuple[float, float]
    photos: int  # roughly


def describe(draft: Draft) -> dict[str, object]:
    """The draft, less its site, which may be large."""
    area_ha, preview, problem = hectares(draft.site.area), None, ""
    try:
        settings = draft.settings
    except InputError as error:
        problem = str(error)
    else:
        height_m, optics = settings.height_m, settings.optics
        photos = round(area_ha * 1e4 / math.prod(settings.cell_m)) * (2 if settings.oblique_deg else 1)
        preview = Preview(height_m, optics.gsd_m(height_m) * 100 if optics else None, settings.cell_m, photos)
    ground = draft.ground
    return {
        "choices": draft.choices,
        "terrain": ground.path.name if isinstance(ground, Dem) else "from the opened plan" if ground else "",
        "dem_unit": (ground.unit or "") if isinstance(ground, Dem) else None,
        "area_ha": area_ha,
        "preview": preview,
        "problem": problem,
    }


def site_from(drawing: dict[str, Any]) -> Site:
    """The inverse of encoding a `Site`."""

    def ring(points: object) -> Ring:
        if len(corners := expect(points, list, "an outline")) < 3:
            raise InputError("an outline needs at least three corners")
        return tuple(map(position, corners))

    def shape(drawn: object) -> Shape:
        parts = expect(drawn, dict, "a shape")
        holes = tuple(map(ring, expect(parts.get("holes", []), list, "a shape's holes")))
        return Shape(ring(parts.get("outline")), holes, _name(parts))

    area, no_fly, boundary = (tuple(map(shape, expect(drawing.get(k, []), list, k))) for k in KINDS)
    takeoff = None if drawing.get("takeoff") is None else position(drawing["takeoff"])
    return Site(area, takeoff, no_fly, boundary, _name(drawing))


def _name(parts: dict[str, Any]) -> str:
    return printable(expect(parts.get("name", ""), str, "a name"))[:200]


def site_geojson(site: Site) -> str:
    def feature(form: str, coordinates: object, **properties: str) -> object:
        geometry = {"type": form, "coordinates": coordinates}
        return {"type": "Feature", "properties": properties, "geometry": geometry}

    def rings(shape: Shape) -> object:
        return [[[p.lon, p.lat] for p in (*ring, ring[0])] for ring in (shape.outline, *shape.holes)]

    features = [
        feature("Polygon", rings(shape), kind=kind, name=shape.name)
        for kind in KINDS
        for shape in getattr(site, kind)
    ]
    if site.takeoff:
        features.append(feature("Point", [site.takeoff.lon, site.takeoff.lat], kind="takeoff"))
    return json.dumps({"type": "FeatureCollection", "features": features})


def draft_of(plan: Plan) -> Draft:
    """The choices that a plan file tells of, so that it can be altered and planned again."""
    (along_m, across_m), (short_m, long_m) = plan.spacing_m, plan.footprint_m
    kept = ("altitude_m", "speed_mps", "clearance_m", "separation_m", "wind_mps", "wind_from_deg")
    kept_too = ("airspeed_mps", "max_items", "method", "seed")
    tilt_deg = max(vertex.pitch_deg + 90 for sortie in plan.sorties for vertex in sortie.route)
    choices = {name: getattr(plan, name) for name in (*kept, *kept_too)} | {
        "uavs": len(plan.uavs),
        "overlap_pct": round(100 - 100 * along_m / short_m, 2),
        "side_overlap_pct": round(100 - 100 * across_m / long_m, 2),
        "endurance_min": plan.endurance_s / 60,
        "swap_min": plan.swap_s / 60,
        "ceiling_m": plan.ceiling_m or None,
        "min_height_m": plan.min_height_m if plan.terrain and plan.min_height_m else None,
        "height_tolerance_pct": round(plan.height_tolerance * 100, 2),
        "oblique_deg": tilt_deg or None,
    }
    return Draft(plan.site, ground=plan.terrain).choosing(choices | _optics(plan))


def _optics(plan: Plan) -> dict[str, Choice]:
    """A plan keeps only its camera's footprint. One that no preset gives becomes a field of view."""
    for name, camera in CAMERAS.items():
        if math.dist(camera.footprint_m(plan.altitude_m), plan.footprint_m) < 0.05:
            return {"camera": name}
    short_m = plan.footprint_m[0]
    return {
        "fov_deg": round(math.degrees(2 * math.atan(short_m / 2 / plan.altitude_m)), 2),
        "side_overlap_pct": max(round(100 - 100 * plan.spacing_m[1] / short_m, 2), 0.0),
    }
