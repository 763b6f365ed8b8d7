"""SITL's ground is its own terrain database, which we fill as a ground station would."""

import math
from collections.abc import Callable

from rayscan.common.geo import LatLon
from rayscan.sim.frames import Message, mavlink

SPACING_M = 10
_METRES_PER_DEG = 111_318.845  # on ArduPilot's spherical Earth
_TILES_NORTH, _TILES_EAST, _TILE_POINTS = 7, 8, 4


def answer_terrain(request: Message, ground: Callable[[LatLon], float], unknown_m: float) -> list[Message]:
    """The TERRAIN_DATA that a TERRAIN_REQUEST asks for. The protocol has whole metres only."""
    corner = LatLon(request.lat / 1e7, request.lon / 1e7)
    step_deg = request.grid_spacing / _METRES_PER_DEG

    def height_m(north: int, east: int) -> int:
        lon = corner.lon + east * step_deg / math.cos(math.radians(corner.lat))
        amsl_m = ground(LatLon(corner.lat + north * step_deg, (lon + 180) % 360 - 180))
        return round(amsl_m if math.isfinite(amsl_m) else unknown_m)

    def tile(index: int) -> Message:
        north, east = (_TILE_POINTS * part for part in divmod(index, _TILES_EAST))
        heights = [height_m(north + i, east + j) for i in range(_TILE_POINTS) for j in range(_TILE_POINTS)]
        return mavlink.MAVLink_terrain_data_message(
            request.lat, request.lon, request.grid_spacing, index, heights
        )

    return [tile(index) for index in range(_TILES_NORTH * _TILES_EAST) if request.mask >> index & 1]
