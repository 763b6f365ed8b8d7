"""S-curve legs. Each runs from rest to rest, and a corner is two of them overlapping in time."""

import math
from dataclasses import dataclass

from rayscan.sim.copter.vector import Vector

JERK_MPS3 = 1.0
_SNAP_S = 0.3  # how long the jerk takes to build up
CLIMB_ACCEL_MPS2 = 1.0


@dataclass(frozen=True, slots=True)
class Limits:
    speed_mps: float
    up_mps: float
    down_mps: float
    accel_mps2: float
    radius_m: float  # how near a waypoint the corner must pass


@dataclass(slots=True)
class Target:
    """Where the copter should be, and how that point is moving."""

    position: Vector
    velocity: Vector
    accel: Vector

    def __add__(self, other: "Target") -> "Target":
        return Target(
            self.position + other.position, self.velocity + other.velocity, self.accel + other.accel
        )


def at_rest(position: Vector) -> Target:
    return Target(position, Vector(), Vector())


class _Ramp:
    """A change of speed whose acceleration rises, holds and falls."""

    def __init__(self, change_mps: float, accel_mps2: float, start_s: float = 0.0) -> None:
        size = max(abs(change_mps), 1e-9)
        peak_mps2 = min(accel_mps2, JERK_MPS3 * (math.sqrt(_SNAP_S**2 + 4 * size / JERK_MPS3) - _SNAP_S) / 2)
        self.change_mps, self.start_s = change_mps, start_s
        self.rise_s = peak_mps2 / JERK_MPS3 + _SNAP_S
        self.duration_s = size / peak_mps2 + self.rise_s
        self._jerk = math.copysign(peak_mps2, change_mps) / self.rise_s

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def at(self, time_s: float) -> tuple[float, float, float]:
        """The distance, speed and acceleration that it has added."""
        time_s -= self.start_s
        if time_s >= self.duration_s:
            return self.change_mps * (time_s - self.duration_s / 2), self.change_mps, 0.0
        distance = speed = accel = 0.0
        for kink_s, sign in ((0.0, 1), (self.rise_s, -1), (self.duration_s - self.rise_s, -1)):
            if (since_s := time_s - kink_s) > 0:
                gained = sign * self._jerk * since_s
                distance += gained * since_s**2 / 6
                speed += gained * since_s / 2
                accel += gained
        return distance, speed, accel


class Leg:
    """A straight line, flown as fast as the limits allow."""

    def __init__(self, start: Vector, end: Vector, limits: Limits) -> None:
        self.start, self.end = start, end
        self.elapsed_s = 0.0
        self._length_m = abs(end - start)
        self.direction = (end - start) * (1 / self._length_m) if self._length_m else Vector(1j)
        self._accel_mps2 = self._along(limits.accel_mps2, CLIMB_ACCEL_MPS2, CLIMB_ACCEL_MPS2)
        self._ramps: list[_Ramp] = []
        self.top_mps = 0.0
        self.set_limits(limits)

    @property
    def remaining_s(self) -> float:
        return max(self._ramps[-1].end_s - self.elapsed_s, 0.0)

    def set_limits(self, limits: Limits) -> None:
        """Change speed as soon as the ramp under way allows, and as far as the distance left does."""
        top_mps = self._along(limits.speed_mps, limits.up_mps, limits.down_mps)
        if top_mps == self.top_mps:
            return
        self.top_mps = top_mps
        if not self._ramps or self.elapsed_s < self._ramps[0].rise_s / 2:
            self._ramps = self._plan([], 0.0) or []
        elif self.elapsed_s < self._ramps[-1].start_s:
            kept = [ramp for ramp in self._ramps[:-1] if ramp.start_s <= self.elapsed_s]
            self._ramps = self._plan(kept, max(self.elapsed_s, kept[-1].end_s)) or self._ramps

    def moved(self, time_s: float) -> Target:
        """The motion since its start."""
        distance = speed = accel = 0.0
        for ramp in self._ramps:
            if time_s > ramp.start_s:
                more_m, more_mps, more_mps2 = ramp.at(time_s)
                distance, speed, accel = distance + more_m, speed + more_mps, accel + more_mps2
        return Target(self.direction * distance, self.direction * speed, self.direction * accel)

    def may_turn_into(self, onward: "Leg", limits: Limits) -> bool:
        """Whether the corner would be near, slow and gentle enough if `onward` started now."""
        left_s = self.remaining_s
        if self.elapsed_s < self._ramps[-1].start_s or left_s > onward._ramps[0].end_s:
            return False
        apex = self.moved(self.elapsed_s + left_s / 2) + onward.moved(left_s / 2)
        return (
            abs(self.start + apex.position - self.end) < limits.radius_m
            and abs(apex.velocity) < min(self.top_mps, onward.top_mps)
            and abs(apex.accel.level) < 2 * limits.accel_mps2
            and abs(apex.accel.up) < CLIMB_ACCEL_MPS2
        )

    def _plan(self, kept: list[_Ramp], start_s: float) -> list[_Ramp] | None:
        """`kept`, a change of speed at `start_s`, and the stop; None if there is no room for a change."""
        now_mps = sum(ramp.change_mps for ramp in kept)
        left_m = self._length_m - sum(ramp.at(start_s)[0] for ramp in kept)

        def spare_m(speed_mps: float) -> float:
            change, stop = _Ramp(speed_mps - now_mps, self._accel_mps2), _Ramp(speed_mps, self._accel_mps2)
            return left_m - ((now_mps + speed_mps) * change.duration_s + speed_mps * stop.duration_s) / 2

        speed_mps = self.top_mps
        if spare_m(speed_mps) < 0:
            if kept and (speed_mps < now_mps or spare_m(now_mps) < 0):
                return None
            slow_mps, fast_mps = now_mps, speed_mps
            for _ in range(24):
                speed_mps = (slow_mps + fast_mps) / 2
                slow_mps, fast_mps = (
                    (slow_mps, speed_mps) if spare_m(speed_mps) < 0 else (speed_mps, fast_mps)
                )
        change = _Ramp(speed_mps - now_mps, self._accel_mps2, start_s)
        stop_s = change.end_s + max(spare_m(speed_mps), 0.0) / speed_mps
        return [*kept, change, _Ramp(-speed_mps, self._accel_mps2, stop_s)]

    def _along(self, level: float, up: float, down: float) -> float:
        """The most along this leg that keeps within a level and a vertical limit."""
        flat, rise = abs(self.direction.level), self.direction.up
        return 1 / max(flat / level, rise / up, -rise / down)
