"""The model of flight time, as tables for the annealer."""

import math

import numpy as np

from rayscan.upper.planning import flight
from rayscan.upper.planning.frame import axes
from rayscan.upper.planning.links import TABLE, Prices
from rayscan.upper.planning.plan import Plan

_AIMING_S = 15.0  # more than it takes, so that the camera is seldom turned
_OVERFLYING_S = 4.0
_SLIGHT_S = 1e-9  # a corner that costs nothing is still a corner


def time_prices(rules: Plan) -> Prices:
    share, wind = np.linspace(0, 1, TABLE + 1), axes(rules.wind_from_deg)
    pace = flight.steady_s(rules, np.column_stack([np.sqrt([share, 1 - share]).T @ wind, 0 * share]))
    long_s = rules.speed_mps / flight.ACCEL_MPS2 + flight.JERK_S
    lengths_m = share.clip(1e-6) * long_s * rules.speed_mps
    peak_mps, ramp_s = flight.s_curves(lengths_m, rules.speed_mps, flight.ACCEL_MPS2)
    return Prices(
        pace=pace,
        bend=(long_s - flight.blends_s(np.sqrt(share))).clip(_SLIGHT_S),
        ends=(lengths_m / peak_mps + ramp_s - lengths_m / rules.speed_mps) / 2,
        ramp=ramp_s,
        long_m=float(lengths_m[-1]),
        unit_s=float(min(rules.spacing_m) * pace.min()),
        doubt_s=0.5,
        wind_east=float(wind[0, 0]),
        wind_north=float(wind[0, 1]),
        climbs=1.0,
        aiming_s=_AIMING_S,
        cape_s=flight.corner_s(rules.speed_mps, math.pi / 3),
        overflying_s=_OVERFLYING_S,
        separation_m=float(rules.separation_m),
    )


def length_prices(rules: Plan) -> Prices:
    """The paper's measure, in seconds at a steady speed."""
    nothing = np.zeros(TABLE + 1)
    return time_prices(rules)._replace(
        pace=nothing + 1 / rules.speed_mps,
        bend=nothing + _SLIGHT_S,
        ends=nothing,
        ramp=nothing,
        long_m=1e-3,
        unit_s=min(rules.spacing_m) / rules.speed_mps,
        doubt_s=0.0,
        climbs=0.0,
        cape_s=0.0,
        overflying_s=0.0,
    )
