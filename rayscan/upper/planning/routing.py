"""Sharing the photos among the UAVs and their batteries, and putting each share in order.

Several annealers start from different divisions and cool side by side. After each round the worse half is
dropped and the better half copied. At first all tours share one pad, so that they can swap whole ends.
Their number and their work are fixed, so the result does not depend on how many cores run them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import combinations, cycle, islice
from operator import methodcaller

import numpy as np

from rayscan.upper.planning.annealer import Annealer, Field
from rayscan.upper.planning.batteries import transit_s
from rayscan.upper.planning.flight import corner_s, landing_s, takeoff_s
from rayscan.upper.planning.frame import Floats, Ints, norms
from rayscan.upper.planning.job import Job, Tour
from rayscan.upper.planning.pads import place_pads
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.prices import length_prices, time_prices
from rayscan.upper.planning.sectors import scan_angles_deg
from rayscan.upper.planning.starts import starts
from rayscan.upper.planning.track import fits, track_of


@dataclass(frozen=True, slots=True)
class _Round:
    work: float  # as a share of the whole
    heat: tuple[float, float]  # first and last, as shares of the hottest
    strictness: tuple[int, ...]  # at each temperature
    own_pads: bool
    overfull: float  # if the tours exceed their caps by more than this share afterwards, there are too few


_ROUNDS = (
    _Round(0.05, (0.8, 0.3), (2, 3, 4), False, 0.05),
    _Round(0.35, (1.0, 0.6), (1, 1, 2, 2, 2, 2, 3, 3, 3), False, 0.02),
    _Round(0.25, (0.65, 0.4), (3, 3, 3, 4, 4, 4, 5), False, 0.01),
    _Round(0.22, (0.55, 0.25), (4, 4, 5, 5, 5, 6), True, 0.005),
    _Round(0.09, (0.3, 0.15), (6, 6, 7), True, 0.003),
    _Round(0.04, (0.15, 0.1), (7, 8), True, 0.0),
)
_QUENCH = 0.01, 0.1  # each round ends at this heat, for this share of its work, to compare the annealers
_WORK_FOR_100, _WORK_POWER, _MOST_WORK = 7e7, 0.75, 6e9
_SPARE = 0.01, 4.0  # of a battery, and seconds more: for the last moves, and for a transit at another level
_ROOMY = 0.3  # tours that are so far under their caps are not looked at again
_RETRIES = 3  # with more sorties, after the first round


def fastest_tours(job: Job, photos: Photos, uavs: int, *, by_length: bool) -> tuple[list[Tour], list[Floats]]:
    """Tours that fit their batteries and keep the UAVs equally busy; and their cost as it cooled."""

    def pads_for(gates: Sequence[Floats]) -> Floats:
        return place_pads(job, photos.xy, gates, in_order=True)

    field = Field(job, photos, (length_prices if by_length else time_prices)(job.rules))
    best, curve = _Search(field, uavs, np.zeros(3), pads_for).run()
    return _tours(best, range(1, uavs + 1)), [np.array(curve) * (job.rules.speed_mps if by_length else 1)]


def tours_from_pads(job: Job, photos: Photos, pads: Mapping[int, Floats]) -> list[Tour]:
    """The same, for UAVs that already have their pads."""
    rows = np.array(list(pads.values()))
    middle = rows[norms(rows - rows.mean(axis=0)).argmin()]
    best = _Search(Field(job, photos, time_prices(job.rules)), len(rows), middle, lambda _: rows).run()[0]
    return _tours(best, list(pads))


def _tours(annealer: Annealer, uavs: Sequence[int]) -> list[Tour]:
    pads = annealer.pads[annealer.owners % len(annealer.pads)]
    return list(map(Tour, [uavs[owner % len(uavs)] for owner in annealer.owners], pads, annealer.orders))


class _Search:
    def __init__(
        self, field: Field, uavs: int, home: Floats, pads_for: Callable[[Sequence[Floats]], Floats]
    ) -> None:
        self._field, self._uavs, self._home, self._pads_for = field, uavs, home, pads_for
        rules, count = field.job.rules, len(field.photos)
        self._rng = np.random.default_rng(rules.seed)
        self._work = min(_WORK_FOR_100 * (count / 100) ** _WORK_POWER, _MOST_WORK)
        self._size = 2 if count < 6 or count > 20_000 else 4
        cell_s = math.sqrt(math.prod(rules.spacing_m)) / rules.speed_mps
        by_time = field.prices.climbs > 0
        self._hottest_s = (
            0.28 * cell_s + corner_s(rules.speed_mps, math.pi / 2) / 2 if by_time else LH[0] * cell_s
        )
        self._battery_s = rules.endurance_s * (1 - _SPARE[0]) - _SPARE[1] if rules.endurance_s else math.inf
        self._ways_s = 2 * transit_s(field.job, home, field.photos)
        self._transit_s = float(self._ways_s.mean())
        self._curve: list[float] = []
        self._done = 0.0

    def run(self) -> tuple[Annealer, list[float]]:
        """Every UAV gets the same number of sorties: the fewest that hold the work."""
        most = len(self._field.photos) // self._uavs
        shares = self._shares()
        sorties, retries = min(math.ceil(shares.sum() / self._uavs) or 1, most), _RETRIES
        with ThreadPoolExecutor(self._size) as pool:
            while True:
                flock, self._curve = self._first_flock(sorties, shares), []
                excess = 0.0
                for stage in _ROUNDS:
                    flock = self._cool(pool, flock, stage)
                    excess = excess if excess < -_ROOMY else self._excess(flock[0], stage)
                    if excess > stage.overfull and sorties < most and retries:
                        retries -= stage is not _ROUNDS[0]
                        sorties = min(max(sorties + 1, math.floor(sorties * (1 + excess))), most)
                        break
                else:
                    return flock[0], self._curve

    def _shares(self) -> Floats:
        """The least share of a sortie that each photo takes: more when it is far away."""
        job, photos = self._field.job, self._field.photos
        if not job.rules.endurance_s:
            return np.full(len(photos), 1e-12)
        aloft_s = self._battery_s - takeoff_s(job.rules.altitude_m) - landing_s(job.rules.altitude_m)
        unit_s = self._field.prices.unit_s
        return unit_s / (aloft_s - _ON_THE_WAY * self._ways_s).clip(unit_s)

    def _first_flock(self, sorties: int, shares: Floats) -> list[Annealer]:
        """Until they have their pads, all tours are balanced against each other."""
        field, owners = self._field, np.arange(self._uavs * sorties)
        weights = shares if sorties > 1 else np.ones(len(shares))
        found = islice(starts(field.job.rules, field.photos, weights, len(owners)), self._size)
        return [Annealer(field, orders, owners, self._home[None], self._rng) for orders in found]

    def _cool(self, pool: Executor, flock: Sequence[Annealer], stage: _Round) -> list[Annealer]:
        """One round. The flock comes best first, and so does the next."""
        keep = len(flock) if stage in _ROUNDS[:2] else self._size // 2
        parents = [self._with_pads(each) if stage is _ROUNDS[3] else each for each in flock[:keep]]
        for parent in parents if stage in _ROUNDS[3:5] else ():
            self._measure(parent)
        # Where getting there is most of the work, a lax balance would let all but a few tours wither.
        least = int(np.log2(1 + 32 * min(self._transit_s / parents[0].tour_s.mean(), 1)))
        flock = [self._copy(parent) for parent in islice(cycle(parents), self._size)]
        work = self._work * stage.work / self._size
        count = len(stage.strictness)
        steps = zip(
            np.geomspace(*stage.heat, count),
            stage.strictness,
            [work * (1 - _QUENCH[1]) / count] * count,
            strict=True,
        )
        for heat, strictness, some in [*steps, (_QUENCH[0], stage.strictness[-1], work * _QUENCH[1])]:
            self._field.job.progress("routes", min(self._done, 1.0))
            list(
                pool.map(
                    methodcaller("hold", heat * self._hottest_s, max(strictness, least), int(some) + 1), flock
                )
            )
            self._done += some * self._size / self._work
            self._curve.append(min(float(each.tour_s.sum()) for each in flock))
        for each in flock if stage in _ROUNDS[4:] else ():
            self._measure(each)
        return sorted(flock, key=lambda each: each.energy_s)

    def _copy(self, parent: Annealer) -> Annealer:
        child = Annealer(parent.field, parent.orders, parent.owners, parent.pads, self._rng.spawn(1)[0])
        child.cap_s, child.unpriced_s = parent.cap_s, parent.unpriced_s
        return child

    def _with_pads(self, annealer: Annealer) -> Annealer:
        """Each UAV's tours go to the pad that suits their first and last photos."""
        orders, xy = annealer.orders, self._field.photos.xy
        ends = xy[[(order[0], order[-1]) for order in orders]]
        owners = np.argsort(np.argsort(scan_angles_deg(ends.mean(axis=1)))) * self._uavs // len(orders)
        gates = [ends[owners == uav].reshape(-1, 2) for uav in range(self._uavs)]
        pads = self._pads_for(gates)
        ways_m = np.array([norms(own[:, None] - pads[:, :2]).sum(axis=0) for own in gates])
        return Annealer(self._field, orders, _matched(ways_m)[owners], pads, self._rng)

    def _measure(self, annealer: Annealer) -> None:
        """Set its caps, and correct its prices, from the tracks that would be flown."""
        job, cost_s = self._field.job, annealer.tour_s
        tracks = [track_of(job, self._field.photos, tour) for tour in _tours(annealer, range(self._uavs))]
        aloft_s = np.array([track.rows[-2, 3] - track.rows[1, 3] for track in tracks])
        upright_s = np.array([track.duration_s for track in tracks]) - aloft_s
        drain_s = np.array([track.battery_s for track in tracks]) - upright_s
        items = np.array([track.items for track in tracks])
        cap_s = cost_s * np.minimum(
            (self._battery_s - upright_s) / drain_s.clip(1e-6),
            (job.rules.max_items or math.inf) * 0.97 / items,
        )
        annealer.cap_s = cap_s
        if self._field.prices.climbs:
            annealer.unpriced_s = aloft_s - cost_s

    def _excess(self, annealer: Annealer, stage: _Round) -> float:
        """By what share the tours are over their caps."""
        job, photos = self._field.job, self._field.photos
        if stage is _ROUNDS[-1]:
            tours = _tours(annealer, range(self._uavs))
            misfits = sum(not fits(job, track_of(job, photos, tour)) for tour in tours)
            return float(misfits > len(tours) // 20) * 1e-6
        annealer = self._copy(annealer)
        self._measure(annealer)
        return float((annealer.tour_s / annealer.cap_s).mean() - 1)


LH = [0.15]
_ON_THE_WAY = 0.6  # of the way to a photo is spent with no photos taken


def _matched(costs: Floats) -> Ints:
    """A column for each row, such that no exchange of two lowers the cost."""
    chosen, improved = np.arange(len(costs)), True
    while improved:
        improved = False
        for a, b in combinations(range(len(costs)), 2):
            if costs[a, chosen[b]] + costs[b, chosen[a]] < costs[a, chosen[a]] + costs[b, chosen[b]] - 1e-6:
                chosen[[a, b]], improved = chosen[[b, a]], True
    return chosen
