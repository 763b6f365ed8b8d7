"""Which UAV flies which tours, and from which pad."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from rayscan.upper.planning.frame import Floats, Ints, norms
from rayscan.upper.planning.sectors import scan_angles_deg

_EVEN = 0.01  # of a UAV's time: a smaller gain is not worth leaving its sector for


def owners_of(xy: Floats, tour_s: Floats, uavs: int) -> Ints:
    """A UAV for the tour at each point, from 0: in sectors, with tours exchanged until the times are even."""
    owners: Ints = np.argsort(np.argsort(scan_angles_deg(xy), kind="stable")) * uavs // len(xy)
    shift_s = tour_s[:, None] - tour_s
    while True:
        own_s = np.bincount(owners, tour_s)[owners]
        gap_s = own_s[:, None] - own_s
        gain_s = np.where(gap_s > 0, gap_s - abs(gap_s - 2 * shift_s), 0)
        a, b = np.unravel_index(gain_s.argmax(), gain_s.shape)
        if gain_s[a, b] <= _EVEN * own_s.mean() + 1e-6:
            return owners
        owners[[a, b]] = owners[[b, a]]


def pads_by_gates(pads: Floats, gates: Sequence[Floats]) -> Ints:
    """A pad for each UAV's first and last photos, such that no exchange of two shortens the ways."""
    ways_m = np.array([norms(own[:, None] - pads[:, :2]).sum(axis=0) for own in gates])
    chosen, improved = np.arange(len(pads)), True
    while improved:
        improved = False
        for a, b in combinations(range(len(pads)), 2):
            p, q = chosen[a], chosen[b]
            if ways_m[a, q] + ways_m[b, p] < ways_m[a, p] + ways_m[b, q] - 1e-6:
                chosen[a], chosen[b], improved = q, p, True
    return chosen
