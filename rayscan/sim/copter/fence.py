"""The ceiling, the circle and the polygons, and whether the copter is outside them."""

from rayscan.common.geo import LatLon
from rayscan.sim.copter.detour import Zone, breaches, detour
from rayscan.sim.copter.items import KEEP_IN, Rejected
from rayscan.sim.copter.memory import Memory, StoredItem
from rayscan.sim.copter.navigator import Navigator
from rayscan.sim.frames import mavlink

STORAGE_BYTES = 560
CEILING, CIRCLE, POLYGON = "Max Alt", "Circle", "Polygon"
_TYPE_BITS = {CEILING: 0, CIRCLE: 1, POLYGON: 2}
_DIJKSTRA = (2, 3)
_FAST_WAYPOINTS = 2  # a bit of OA_OPTIONS


def polygons(items: list[StoredItem]) -> list[list[StoredItem]]:
    """The vertices of each polygon. It rejects a list that is not whole polygons, or does not fit."""
    found, rest = [], items
    while rest:
        count = int(rest[0].params[0])
        ring, rest = rest[:count], rest[count:]
        if len(ring) < max(count, 3) or len({(item.command, item.params) for item in ring}) > 1:
            raise Rejected(mavlink.MAV_MISSION_ERROR, "Fence validation failed")
        found.append(ring)
    if 4 + 2 * len(found) + 8 * len(items) > STORAGE_BYTES:
        raise Rejected(mavlink.MAV_MISSION_ERROR, "Fence exceeds storage size")
    return found


class Fence:
    def __init__(self, memory: Memory, navigator: Navigator) -> None:
        self._memory, self._navigator = memory, navigator
        self._loaded: list[StoredItem] | None = None
        self._rings: list[Zone] = []
        self._avoids = memory.parameters["OA_TYPE"] in _DIJKSTRA  # it takes a reboot

    def enabled(self, kind: str) -> bool:
        parameters = self._memory.parameters
        return bool(parameters["FENCE_ENABLE"]) and parameters.has_bit("FENCE_TYPE", _TYPE_BITS[kind])

    def present(self) -> bool:
        return self.enabled(CEILING) or self.enabled(CIRCLE) or bool(self.rings())

    def rings(self) -> list[Zone]:
        """The polygons in force, in the airframe's metres."""
        if self._loaded is not self._memory.fence:
            self._loaded, locate = self._memory.fence, self._navigator.airframe.locate
            self._rings = [
                (ring[0].command == KEEP_IN, [locate(LatLon(v.x / 1e7, v.y / 1e7), 0).level for v in ring])
                for ring in polygons(self._loaded)
            ]
        return self._rings if self.enabled(POLYGON) else []

    def way_round(self, start: complex, end: complex) -> list[complex] | None:
        """The corners that object avoidance adds to a leg, or None if it finds no way."""
        return detour(
            start, end, self.rings() if self._avoids else [], self._memory.parameters["OA_MARGIN_MAX"]
        )

    def stops_at_corners(self) -> bool:
        fast = self._memory.parameters.has_bit("OA_OPTIONS", _FAST_WAYPOINTS)
        return self._avoids and bool(self.rings()) and not fast

    def breaches(self) -> list[str]:
        parameters, position = self._memory.parameters, self._navigator.airframe.position
        from_home = position - self._navigator.home
        outside = {
            CEILING: from_home.up >= parameters["FENCE_ALT_MAX"],
            CIRCLE: abs(from_home.level) >= parameters["FENCE_RADIUS"],
            POLYGON: breaches(self.rings(), position.level),
        }
        return [kind for kind, out in outside.items() if out and self.enabled(kind)]


def named(kinds: list[str]) -> str:
    return " and ".join(kinds) + (" fences" if len(kinds) > 1 else " fence")
