"""A mission as other ground stations load it: QGroundControl's `.plan`, and `QGC WPL 110`."""

import json
from typing import Any

from rayscan.common.mission import Item
from rayscan.common.sortie import Sortie
from rayscan.upper.formats.export.fences import fences_for
from rayscan.upper.formats.export.mission import photo_mission
from rayscan.upper.planning.plan import Plan

_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME = 0, 2, 3  # MAV_FRAME
_ARDUPILOT, _QUADCOPTER = 3, 2
_RELATIVE = 1  # QGroundControl's altitude mode


def qgc_text(plan: Plan, sortie: Sortie) -> str:
    _, *items = photo_mission(plan, sortie)
    fences = fences_for(plan, sortie)
    polygons = [
        {"version": 1, "inclusion": inclusion, "polygon": [[point.lat, point.lon] for point in ring]}
        for inclusion, rings in ((True, fences.keep_in), (False, fences.keep_out))
        for ring in rings
    ]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "rayscan",
        "mission": {
            "version": 2,
            "firmwareType": _ARDUPILOT,
            "vehicleType": _QUADCOPTER,
            "globalPlanAltitudeMode": _RELATIVE,
            "cruiseSpeed": plan.speed_mps,
            "hoverSpeed": plan.speed_mps,
            "plannedHomePosition": _home(plan, sortie),
            "items": [_simple_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": {"version": 2, "polygons": polygons, "circles": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def wpl_text(plan: Plan, sortie: Sortie) -> str:
    home, *items = photo_mission(plan, sortie)
    rows = [(1, _ABOVE_SEA, home.op, [*home.params, *_home(plan, sortie)])]
    rows += [(0, _ABOVE_HOME, item.op, _params(item)) for item in items]
    lines = [
        "\t".join([f"{number}", f"{current}", f"{frame}", f"{op:d}", *(f"{p:.8f}" for p in params), "1"])
        for number, (current, frame, op, params) in enumerate(rows)
    ]
    return "\n".join(["QGC WPL 110", *lines, ""])


def _home(plan: Plan, sortie: Sortie) -> list[float]:
    """Its height only places the picture: the autopilot sets home where it arms."""
    pad = sortie.pad.position
    return [pad.lat, pad.lon, round(plan.terrain.height_m(pad), 2) if plan.terrain else 0.0]


def _simple_item(number: int, item: Item) -> dict[str, Any]:
    heights = {"Altitude": item.alt_m, "AltitudeMode": _RELATIVE, "AMSLAltAboveTerrain": None}
    return {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": int(item.op),
        "frame": _ABOVE_HOME if item.position else _NO_POSITION,
        "params": _params(item),
        "autoContinue": True,
        **(heights if item.position else {}),
    }


def _params(item: Item) -> list[float]:
    place = (item.position.lat, item.position.lon) if item.position else (0.0, 0.0)
    return [*item.params, *place, item.alt_m]
