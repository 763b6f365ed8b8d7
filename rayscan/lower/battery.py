"""How long the battery will last, from how fast it is really draining."""

import math
from collections import deque

_STEPS = 4  # whole percents to average over: few, so that a failing battery shows soon


class Gauge:
    """The autopilot reports whole percents, so the rate is taken between the instants when they change."""

    def __init__(self) -> None:
        self._steps: deque[tuple[float, int]] = deque(maxlen=_STEPS + 1)
        self._pct: int | None = None

    def read(self, clock_s: float, pct: int | None) -> None:
        if pct is not None and self._pct is not None and pct < self._pct:
            self._steps.append((clock_s, pct))
        if pct is not None:
            self._pct = pct

    def seconds_to(self, reserve_pct: float) -> float:
        if self._pct is not None and self._pct <= reserve_pct:
            return 0.0
        if self._pct is None or len(self._steps) < 2:
            return math.inf
        (first_s, first_pct), (last_s, last_pct) = self._steps[0], self._steps[-1]
        if first_pct <= last_pct:
            return math.inf
        return (self._pct - reserve_pct) * (last_s - first_s) / (first_pct - last_pct)
