"""Heights along a path over terrain: within every limit, quick to fly, and with few waypoints."""

import math

import numpy as np

from rayscan.common.errors import InputError
from rayscan.common.sortie import CLIMB_MPS, DESCENT_MPS
from rayscan.upper.planning.compiled import kernel
from rayscan.upper.planning.flight import bends
from rayscan.upper.planning.frame import Floats, Ints, norms, subdivide
from rayscan.upper.planning.job import Job
from rayscan.upper.planning.photos import Photos

_SAMPLE_M = 4.0
_KNOT_EVERY = 5  # samples, where there is no photo
_LEVELS = np.linspace(0, 1, 7)  # heights tried at each knot, across its tolerance
_MARGIN_M = 2.0  # for the ground between samples, and for corners that are cut
_WAYPOINT_S = 2.0
_STRAY_S_PER_M = 0.02  # so that, other things being equal, it flies at the asked height
_LONGEST = 500  # samples that one leg may span
_SAMPLE, _KNOT, _CORNER = 0, 1, 2  # a waypoint cannot, may or must be here


def follow_terrain(job: Job, xy: Floats, at: Ints, photos: Photos, lift_m: float) -> tuple[Floats, Ints]:
    """The path with heights and any more vertices that they need, and where the photos now are in it.

    The way to the first photo and from the last is flown `lift_m` higher.
    """
    rules = job.rules
    points, vertices = subdivide(xy, norms(np.diff(xy, axis=0)) / _SAMPLE_M)
    shots, index = vertices[at], np.arange(len(points))
    under_m = job.ground.under_m(points)
    leeway_m = rules.altitude_m * rules.height_tolerance
    in_transit = (index < shots[0]) | (index > shots[-1])
    wanted_m = under_m + rules.altitude_m + lift_m * in_transit
    margin_m = min(_MARGIN_M, leeway_m / 2)
    floor_m = under_m + rules.min_height_m + margin_m
    roof_m = under_m + (rules.ceiling_m or math.inf) - margin_m
    low_m, high_m = wanted_m - leeway_m, wanted_m + leeway_m
    low_m[shots], high_m[shots] = photos.xyz[:, 2] - photos.leeway_m, photos.xyz[:, 2] + photos.leeway_m
    free = np.ones(len(points), bool)
    free[shots[photos.leeway_m == 0]] = False  # a photo that is planned again keeps its height
    low_m, high_m = (np.where(free, each.clip(floor_m, roof_m), each) for each in (low_m, high_m))
    floor_m[shots], roof_m[shots] = low_m[shots] - 0.02, high_m[shots] + 0.02

    corners = vertices[bends(np.column_stack([xy, np.zeros(len(xy))]))]
    kinds = np.where(index % _KNOT_EVERY, _SAMPLE, _KNOT)
    kinds[vertices], kinds[corners] = _KNOT, _CORNER
    along_m = np.r_[0, np.cumsum(norms(np.diff(points, axis=0)) + 1e-6)]
    levels_m = low_m[:, None] + (high_m - low_m)[:, None] * _LEVELS
    knots, heights_m = _best_profile(
        job, points, np.column_stack([along_m, floor_m, roof_m, wanted_m]), kinds, levels_m
    )
    kept = np.union1d(knots, vertices)
    xyz = np.column_stack([points[kept], np.interp(along_m[kept], along_m[knots], heights_m)])
    at = kept.searchsorted(shots)
    xyz[at, 2] = xyz[at, 2].clip(low_m[shots], high_m[shots])
    return xyz, at


def _best_profile(
    job: Job, points: Floats, corridor: Floats, kinds: Ints, levels_m: Floats
) -> tuple[Ints, Floats]:
    """The waypoints' samples and heights. Where the ground is too rough, every sample may be one."""
    for allowed in (kinds, kinds.clip(_KNOT)):
        cost_s, before = np.full(levels_m.shape, np.inf), np.zeros(levels_m.shape, np.int64)
        cost_s[0] = abs(levels_m[0] - corridor[0, 3]) * _STRAY_S_PER_M
        _relax(corridor, allowed, levels_m, float(job.rules.speed_mps), cost_s, before)
        if np.isfinite(cost_s[-1]).any():
            states = [cost_s.size - len(_LEVELS) + int(cost_s[-1].argmin())]
            while states[-1] >= len(_LEVELS):
                states.append(int(before.flat[states[-1]]))
            return np.array(states[::-1]) // len(_LEVELS), levels_m.ravel()[states[::-1]]
    stuck = job.frame.position(points[np.flatnonzero(np.isfinite(cost_s).any(axis=1))[-1]])
    raise InputError(f"no height near {stuck} is above --min-height and under --ceiling; widen them")


@kernel
def _relax(
    corridor: Floats, kinds: Ints, levels_m: Floats, speed_mps: float, cost_s: Floats, before: Ints
) -> None:
    """Shortest paths over (knot, level). From each, a cone of slopes narrows until it shuts or turns."""
    count, levels = levels_m.shape
    for i in range(count - 1):
        for a in range(levels):
            if cost_s[i, a] == math.inf or (a and levels_m[i, a] == levels_m[i, a - 1]):
                continue
            from_m, least, most = levels_m[i, a], -math.inf, math.inf
            for j in range(i + 1, min(i + _LONGEST, count)):
                run_m = corridor[j, 0] - corridor[i, 0]
                least = max(least, (corridor[j, 1] - from_m - 1e-6) / run_m)
                most = min(most, (corridor[j, 2] - from_m + 1e-6) / run_m)
                if least > most:
                    break
                for b in range(levels if kinds[j] != _SAMPLE else 0):
                    rise_m = levels_m[j, b] - from_m
                    leg_s = max(run_m / speed_mps, rise_m / CLIMB_MPS, -rise_m / DESCENT_MPS)
                    total_s = (
                        cost_s[i, a]
                        + leg_s
                        + _WAYPOINT_S
                        + abs(levels_m[j, b] - corridor[j, 3]) * _STRAY_S_PER_M
                    )
                    if least <= rise_m / run_m <= most and total_s < cost_s[j, b]:
                        cost_s[j, b], before[j, b] = total_s, i * levels + a
                if kinds[j] == _CORNER:
                    break
