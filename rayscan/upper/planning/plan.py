"""A finished plan."""

from dataclasses import dataclass

from rayscan.common.sortie import Sortie
from rayscan.upper.planning.site import Site


@dataclass(frozen=True, slots=True)
class Plan:
    """Pairs are along, then across the grid. The site always has its take-off point."""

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

    @property
    def uavs(self) -> tuple[int, ...]:
        return tuple(sorted({sortie.uav for sortie in self.sorties}))
