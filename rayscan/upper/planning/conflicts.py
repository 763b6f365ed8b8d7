"""Whether two flights can come too close, when either may run early or late."""

import numpy as np
from scipy.spatial import cKDTree

from rayscan.common.sortie import VERTICAL_SEPARATION_M, Route
from rayscan.upper.planning.frame import Floats, Frame, norms, subdivide

SLACK_S = 10.0
SLACK_SHARE = 0.05
"""A flight may be off its times by SLACK_S and this share of its time aloft."""

_STEP_SHARE = 0.1  # of the separation, between samples
STEP_UP_M = 0.5
STEP_S = 1.0


def rows_of(route: Route, frame: Frame) -> Floats:
    """East, north, height and time of each vertex."""
    xy = frame.xy([vertex.position for vertex in route])
    return np.column_stack([xy, [(vertex.alt_m, vertex.time_s) for vertex in route]])


def step_m(separation_m: float) -> float:
    return max(separation_m * _STEP_SHARE, 0.5)


def samples_of(rows: Floats, separation_m: float) -> Floats:
    """A flight as close samples, timed from its launch."""
    legs = np.diff(rows, axis=0)
    parts = [norms(legs) / step_m(separation_m), abs(legs[:, 2]) / STEP_UP_M, legs[:, 3] / STEP_S]
    return subdivide(rows - np.array([0, 0, 0, rows[0, 3]]), np.max(parts, axis=0))[0]


class Trace:
    """A flight, for checking against others."""

    def __init__(self, rows: Floats, separation_m: float) -> None:
        self._across_m, self._samples = max(separation_m - 0.1, 1e-3), samples_of(rows, separation_m)
        scaled = self._samples[:, :3] / [self._across_m, self._across_m, VERTICAL_SEPARATION_M - 0.1]
        self._tree = cKDTree(scaled, 32, compact_nodes=False, balanced_tree=False)

    def meeting(self, other: "Trace", lag_s: float) -> Floats | None:
        """A point where the two conflict, if this flight launches `lag_s` after the other."""
        pairs = self._tree.sparse_distance_matrix(other._tree, 1.0, p=np.inf, output_type="ndarray")
        mine, theirs = self._samples[pairs["i"]], other._samples[pairs["j"]]
        slack_s = SLACK_S + SLACK_SHARE * np.maximum(mine[:, 3], theirs[:, 3])
        meet = (norms(mine - theirs) < self._across_m) & (abs(mine[:, 3] + lag_s - theirs[:, 3]) < slack_s)
        return mine[meet.argmax(), :2] if meet.any() else None


def latest_s(duration_s: float) -> float:
    """How long after its launch a flight can still be in the way of one that launches."""
    return duration_s * (1 + SLACK_SHARE) + SLACK_S + 2 * STEP_S
