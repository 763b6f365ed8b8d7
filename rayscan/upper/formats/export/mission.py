"""A sortie as a mission that needs no Pi: the agent's waypoints, with the camera's triggers between them."""

import math
from itertools import pairwise

from rayscan.common.geo import LatLon
from rayscan.common.mission import Item, Op, settings_items, waypoints
from rayscan.common.sortie import Route, Sortie, Vertex
from rayscan.upper.formats.export.triggers import CORNER_M, SHOT, STOP, leg_triggers
from rayscan.upper.planning.plan import Plan

_AIM_S = 5.0  # for half a turn at ArduCopter's default rate, and for the gimbal
_STOPPED_M = 0.7  # the nearest gate that a copter is sure to pass when it stops at the waypoint
_DEGREE_M = 111_318.845  # on ArduPilot's Earth, which is a sphere


def photo_mission(plan: Plan, sortie: Sortie) -> list[Item]:
    """Home comes first. The lean form is used only where the other exceeds the plan's limit."""
    items = _mission(sortie.route, lean=False)
    return _mission(sortie.route, lean=True) if 0 < plan.max_items < len(items) else items


def _mission(route: Route, lean: bool) -> list[Item]:
    pad = route[0]

    def flying(op: Op, index: int, hold_s: int = 0) -> Item:
        return Item(op, (hold_s, 0, 0, 0), route[index].position, round(route[index].alt_m - pad.alt_m, 2))

    # An interrupted flight leaves the distance trigger on.
    items = [flying(Op.WAYPOINT, 0), flying(Op.TAKEOFF, 1), STOP]
    before: Vertex | None = None
    owed = 0  # photos to take at the waypoint just added
    for start, end in pairwise(_stops(route)):
        length_m, *to_go_m = _to_go_m(route, start, end)
        gated_m, late, hold_s = _settle(to_go_m, route[end])
        if _turns(before, route[end]) and route[end].photo is not None:
            hold_s = max(math.ceil(_AIM_S - route[end].time_s + route[start].time_s), 0)
        triggers = leg_triggers(
            [length_m] * bool(owed) + gated_m, route[end].speed_mps, from_corner=bool(owed), lean=lean
        )
        at_corner = [SHOT] * (owed - 1) + triggers[: bool(owed)]
        items += [*at_corner, *settings_items(route[end], before), *triggers[bool(owed) :]]
        items.append(flying(Op.WAYPOINT, end, hold_s))
        before, owed = route[end], late + (route[end].photo is not None)
    return [*items, *[SHOT] * owed, flying(Op.LAND, 0)]


def _stops(route: Route) -> list[int]:
    """The top of the climb, then each waypoint.

    A turn holds back the items behind it, so the first photo after one gets a waypoint of its own.
    """
    stops = [1, 1] if route[1].photo is not None else [1]
    for end in waypoints(route)[2:-1]:
        if _turns(route[stops[-1]] if len(stops) > 1 else None, route[end]):
            stops += [i for i in range(stops[-1] + 1, end) if route[i].photo is not None][:1]
        stops.append(end)
    return stops


def _turns(before: Vertex | None, vertex: Vertex) -> bool:
    return before is None or (before.heading_deg, before.pitch_deg) != (vertex.heading_deg, vertex.pitch_deg)


def _settle(to_go_m: list[float], end: Vertex) -> tuple[list[float], int, int]:
    """The photos to gate, how many are taken at the waypoint instead, and the seconds to hold there.

    A gate inside the corner may never open, unless the copter stops at the waypoint.
    """
    inside = sum(each < CORNER_M for each in to_go_m)
    if inside <= (end.photo is None):
        return to_go_m[: len(to_go_m) - inside], inside, 0
    gated_m = [each for each in to_go_m if each >= _STOPPED_M]
    return gated_m, len(to_go_m) - len(gated_m), 1


def _to_go_m(route: Route, start: int, end: int) -> list[float]:
    """From the leg's start, and from each photo between its ends, to its end."""
    places = [route[start], *(vertex for vertex in route[start + 1 : end] if vertex.photo is not None)]
    goal = _as_flown(route[0].position, route[end].position)
    return [math.dist(_as_flown(route[0].position, vertex.position), goal) for vertex in places]


def _as_flown(origin: LatLon, point: LatLon) -> tuple[float, float]:
    """Metres as the autopilot counts them. They differ from true ones by up to 0.7%: 3.5 m on a long line."""
    east_deg = (point.lon - origin.lon + 180) % 360 - 180
    shrink = max(math.cos(math.radians((point.lat + origin.lat) / 2)), 0.01)
    return east_deg * shrink * _DEGREE_M, (point.lat - origin.lat) * _DEGREE_M
