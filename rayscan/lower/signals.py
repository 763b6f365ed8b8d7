"""The events that the agent's state machine takes, and the actions that it returns."""

from dataclasses import dataclass

from rayscan.common.geo import LatLon
from rayscan.common.messages import Order, ToStation
from rayscan.common.modes import Mode
from rayscan.common.sortie import Route, Vertex
from rayscan.lower.cameras.shutter import Shot
from rayscan.lower.store import Record


@dataclass(frozen=True, slots=True)
class Sensed:
    """The autopilot's state, about ten times in each of its seconds."""

    clock_s: float
    position: LatLon | None
    alt_m: float  # above home
    east_mps: float
    north_mps: float
    up_mps: float
    armed: bool
    mode: int
    item: int  # of the mission
    battery_pct: int | None
    armable: bool  # its pre-arm checks pass
    battery_alarm: bool = False  # its battery failsafe has acted, or its monitor has failed


@dataclass(frozen=True, slots=True)
class AutopilotSilent:
    """Repeated for as long as nothing comes from the autopilot."""


@dataclass(frozen=True, slots=True)
class Done:
    """The end of the one task that was running."""

    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    reserve_pct: float = 0.0  # from Load: the charge at which the autopilot's own failsafe acts


@dataclass(frozen=True, slots=True)
class Load:
    """Check the aircraft, and give it the order's settings, fences and mission."""

    order: Order


@dataclass(frozen=True, slots=True)
class Launch:
    """Arm and start the mission, unless the autopilot's clock has passed `latest_s`."""

    order: Order
    latest_s: float


@dataclass(frozen=True, slots=True)
class Disarm:
    """After a launch that failed on the ground."""


@dataclass(frozen=True, slots=True)
class Switch:
    """Change to BRAKE, LAND or RTL, but only from one of the modes `ours`. BRAKE waits for the stop."""

    mode: Mode
    ours: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Continue:
    """Go on with the mission after a hold, with the settings of the leg to `bound`."""

    bound: Vertex


@dataclass(frozen=True, slots=True)
class Fly:
    """From BRAKE, replace the mission with this route and fly it."""

    route: Route


Task = Load | Launch | Disarm | Switch | Continue | Fly
"""Work on the autopilot that takes time. One runs at once, and each ends in a `Done`."""


@dataclass(frozen=True, slots=True)
class Cancel:
    """The running task must send nothing more."""


@dataclass(frozen=True, slots=True)
class Keep:
    """Store a record. The tasks and messages after it wait until it is on the disk."""

    run: int
    record: Record


Action = Task | Cancel | Keep | Shot | ToStation
