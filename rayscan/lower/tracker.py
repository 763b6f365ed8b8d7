"""Where the copter is on its route, and which photo is due."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Collection
from itertools import accumulate, pairwise

from rayscan.common.geo import TangentPlane
from rayscan.common.mission import build_mission
from rayscan.common.sortie import Route
from rayscan.lower.signals import Sensed

_LEAD_S = 0.08  # half the time between positions, and the trigger's way to the camera
_CORNER_M = 2.5  # ArduCopter cuts a corner by up to its waypoint radius, 2 m by default
_MOVING_MPS = 0.05


class Tracker:
    """Follows one route. A photo is due at the copter's closest approach, which holds in corners too."""

    def __init__(self, route: Route, *, airborne: bool, tolerance_m: float, taken: Collection[int]) -> None:
        self._route = route
        self._tolerance_m = tolerance_m
        self._plane = TangentPlane(route[-1].position)
        self._points = [(*self._plane.local(v.position), v.alt_m - route[-1].alt_m) for v in route]
        self._along_m = [0.0, *accumulate(math.dist(a, b) for a, b in pairwise(self._points))]
        self._vertex_of_item = [item.vertex for item in build_mission(route, airborne=airborne)]
        self._waypoints = sorted({0, *self._vertex_of_item})
        self._waiting = deque(i for i, v in enumerate(route) if v.photo is not None and v.photo not in taken)
        self._flown_m = 0.0
        self.bound = self._waypoints[1]  # the waypoint that it is flying to

    @property
    def passed(self) -> int:
        """The last vertex reached."""
        return min(bisect_right(self._along_m, self._flown_m), len(self._route) - 1) - 1

    @property
    def progress_s(self) -> float:
        i = self.passed
        span_m = self._along_m[i + 1] - self._along_m[i]
        share = (self._flown_m - self._along_m[i]) / span_m if span_m else 0.0
        before, after = self._route[i].time_s, self._route[i + 1].time_s
        return before + share * (after - before) - self._route[0].time_s

    @property
    def remaining_s(self) -> float:
        return self._route[-1].time_s - self._route[0].time_s - self.progress_s

    @property
    def landing(self) -> bool:
        return self.bound == len(self._route) - 1

    def follow(self, sensed: Sensed) -> int | None:
        """Take in a new position, and return the id of the photo to take now, if there is one."""
        if sensed.position is None:
            return None
        here = (*self._plane.local(sensed.position), sensed.alt_m)
        if sensed.item < len(self._vertex_of_item):
            self.bound = max(self.bound, self._vertex_of_item[sensed.item])
        origin = self._waypoints[bisect_left(self._waypoints, self.bound) - 1]
        start, end = self._points[origin], self._points[self.bound]
        length_m = math.dist(start, end)
        along_m = sum((h - a) * (b - a) for h, a, b in zip(here, start, end, strict=True)) / (length_m or 1.0)
        span_m = self._along_m[self.bound] - self._along_m[origin]
        self._flown_m = self._along_m[origin] + min(max(along_m, 0.0), span_m)

        velocity = (sensed.east_mps, sensed.north_mps, sensed.up_mps)
        ahead = [h + v * _LEAD_S for h, v in zip(here, velocity, strict=True)]
        while self._waiting:
            vertex = self._waiting[0]
            point = self._points[vertex]
            off_m = math.dist(ahead, point)
            receding = sum((a - p) * v for a, p, v in zip(ahead, point, velocity, strict=True)) >= 0
            moving = math.hypot(*velocity) > _MOVING_MPS
            closest = vertex <= self.bound and off_m <= _CORNER_M and receding and moving
            if not closest and self._flown_m < self._along_m[vertex]:
                break
            self._waiting.popleft()
            if off_m <= self._tolerance_m:
                return self._route[vertex].photo
        return None
