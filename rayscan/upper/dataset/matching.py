"""Pairing a camera's frames with the autopilot's triggers, by their times alone.

The camera's clock may be wrong by any amount, and by another after a battery swap, so each flight gets an
offset of its own. Photos along a leg are evenly spaced, which lets an offset that is one photo out fit nearly
as well as the true one: only the turns tell them apart. An offset is therefore taken only when it clearly
beats every other, and a frame is paired only when every best pairing under that offset agrees on it.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

_Times = NDArray[np.float64]

_JITTER_S = 0.2  # of the shutter's lag, and the clock's drift within a flight, either way
_DRIFT = 1e-4  # a poor quartz clock
_STEP_S = 0.05
_COARSE_STEPS = 200
_LEAD = 3  # the frames by which an offset must beat the next best
_LEAST_EVIDENCE = 6  # fewer frames than this can fall into step by chance
_LEAST_SHARE = 0.25  # of a flight's triggers, that must have frames
_MOST_STRAYS = 0.1  # of the frames taken during a flight, that may have no trigger

NO_FIT = "no run of frames on the card follows this flight's triggers"
MANY_FITS = "the card's frames fit this flight's triggers at more than one clock offset"
AMBIGUOUS = "the frames and triggers here can be paired in more than one way"


@dataclass(frozen=True, slots=True)
class FlightMatch:
    """Indices are into the flight's triggers, and into the frames. A trigger in neither map has no frame."""

    offset_s: float | None  # the camera's clock less the GPS's
    frames: dict[int, int] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class _Fit:
    offset_s: float
    score: int  # the most frames that can be paired, in order
    at_s: float  # the middle of the flight, by the GPS

    def agrees_with(self, other: "_Fit") -> bool:
        """Whether one clock, left alone, could show both offsets."""
        return abs(self.offset_s - other.offset_s) <= 2 * _JITTER_S + _DRIFT * abs(self.at_s - other.at_s)


def match_frames(
    flights: Sequence[Sequence[float]], frames_s: Sequence[float], resolution_s: float = 1.0
) -> list[FlightMatch]:
    """Match one camera's frames to its flights' triggers. All times are in rising order."""
    card = _Card(np.asarray(frames_s, dtype=float), resolution_s / 2 + _JITTER_S)
    triggers = [np.asarray(flight, dtype=float) for flight in flights]
    fits = [card.fits(flight) for flight in triggers]
    matches: dict[int, FlightMatch] = {}
    progress = True
    while progress:
        progress = False
        # The surest flight goes first: the frames that it takes can no longer confuse the others.
        pending = [flight for flight in range(len(flights)) if flight not in matches]
        for flight in sorted(pending, key=lambda flight: -_sureness(flight, fits)):
            if matches:
                fits[flight] = card.fits(triggers[flight])
            fit = _clear_winner(flight, fits, len(triggers[flight]), card)
            if fit and card.explains(triggers[flight], fit):
                matches[flight], fits[flight], progress = card.claim(triggers[flight], fit), [fit], True
    return [
        matches.get(flight) or _undecided(triggers[flight], fits[flight], card)
        for flight in range(len(flights))
    ]


def _undecided(triggers_s: _Times, fits: list[_Fit], card: "_Card") -> FlightMatch:
    reason = MANY_FITS if fits and card.explains(triggers_s, fits[0]) else NO_FIT
    return FlightMatch(None, doubts=dict.fromkeys(range(len(triggers_s)), reason))


def _evidence(flight: int, fit: _Fit, fits: list[list[_Fit]]) -> int:
    """The frames that an offset explains, in this flight and in the others."""
    others = fits[:flight] + fits[flight + 1 :]
    return fit.score + sum(
        max((it.score for it in other if it.agrees_with(fit)), default=0) for other in others
    )


def _sureness(flight: int, fits: list[list[_Fit]]) -> int:
    return _evidence(flight, fits[flight][0], fits) if fits[flight] else 0


def _clear_winner(flight: int, fits: list[list[_Fit]], triggers: int, card: "_Card") -> _Fit | None:
    """Other flights may break a near tie, but never overrule a flight's own frames: clocks get reset."""
    if not fits[flight]:
        return None
    best = fits[flight][0]
    close = [fit for fit in fits[flight] if fit.score > best.score - _LEAD]
    ranked = sorted(((_evidence(flight, fit, fits), fit) for fit in close), key=lambda pair: -pair[0])
    (evidence, winner), runner_up = ranked[0], ranked[1][0] if len(ranked) > 1 else 0
    one_for_one = winner.score == triggers == card.unclaimed
    clear = evidence - runner_up >= (1 if one_for_one else _LEAD)
    return winner if clear and winner.score == best.score and evidence >= _LEAST_EVIDENCE else None


