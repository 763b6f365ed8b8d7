"""How many photos see each point of the ground."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rayscan.common.geo import LatLon
from rayscan.common.sortie import NADIR_DEG, Vertex
from rayscan.upper.planning.frame import Frame, Ints, axes
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.terrain import Ground

_MAX_SLANT = 4.0  # heights away: ground nearer the horizon than this is of no use to a model


@dataclass(frozen=True, slots=True)
class Pose:
    """Where a camera was, and where it looked."""

    position: LatLon
    alt_m: float  # above the take-off point
    heading_deg: float
    pitch_deg: float = NADIR_DEG


def count_views(plan: Plan, poses: Iterable[Pose | Vertex], lats: ArrayLike, lons: ArrayLike) -> Ints:
    """How many of the poses have each point of the plan's ground in frame, in the shape of `lats`.

    Ground that a hill hides counts as seen, and ground with no height data as unseen.
    """
    frame = Frame(plan.takeoff)
    xy = frame.project(np.ravel(lats).tolist(), np.ravel(lons).tolist())
    points = np.column_stack([xy, Ground(frame, plan.terrain).known_m(xy)])
    order = np.flatnonzero(~np.isnan(points[:, 2]))
    order = order[np.argsort(points[order, 0])]
    points, views = points[order], np.zeros(len(xy), np.int64)
    easts_m, lowest_m = points[:, 0].copy(), points[:, 2].min(initial=0.0)
    half_along, half_across = (side_m / plan.altitude_m / 2 for side_m in plan.footprint_m)
    poses = list(poses)
    for pose, (x, y) in zip(poses, frame.xy([pose.position for pose in poses]), strict=True):
        tilt = math.radians(pose.pitch_deg - NADIR_DEG)
        slant = _MAX_SLANT if tilt else math.hypot(half_along, half_across)
        reach_m = slant * (pose.alt_m - lowest_m)
        near = np.arange(*np.searchsorted(easts_m, [x - reach_m, x + reach_m]))
        near = near[abs(points[near, 1] - y) <= reach_m]
        ahead_m, aside_m = axes(pose.heading_deg) @ (points[near, :2] - (x, y)).T
        below_m = pose.alt_m - points[near, 2]
        depth_m = below_m * math.cos(tilt) + ahead_m * math.sin(tilt)
        up_m = ahead_m * math.cos(tilt) - below_m * math.sin(tilt)
        in_frame = (abs(up_m) <= depth_m * half_along) & (abs(aside_m) <= depth_m * half_across)
        views[order[near[in_frame & (np.hypot(ahead_m, aside_m) <= slant * below_m)]]] += 1
    return views.reshape(np.shape(lats))
