"""Routes that the agent makes for itself: home early, or back to its sortie after the pilot had control."""

from dataclasses import replace
from itertools import pairwise

from rayscan.common.geo import LatLon, TangentPlane, distance_m
from rayscan.common.messages import Order
from rayscan.common.mission import waypoints
from rayscan.common.sortie import CLIMB_MPS, DESCENT_MPS, TOUCHDOWN_FROM_M, TOUCHDOWN_MPS, Route, Vertex
from rayscan.lower.detour import Point, Walls

_CORNER_S = 4.0
_ON_ROUTE_M = 3.0
_STRAY_M = 15.0  # how far past a corner a copter can come to rest


class Navigator:
    """It crosses at the UAV's own return level, where no other UAV cruises, and around the no-fly zones."""

    def __init__(self, order: Order) -> None:
        self._order = order
        self._plane = TangentPlane(order.sortie.pad.position)
        self._corners = [order.sortie.route[index] for index in waypoints(order.sortie.route)]
        self._walls = Walls(
            [[self._point(p) for p in ring] for ring in order.keep_out],
            [[self._point(p) for p in ring] for ring in order.keep_in],
        )

    def way_home(self, here: Vertex) -> Route:
        pad = replace(here, position=self._order.sortie.pad.position, alt_m=self._order.sortie.pad.alt_m)
        level_m = self._order.sortie.return_alt_m
        if level_m < here.alt_m and not self._is_on_sortie(here):
            level_m = here.alt_m  # its level is known to clear only the ground under its sortie
        route = self._crossing(here, pad, level_m)
        touchdown_s = TOUCHDOWN_FROM_M * (1 / TOUCHDOWN_MPS - 1 / DESCENT_MPS)
        return (*route[:-1], replace(route[-1], time_s=route[-1].time_s + touchdown_s))

    def way_back(self, here: Vertex, rest: Route) -> Route:
        """From `here` onto the first leg of `rest`, and along the remainder of it."""
        if self._is_on_leg(here, rest[0], rest[1]):
            joining = _timed([here, rest[1]], self._order.return_mps)
            rest = rest[1:]
        else:
            level_m = max(self._order.sortie.return_alt_m, here.alt_m, rest[0].alt_m)
            joining = self._crossing(here, replace(rest[0], photo=None), level_m)
        shift_s = joining[-1].time_s - rest[0].time_s
        return (*joining, *(replace(vertex, time_s=vertex.time_s + shift_s) for vertex in rest[1:]))

    def _is_on_sortie(self, here: Vertex) -> bool:
        return any(self._is_on_leg(here, a, b, _STRAY_M) for a, b in pairwise(self._corners))

    def _is_on_leg(self, here: Vertex, start: Vertex, end: Vertex, within_m: float = _ON_ROUTE_M) -> bool:
        point, a, b = (self._point(vertex.position) for vertex in (here, start, end))
        if abs(b - a) < _ON_ROUTE_M:
            return False
        share = min(max(((point - a) / (b - a)).real, 0.0), 1.0)
        above_m = here.alt_m - (start.alt_m + share * (end.alt_m - start.alt_m))
        return max(abs(a + share * (b - a) - point), abs(above_m)) < within_m

    def _crossing(self, here: Vertex, goal: Vertex, level_m: float) -> Route:
        start, end = self._point(here.position), self._point(goal.position)
        turns = self._walls.path(start, end)
        if turns is None:
            turns = self._along_sortie(start, end)
        positions = [here.position, *map(self._latlon, turns), goal.position]
        across = (replace(here, position=position, alt_m=level_m) for position in positions)
        return _timed([here, *across, goal], self._order.return_mps)

    def _along_sortie(self, start: Point, end: Point) -> list[Point]:
        """With no way between the coarse walls, the sortie's own legs are still known to be clear."""
        route = self._order.sortie.route
        points = [self._point(vertex.position) for vertex in route]
        first, last = (min(range(len(points)), key=lambda i: abs(points[i] - p)) for p in (start, end))
        kept = {first, last, *waypoints(route)}
        step = 1 if last >= first else -1
        return [points[i] for i in range(first, last + step, step) if i in kept]

    def _point(self, position: LatLon) -> Point:
        return complex(*self._plane.local(position))

    def _latlon(self, point: Point) -> LatLon:
        return self._plane.latlon(point.real, point.imag)


def _timed(vertices: list[Vertex], speed_mps: float) -> Route:
    route = [replace(vertices[0], time_s=0.0)]
    for a, b in pairwise(vertices):
        rise_m = b.alt_m - a.alt_m
        level_s = distance_m(a.position, b.position) / speed_mps
        moving_s = max(level_s, rise_m / CLIMB_MPS, -rise_m / DESCENT_MPS)
        route.append(replace(b, time_s=route[-1].time_s + moving_s + min(moving_s, _CORNER_S) + 0.1))
    return tuple(route)
