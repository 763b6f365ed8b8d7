"""A point mass that leans to follow a target, with the drag and the limits of SITL's quadcopter."""

import math

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.sim.autopilot import Truth, World
from rayscan.sim.copter.legs import Target
from rayscan.sim.copter.vector import Vector, clamp, shortened, towards

STEP_S = 0.05
GRAVITY_MPS2 = 9.81
MOST_LEAN_MPS2 = GRAVITY_MPS2 * math.tan(math.radians(30))

_DRAG_PER_S, _DRAG_PER_M = 0.265, 0.0312  # at sea level, from SITL's lean at 2 to 10 m/s
_THINNING_M = 10_400.0  # the air's scale height
_POSITION_GAIN, _VELOCITY_GAIN = 1.0, 3.0
_FEELING_S = 1.0  # the controller learns the drag late, so it overshoots a little at corners
_MOST_CLIMB_MPS2 = 5.0
_YAW_DEG_PER_S = 60.0
_STEEPEST_GROUND = 3.0  # rise over run; it bounds how soon the ground needs another look


class Airframe:
    """Its position is in metres from where it was switched on."""

    def __init__(self, start: Truth, world: World) -> None:
        self.position, self.velocity = Vector(), Vector()
        self.yaw_deg = self.wanted_yaw_deg = start.yaw_deg
        self.on_ground = True
        self._plane, self._origin_amsl_m = TangentPlane(start.position), start.amsl_m
        self._wind = -world.wind_mps * towards(world.wind_from_deg)
        self._lean = self._felt_drag = 0j
        self._ground = world.ground
        self._ground_at_origin_m = world.ground(start.position) if world.ground else math.nan
        self._ground_seen = Vector()

    @property
    def amsl_m(self) -> float:
        return self._origin_amsl_m + self.position.up

    def latlon(self, point: Vector | None = None) -> LatLon:
        level = (self.position if point is None else point).level
        return self._plane.latlon(level.real, level.imag)

    def locate(self, position: LatLon, amsl_m: float) -> Vector:
        return Vector(complex(*self._plane.local(position)), amsl_m - self._origin_amsl_m)

    def roll_pitch_deg(self) -> tuple[float, float]:
        lean = self._lean / towards(self.yaw_deg)  # forward + left·j
        pitch = -math.atan2(lean.real, GRAVITY_MPS2)
        return math.degrees(-math.atan2(lean.imag * math.cos(pitch), GRAVITY_MPS2)), math.degrees(pitch)

    def step(self, target: Target | None) -> None:
        """Fly towards `target` for one step. With None the motors give no thrust."""
        if target is None and self.on_ground:
            self._lean = 0j
            return
        air = self.velocity.level - self._wind
        density = math.exp(-self.amsl_m / _THINNING_M)
        drag = air * (_DRAG_PER_S * math.sqrt(density) + _DRAG_PER_M * density * abs(air))
        if target is None:
            self._lean, climb = 0j, -GRAVITY_MPS2 + _DRAG_PER_M * self.velocity.up**2
        else:
            wanted = target.velocity + (target.position - self.position) * _POSITION_GAIN
            accel = target.accel + (wanted - self.velocity) * _VELOCITY_GAIN
            self._felt_drag += (drag - self._felt_drag) * STEP_S / _FEELING_S
            self._lean = shortened(accel.level + self._felt_drag, MOST_LEAN_MPS2)
            climb = clamp(accel.up, -_MOST_CLIMB_MPS2, _MOST_CLIMB_MPS2)
            self._turn()
        change = Vector(self._lean - drag, climb) * STEP_S
        self.position += (self.velocity + change * 0.5) * STEP_S
        self.velocity += change
        self._meet_ground()

    def _turn(self) -> None:
        most_deg = _YAW_DEG_PER_S * STEP_S
        self.yaw_deg = (self.yaw_deg + clamp(self.yaw_error_deg(), -most_deg, most_deg)) % 360

    def yaw_error_deg(self) -> float:
        return (self.wanted_yaw_deg - self.yaw_deg + 180) % 360 - 180

    def _meet_ground(self) -> None:
        """Like SITL's, the ground has the world's shape and passes through the place where it started."""
        away = self.position - self._ground_seen
        if self._ground and away.up < _STEEPEST_GROUND * abs(away.level):
            height_m = self._ground(self.latlon()) - self._ground_at_origin_m
            self._ground_seen = Vector(self.position.level, height_m if math.isfinite(height_m) else 0.0)
        self.on_ground = self.position.up <= self._ground_seen.up
        if self.on_ground:
            self.position, self.velocity = Vector(self.position.level, self._ground_seen.up), Vector()