class _Card:
    """The frames that no flight has claimed yet. One may pair with a trigger within `reach_s` of it."""

    def __init__(self, frames_s: _Times, reach_s: float) -> None:
        self._times_s, self._indices, self._reach_s = frames_s, np.arange(len(frames_s)), reach_s

    @property
    def unclaimed(self) -> int:
        return len(self._times_s)

    def fits(self, triggers_s: _Times) -> list[_Fit]:
        """The distinct offsets that pair nearly the most frames, the best first."""
        offsets_s = self._plausible_offsets(triggers_s) if len(triggers_s) else np.empty(0)
        scores = self._scores(triggers_s, offsets_s)
        close = scores > max(scores.max(initial=0) - _LEAD, 0)
        offsets_s, scores = offsets_s[close], scores[close]
        # Offsets nearer than this pair the frames alike, so they are one fit and no rivals.
        interval_s = np.quantile(np.diff(triggers_s), 0.25) if len(triggers_s) > 1 else np.inf
        apart_s = max(min(0.75 * interval_s, 2 * self._reach_s), _STEP_S)
        fits = []
        while len(scores):
            top = int(scores.argmax())
            plateau = (abs(offsets_s - offsets_s[top]) <= apart_s) & (scores == scores[top])
            offset_s = float(offsets_s[plateau].mean())
            fits.append(_Fit(offset_s, int(scores[top]), float(triggers_s.mean())))
            rest = abs(offsets_s - offset_s) > apart_s
            offsets_s, scores = offsets_s[rest], scores[rest]
        return fits

    def explains(self, triggers_s: _Times, fit: _Fit) -> bool:
        """Whether the frames taken during the flight have triggers, as those of another flight would not."""
        first, last = self._span(triggers_s + fit.offset_s)
        strays = last - first - fit.score
        return strays <= _MOST_STRAYS * fit.score and fit.score >= _LEAST_SHARE * len(triggers_s)

    def claim(self, triggers_s: _Times, fit: _Fit) -> FlightMatch:
        due_s = triggers_s + fit.offset_s
        firsts = np.searchsorted(self._times_s, due_s - self._reach_s)
        lasts = np.searchsorted(self._times_s, due_s + self._reach_s, side="right")
        certain, doubtful = _pair([range(first, last) for first, last in zip(firsts, lasts, strict=True)])
        frames = {trigger: int(self._indices[frame]) for trigger, frame in certain.items()}
        taken = slice(*self._span(due_s))
        self._times_s, self._indices = np.delete(self._times_s, taken), np.delete(self._indices, taken)
        return FlightMatch(fit.offset_s, frames, dict.fromkeys(sorted(doubtful), AMBIGUOUS))

    def _span(self, due_s: _Times) -> tuple[int, int]:
        first = np.searchsorted(self._times_s, due_s[0] - self._reach_s)
        return int(first), int(np.searchsorted(self._times_s, due_s[-1] + self._reach_s, side="right"))

    def _plausible_offsets(self, triggers_s: _Times) -> _Times:
        """The offsets that put enough frames within the flight. A card may span years."""
        block_s = _COARSE_STEPS * _STEP_S
        early_s, late_s = triggers_s[0] - self._reach_s, triggers_s[-1] + self._reach_s + block_s
        latest = np.unique((self._times_s - early_s) // block_s)
        starts_s = np.unique(latest[:, None] - np.arange((late_s - early_s) // block_s + 2)) * block_s
        within = np.searchsorted(self._times_s, starts_s + late_s) - np.searchsorted(
            self._times_s, starts_s + early_s
        )
        starts_s = starts_s[within >= max(_LEAST_SHARE * len(triggers_s) - _LEAD, 1)]
        offsets_s: _Times = (starts_s[:, None] + np.arange(_COARSE_STEPS) * _STEP_S).ravel()
        return offsets_s

    def _scores(self, triggers_s: _Times, offsets_s: _Times) -> NDArray[np.int64]:
        """For every offset at once: each trigger takes the earliest frame in reach that is still free."""
        times_s = np.append(self._times_s, np.inf)
        free, scores = np.zeros(len(offsets_s), dtype=np.int64), np.zeros(len(offsets_s), dtype=np.int64)
        for trigger_s in triggers_s:
            due_s = offsets_s + trigger_s
            free = np.maximum(free, np.searchsorted(times_s, due_s - self._reach_s))
            paired = times_s[free] <= due_s + self._reach_s
            free += paired
            scores += paired
        return scores


def _pair(in_reach: list[range]) -> tuple[dict[int, int], set[int]]:
    """The pairs that every longest order-keeping pairing has, and the triggers on which they differ."""
    pairs = [(trigger, frame) for trigger, frames in enumerate(in_reach) for frame in reversed(frames)]
    ending = _longest_rises([frame for _, frame in pairs])
    starting = _longest_rises([-frame for _, frame in reversed(pairs)])[::-1]
    longest = max(ending, default=0)
    best = [
        (place, pair)
        for pair, place, rest in zip(pairs, ending, starting, strict=True)
        if place + rest - 1 == longest
    ]
    rivals = Counter(place for place, _ in best)
    certain = dict(pair for place, pair in best if rivals[place] == 1)
    return certain, {trigger for _, (trigger, _) in best} - set(certain)


def _longest_rises(values: list[int]) -> list[int]:
    """For each value, the length of the longest strictly rising subsequence that ends in it."""
    least_ends: list[int] = []
    lengths = []
    for value in values:
        place = bisect_left(least_ends, value)
        least_ends[place : place + 1] = [value]
        lengths.append(place + 1)
    return lengths
