"""How long after one flight another must not launch."""

import numpy as np

from rayscan.common.sortie import VERTICAL_SEPARATION_M
from rayscan.upper.planning.compiled import kernel, part
from rayscan.upper.planning.conflicts import (
    SLACK_S,
    SLACK_SHARE,
    STEP_S,
    STEP_UP_M,
    latest_s,
    samples_of,
    step_m,
)
from rayscan.upper.planning.frame import Floats, Ints

_GROUP = 16  # samples in a box, and boxes in a larger one
_BIN_S = 0.25


class Corridor:
    """A flight's samples, in boxes that rule out most pairs of them at once."""

    def __init__(self, rows: Floats, separation_m: float) -> None:
        samples = samples_of(rows, separation_m)
        self._samples = np.pad(samples, ((0, -len(samples) % _GROUP**2), (0, 0)), "edge")
        groups = (self._samples[:, :3].reshape(-1, size, 3) for size in (_GROUP, _GROUP**2))
        self._boxes = tuple(np.hstack([group.min(axis=1), group.max(axis=1)]) for group in groups)
        self._across_m = separation_m + step_m(separation_m)
        self._latest_s = latest_s(samples[-1, 3])

    def barred_lags_s(self, other: "Corridor") -> Floats:
        """Rows of (from, to): this flight must not launch so long after the other.

        The margins cover whatever lies between the samples.
        """
        soonest_s = -self._latest_s - SLACK_SHARE * other._latest_s - 1
        last_s = other._latest_s + SLACK_SHARE * self._latest_s + 1
        marks = np.zeros(int((last_s - soonest_s) / _BIN_S) + 2, np.int64)
        _mark(self._samples, self._boxes, other._samples, other._boxes, self._across_m, soonest_s, marks)
        edges = np.flatnonzero(np.diff(np.cumsum(marks) > 0, prepend=False))
        return soonest_s + _BIN_S * edges.reshape(-1, 2)


@kernel
def _mark(
    mine: Floats,
    my_boxes: tuple[Floats, ...],
    theirs: Floats,
    their_boxes: tuple[Floats, ...],
    across_m: float,
    soonest_s: float,
    marks: Ints,
) -> None:
    """For each pair of close samples, count one up in the bin where their lags begin, and one down after."""
    for i in range(len(my_boxes[1])):
        for j in range(len(their_boxes[1])):
            for pair in range(_GROUP**2 if _touch(my_boxes[1], i, their_boxes[1], j, across_m) else 0):
                k, m = i * _GROUP + pair // _GROUP, j * _GROUP + pair % _GROUP
                for each in range(_GROUP**2 if _touch(my_boxes[0], k, their_boxes[0], m, across_m) else 0):
                    a, b = k * _GROUP + each // _GROUP, m * _GROUP + each % _GROUP
                    near = (mine[a, 0] - theirs[b, 0]) ** 2 + (mine[a, 1] - theirs[b, 1]) ** 2 < across_m**2
                    if near and abs(mine[a, 2] - theirs[b, 2]) < VERTICAL_SEPARATION_M + STEP_UP_M:
                        lag_s = theirs[b, 3] - mine[a, 3] - soonest_s
                        slack_s = SLACK_S + SLACK_SHARE * max(mine[a, 3], theirs[b, 3]) + 2 * STEP_S
                        marks[int((lag_s - slack_s) / _BIN_S)] += 1
                        marks[int((lag_s + slack_s) / _BIN_S) + 1] -= 1


@part
def _touch(mine: Floats, i: int, theirs: Floats, j: int, across_m: float) -> bool:
    for axis in range(3):
        gap_m = across_m if axis < 2 else VERTICAL_SEPARATION_M + STEP_UP_M
        if mine[i, axis] - theirs[j, axis + 3] > gap_m or theirs[j, axis] - mine[i, axis + 3] > gap_m:
            return False
    return True
