"""GeoJSON, with the `crs` member of its 2008 form. A plan file is GeoJSON too."""

import json
import re
from collections.abc import Iterator
from typing import Any

from rayscan.common.errors import InputError
from rayscan.upper.formats.readers.drawing import (
    MAX_NESTING,
    UNLABELLED,
    Drawing,
    Feature,
    Form,
    Label,
    check_size,
    label_of,
    points_of,
)

_FORMS = {"point": Form.POINT, "linestring": Form.LINE, "polygon": Form.POLYGON}


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        # In East Asian code pages, half of a character can be a backslash.
        advice = "save it as UTF-8" if "escape" in error.msg and not text.isascii() else "correct it"
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"is not valid JSON at {where}: {error.msg}; {advice}") from error
    except ValueError as error:
        raise InputError("has a number that is too long; export the file again") from error
    except RecursionError:
        check_size(nesting=MAX_NESTING + 1)


def read_geojson(document: Any) -> Drawing:
    if not isinstance(document, dict) or "type" not in document:
        raise InputError("is JSON, but neither GeoJSON nor a QGroundControl plan; export it as GeoJSON")
    try:
        if "rayscan" in document:  # a plan's routes are not outlines
            features = [each for each in features_of(_without_sorties(document)) if each.label.kind]
        else:
            features = list(features_of(document))
        return Drawing(tuple(features), _crs(document.get("crs")))
    except (TypeError, KeyError, AttributeError) as error:
        raise InputError("has a feature that is not laid out as GeoJSON; export the file again") from error


def features_of(node: Any, label: Label = UNLABELLED, depth: int = 0) -> Iterator[Feature]:
    """The points, lines and polygons in any GeoJSON object."""
    check_size(nesting=depth)
    if node is None:
        return
    kind = node["type"].lower()
    if kind == "feature":
        yield from features_of(node.get("geometry"), label_of(node.get("properties") or {}), depth + 1)
    elif kind in ("featurecollection", "geometrycollection"):
        members = node["features" if kind == "featurecollection" else "geometries"]
        check_size(features=len(members))
        for member in members:
            yield from features_of(member, label, depth + 1)
    elif form := _FORMS.get(kind.removeprefix("multi")):
        parts = node["coordinates"] if kind.startswith("multi") else [node["coordinates"]]
        check_size(features=len(parts))
        for part in filter(None, parts):
            paths = {Form.POINT: [[part]], Form.LINE: [part], Form.POLYGON: part}[form]
            yield Feature(form, tuple(points_of(path) for path in paths if path), label)
    else:
        raise InputError(
            f"has an object of type {node['type'][:40]!r}, which is not GeoJSON; export it as GeoJSON"
        )


def _without_sorties(plan: Any) -> Any:
    features = [each for each in plan["features"] if (each.get("properties") or {}).get("kind") != "sortie"]
    return {**plan, "features": features}


def _crs(member: Any) -> str | None:
    """Only an authority's code is taken: anything else could send PROJ to a file or a server."""
    if not member:
        return None
    properties = member.get("properties", {}) if isinstance(member, dict) else {"name": member}
    name = str(properties.get("name") or f"EPSG:{properties.get('code')}")[:200]
    found = re.search(r".*(EPSG|ESRI|OGC)\b.*\b(\d+|CRS\d\d)$", name.strip().upper())
    if not found:
        raise InputError(
            "names its CRS in a way that is not understood; remove `crs`, and give --crs EPSG:CODE"
        )
    return f"{found[1]}:{found[2]}"
