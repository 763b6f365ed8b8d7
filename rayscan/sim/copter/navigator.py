"""The manoeuvres that flight modes are made of. Each is a generator with one target for each step."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from rayscan.sim.copter.airframe import STEP_S, Airframe
from rayscan.sim.copter.legs import CLIMB_ACCEL_MPS2, JERK_MPS3, Leg, Limits, Target, at_rest
from rayscan.sim.copter.memory import Parameters
from rayscan.sim.copter.vector import Vector, bearing_deg, clamp, shortened

Manoeuvre = Iterator[Target | None]

_BRAKE_JERK_MPS3 = 5.0
_SPOOL_UP_S = 3.3
_SLOW_BELOW_M = 10.0
_LANDING_DETECTED_S = 1.8
_SLOWEST_MPS = 0.1


def steps(seconds: float) -> int:
    return round(seconds / STEP_S)


class Navigator:
    """Flies the airframe, and knows what the land detector would."""

    def __init__(self, airframe: Airframe, parameters: Parameters) -> None:
        self.airframe, self._parameters = airframe, parameters
        self.home = Vector()
        self.landed = True
        self.reset()

    def reset(self) -> None:
        """A new mode starts from the parameters' speeds, and with no leg under way."""
        self.taking_off = self.landing = False
        self.face_ahead = False
        self.airframe.wanted_yaw_deg = self.airframe.yaw_deg
        names = ("WPNAV_SPEED", "WPNAV_SPEED_UP", "WPNAV_SPEED_DN", "WPNAV_ACCEL", "WPNAV_RADIUS")
        self.limits = Limits(*(max(self._parameters[name], _SLOWEST_MPS) for name in names))
        self.anchor = self._stopping_point()
        """Where the manoeuvres so far end."""
        self._legs: list[Leg] = []
        self._pace = 1.0

    def change_speed(self, kind: float, speed_mps: float) -> None:
        """DO_CHANGE_SPEED: kind 2 is the climb, 3 the descent, and the others are level."""
        field = {2: "up_mps", 3: "down_mps"}.get(round(kind), "speed_mps")
        self.limits = replace(self.limits, **{field: max(speed_mps, _SLOWEST_MPS)})
        for leg in self._legs:
            leg.set_limits(self.limits)

    def hover(self, seconds: float | None = None) -> Manoeuvre:
        def endless() -> Manoeuvre:
            while True:
                yield None if self.landed else at_rest(self.anchor)

        return islice(endless(), None if seconds is None else steps(seconds))

    def brake(self, *, hard: bool) -> Manoeuvre:
        """Come to a stop wherever that takes it. Even a hard stop takes SITL 15 m from 8 m/s."""
        decel_mps2, gain, climb_gain = (3.6, 0.8, 0.55) if hard else (self.limits.accel_mps2, 1.5, 1.0)
        position, velocity, accel = self.airframe.position, self.airframe.velocity, 0j
        while abs(velocity) > 0.02 and not self.landed:
            wanted = shortened(-velocity.level * gain, decel_mps2)
            accel += shortened(wanted - accel, _BRAKE_JERK_MPS3 * STEP_S)
            change = Vector(accel, -velocity.up * climb_gain)
            velocity += change * STEP_S
            position += velocity * STEP_S
            yield Target(position, velocity, change)
        self.anchor = position

    def take_off(self, up_m: float) -> Manoeuvre:
        """Climb straight up to that height, or by a metre from the ground if it is no higher."""
        self.taking_off = True
        up_m = max(up_m, self.airframe.position.up + self.landed)
        if self.landed:
            yield from self.hover(_SPOOL_UP_S)
            self.landed = False
        target = self._here()
        while (left_m := up_m - target.position.up) > 0.03:
            yield (target := _climb(target, min(self.limits.up_mps, _closing_mps(left_m, 2.0))))
        self.anchor, self.taking_off = Vector(self.anchor.level, up_m), False

    def fly_to(self, point: Vector, onward: Vector | None = None) -> Manoeuvre:
        """Fly a leg. With a point `onward` it ends halfway round the corner, and else at rest."""
        if not self._legs or self._legs[-1].end != point:
            self._legs = [Leg(self.anchor, point, self.limits)]
        leg, self.anchor = self._legs[-1], point
        following = None if onward is None else Leg(point, onward, self.limits)
        self._legs += [following] if following else []
        turning = False
        while leg.remaining_s > (following.elapsed_s if following else 0):
            if following and not turning:
                turning = leg.may_turn_into(following, self.limits)
            yield self._follow(self._legs if turning or not following else self._legs[:-1], leg)
        while following is None and abs(self.airframe.position - point) > self.limits.radius_m:
            yield at_rest(point)
        self._legs = [leg, following] if following else []

    def land(self) -> Manoeuvre:
        """Descend until the land detector agrees. It slows by its height above home, whatever lies below."""
        self.landing = True
        slow_mps = max(self._parameters["LAND_SPEED"], _SLOWEST_MPS)
        target = self._here()
        while not (self.landed or self.airframe.on_ground):
            fast_mps = _closing_mps(max(target.position.up - self.home.up - _SLOW_BELOW_M, 0), 1.0)
            yield (target := _climb(target, -max(min(fast_mps, self.limits.down_mps), slow_mps)))
        if not self.landed:
            yield from [None] * steps(_LANDING_DETECTED_S)
        self.landed, self.landing = True, False

    def _follow(self, moving: list[Leg], main: Leg) -> Target:
        """The sum of the legs under way. Its time slows down when the airframe cannot keep up."""
        target = at_rest(moving[0].start)
        for leg in moving:
            target += leg.moved(leg.elapsed_s)
            leg.elapsed_s += STEP_S * self._pace
        if (speed2 := target.velocity.dot(target.velocity)) > 1e-6:
            made_good = self.airframe.velocity + (self.airframe.position - target.position)
            wanted = clamp(0.05 + made_good.dot(target.velocity) / speed2, 0, 1)
            self._pace += (wanted - self._pace) * STEP_S * JERK_MPS3 / self.limits.accel_mps2
        if self.face_ahead and abs(target.velocity.level) > 0.05 * main.top_mps:
            self.airframe.wanted_yaw_deg = bearing_deg(target.velocity.level)
        return target

    def _here(self) -> Target:
        """Over the anchor, at the airframe's height and rate of climb."""
        position = Vector(self.anchor.level, self.airframe.position.up)
        return Target(position, Vector(up=self.airframe.velocity.up), Vector())

    def _stopping_point(self) -> Vector:
        velocity = self.airframe.velocity
        level_s = max(1.0, abs(velocity.level) / (2 * self.limits.accel_mps2) + 0.3)
        return self.airframe.position + Vector(velocity.level * level_s, clamp(velocity.up, -2.0, 3.0))


def _climb(target: Target, wanted_mps: float) -> Target:
    """A step later, with the rate of climb brought nearer to the wanted one."""
    most_mps2 = 1.2 * CLIMB_ACCEL_MPS2  # a little more than `_closing_mps` counts on
    accel = Vector(up=clamp((wanted_mps - target.velocity.up) / STEP_S, -most_mps2, most_mps2))
    velocity = target.velocity + accel * STEP_S
    return Target(target.position + velocity * STEP_S, velocity, accel)


def _closing_mps(distance_m: float, gain: float) -> float:
    """The rate from which a climb or descent can still stop in that distance, and settle at its end."""
    linear_m = CLIMB_ACCEL_MPS2 / gain**2
    if distance_m < linear_m:
        return gain * distance_m
    return math.sqrt(2 * CLIMB_ACCEL_MPS2 * (distance_m - linear_m / 2))
