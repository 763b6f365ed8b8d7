"""Flown tracks, thinned to their bends so that hours of a large fleet stay light."""

import math
from dataclasses import dataclass

from rayscan.common.geo import LatLon, TangentPlane

_BEND_M = 0.7
_AIM_M = 2.0


@dataclass(frozen=True, slots=True)
class Mark:
    uav: int
    position: LatLon | None  # None lifts the pen: nothing is known until the next mark


@dataclass(slots=True)
class _Leg:
    plane: TangentPlane  # about its last mark
    last: LatLon
    aim: tuple[float, float] | None = None
    reached_m: float = 0.0


class Trails:
    """`marks` only grows. A trail goes on from its last mark straight to its UAV."""

    def __init__(self) -> None:
        self.marks: list[Mark] = []
        self._legs: dict[int, _Leg] = {}

    def extend(self, uav: int, position: LatLon) -> None:
        leg = self._legs.get(uav)
        if leg is None:
            self._mark(uav, position)
            return
        east, north = leg.plane.local(position)
        if leg.aim:
            along_m, aside_m = east * leg.aim[0] + north * leg.aim[1], east * leg.aim[1] - north * leg.aim[0]
            if abs(aside_m) > _BEND_M or along_m < leg.reached_m - _BEND_M:
                self._mark(uav, leg.last)
                self.extend(uav, position)
                return
            leg.reached_m = max(leg.reached_m, along_m)
        elif (range_m := math.hypot(east, north)) >= _AIM_M:
            leg.aim, leg.reached_m = (east / range_m, north / range_m), range_m
        leg.last = position

    def lift(self, uav: int) -> None:
        if leg := self._legs.pop(uav, None):
            self.marks += [Mark(uav, leg.last), Mark(uav, None)]

    def _mark(self, uav: int, position: LatLon) -> None:
        self._legs[uav] = _Leg(TangentPlane(position), position)
        self.marks.append(Mark(uav, position))
