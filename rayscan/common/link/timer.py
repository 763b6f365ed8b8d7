"""When to send again, from the measured round trip."""

import math

_FIRST_S, _SHORTEST_S, _LONGEST_S = 0.04, 0.015, 0.5
_BACK_OFF = 1.15  # gentle, because these links lose frames to noise more than to congestion
_SMOOTHING = 0.2


class RetryTimer:
    def __init__(self) -> None:
        self.due_s = math.inf
        self._round_trip_s: float | None = None
        self._wait_s = _FIRST_S
        self._heard_s = -math.inf

    def start(self, now_s: float) -> None:
        """Start, unless it is running."""
        self.due_s = min(self.due_s, now_s + self._wait_s)

    def stop(self) -> None:
        self.due_s = math.inf

    def back_off(self) -> None:
        self._wait_s = min(self._wait_s * _BACK_OFF, _LONGEST_S)

    def measured(self, round_trip_s: float) -> None:
        before_s = round_trip_s if self._round_trip_s is None else self._round_trip_s
        self._round_trip_s = before_s + _SMOOTHING * (round_trip_s - before_s)
        self._reset_wait()

    def heard(self, now_s: float) -> None:
        """A peer that is back after a silence is not kept waiting for the time that was backed off."""
        if now_s - self._heard_s > _LONGEST_S and self._wait_s == _LONGEST_S:
            self._reset_wait()
            if self.due_s < math.inf:
                self.start(now_s)
        self._heard_s = now_s

    def _reset_wait(self) -> None:
        wait_s = _FIRST_S if self._round_trip_s is None else 2 * self._round_trip_s
        self._wait_s = min(max(wait_s, _SHORTEST_S), _LONGEST_S)
