"""Whether a sortie may launch now, given the flights under way."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from rayscan.common.geo import TangentPlane
from rayscan.common.sortie import VERTICAL_SEPARATION_M, Route

Floats = NDArray[np.float64]

_STEP_S = 0.25
# A little inside the planner's margins, so that a plan flown as timed is never held up by rounding.
_SLACK_S, _SLACK_SHARE, _GRACE_M = 8.0, 0.05, 0.3


class Path:
    """A route in metres east, north and up, against seconds since its first vertex."""

    def __init__(self, route: Route, plane: TangentPlane) -> None:
        self.route = route
        self._times_s = np.array([vertex.time_s - route[0].time_s for vertex in route])
        self._points = np.array([(*plane.local(vertex.position), vertex.alt_m) for vertex in route])
        self.duration_s = float(self._times_s[-1])
        self._meetings: dict[Path, tuple[Floats, Floats]] = {}

    def at(self, times_s: Floats) -> Floats:
        return np.column_stack([np.interp(times_s, self._times_s, axis) for axis in self._points.T])

    def meetings(self, other: "Path", separation_m: float) -> tuple[Floats, Floats]:
        """Pairs of instants, on this path and on the other, whose points are too close together."""
        if other not in self._meetings:
            mine_s, theirs_s = (np.arange(0, path.duration_s, _STEP_S) for path in (self, other))
            mine, theirs = self.at(mine_s), other.at(theirs_s)
            near = cKDTree(mine[:, :2]).sparse_distance_matrix(
                cKDTree(theirs[:, :2]), max(separation_m - _GRACE_M, 0), output_type="ndarray"
            )
            near = near[np.abs(mine[near["i"], 2] - theirs[near["j"], 2]) < VERTICAL_SEPARATION_M - _GRACE_M]
            self._meetings[other] = mine_s[near["i"]], theirs_s[near["j"]]
        return self._meetings[other]


@dataclass(frozen=True, slots=True)
class Claim:
    """The airspace of a flight under way: its path from `progress_s` on."""

    uav: int
    path: Path
    progress_s: float
    on_time: bool  # if not, it could be anywhere on the rest of its path at any time


def in_the_way(path: Path, claims: Iterable[Claim], separation_m: float) -> int | None:
    """The first UAV whose airspace a launch on `path` now would enter."""
    for claim in claims:
        mine_s, theirs_s = path.meetings(claim.path, separation_m)
        theirs_s = theirs_s - claim.progress_s
        if claim.on_time:
            clash = np.abs(mine_s - theirs_s) < _SLACK_S + _SLACK_SHARE * np.maximum(mine_s, theirs_s)
        else:
            clash = theirs_s > -_SLACK_S
        if clash.any():
            return claim.uav
    return None
