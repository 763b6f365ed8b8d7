"""Sharing the photos among the UAVs and their batteries, and putting each share in order.

Several annealers start from different divisions and cool side by side. After each round the worse half is
dropped and the better half copied. At first all tours share one pad, so that they can swap whole ends.
Their number and their work are fixed, so the result does not depend on how many cores run them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import cycle, islice
from operator import methodcaller

import numpy as np

from rayscan.upper.planning.annealer import Annealer, Field
from rayscan.upper.planning.batteries import transit_s
from rayscan.upper.planning.crews import owners_of, pads_by_gates
from rayscan.upper.planning.flight import landing_s, takeoff_s
from rayscan.upper.planning.frame import Floats, norms
from rayscan.upper.planning.job import Job, Tour
from rayscan.upper.planning.links import TABLE
from rayscan.upper.planning.pads import place_pads
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.prices import length_prices, time_prices
from rayscan.upper.planning.starts import starts
from rayscan.upper.planning.track import track_of


@dataclass(frozen=True, slots=True)
class _Round:
    work: float  # as a share of the whole
    heat: tuple[float, float]  # first and last, as shares of the hottest
    strictness: tuple[int, ...]  # at each temperature
    mean_fill: float  # of the tours afterwards, as a share of their caps: above this there are too few
    most_fill: float  # the same for the fullest


_ROUNDS = (
    _Round(0.05, (0.8, 0.3), (2, 3, 4), 1.05, math.inf),
    _Round(0.35, (1.0, 0.6), (1, 1, 2, 2, 2, 2, 3, 3, 3), 1.02, math.inf),
    _Round(0.25, (0.65, 0.4), (3, 3, 3, 4, 4, 4, 5), 1.005, 1.1),
    _Round(0.22, (0.55, 0.25), (4, 4, 5, 5, 5, 6), 1.003, 1.03),
    _Round(0.09, (0.3, 0.15), (6, 6, 7), math.inf, math.inf),
    _Round(0.04, (0.12, 0.06), (7, 8), math.inf, 1.01),
)
_OWN_PADS = 3  # the first round in which the tours have them
_QUENCH_HEAT, _QUENCH_WORK = 0.01, 0.1  # each round ends cold, to compare the annealers
_HEAT_CELLS, _HEAT_CORNERS = 0.24, 0.55  # about where straight lines begin to melt
_WORK_FOR_100, _WORK_POWER, _MOST_WORK = 6e7, 0.72, 3.5e9
_SPARE_SHARE, _SPARE_S = 0.01, 4.0  # of a battery: for the last moves, and for a transit at another level
_ON_THE_WAY = 0.6  # at least this much of the way to a photo passes with none taken
_ROOMY = 0.7  # tours that are no fuller are not measured again
_RETRIES = 2  # with more sorties, after the first round
_MANY_PHOTOS, _MANY_TOURS = 20_000, 24
_STRICTEST_FOR_MANY = 3  # their UAVs are balanced by which of them each gets


def fastest_tours(job: Job, photos: Photos, uavs: int, *, by_length: bool) -> tuple[list[Tour], list[Floats]]:
    """Tours that fit their batteries and keep the UAVs equally busy; and the longest as they cooled."""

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
    return [
        Tour(uavs[pad], annealer.pads[pad], order)
        for pad, order in zip(annealer.pad_of, annealer.orders, strict=True)
    ]


def _longest_s(flock: Sequence[Annealer]) -> float:
    return min(float(each.tour_s.max()) for each in flock)


class _Search:
    """Every UAV gets the same number of sorties, the fewest that hold the work, and all are equally long."""

    def __init__(
        self, field: Field, uavs: int, home: Floats, pads_for: Callable[[Sequence[Floats]], Floats]
    ) -> None:
        self._field, self._uavs, self._home, self._pads_for = field, uavs, home, pads_for
        rules, count = field.job.rules, len(field.photos)
        self._rng = np.random.default_rng(rules.seed)
        self._work = min(_WORK_FOR_100 * (count / 100) ** _WORK_POWER, _MOST_WORK)
        self._size = 2 if count < 6 or count > _MANY_PHOTOS else 4
        cell_s = math.sqrt(math.prod(rules.spacing_m)) / rules.speed_mps
        self._hottest_s = _HEAT_CELLS * cell_s + _HEAT_CORNERS * float(field.prices.bend[TABLE // 2])
        self._battery_s = rules.endurance_s * (1 - _SPARE_SHARE) - _SPARE_S if rules.endurance_s else math.inf
        self._ways_s = 2 * transit_s(field.job, home, field.photos)
        self._curve: list[float] = []
        self._done = 0.0

    def run(self) -> tuple[Annealer, list[float]]:
        most = len(self._field.photos) // self._uavs
        sorties = min(math.ceil(self._shares(_ON_THE_WAY).sum() / self._uavs) or 1, most)
        flock, index, retries, is_roomy = self._first_flock(sorties), 0, _RETRIES, False
        with ThreadPoolExecutor(self._size) as pool:
            while index < len(_ROUNDS):
                stage, flock = _ROUNDS[index], self._cool(pool, flock, index)
                index += 1
                if is_roomy or not retries or sorties == most or stage.most_fill == stage.mean_fill:
                    continue
                cap_s = self._measured(flock[0])[0]
                fills = flock[0].tour_s / cap_s
                if index == _OWN_PADS - 1:  # tours that swap ends lose their names
                    for each in flock:
                        each.cap_s = np.full(len(cap_s), np.median(cap_s))
                is_roomy = fills.max() < _ROOMY
                # Among many, a few that are too long are cheaper to split at the end.
                strays = (fills > stage.most_fill).sum() > len(fills) // _MANY_TOURS
                if index == 1 and fills.mean() > stage.mean_fill:
                    sorties = min(max(sorties + 1, math.floor(sorties * fills.mean())), most)
                    flock, index, self._curve = self._first_flock(sorties), 0, []
                elif fills.mean() > stage.mean_fill or strays:
                    flock, index = [self._with_more_tours(flock[0], fills)], _OWN_PADS - 1
                    sorties, retries = sorties + 1, retries - 1
        return flock[0], self._curve

    def _shares(self, on_the_way: float) -> Floats:
        """The share of a sortie that each photo takes: more when it is far away."""
        rules, unit_s = self._field.job.rules, self._field.prices.unit_s
        aloft_s = self._battery_s - takeoff_s(rules.altitude_m) - landing_s(rules.altitude_m)
        return np.asarray(unit_s / (aloft_s - on_the_way * self._ways_s).clip(unit_s))

    def _first_flock(self, sorties: int) -> list[Annealer]:
        field, tours = self._field, self._uavs * sorties
        is_limited = sorties > 1 and field.job.rules.endurance_s
        weights = self._shares(1.0) if is_limited else np.ones(len(field.photos))
        found = islice(starts(field.job.rules, field.photos, weights, tours), self._size)
        return [Annealer(field, orders, self._home[None], None, self._rng) for orders in found]

    def _with_more_tours(self, annealer: Annealer, fills: Floats) -> Annealer:
        """One more for each UAV, by halving the fullest."""
        orders = annealer.orders
        fullness = list(fills)
        for _ in range(self._uavs):
            i = max(range(len(orders)), key=lambda i: (len(orders[i]) > 1, fullness[i]))
            orders[i : i + 1], fullness[i : i + 1] = np.array_split(orders[i], 2), [fullness[i] / 2] * 2
        return Annealer(self._field, orders, self._home[None], None, self._rng)

    def _with_pads(self, annealer: Annealer) -> Annealer:
        orders = annealer.orders
        ends = self._field.photos.xy[[(order[0], order[-1]) for order in orders]]
        owners = owners_of(ends.mean(axis=1), annealer.tour_s, self._uavs)
        gates = [ends[owners == uav].reshape(-1, 2) for uav in range(self._uavs)]
        pads = self._pads_for(gates)
        return Annealer(self._field, orders, pads, pads_by_gates(pads, gates)[owners], self._rng)

    def _cool(self, pool: Executor, flock: Sequence[Annealer], index: int) -> list[Annealer]:
        """One round. The flock comes best first, and so does the next."""
        stage, parents = _ROUNDS[index], flock if index < 2 else flock[: self._size // 2]
        if index == _OWN_PADS:
            parents = [self._with_pads(each) for each in parents]
        if index in (_OWN_PADS, _OWN_PADS + 1):
            self._correct(parents)
        flock = [parent.copy(self._rng.spawn(1)[0]) for parent in islice(cycle(parents), self._size)]
        tour_s = parents[0].tour_s
        self._curve = self._curve or [_longest_s(flock)]
        # Where getting there is most of the work, a lax balance would let all but a few tours wither.
        least = int(np.log2(1 + 32 * min(self._ways_s.mean() / tour_s.mean(), 1)))
        most = (
            _STRICTEST_FOR_MANY if len(tour_s) > max(_MANY_TOURS, 2 * self._uavs) else max(stage.strictness)
        )
        heats = [*np.geomspace(*stage.heat, len(stage.strictness)), _QUENCH_HEAT]
        for heat, strictness in zip(heats, [*stage.strictness, stage.strictness[-1]], strict=True):
            share = stage.work * (
                _QUENCH_WORK if heat == _QUENCH_HEAT else (1 - _QUENCH_WORK) / (len(heats) - 1)
            )
            self._field.job.progress("routes", min(self._done, 1.0))
            work = math.ceil(self._work * share / self._size)
            list(
                pool.map(
                    methodcaller("hold", heat * self._hottest_s, max(least, min(strictness, most)), work),
                    flock,
                )
            )
            self._done += share
            self._curve.append(_longest_s(flock))
        if index > _OWN_PADS and len(tour_s) <= _MANY_TOURS:
            self._correct(flock)
        return sorted(flock, key=lambda each: each.energy_s)

    def _correct(self, flock: Sequence[Annealer]) -> None:
        for annealer in flock:
            annealer.cap_s, aloft_s = self._measured(annealer)
            if self._field.prices.climbs:  # else it is lengths that are balanced
                annealer.unpriced_s = aloft_s - annealer.tour_s

    def _measured(self, annealer: Annealer) -> tuple[Floats, Floats]:
        """From the tracks that would be flown: the most that each tour may cost, and its true time aloft."""
        job = self._field.job
        tracks = [track_of(job, self._field.photos, tour) for tour in _tours(annealer, range(self._uavs))]
        aloft_s = np.array([track.rows[-2, 3] - track.rows[1, 3] for track in tracks])
        upright_s = np.array([track.duration_s for track in tracks]) - aloft_s
        drain_s = np.array([track.battery_s for track in tracks]) - upright_s
        by_battery = (self._battery_s - upright_s).clip(1) / drain_s.clip(1e-6)
        by_items = (job.rules.max_items or math.inf) * 0.97 / np.array([track.items for track in tracks])
        return annealer.tour_s.clip(1e-6) * np.minimum(by_battery, by_items), aloft_s
