"""A route as an ArduCopter AUTO mission, with waypoints at corners only."""

import math
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.common.sortie import Route, Vertex

STRAIGHT_M = 0.15
"""A vertex this close to the line between two waypoints needs none of its own."""

_Point = tuple[float, float, float]


class Op(IntEnum):
    """The MAV_CMD values that missions and fences use."""

    WAYPOINT = 16
    LAND = 21
    TAKEOFF = 22
    YAW = 115
    SPEED = 178
    GIMBAL = 1000
    KEEP_IN = 5001
    KEEP_OUT = 5002


@dataclass(frozen=True, slots=True)
class Item:
    """One mission item. Heights are above home, which is the pad."""

    op: int
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    position: LatLon | None = None
    alt_m: float = 0.0
    vertex: int = 0  # the route's vertex that the copter is bound for while this item runs


def waypoints(route: Route) -> list[int]:
    """The indices of the route's ends, its corners, and the vertices after which a setting changes."""
    plane = TangentPlane(route[0].position)
    points = [(*plane.local(vertex.position), vertex.alt_m) for vertex in route]
    last = len(route) - 1
    forced = {0, min(1, last), max(last - 1, 0), last}
    for i in range(1, last):
        if _settings(route[i]) != _settings(route[i + 1]) or _off_line_m(*points[i - 1 : i + 2]) > STRAIGHT_M:
            forced.add(i)
    kept = sorted(forced)
    # Small bends can add up, so split each span at its worst vertex until all of them lie on a leg.
    spans = list(pairwise(kept))
    while spans:
        first, final = spans.pop()
        offsets = ((_off_line_m(points[first], points[i], points[final]), i) for i in range(first + 1, final))
        off_m, worst = max(offsets, default=(0.0, first))
        if off_m > STRAIGHT_M:
            kept.append(worst)
            spans += [(first, worst), (worst, final)]
    return sorted(kept)


def build_mission(route: Route, *, airborne: bool = False) -> list[Item]:
    """Home, take-off, the waypoints with their settings, and the landing on the route's last vertex.

    An `airborne` route starts where the copter hovers, so it has no take-off.
    """
    pad = route[-1]
    items = [Item(Op.WAYPOINT, position=pad.position)]
    flown: Vertex | None = None
    for index in waypoints(route)[1:-1]:
        vertex = route[index]
        alt_m = vertex.alt_m - pad.alt_m
        if index == 1 and not airborne:
            items.append(Item(Op.TAKEOFF, position=vertex.position, alt_m=alt_m, vertex=index))
            continue
        items += settings_items(vertex, flown, index)
        items.append(Item(Op.WAYPOINT, position=vertex.position, alt_m=alt_m, vertex=index))
        flown = vertex
    return [*items, Item(Op.LAND, position=pad.position, vertex=len(route) - 1)]


def settings_items(vertex: Vertex, before: Vertex | None = None, index: int = 0) -> list[Item]:
    """The items that set what the leg to `vertex` needs and the leg `before` did not have.

    The yaw comes last, because it is a condition: items after it would wait for the turn.
    """
    items = []
    if before is None or before.speed_mps != vertex.speed_mps:
        items.append(Item(Op.SPEED, (1.0, vertex.speed_mps, -1.0, 0.0), vertex=index))
    if before is None or before.pitch_deg != vertex.pitch_deg:
        items.append(Item(Op.GIMBAL, (vertex.pitch_deg, 0.0, 0.0, 0.0), vertex=index))
    if before is None or before.heading_deg != vertex.heading_deg:
        items.append(Item(Op.YAW, (vertex.heading_deg % 360, 0.0, 0.0, 0.0), vertex=index))
    return items


def _settings(vertex: Vertex) -> tuple[float, float, float]:
    return vertex.speed_mps, vertex.heading_deg, vertex.pitch_deg


def _off_line_m(start: _Point, point: _Point, end: _Point) -> float:
    """The distance from `point` to the segment, so that a reversal counts as a corner."""
    leg = [b - a for a, b in zip(start, end, strict=True)]
    length2 = sum(step * step for step in leg)
    along = sum((p - a) * step for a, p, step in zip(start, point, leg, strict=True))
    share = min(max(along / length2, 0.0), 1.0) if length2 else 0.0
    return math.dist(point, [a + share * step for a, step in zip(start, leg, strict=True)])
