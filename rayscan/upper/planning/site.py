"""The ground to survey."""

from dataclasses import dataclass

from rayscan.common.geo import LatLon, Ring


@dataclass(frozen=True, slots=True)
class Shape:
    """One polygon. Its edges take the short way round, so it may cross the antimeridian."""

    outline: Ring
    holes: tuple[Ring, ...] = ()
    name: str = ""


@dataclass(frozen=True, slots=True)
class Site:
    """A hole in the area needs no photos, and may be flown over. A no-fly zone may not."""

    area: tuple[Shape, ...]
    takeoff: LatLon | None = None
    no_fly: tuple[Shape, ...] = ()
    boundary: tuple[Shape, ...] = ()  # when given, every leg stays inside it
    name: str = ""
