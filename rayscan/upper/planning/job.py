"""What every step of planning needs to know."""

from collections.abc import Callable
from dataclasses import dataclass

from rayscan.upper.planning.airspace import Airspace
from rayscan.upper.planning.frame import Floats, Frame, Ints
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.terrain import Ground

Progress = Callable[[str, float], None]
"""Called with a stage's name and the share of that stage that is done. Raise to cancel."""


def silent(stage: str, share: float) -> None:
    """Progress that nobody watches."""


@dataclass(frozen=True, slots=True)
class Job:
    rules: Plan  # its sorties, if it has any, play no part
    frame: Frame
    airspace: Airspace
    ground: Ground
    progress: Progress = silent

    @classmethod
    def of(cls, rules: Plan, progress: Progress = silent) -> "Job":
        frame = Frame(rules.takeoff)
        airspace = Airspace(rules.site, frame, rules.clearance_m)
        return cls(rules, frame, airspace, Ground(frame, rules.terrain), progress)


@dataclass(frozen=True, slots=True)
class Tour:
    """The photos of one sortie, in order."""

    uav: int
    pad: Floats  # east, north and height
    order: Ints  # rows of the photos
    closed: bool = False  # it returns to its first photo before going home, as the paper's does
