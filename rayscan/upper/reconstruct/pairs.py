"""Which images are worth matching: those that look at the same ground."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

_NEIGHBOURS = 10
_FLATTEST = 0.3  # the sine of the dip at which a line of sight is still taken to meet the ground


def choose_pairs(
    eyes_m: NDArray[np.float64], sights: NDArray[np.float64], altitude_m: float
) -> list[tuple[int, int]]:
    """Indices of images, from their positions and unit lines of sight in east, north and up."""
    targets_m = eyes_m[:, :2] + sights[:, :2] * altitude_m / np.maximum(-sights[:, 2:], _FLATTEST)
    # Nearness of both eye and target keeps each pass connected; of the target alone, ties passes together.
    pairs = _nearest(np.hstack([eyes_m[:, :2], targets_m])) | _nearest(targets_m)
    if len(targets_m) > _NEIGHBOURS:
        # With much more front than side overlap, the nearest images all lie on one leg.
        triangles = Delaunay(targets_m - targets_m.mean(axis=0), qhull_options="QJ").simplices
        pairs |= {(int(corners[k]), int(corners[k - 1])) for corners in triangles for k in range(3)}
    return sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})


def _nearest(points: NDArray[np.float64]) -> set[tuple[int, int]]:
    _, found = KDTree(points).query(points, k=list(range(1, min(_NEIGHBOURS + 1, len(points)) + 1)))
    return {(image, int(other)) for image, others in enumerate(found) for other in others}
