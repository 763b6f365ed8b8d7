"""What the agent asks of any camera, and what a camera may ask of the autopilot."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from rayscan.common.messages import Pose


@dataclass(frozen=True, slots=True)
class Shot:
    """A photo to take now."""

    flight: int
    photo: int
    name: str


@dataclass(frozen=True, slots=True)
class Exposed:
    """The image exists. Here `pose.alt_m` is still above home; the agent adds the pad's height."""

    shot: Shot
    pose: Pose


@dataclass(frozen=True, slots=True)
class Missed:
    shot: Shot
    reason: str


Report = Callable[[Exposed | Missed], None]
"""Where a shutter sends its outcomes, from any thread."""


class Shutter(Protocol):
    """Each trigger gets at most one report. The agent counts a trigger with none as a miss."""

    def trigger(self, shot: Shot) -> None:
        """Start an exposure. It never blocks and never raises."""

    def problems(self) -> list[str]:
        """What would stop it from taking photos, each with its remedy. It may block."""

    def close(self) -> None: ...


class PoseSource(Protocol):
    def pose_at(self, monotonic_s: float) -> Pose | None:
        """The pose at a recent instant of `time.monotonic()`, or None when the autopilot was silent then."""
