"""Watching live separation: whom to hold when two UAVs converge, and when to let it go on. No I/O."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rayscan.common.messages import Verb
from rayscan.common.sortie import VERTICAL_SEPARATION_M
from rayscan.upper.station.airspace import Floats, Path

_TIMES_S = np.arange(0.0, 14.0, 0.25)
_WARNING_S = 8.0  # enough for telemetry to arrive, a hold to get through a lossy link, and the copter to stop
_STOPS_S = 2.5
_TOO_CLOSE, _CLEAR = 0.8, 0.9  # shares of the separation; they differ so that a hold does not flicker
_CLOSING = 0.1
_STALEMATE_S = 15.0
_FASTEST_MPS = 25.0


@dataclass(frozen=True, slots=True)
class Aircraft:
    """An airborne UAV as last heard, `age_s` ago. Positions are metres east, north and up."""

    uav: int
    position: tuple[float, float, float]
    velocity: tuple[float, float, float]
    age_s: float
    path: Path | None  # what it follows while it is not held; None under a pilot, or landing where it is
    progress_s: float
    held: bool
    obeys: bool  # it can be commanded now
    waiting_s: float | None  # how long this watch has been holding it
    urgent: bool  # it is on its way home, so others give way
    escape_m: float  # the climb with which a return would begin

    def track(self, *, going: bool) -> Floats:
        """Where it will be at each of `_TIMES_S`, if it goes on or if it is held."""
        times_s = _TIMES_S + self.age_s
        if not going:
            times_s = np.minimum(times_s, _STOPS_S / 2 if self.held else self.age_s + _STOPS_S)
        if self.path is None or (self.held and not going):
            return np.asarray(self.position + np.outer(times_s, self.velocity))
        along = self.path.at(self.progress_s + np.r_[0.0, times_s])
        return np.asarray(along[1:] - along[0] + self.position)


@dataclass(frozen=True, slots=True)
class Advice:
    verb: Verb
    uav: int
    other: int = 0  # because of whom


def advise(fleet: Sequence[Aircraft], separation_m: float) -> list[Advice]:
    """Holds come first. Only when none is needed does one waiting UAV go on, or climb away."""
    holds = []
    for a, b in combinations(fleet, 2):
        reach_m = separation_m + 2 * _FASTEST_MPS * (_WARNING_S + max(a.age_s, b.age_s))
        if math.dist(a.position, b.position) < reach_m:
            holds += _holds(a, b, separation_m)
    if holds:
        return holds
    waiting = sorted((a for a in fleet if a.waiting_s is not None and a.obeys), key=lambda a: not a.urgent)
    stuck = []
    for a in waiting:
        track = a.track(going=True)
        others = (b for b in fleet if b is not a)
        blockers = [b for b in others if _converge(track, b.track(going=not b.held), separation_m, _CLEAR)]
        if not blockers:
            return [Advice(Verb.RESUME, a.uav)]
        if (a.waiting_s or 0) > _STALEMATE_S and all(b.waiting_s is not None for b in blockers):
            stuck.append((a, blockers[0]))
    for a, b in stuck:
        if _can_climb_away(a, fleet, separation_m):
            return [Advice(Verb.RETURN, a.uav, b.uav)]
    return []


def _holds(a: Aircraft, b: Aircraft, separation_m: float) -> list[Advice]:
    """Hold one of the two where that is enough, and both where it is not."""
    soon = _TIMES_S <= _WARNING_S
    tracks = {a.uav: a.track(going=not a.held), b.uav: b.track(going=not b.held)}
    if not _converge(tracks[a.uav][soon], tracks[b.uav][soon], separation_m, _TOO_CLOSE):
        return []
    pairs = [(one, other) for one, other in ((b, a), (a, b)) if one.obeys and not one.held]
    for one, other in sorted(pairs, key=lambda pair: pair[0].urgent):
        if not _converge(one.track(going=False), tracks[other.uav], separation_m, _TOO_CLOSE):
            return [Advice(Verb.HOLD, one.uav, other.uav)]
    # A held UAV in the way of one that cannot be stopped has only the way up.
    return [Advice(Verb.HOLD, one.uav, other.uav) for one, other in pairs] or [
        Advice(Verb.RETURN, one.uav, other.uav)
        for one, other in ((a, b), (b, a))
        if one.obeys and not other.held and _can_climb_away(one, [other], separation_m)
    ]


def _converge(a: Floats, b: Floats, separation_m: float, share: float) -> bool:
    """They come too close, and closer than they are now: two that are close must be free to part."""
    level = np.hypot(*(a - b)[:, :2].T) / separation_m
    apart = np.maximum(level, np.abs(a - b)[:, 2] / VERTICAL_SEPARATION_M)
    return bool(apart.min() < min(share, apart[0] - _CLOSING))


def _can_climb_away(a: Aircraft, fleet: Sequence[Aircraft], separation_m: float) -> bool:
    overhead = (
        b
        for b in fleet
        if b is not a
        and math.dist(a.position[:2], b.position[:2]) < _TOO_CLOSE * separation_m
        and b.position[2] > a.position[2] + 1
    )
    return a.escape_m >= _TOO_CLOSE * VERTICAL_SEPARATION_M and not any(overhead)
