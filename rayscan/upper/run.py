"""What happened in a run, as the report and the photo set see it."""

from dataclasses import dataclass

from rayscan.common.geo import LatLon
from rayscan.common.messages import Pose
from rayscan.common.sortie import Sortie
from rayscan.upper.planning.plan import Plan


@dataclass(frozen=True, slots=True)
class Fix:
    """A measured point of a flown track."""

    time_s: float  # on the station's clock
    position: LatLon
    alt_m: float  # above the take-off point


@dataclass(frozen=True, slots=True)
class TakenPhoto:
    name: str
    uav: int
    flight: int
    photo: int  # the planned point's id
    pose: Pose
    camera_pitch_deg: float  # as commanded: -90 is straight down
    error_m: float  # level distance from the planned point


@dataclass(frozen=True, slots=True)
class FlownSortie:
    """A launched flight. Its sortie is one of the plan's, or one planned again during the run."""

    flight: int
    sortie: Sortie
    track: tuple[Fix, ...]  # it has gaps where the link was down
    flown_s: float | None  # None until its end is heard
    reason: str  # why it ended early; empty if it did not


@dataclass(frozen=True, slots=True)
class Event:
    time_s: float
    uav: int  # 0 for the whole fleet
    text: str
    alert: bool = False


@dataclass(frozen=True, slots=True)
class Run:
    id: int
    plan: Plan
    autopilot: str  # "sitl", "builtin" or "vehicle"
    flights: tuple[FlownSortie, ...]
    photos: tuple[TakenPhoto, ...]
    events: tuple[Event, ...]
    min_separation_m: float | None  # None when no two UAVs were seen in the air together

    @property
    def missing(self) -> frozenset[int]:
        """The ids of the planned photos that nobody took."""
        planned = frozenset(photo for sortie in self.plan.sorties for photo in sortie.photos)
        return planned - {taken.photo for taken in self.photos}
