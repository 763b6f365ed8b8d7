"""A finished plan."""

from dataclasses import dataclass, field

from rayscan.common.geo import LatLon
from rayscan.common.sortie import Sortie
from rayscan.upper.planning.site import Site
from rayscan.upper.planning.terrain import Terrain


@dataclass(frozen=True, slots=True)
class Plan:
    """Pairs are along, then across the grid. The site always has its take-off point.

    Beside its sorties it keeps every rule that they obey, so that any part of it can be planned again.
    """

    site: Site
    sorties: tuple[Sortie, ...]
    speed_mps: float
    spacing_m: tuple[float, float]
    footprint_m: tuple[float, float]
    grid_deg: float
    separation_m: float
    altitude_m: float = 70.0  # of the photos, above the ground
    clearance_m: float = 5.0
    endurance_s: float = 0.0  # 0 is unlimited
    wind_mps: float = 0.0
    wind_from_deg: float = 0.0
    notes: tuple[str, ...] = ()  # what the planner wants the user to know
    airspeed_mps: float = 10.0  # the most that a UAV can hold against the wind
    swap_s: float = 120.0  # on the pad between two sorties
    max_items: int = 650  # in one mission; 0 is unlimited
    min_views: int = 1
    min_height_m: float = 0.0  # of every leg, above the ground
    ceiling_m: float = 0.0  # above the ground; 0 is none
    height_tolerance: float = 0.1  # of the photos, as a share of the altitude
    method: str = "auto"
    seed: int = 0
    terrain: Terrain | None = None
    # For each annealing run, its cost as it cools. The plan file does not keep this.
    convergence: tuple[tuple[float, ...], ...] = field(default=(), compare=False, repr=False)

    @property
    def uavs(self) -> tuple[int, ...]:
        return tuple(sorted({sortie.uav for sortie in self.sorties}))

    @property
    def takeoff(self) -> LatLon:
        assert self.site.takeoff is not None
        return self.site.takeoff

    @property
    def photo_count(self) -> int:
        return sum(len(sortie.photos) for sortie in self.sorties)

    @property
    def finish_s(self) -> float:
        """When the last UAV lands."""
        return max(sortie.route[-1].time_s for sortie in self.sorties)
