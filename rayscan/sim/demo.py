"""The demo: an invented field of one hectare, small enough to plan and fly within a minute."""

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.site import Shape, Site

_TAKEOFF = LatLon(47.2605, 8.5712)
_OUTLINE_M = ((-70, 30), (60, 25), (72, 80), (20, 92), (10, 118), (-62, 110))

DEMO_SETTINGS = Settings(uavs=2, altitude_m=35, fov_deg=80, overlap_pct=75, side_overlap_pct=70, min_views=3)


def demo_site() -> Site:
    plane = TangentPlane(_TAKEOFF)
    return Site((Shape(tuple(plane.latlon(*corner) for corner in _OUTLINE_M)),), _TAKEOFF, name="Demo field")
