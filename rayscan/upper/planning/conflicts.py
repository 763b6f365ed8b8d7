"""Whether two flights can come too close, when either may run early or late."""

import numpy as np
from scipy.spatial import cKDTree

from rayscan.common.sortie import VERTICAL_SEPARATION_M, Route
from rayscan.upper.planning.frame import Floats, Frame, norms, subdivide

SLACK_S = 10.0
SLACK_SHARE = 0.05
"""A flight may be off its times by SLACK_S and this share of its time aloft."""

_STEP_SHARE = 0.1  # of the separation, between samples
_STEP_UP_M = 0.5
_STEP_S = 1.0


def rows_of(route: Route, frame: Frame) -> Floats:
    """East, north, height and time of each vertex."""
    xy = frame.xy([vertex.position for vertex in route])
    return np.column_stack([xy, [(vertex.alt_m, vertex.time_s) for vertex in route]])


class Trace:
    """A flight as close samples, timed from its launch."""

    def __init__(self, rows: Floats, separation_m: float) -> None:
        self._separation_m = separation_m
        self._step_m = max(separation_m * _STEP_SHARE, 0.5)
        legs = np.diff(rows, axis=0)
        parts = np.max(
            [norms(legs) / self._step_m, abs(legs[:, 2]) / _STEP_UP_M, legs[:, 3] / _STEP_S], axis=0
        )
        self._samples = subdivide(rows, parts)[0] - [0, 0, 0, rows[0, 3]]
        self._scale = 1 / np.array([separation_m + self._step_m] * 2 + [VERTICAL_SEPARATION_M + _STEP_UP_M])
        self._tree = cKDTree(self._samples[:, :3] * self._scale, 32, compact_nodes=False, balanced_tree=False)

    def barred_lags_s(self, other: "Trace") -> Floats:
        """Rows of (from, to): this flight must not launch so long after the other.

        The margins cover whatever lies between the samples.
        """
        mine, theirs = self._near(
            other, self._separation_m + self._step_m, VERTICAL_SEPARATION_M + _STEP_UP_M
        )
        lag_s, slack_s = theirs[:, 3] - mine[:, 3], _slack_s(mine, theirs) + 2 * _STEP_S
        order = np.argsort(lag_s - slack_s)
        starts_s, ends_s = (lag_s - slack_s)[order], np.maximum.accumulate((lag_s + slack_s)[order])
        gaps = np.flatnonzero(starts_s[1:] > ends_s[:-1])
        return np.column_stack([np.r_[starts_s[:1], starts_s[gaps + 1]], np.r_[ends_s[gaps], ends_s[-1:]]])

    def meeting(self, other: "Trace", lag_s: float) -> Floats | None:
        """A point where the two conflict, if this flight launches `lag_s` after the other."""
        mine, theirs = self._near(other, self._separation_m - 0.1, VERTICAL_SEPARATION_M - 0.1)
        together = abs(mine[:, 3] + lag_s - theirs[:, 3]) < _slack_s(mine, theirs)
        return mine[together.argmax(), :2] if together.any() else None

    def _near(self, other: "Trace", across_m: float, up_m: float) -> tuple[Floats, Floats]:
        pairs = self._tree.sparse_distance_matrix(other._tree, 1.0, p=np.inf, output_type="ndarray")
        mine, theirs = self._samples[pairs["i"]], other._samples[pairs["j"]]
        close = (norms(mine - theirs) < across_m) & (abs(mine[:, 2] - theirs[:, 2]) < up_m)
        return mine[close], theirs[close]


def latest_s(duration_s: float) -> float:
    """How long after its launch a flight can still be in the way of one that launches."""
    return duration_s * (1 + SLACK_SHARE) + SLACK_S + 2 * _STEP_S


def _slack_s(mine: Floats, theirs: Floats) -> Floats:
    return SLACK_S + SLACK_SHARE * np.maximum(mine[:, 3], theirs[:, 3])
