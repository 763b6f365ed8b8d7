"""A sortie: one UAV's flight on one battery, from its pad and back."""

from dataclasses import dataclass

from rayscan.common.geo import LatLon

NADIR_DEG = -90.0
VERTICAL_SEPARATION_M = 5.0

# ArduCopter's default rates. Plans are timed with them, and the agent checks them before flight.
CLIMB_MPS = 2.5
DESCENT_MPS = 1.5
TOUCHDOWN_MPS = 0.5
TOUCHDOWN_FROM_M = 10.0


@dataclass(frozen=True, slots=True)
class Vertex:
    """A point of a route. Speed, heading and pitch hold on the leg that arrives here."""

    position: LatLon
    alt_m: float  # above the survey's take-off point
    time_s: float
    speed_mps: float  # over the ground
    heading_deg: float
    pitch_deg: float = NADIR_DEG  # of the camera: 0 is level
    photo: int | None = None  # the id of the photo to take here


Route = tuple[Vertex, ...]


@dataclass(frozen=True, slots=True)
class Sortie:
    """The route starts on the pad, climbs straight up, and ends by descending straight onto the pad.

    Its times count from the beginning of the survey.
    """

    uav: int
    number: int
    route: Route
    return_alt_m: float  # this UAV's own level for coming home early, above the take-off point

    @property
    def pad(self) -> Vertex:
        return self.route[0]

    @property
    def start_s(self) -> float:
        return self.route[0].time_s

    @property
    def duration_s(self) -> float:
        return self.route[-1].time_s - self.route[0].time_s

    @property
    def photos(self) -> tuple[int, ...]:
        return tuple(vertex.photo for vertex in self.route if vertex.photo is not None)
