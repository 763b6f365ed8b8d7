"""How near the UAVs truly came to each other and to the ground."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import combinations

from rayscan.common.geo import TangentPlane
from rayscan.sim.autopilot import Pad, Truth, World

PAD_RADIUS_M = 10.0
"""Within this of its pad a UAV is taking off or landing, and meant to be near the ground."""

_EVERY_S = 0.2

_Point = tuple[float, float, float]


class Margins:
    """Samples all UAVs at the same instants, and takes each to fly straight from one to the next."""

    def __init__(self, pads: Sequence[Pad], world: World) -> None:
        self.separation_m: float | None = None
        self.ground_clearance_m: float | None = None
        self._plane = TangentPlane(pads[0].position)
        self._pads = {pad.uav: pad for pad in pads}
        self._pad_points = {pad.uav: self._plane.local(pad.position) for pad in pads}
        self._ground = world.ground
        self._tracks: dict[int, deque[Truth]] = {pad.uav: deque() for pad in pads}
        self._before: dict[int, _Point] = {}
        self._next_s = 0.0

    def record(self, uav: int, truths: Iterable[Truth]) -> None:
        self._tracks[uav].extend(truths)

    def measure_until(self, time_s: float) -> None:
        """Every UAV that is switched on has been recorded up to `time_s`."""
        while self._next_s <= time_s:
            points = {uav: point for uav in self._tracks if (point := self._sample(uav))}
            for a, b in combinations(points, 2):
                now = _between(points[a], points[b])
                known = a in self._before and b in self._before
                then = _between(self._before[a], self._before[b]) if known else now
                self.separation_m = _least(self.separation_m, _nearest_m(then, now))
            self._before = points
            self._next_s += _EVERY_S

    def _sample(self, uav: int) -> _Point | None:
        track = self._tracks[uav]
        while len(track) > 1 and track[1].time_s < self._next_s:
            track.popleft()
        if len(track) < 2 or not (track[0].airborne and track[1].airborne):
            return None
        before, after = track[0], track[1]
        share = (self._next_s - before.time_s) / (after.time_s - before.time_s or 1.0)
        first, last = ((*self._plane.local(truth.position), truth.amsl_m) for truth in (before, after))
        east, north, amsl_m = (a + share * (b - a) for a, b in zip(first, last, strict=True))
        if after.mode != "LAND" and math.dist((east, north), self._pad_points[uav]) > PAD_RADIUS_M:
            ground_m = self._ground(after.position) if self._ground else self._pads[uav].amsl_m
            if math.isfinite(ground_m):
                self.ground_clearance_m = _least(self.ground_clearance_m, after.amsl_m - ground_m)
        return east, north, amsl_m


def _least(so_far: float | None, value: float) -> float:
    return value if so_far is None else min(so_far, value)


def _between(a: _Point, b: _Point) -> _Point:
    return b[0] - a[0], b[1] - a[1], b[2] - a[2]


def _nearest_m(start: _Point, end: _Point) -> float:
    """How near the segment comes to the origin."""
    step = _between(start, end)
    length2 = sum(part * part for part in step)
    share = min(max(-sum(a * b for a, b in zip(start, step, strict=True)) / length2, 0), 1) if length2 else 0
    return math.hypot(*(a + share * b for a, b in zip(start, step, strict=True)))
