"""The ceiling, the circle and the polygons, and whether the copter is outside them."""

from itertools import pairwise

from rayscan.common.geo import LatLon
from rayscan.sim.copter.items import KEEP_IN, Rejected
from rayscan.sim.copter.memory import Memory, StoredItem
from rayscan.sim.copter.navigator import Navigator
from rayscan.sim.frames import mavlink

STORAGE_BYTES = 672
CEILING, CIRCLE, POLYGON = "Max Alt", "Circle", "Polygon"
_TYPE_BITS = {CEILING: 0, CIRCLE: 1, POLYGON: 2}


def polygons(items: list[StoredItem]) -> list[list[StoredItem]]:
    """The vertices of each polygon. It rejects a list that is not whole polygons, or does not fit."""
    found, rest = [], items
    while rest:
        count = int(rest[0].params[0])
        ring, rest = rest[:count], rest[count:]
        if count < 3:
            raise Rejected(mavlink.MAV_MISSION_ERROR, f"Invalid vertex count ({count})")
        if len(ring) < count or len({(item.command, item.params) for item in ring}) > 1:
            raise Rejected(mavlink.MAV_MISSION_ERROR, "Incorrect item count")
        found.append(ring)
    if 4 + 2 * len(found) + 8 * len(items) > STORAGE_BYTES:
        raise Rejected(mavlink.MAV_MISSION_ERROR, "Fence exceeds storage size")
    return found


class Fence:
    def __init__(self, memory: Memory, navigator: Navigator) -> None:
        self._memory, self._navigator = memory, navigator
        self._loaded: list[StoredItem] | None = None
        self._rings: list[tuple[bool, list[complex]]] = []

    def enabled(self, kind: str) -> bool:
        parameters = self._memory.parameters
        return bool(parameters["FENCE_ENABLE"]) and parameters.has_bit("FENCE_TYPE", _TYPE_BITS[kind])

    def present(self) -> bool:
        return self.enabled(CEILING) or self.enabled(CIRCLE) or bool(self.rings())

    def rings(self) -> list[tuple[bool, list[complex]]]:
        """The polygons in force: whether to keep inside each, and its corners in the airframe's metres."""
        if self._loaded is not self._memory.fence:
            self._loaded, locate = self._memory.fence, self._navigator.airframe.locate
            self._rings = [
                (ring[0].command == KEEP_IN, [locate(LatLon(v.x / 1e7, v.y / 1e7), 0).level for v in ring])
                for ring in polygons(self._loaded)
            ]
        return self._rings if self.enabled(POLYGON) else []

    def breaches(self) -> list[str]:
        parameters, position = self._memory.parameters, self._navigator.airframe.position
        from_home = position - self._navigator.home
        outside = {
            CEILING: from_home.up >= parameters["FENCE_ALT_MAX"],
            CIRCLE: abs(from_home.level) >= parameters["FENCE_RADIUS"],
            POLYGON: any(_contains(ring, position.level) != keep_in for keep_in, ring in self.rings()),
        }
        return [kind for kind, out in outside.items() if out and self.enabled(kind)]


def named(breaches: list[str]) -> str:
    return " and ".join(breaches) + (" fences" if len(breaches) > 1 else " fence")


def _contains(ring: list[complex], point: complex) -> bool:
    crossings = 0
    for a, b in pairwise(corner - point for corner in [*ring, ring[0]]):
        if (a.imag > 0) != (b.imag > 0):
            crossings += a.real - a.imag * (b.real - a.real) / (b.imag - a.imag) > 0
    return crossings % 2 == 1
