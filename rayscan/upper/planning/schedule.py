"""When each sortie launches, so that no two can meet.

Sectors keep most of them apart. For the rest a sortie is flown the other way round, or its transit is
flown at the UAV's own level, or it waits: whichever gets it home first.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rayscan.common.sortie import Sortie
from rayscan.upper.planning.conflicts import latest_s, rows_of
from rayscan.upper.planning.frame import Floats
from rayscan.upper.planning.job import Job, Tour
from rayscan.upper.planning.lags import Corridor
from rayscan.upper.planning.levels import LEVEL_STEP_M
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.track import Track, fits, track_of

_SEARCH_LIMIT = 24  # sorties; with more, one order is tried
_ORDERS = 60
_LIFT_COST = 0.5  # of the seconds that a lift adds: they use battery, and waiting does not


@dataclass(frozen=True, slots=True)
class Launch:
    uav: int
    track: Track
    start_s: float


class _Flight:
    """One way of flying a sortie."""

    def __init__(self, job: Job, uav: int, rows: Floats) -> None:
        self.uav = uav
        self.duration_s = float(rows[-1, 3] - rows[0, 3])
        self._rows, self._separation_m = rows, job.rules.separation_m
        self._barred: dict[_Flight, Floats] = {}

    @cached_property
    def corridor(self) -> Corridor:
        return Corridor(self._rows, self._separation_m)

    def forget(self) -> None:
        """Drop its samples, which are many. They are made again if they are wanted."""
        self.__dict__.pop("corridor", None)

    def barred_lags_s(self, other: "_Flight") -> Floats:
        if other not in self._barred:
            known = other._barred.get(self)
            self._barred[other] = (
                self.corridor.barred_lags_s(other.corridor) if known is None else -known[:, ::-1]
            )
        return self._barred[other]


_Booking = tuple[_Flight, float]  # with its launch time


class _Ways:
    """The ways of flying one tour, each made when it is first wanted."""

    def __init__(self, job: Job, photos: Photos, tour: Tour, level_m: float) -> None:
        self.uav = tour.uav
        self._job, self._photos = job, photos
        back = replace(tour, order=np.roll(tour.order[::-1], int(tour.closed)))
        lifts_m = dict.fromkeys((0.0, _lift_m(job, tour, level_m)))
        self._untried = [(each, lift_m) for lift_m in lifts_m for each in (tour, back)]
        self._made: list[tuple[_Flight, Track]] = []

    def __iter__(self) -> Iterator[tuple[_Flight, Track]]:
        yield from self._made
        while self._untried:
            track = track_of(self._job, self._photos, *self._untried.pop(0))
            if fits(self._job, track):
                self._made.append((_Flight(self._job, self.uav, track.rows), track))
                yield self._made[-1]


def _lift_m(job: Job, tour: Tour, level_m: float) -> float:
    rules = job.rules
    if job.ground.is_level:
        return level_m - float(tour.pad[2]) - rules.altitude_m
    # Over terrain the others may be anywhere within their tolerance, and so may this one.
    lift_m = 2 * rules.altitude_m * rules.height_tolerance + LEVEL_STEP_M
    return lift_m if rules.altitude_m + lift_m < (rules.ceiling_m or math.inf) else 0.0


def schedule(
    job: Job,
    photos: Photos,
    tours: Sequence[Tour],
    levels_m: Mapping[int, float],
    under_way: Sequence[Sortie] = (),
    now_s: float = 0.0,
) -> list[Launch]:
    """A launch for each tour, by UAV and then by time."""
    booked = [(_Flight(job, s.uav, rows_of(s.route, job.frame)), s.start_s) for s in under_way]
    ready_s = {tour.uav: ready_at_s(job, tour.uav, under_way, now_s) for tour in tours}
    ways = [_Ways(job, photos, tour, levels_m[tour.uav]) for tour in tours]
    best = _book_all(job, ways, booked, ready_s, np.zeros(len(ways)))
    if len(tours) <= _SEARCH_LIMIT:
        rng = np.random.default_rng(job.rules.seed)
        unhindered_s = _finish_s(
            _book_all(
                replace(job, rules=replace(job.rules, separation_m=0.0)),
                ways,
                [],
                ready_s,
                np.zeros(len(ways)),
            )
        )
        for _ in range(_ORDERS):
            if _finish_s(best) < unhindered_s + 1:
                break
            ways = [ways[i] for i in rng.permutation(len(ways))]
            best = min(best, _book_all(job, ways, booked, ready_s, rng.random(len(ways))), key=_finish_s)
    return sorted(best, key=lambda launch: (launch.uav, launch.start_s))


def ready_at_s(job: Job, uav: int, under_way: Sequence[Sortie], now_s: float) -> float:
    """A UAV that is in the air must first land and get a new battery."""
    return max([now_s, *(s.route[-1].time_s + job.rules.swap_s for s in under_way if s.uav == uav)])


def _finish_s(launches: Sequence[Launch]) -> float:
    return max(launch.start_s + launch.track.duration_s for launch in launches)


def _book_all(
    job: Job, ways: Sequence[_Ways], booked: Sequence[_Booking], ready_s: Mapping[int, float], whims: Floats
) -> list[Launch]:
    """Greedily: the UAV that is ready first books next. A whim above a half tries the reverse way first."""
    waiting, booked, ready_s = list(zip(ways, whims, strict=True)), list(booked), dict(ready_s)
    launches: list[Launch] = []
    while waiting:
        if len(ways) > _SEARCH_LIMIT:
            job.progress("separation", len(launches) / len(ways))
        tour, whim = waiting.pop(int(np.argmin([ready_s[each.uav] for each, _ in waiting])))
        from_s = ready_s[tour.uav]
        for flight, start_s in booked:
            if start_s + latest_s(flight.duration_s) < from_s and len(ways) > _SEARCH_LIMIT:
                flight.forget()
        booked = [
            (flight, start_s) for flight, start_s in booked if start_s + latest_s(flight.duration_s) > from_s
        ]
        flight, launch = _book(job, tour, booked, from_s, whim > 0.5)
        booked.append((flight, launch.start_s))
        launches.append(launch)
        ready_s[tour.uav] = launch.start_s + flight.duration_s + job.rules.swap_s + 0.01
    return launches


def _book(
    job: Job, ways: _Ways, booked: Sequence[_Booking], from_s: float, contrary: bool
) -> tuple[_Flight, Launch]:
    others = [each for each in booked if each[0].uav != ways.uav and job.rules.separation_m]
    options = []
    for flight, track in ways:
        start_s = _earliest_s(flight, others, from_s)
        options.append(
            (start_s + flight.duration_s * (1 + _LIFT_COST), flight, Launch(ways.uav, track, start_s))
        )
        if start_s < from_s + 0.1 and len(options) > contrary:
            break
    if contrary:
        options.reverse()
    _, flight, launch = min(options, key=lambda option: round(option[0]))
    return flight, launch


def _earliest_s(flight: _Flight, others: Sequence[_Booking], from_s: float) -> float:
    barred_s = np.vstack([np.zeros((0, 2)), *(flight.barred_lags_s(other) + at_s for other, at_s in others)])
    start_s = from_s
    for first_s, last_s in sorted(barred_s.tolist()):
        if first_s < start_s < last_s:
            start_s = last_s
    return math.ceil(start_s * 100) / 100
