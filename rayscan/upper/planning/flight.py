"""How long a multicopter takes, and what that costs its battery.

ArduCopter flies each leg as an S-curve from rest to rest, and starts the next one before this one ends.
The constants were fitted to 4.6.2 SITL at its default tuning.
"""

import math

import numpy as np

from rayscan.common.sortie import CLIMB_MPS, DESCENT_MPS, TOUCHDOWN_FROM_M, TOUCHDOWN_MPS
from rayscan.upper.planning.frame import Bools, Floats, axes, norms
from rayscan.upper.planning.plan import Plan

ACCEL_MPS2 = 1.8
VERTICAL_ACCEL_MPS2 = 1.0
JERK_S = 2.1
BLEND_S = 4.1
TAKEOFF_LAG_S = 6.0
LANDING_LAG_S = 4.0

DOUBLE_POWER_MPS = 20.0
"""The airspeed at which drag has doubled the power of a hover."""

_SPEED_STEP_MPS = 0.5
_ROUNDING_MPS = 0.005
_BEND_M = 0.03


def takeoff_s(height_m: float) -> float:
    return height_m / CLIMB_MPS + TAKEOFF_LAG_S


def landing_s(height_m: float) -> float:
    slow_m = min(height_m, TOUCHDOWN_FROM_M)
    return (height_m - slow_m) / DESCENT_MPS + slow_m / TOUCHDOWN_MPS + LANDING_LAG_S


def corner_s(speed_mps: float, turn: float) -> float:
    """The time that a turn of so many radians adds between two long legs."""
    return max(speed_mps / ACCEL_MPS2 + JERK_S - BLEND_S / math.sqrt(math.sqrt(math.sin(turn / 2))), 0.0)


def s_curves(length_m: Floats, top_mps: Floats | float, accel: Floats | float) -> tuple[Floats, Floats]:
    """The speed that each leg reaches, and the time that it takes to reach it."""
    lag_mps = accel * JERK_S
    peak_mps = np.minimum(top_mps, (np.sqrt(lag_mps**2 + 4 * accel * length_m) - lag_mps) / 2)
    return peak_mps, peak_mps / accel + JERK_S


def blends_s(turn_sine: Floats) -> Floats:
    """The most by which two legs overlap in time, from the sine of half the turn between them."""
    return np.asarray(BLEND_S * turn_sine.clip(1e-6) ** -0.25)


def ground_speeds_mps(plan: Plan, legs: Floats) -> Floats:
    """The plan's speed on each leg, or less where that would exceed the airspeed limit."""
    if not plan.wind_mps:
        return np.full(len(legs), float(plan.speed_mps))
    head_mps, cross_mps = _wind_on(plan, legs)
    most_mps = np.sqrt(plan.airspeed_mps**2 - cross_mps**2) - head_mps + _ROUNDING_MPS
    # Coarse steps let neighbouring legs share one speed, and so one mission item.
    stepped_mps = np.floor(most_mps / _SPEED_STEP_MPS) * _SPEED_STEP_MPS
    return np.where(most_mps >= plan.speed_mps, plan.speed_mps, stepped_mps)


def drain(plan: Plan, legs: Floats, speeds_mps: Floats) -> Floats:
    """Seconds of endurance that one second on each leg uses.

    Power goes as 1 + (airspeed / DOUBLE_POWER_MPS)³. The endurance holds at the plan's speed in still air,
    and no credit is taken for a tailwind.
    """
    head_mps, cross_mps = _wind_on(plan, legs)
    power = 1 + (np.hypot(speeds_mps + head_mps, cross_mps) / DOUBLE_POWER_MPS) ** 3
    return np.maximum(power / (1 + (plan.speed_mps / DOUBLE_POWER_MPS) ** 3), 1.0)


def steady_s(plan: Plan, legs: Floats) -> Floats:
    """Seconds of endurance for each leg at a steady speed: the mean of flying it each way."""
    total_s = np.zeros(len(legs))
    for way in (legs, -legs):
        speeds_mps = ground_speeds_mps(plan, way)
        total_s += np.maximum(norms(way) / speeds_mps, _vertical_s(way)) * drain(plan, way, speeds_mps)
    return total_s / 2


def bends(xyz: Floats) -> Bools:
    """Which vertices of a path are off the straight line between their neighbours. Both ends are."""
    before, chord = xyz[1:-1] - xyz[:-2], xyz[2:] - xyz[:-2]
    share = ((before * chord).sum(axis=1) / (chord**2).sum(axis=1).clip(1e-12)).clip(0, 1)
    off_m = np.linalg.norm(before - chord * share[:, None], axis=1)
    return np.concatenate([[True], off_m > _BEND_M, [True]])


def times_s(xyz: Floats, speeds_mps: Floats, is_waypoint: Bools) -> Floats:
    """When each vertex of a path is passed, from rest to rest. Each speed is that of the arriving leg."""
    at = np.flatnonzero(is_waypoint)
    legs = np.diff(xyz[at], axis=0)
    length_m = np.linalg.norm(legs, axis=1).clip(1e-6)
    top_mps = length_m / np.maximum(norms(legs) / speeds_mps[at[1:]], _vertical_s(legs)).clip(1e-7)
    accel = length_m / np.maximum(norms(legs) / ACCEL_MPS2, abs(legs[:, 2]) / VERTICAL_ACCEL_MPS2).clip(1e-6)
    peak_mps, ramp_s = s_curves(length_m, top_mps, accel)
    turn_sine = np.linalg.norm(np.diff(legs / length_m[:, None], axis=0), axis=1) / 2
    blend_s = np.r_[0, np.minimum(np.minimum(ramp_s[:-1], ramp_s[1:]), blends_s(turn_sine)), 0]

    # Within a leg, time is linear in distance between its ends and the ends of its two ramps.
    alone_s = length_m / peak_mps + ramp_s
    end_s = np.cumsum(alone_s - blend_s[:-1])
    along_m = np.r_[0, np.cumsum(np.linalg.norm(np.diff(xyz, axis=0), axis=1) + 1e-9)]
    from_m, to_m = along_m[at[:-1]], along_m[at[1:]]
    ramp_m = np.minimum(peak_mps * ramp_s, to_m - from_m) / 2
    knots_m = np.column_stack([from_m + ramp_m, to_m - ramp_m, to_m])
    knots_s = np.column_stack([end_s - alone_s + ramp_s, end_s - ramp_s, end_s - blend_s[1:] / 2])
    return np.asarray(np.interp(along_m, np.r_[0, knots_m.ravel()], np.r_[0, knots_s.ravel()]))


def _vertical_s(legs: Floats) -> Floats:
    return np.maximum(legs[:, 2] / CLIMB_MPS, -legs[:, 2] / DESCENT_MPS)


def _wind_on(plan: Plan, legs: Floats) -> tuple[Floats, Floats]:
    """The headwind and the crosswind on each leg."""
    directions = legs[:, :2] / norms(legs).clip(1e-9)[:, None]
    parts = plan.wind_mps * directions @ axes(plan.wind_from_deg).T
    return parts[:, 0], parts[:, 1]
