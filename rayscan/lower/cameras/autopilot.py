"""A camera that the autopilot triggers. Its images stay on its own card."""

import threading
from collections.abc import Callable

from rayscan.common.messages import Pose
from rayscan.lower.cameras.shutter import Exposed, Missed, Report, Shot

_FEEDBACK_S = 1.5


class AutopilotShutter:
    """Pairs each trigger with the CAMERA_FEEDBACK that follows it, which has the autopilot's own pose.

    Without a feedback pin that message means commanded, not exposed.
    """

    def __init__(self, send_trigger: Callable[[], None], report: Report) -> None:
        self._send_trigger = send_trigger
        self._report = report
        self._lock = threading.Lock()
        self._shot: Shot | None = None
        self._clock_s = self._triggered_s = 0.0

    def trigger(self, shot: Shot) -> None:
        self._settle(shot, None)
        self._send_trigger()

    def feedback(self, pose: Pose) -> None:
        self._settle(None, pose)

    def tick(self, clock_s: float) -> None:
        self._clock_s = clock_s
        if self._shot and not 0 <= clock_s - self._triggered_s < _FEEDBACK_S:
            self._settle(None, None)

    def problems(self) -> list[str]:
        """None of its own: CAM1_TYPE is checked with the autopilot's other parameters."""
        return []

    def close(self) -> None:
        self._settle(None, None)

    def _settle(self, following: Shot | None, pose: Pose | None) -> None:
        with self._lock:
            shot, self._shot, self._triggered_s = self._shot, following, self._clock_s
        if shot:
            self._report(
                Exposed(shot, pose) if pose else Missed(shot, "the camera did not confirm its trigger")
            )
