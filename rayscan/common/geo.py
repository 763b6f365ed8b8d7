"""Positions on WGS84, and a flat frame for the few kilometres around one."""

import math
from dataclasses import dataclass

_EQUATOR_M = 6_378_137.0
_ECCENTRICITY2 = 6.69437999014e-3

_Vector = tuple[float, float, float]


@dataclass(frozen=True, slots=True)
class LatLon:
    """Degrees on WGS84."""

    lat: float
    lon: float

    def __str__(self) -> str:
        return f"{self.lat:.6f}, {self.lon:.6f}"


Ring = tuple[LatLon, ...]
"""A polygon's outline. The first vertex is not repeated at the end."""


def _earth_centred(point: LatLon) -> _Vector:
    lat, lon = math.radians(point.lat), math.radians(point.lon)
    normal = _EQUATOR_M / math.sqrt(1 - _ECCENTRICITY2 * math.sin(lat) ** 2)
    out = normal * math.cos(lat)
    return out * math.cos(lon), out * math.sin(lon), normal * (1 - _ECCENTRICITY2) * math.sin(lat)


def distance_m(a: LatLon, b: LatLon) -> float:
    """The chord between two points: within 1 mm of the geodesic up to 10 km."""
    return math.dist(_earth_centred(a), _earth_centred(b))


class TangentPlane:
    """Metres east and north of an origin. It holds at the poles and across the antimeridian."""

    def __init__(self, origin: LatLon) -> None:
        lat, lon = math.radians(origin.lat), math.radians(origin.lon)
        self._origin = _earth_centred(origin)
        self._east = (-math.sin(lon), math.cos(lon), 0.0)
        self._north = (-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat))
        self._up = (math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat))

    def local(self, point: LatLon) -> tuple[float, float]:
        """East and north of `point`, in metres."""
        (x, y, z), (x0, y0, z0) = _earth_centred(point), self._origin
        x, y, z = x - x0, y - y0, z - z0
        east, north = self._east, self._north
        return x * east[0] + y * east[1], x * north[0] + y * north[1] + z * north[2]

    def latlon(self, east_m: float, north_m: float) -> LatLon:
        """The inverse of `local`."""
        drop_m = (east_m**2 + north_m**2) / (2 * _EQUATOR_M)
        x, y, z = (
            origin + east * east_m + north * north_m - up * drop_m
            for origin, east, north, up in zip(self._origin, self._east, self._north, self._up, strict=True)
        )
        lat = math.atan2(z, (1 - _ECCENTRICITY2) * math.hypot(x, y))
        return LatLon(math.degrees(lat), math.degrees(math.atan2(y, x)))
