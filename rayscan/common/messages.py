"""What the station and an agent say to each other, on either link.

A *run* is one survey as dispatched, and a *flight* is one attempt at a sortie, numbered from 1 within its
run. Messages in flight are lost when either end restarts, so each new session opens with `Sync`, and
every message is safe to send again.
"""

from dataclasses import dataclass
from enum import IntEnum

from rayscan.common.geo import LatLon, Ring
from rayscan.common.sortie import Route, Sortie


class Verb(IntEnum):
    START = 1
    HOLD = 2
    RESUME = 3
    RETURN = 4
    LAND = 5

    @property
    def lifetime_s(self) -> float:
        """How long after it is given a command may be obeyed. A launch has only a short slot of airspace."""
        return 5.0 if self is Verb.START else 20.0


HOLD_LAPSES_S = 60.0
"""A UAV goes home when its hold is not renewed for this long, rather than hover until its battery ends."""

TOO_LATE = "the command arrived too late"
CANNOT_WAIT = "its battery is too low for it to wait"


class Phase(IntEnum):
    """What an agent is doing."""

    NO_AUTOPILOT = 0
    IDLE = 1
    CHECKING = 2
    READY = 3
    LAUNCHING = 4
    FLYING = 5
    HOLDING = 6
    RETURNING = 7
    LANDING = 8
    PILOT = 9  # the pilot, or a failsafe of the autopilot, has control

    @property
    def airborne(self) -> bool:
        return self >= Phase.LAUNCHING


@dataclass(frozen=True, slots=True)
class Sync:
    """The station's run, and for each flight whose end it has not heard, how many photo records it holds."""

    run: int  # 63 random bits
    flights: tuple[tuple[int, int], ...]


@dataclass(frozen=True, slots=True)
class Order:
    """A sortie to check and load. Nothing arms until `Verb.START`."""

    flight: int
    sortie: Sortie
    battery_pct: int = 0  # the least charge to launch with
    tolerance_m: float = 5.0  # a photo farther than this from its point is a miss
    keep_out: tuple[Ring, ...] = ()  # what an early return goes around, clearance included
    keep_in: tuple[Ring, ...] = ()  # the flight boundary, if there is one
    fences_out: tuple[Ring, ...] = ()  # the same two, coarse enough for the autopilot's fence storage
    fences_in: tuple[Ring, ...] = ()
    return_mps: float = 8.0  # the ground speed to count on for the way home, against any wind


@dataclass(frozen=True, slots=True)
class Command:
    """It is refused once the autopilot's clock has passed `expires_s`: a late command is a wrong one."""

    id: int
    verb: Verb
    flight: int
    expires_s: float


@dataclass(frozen=True, slots=True)
class Answer:
    """The outcome of a command. An empty `refusal` means that the autopilot obeyed."""

    id: int
    refusal: str = ""


@dataclass(frozen=True, slots=True)
class Checked:
    """The outcome of an order's pre-flight checks. With no problems, the UAV is ready."""

    flight: int
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Telemetry:
    clock_s: float  # since the autopilot booted
    position: LatLon | None  # None without a fix
    alt_m: float  # above home
    east_mps: float
    north_mps: float
    up_mps: float
    battery_pct: int | None
    phase: Phase
    mode: int  # ArduCopter's mode number
    flight: int  # 0 when it has none of this run
    progress_s: float  # where it is on its route, as the route's seconds since its first vertex


@dataclass(frozen=True, slots=True)
class Pose:
    """The measured state at an exposure."""

    position: LatLon
    alt_m: float  # above the survey's take-off point
    amsl_m: float  # by this UAV's own GPS and barometer
    roll_deg: float  # of the airframe
    pitch_deg: float
    yaw_deg: float
    gps_time_s: float  # UTC seconds since 1970, from the GPS


@dataclass(frozen=True, slots=True)
class Photo:
    """A photo taken. `index` counts a flight's photos from 0, and `photo` is the planned point's id."""

    flight: int
    index: int
    photo: int
    pose: Pose


@dataclass(frozen=True, slots=True)
class Rerouted:
    """The UAV has left its sortie's route for this one, which starts in the air at time 0."""

    flight: int
    route: Route


@dataclass(frozen=True, slots=True)
class Ended:
    """The flight is over, or will never start. All of its `photos` records were sent before this."""

    flight: int
    photos: int
    flown_s: float
    reason: str = ""  # empty when the sortie was flown to its end


@dataclass(frozen=True, slots=True)
class Notice:
    """Something for the operator, from the agent or its autopilot."""

    text: str
    alert: bool = False


ToAgent = Sync | Order | Command
ToStation = Answer | Checked | Telemetry | Photo | Rerouted | Ended | Notice
Message = ToAgent | ToStation


def photo_name(run: int, uav: int, flight: int, photo: int) -> str:
    """The image's file name: unique across the fleet, across retakes and across runs."""
    return f"{run & 0xFFFFFF:06x}-u{uav:02d}-f{flight:03d}-p{photo:06d}.jpg"
