"""One run of simulated annealing over all the tours of a survey, with the pads in them."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from rayscan.upper.planning.chains import PLAIN, hold, link_up
from rayscan.upper.planning.frame import Floats, Ints, axes
from rayscan.upper.planning.job import Job
from rayscan.upper.planning.links import NO_PAD, OPEN, Nodes, Prices, Tours
from rayscan.upper.planning.moves import PENALTY, STRICTNESS, Loads, new_move
from rayscan.upper.planning.photos import Photos

_NEIGHBOURS = 12
_CORNERS = 6  # more neighbours, from among the corners: ever farther ones
_FARTHER = 1.5
_CACHED_WAYS = 65_521


class Field:
    """What all the runs over one set of photos share."""

    def __init__(self, job: Job, photos: Photos, prices: Prices) -> None:
        self.job, self.photos, self.prices = job, photos, prices
        passes = photos.passes
        self.at = np.column_stack([photos.xyz, job.airspace.room_m(photos.xy), passes + 1])
        self.near = np.zeros((len(photos), _NEIGHBOURS), np.int64)
        for each in range(passes.max() + 1):
            rows = np.flatnonzero(passes == each)
            cells = photos.xy[rows] @ axes(photos.look[rows[0], 0]).T / job.rules.spacing_m
            self.near[rows] = rows[_nearest(cells, cells, 1 + np.arange(_NEIGHBOURS))]


class Annealer:
    """`pad_of` has a row of `pads` for each tour. Without it they all share the first."""

    def __init__(
        self,
        field: Field,
        orders: Sequence[Ints],
        pads: Floats,
        pad_of: Ints | None,
        rng: np.random.Generator,
    ) -> None:
        self.field, self.pads = field, pads
        self.pad_of = np.zeros(len(orders), np.int64) if pad_of is None else pad_of
        self._rng, self._dice, self._move = rng, rng.integers(2**63, size=1, dtype=np.uint64), new_move()
        self._nodes = _nodes(field, np.repeat(self.pad_of, 2), pads)
        size = len(self._nodes.at)
        ends = 2 * np.arange(len(field.at), size).reshape(-1, 2)
        self._tours = Tours(
            twin=np.full(2 * size, OPEN, np.int64),
            port=np.zeros((2 * size, 4)),
            bend=np.zeros(size),
            weight=np.zeros(size),
            place=np.zeros(2 * size, np.int64),
            before=np.zeros(2 * size),
            ends=ends + 1,
        )
        links = [
            np.concatenate([[first], (2 * order[:, None] + (0, 1)).ravel(), [last]]).reshape(-1, 2)
            for order, (first, last) in zip(orders, ends, strict=True)
        ]
        self.tour_s = np.zeros(len(orders))
        link_up(field.prices, self._nodes, self._tours, np.vstack(links), self.tour_s)
        self.cap_s = np.full(len(orders), np.inf)
        self.unpriced_s = np.zeros(len(orders))  # what each tour takes beyond its price
        self._terms = np.zeros(PENALTY + 1)

    @property
    def orders(self) -> list[Ints]:
        place = self._tours.place[: 2 * len(self.field.at) : 2]
        order = np.argsort(place)
        return np.split(order, np.flatnonzero(np.diff(place[order] >> 32)) + 1)

    @property
    def energy_s(self) -> float:
        """The tours' cost, and what they owe for being uneven or too long at the last strictness."""
        self._hold(0.0, 0)
        return float(self.tour_s.sum() + self._terms[PENALTY])

    def copy(self, rng: np.random.Generator) -> "Annealer":
        twin = Annealer(self.field, self.orders, self.pads, self.pad_of, rng)
        twin.cap_s, twin.unpriced_s = self.cap_s, self.unpriced_s
        return twin

    def hold(self, heat_s: float, strictness: int, work: int) -> None:
        """Move at one temperature. Strictness runs from 0, for the total time, to 8, for the longest."""
        self._find_corners()
        self._terms[STRICTNESS] = strictness
        self._hold(heat_s, work)

    def _hold(self, heat_s: float, work: int) -> None:
        loads = Loads(self.tour_s, self.cap_s, self.unpriced_s, self._terms)
        hold(self.field.prices, self._nodes, self._tours, loads, self._move, self._dice, heat_s, work)

    def _find_corners(self) -> None:
        """Whole runs move when corners link to each other, however many photos lie between."""
        field = self.field
        corners = np.flatnonzero(self._tours.weight[: len(field.at)] > field.prices.unit_s * (1 + PLAIN))
        if len(corners):
            steps, xy = np.arange(_CORNERS), field.photos.xy[corners]
            ranks = np.maximum(steps + 1, _FARTHER ** (steps + 2 * self._rng.random())).astype(np.int64)
            self._nodes.near[corners, _NEIGHBOURS:] = corners[_nearest(xy, xy, ranks)]


def _nodes(field: Field, pad: Ints, pads: Floats) -> Nodes:
    airspace, above = field.job.airspace, pads + np.array([0, 0, field.job.rules.altitude_m])
    ends = np.column_stack([above, airspace.room_m(pads), np.zeros(len(pads))])
    gates = _nearest(field.photos.xy, pads[:, :2], np.arange(_NEIGHBOURS) ** 2 // 4 + np.arange(_NEIGHBOURS))
    near = np.vstack([field.near, gates[pad]])
    return Nodes(
        at=np.vstack([field.at, ends[pad]]),
        pad=np.r_[np.full(len(field.at), NO_PAD, np.int64), pad],
        pads=np.ascontiguousarray(pads),
        near=np.ascontiguousarray(np.hstack([near, near[:, :_CORNERS]])),
        chart=airspace.chart,
        known=np.zeros((1 if airspace.is_open else _CACHED_WAYS, 4)),
    )


def _nearest(among: Floats, to: Floats, ranks: Ints) -> Ints:
    """For each point, those of these ranks by distance. The nearest has rank 0."""
    found: Ints = cKDTree(among, balanced_tree=False).query(to, k=(ranks % len(among) + 1).tolist())[1]
    return found
