"""What an agent needs with a sortie: the ground to keep clear of, the autopilot's fences, and its limits."""

import numpy as np
import shapely
from shapely.geometry import LineString, Polygon

from rayscan.common.geo import Ring, TangentPlane
from rayscan.common.messages import Order
from rayscan.common.sortie import Sortie
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.site import Shape

FENCE_BYTES = 300
"""The fence storage of the smallest boards: 37 vertices in one polygon."""

_WALL_VERTICES = 200  # keeps the order small on the radio, and the agent's search quick
_REACH_M = 60.0  # around the route's hull, for zones that an early return could meet
_DRIFT_M = 3.0  # how far a copter strays from its legs, without which a fence would trip on the plan itself
_LANDING_PCT, _USABLE_PCT, _UNLIMITED_PCT = 20, 70, 50
_SLOWEST_MPS = 2.0
_UNFENCED_SHARE = 0.02
_OUTLYING_ERROR_M = 2.0


class OrderDesk:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._plane = TangentPlane(plan.sorties[0].pad.position)
        self._zones = self._ground(plan.site.no_fly)
        self._boundary = self._ground(plan.site.boundary)

    def order(self, flight: int, sortie: Sortie) -> Order:
        plan = self._plan
        share = min(sortie.duration_s / plan.endurance_s, 1.0) if plan.endurance_s else None
        walls: dict[str, tuple[Ring, ...]] = {}
        if plan.site.no_fly or plan.site.boundary:
            line = LineString([self._plane.local(vertex.position) for vertex in sortie.route])
            walls = self._walls(line) | self._fences(line)
        return Order(
            flight,
            sortie,
            battery_pct=_UNLIMITED_PCT if share is None else round(_LANDING_PCT + _USABLE_PCT * share),
            tolerance_m=float(np.clip(min(plan.spacing_m) / 2, 3.5, 10.0)),
            return_mps=max(min(vertex.speed_mps for vertex in sortie.route[2:]), _SLOWEST_MPS),
            **walls,
        )

    def caution(self, order: Order) -> str:
        """A warning, when the fences leave out much of the zones that a straight RTL could cross."""
        if self._zones.is_empty:
            return ""
        hull = LineString([self._plane.local(vertex.position) for vertex in order.sortie.route]).convex_hull
        zones = self._zones.intersection(hull)
        fenced = self._ground(tuple(map(Shape, order.fences_out)))
        share = zones.difference(fenced).area / (zones.area or 1.0)
        if share < _UNFENCED_SHARE:
            return ""
        return (
            f"{share:.0%} of the nearby no-fly ground does not fit in the fences: a failsafe RTL may cross it"
        )

    def _walls(self, line: LineString) -> dict[str, tuple[Ring, ...]]:
        """Coarser only ever means farther from the zones. Beyond the part that was cut out, it may not go."""
        reach = line.convex_hull.buffer(_REACH_M, join_style="mitre")
        touched = [
            zone for zone in shapely.get_parts(self._zones) if zone.distance(reach) <= self._plan.clearance_m
        ]
        zones = shapely.union_all(touched).buffer(self._plan.clearance_m, quad_segs=4)
        inside = self._boundary
        if len(touched) < shapely.get_num_geometries(self._zones) and touched:
            inside = reach if inside.is_empty else inside.intersection(reach)
        error_m = 0.5
        while True:
            keep_out = self._rings(zones.simplify(error_m).buffer(error_m, join_style="mitre"))
            keep_in = self._rings(inside.simplify(error_m).buffer(-error_m, join_style="mitre"))
            if sum(map(len, keep_out + keep_in)) <= _WALL_VERTICES or error_m > reach.length:
                # A boundary that has shrunk to nothing still has to forbid every short cut.
                vanished = not inside.is_empty and not keep_in
                return {
                    "keep_out": keep_out,
                    "keep_in": self._rings(line.centroid.buffer(1, 1)) if vanished else keep_in,
                }
            error_m *= 1.5

    def _fences(self, line: LineString) -> dict[str, tuple[Ring, ...]]:
        """The zones that a straight RTL could cross, and the boundary, as finely as the storage allows.

        No fence touches the route. Where there are too many zones for any board, the smallest are left out.
        """
        corridor = line.buffer(_DRIFT_M, quad_segs=2)
        zones = [zone for zone in shapely.get_parts(self._zones) if zone.intersects(corridor.convex_hull)]
        zones.sort(key=lambda zone: -zone.area)
        for count in range(min(len(zones), FENCE_BYTES // 26), -1, -1):
            error_m = 0.25
            while error_m < line.length:
                shrunk = (_coarse(zone, corridor, error_m) for zone in zones[:count])
                out = [part for zone in shrunk for part in shapely.get_parts(zone) if not part.is_empty]
                inside = self._fence_in(corridor, error_m)
                rings = self._rings(shapely.GeometryCollection(out)), self._rings(inside)
                spare = FENCE_BYTES - _stored_bytes(rings[0] + rings[1])
                if spare >= 0 and not any(part.intersects(line) for part in out):
                    return {"fences_out": rings[0] + self._outlying(corridor, spare), "fences_in": rings[1]}
                error_m *= 1.5
        return {}

    def _outlying(self, corridor: Polygon, spare_bytes: int) -> tuple[Ring, ...]:
        """Fences for the other zones, nearest first, while there is room: a pilot may leave the route."""
        hull, rings = corridor.convex_hull, tuple[Ring, ...]()
        for zone in sorted(shapely.get_parts(self._zones), key=hull.distance):
            if not zone.is_empty and not zone.intersects(hull):
                more = rings + self._rings(_coarse(zone, corridor, _OUTLYING_ERROR_M))
                if _stored_bytes(more) > spare_bytes:
                    break
                rings = more
        return rings

    def _fence_in(self, corridor: Polygon, error_m: float) -> Polygon:
        """One outline with no holes: a copter must be inside every inclusion fence at once."""
        if self._boundary.is_empty:
            return Polygon()
        parts = shapely.get_parts(self._boundary.union(corridor))
        outline = Polygon(next(part for part in parts if part.intersects(corridor)).exterior)
        return Polygon(outline.buffer(error_m, join_style="mitre").simplify(error_m).exterior)

    def _ground(self, shapes: tuple[Shape, ...]) -> shapely.Geometry:
        def local(ring: Ring) -> list[tuple[float, float]]:
            return [self._plane.local(point) for point in ring]

        polygons = [Polygon(local(shape.outline), [local(hole) for hole in shape.holes]) for shape in shapes]
        return shapely.union_all(shapely.make_valid(polygons)) if polygons else Polygon()

    def _rings(self, ground: shapely.Geometry) -> tuple[Ring, ...]:
        rings = shapely.get_rings(shapely.get_parts(ground))
        return tuple(tuple(self._plane.latlon(*point) for point in ring.coords[:-1]) for ring in rings)


def _stored_bytes(rings: tuple[Ring, ...]) -> int:
    return sum(2 + 8 * len(ring) for ring in rings)


def _coarse(zone: Polygon, corridor: Polygon, error_m: float) -> shapely.Geometry:
    """A fence round the zone with fewer vertices and no holes, giving way to the corridor where it must."""
    filled = Polygon(zone.exterior)
    coarse = filled.simplify(error_m)
    enclosing = coarse.buffer(coarse.hausdorff_distance(filled), join_style="mitre")
    if not enclosing.intersects(corridor):
        coarse = enclosing
    elif coarse.intersects(corridor):
        coarse = filled.difference(corridor).buffer(-error_m, join_style="mitre").simplify(error_m)
    return shapely.GeometryCollection(
        [Polygon(part.exterior) for part in shapely.get_parts(coarse) if part.area]
    )
