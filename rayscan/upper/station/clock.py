"""The station's clock, which keeps the autopilots' time."""

from collections import deque

_REBOOT_S = 1.0
_RECENT = 20


class FleetClock:
    """Seconds since the run began. It follows the autopilots, and the laptop while all are silent."""

    def __init__(self, start_s: float) -> None:
        self.now_s = start_s
        self._monotonic_s: float | None = None
        self._offsets: dict[int, float] = {}
        self._clocks: dict[int, float] = {}
        self._lags: dict[int, deque[float]] = {}

    def tick(self, monotonic_s: float) -> None:
        if self._monotonic_s is not None:
            self.now_s += monotonic_s - self._monotonic_s
        self._monotonic_s = monotonic_s

    def hear(self, uav: int, clock_s: float) -> float:
        """Take in an autopilot's time, and return that instant on this clock."""
        if uav not in self._offsets or clock_s < self._clocks[uav] - _REBOOT_S:
            self._offsets[uav] = self.now_s - clock_s
            self._lags[uav] = deque(maxlen=_RECENT)
        self._clocks[uav] = clock_s
        lags = self._lags[uav]
        lags.append(self.now_s - clock_s - self._offsets[uav])
        if len(lags) == _RECENT and min(lags) > 0:
            # Even its quickest recent message seems old: its clock has drifted, or it rebooted unseen.
            self._offsets[uav] += min(lags)
            lags.clear()
        then_s = clock_s + self._offsets[uav]
        self.now_s = max(self.now_s, then_s)
        return then_s
