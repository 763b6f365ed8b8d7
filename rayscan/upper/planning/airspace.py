"""Where UAVs may fly, and the shortest ways through it."""

import math

import numpy as np
import shapely
from scipy.spatial import cKDTree

from rayscan.common.errors import InputError
from rayscan.upper.planning.detours import DIRECT, Chart, sight_lines, ways
from rayscan.upper.planning.frame import Bools, Floats, Frame, Ints, norms
from rayscan.upper.planning.site import Site

MAX_CAPES = 3000

_OPEN_SKY_M = 1000.0  # around the site and the zones that touch it
_GAP_M = 0.1  # from the walls to the capes, and from the capes to the photos
_COARSE_M, _FINE_M = 0.5, 0.05  # how far simplifying may move an outline
_CHORD = 1.03  # a polygon drawn for a circle must be this much wider to contain it


class Airspace:
    """What can be reached from the frame's origin, with the clearance from zones and from the boundary."""

    def __init__(self, site: Site, frame: Frame, clearance_m: float) -> None:
        self.zones = frame.region(site.no_fly)
        self.is_open = not (site.no_fly or site.boundary)
        self.safe = _sky(frame.region(site.area), self.zones)
        self.chart = Chart(np.zeros((0, 4)), np.zeros((0, 6)), np.zeros((0, 0)))
        if not self.is_open:
            limit = frame.region(site.boundary) if site.boundary else None
            free = _free(self.safe, self.zones, limit, clearance_m, frame)
            self.safe = _home_part(_inset(free, 2 * _GAP_M))
            self.chart, self._previous = _chart(free)
        shapely.prepare(self.safe)

    def allows(self, xy: Floats) -> Bools:
        inside: Bools = shapely.contains_xy(self.safe, xy[:, 0], xy[:, 1])
        return inside

    def room_m(self, xy: Floats) -> Floats:
        """How far one can fly from each point, in any direction, without meeting a wall."""
        if self.is_open:
            return np.full(len(xy), np.inf)
        step_m = max(self.safe.length / 20_000, 1.0)
        edge = shapely.get_coordinates(shapely.segmentize(self.safe, step_m))
        room_m: Floats = (cKDTree(edge).query(xy[:, :2], eps=0.25)[0] / 1.25 - step_m).clip(0)
        return room_m

    def nearest(self, xy: Floats) -> Floats:
        """The closest safe point to each."""
        lines = shapely.shortest_line(self.safe, shapely.points(xy))
        closest: Floats = shapely.get_coordinates(lines)[::2]
        return closest

    def lengths_m(self, starts: Floats, ends: Floats) -> Floats:
        """Of the shortest way from each start to its end. Either may be a single point."""
        return self._ways(*np.broadcast_arrays(starts[..., :2], ends[..., :2]))[0]

    def path(self, stops: Floats) -> tuple[Floats, Ints]:
        """The shortest polyline through the stops, and the index of each stop in it."""
        lengths_m, capes = self._ways(stops[:-1], stops[1:])
        if not np.isfinite(lengths_m).all():
            raise InputError("no way leads round the no-fly zones to some photos; lower --clearance")
        turns = [
            (leg + 1, cape)
            for leg in np.flatnonzero(capes[:, 0] != DIRECT)
            for cape in self._via(*capes[leg])
        ]
        before, passed = np.array(turns, np.int64).reshape(-1, 2).T
        index = np.arange(len(stops))
        return np.insert(stops, before, self.chart.capes[passed, :2], axis=0), index + before.searchsorted(
            index, "right"
        )

    def _ways(self, starts: Floats, ends: Floats) -> tuple[Floats, Ints]:
        lengths_m, capes = norms(ends - starts), np.full((len(starts), 2), DIRECT, np.int64)
        if not self.is_open:
            ways(self.chart, np.ascontiguousarray(np.hstack([starts, ends])), lengths_m, capes)
        return lengths_m, capes

    def _via(self, first: int, last: int) -> list[int]:
        capes = [first]
        while capes[-1] != last:
            capes.append(self._previous[last, capes[-1]])
        return capes


def _sky(area: shapely.Geometry, zones: shapely.Geometry) -> shapely.Geometry:
    """A box with room for any sensible detour, so that distant zones cost nothing."""
    site = shapely.GeometryCollection([area, shapely.Point(0, 0)]).envelope
    near = [zone for zone in shapely.get_parts(zones) if zone.dwithin(site, _OPEN_SKY_M)]
    room_m = max(2 * _OPEN_SKY_M, site.length / 10)
    return shapely.GeometryCollection([site, *near]).envelope.buffer(room_m, join_style="mitre")


def _free(
    sky: shapely.Geometry,
    zones: shapely.Geometry,
    limit: shapely.Geometry | None,
    clearance_m: float,
    frame: Frame,
) -> shapely.Geometry:
    """Mitred corners need few waypoints. Round ones serve when a mitre would cover the take-off point."""
    home = shapely.Point(0, 0)
    for slop_m, style in ((_COARSE_M, "mitre"), (_FINE_M, "round")):
        margin_m = clearance_m * _CHORD + slop_m + _FINE_M
        shape = {"join_style": style, "mitre_limit": 1.5, "quad_segs": 4}
        inside = sky if limit is None else limit.buffer(-margin_m, **shape).simplify(slop_m)
        free = inside.difference(zones.buffer(margin_m, **shape).simplify(slop_m))
        if _inset(free, 2 * _GAP_M).contains(home):
            return shapely.orient_polygons(_home_part(free))
    where = f"the take-off point {frame.origin}"
    if zones.intersects(home):
        out_m = zones.boundary.distance(home) + clearance_m * _CHORD + 1
        raise InputError(
            f"{where} is in a no-fly zone; move it at least {math.ceil(out_m)} m, with --takeoff"
        )
    if limit is not None and not limit.contains(home):
        raise InputError(
            f"{where} is {limit.distance(home):.0f} m outside the flight boundary; move it inside"
        )
    edges = [(zones, "a no-fly zone"), (limit and limit.boundary, "the flight boundary")]
    gap_m, edge = min((shape.distance(home), name) for shape, name in edges if shape)
    most_m = math.floor((gap_m - 0.5) / _CHORD * 10) / 10
    remedy = f", or give --clearance {most_m:g}" if most_m >= 0 else ""
    raise InputError(f"{where} is only {gap_m:.1f} m from {edge}; move it{remedy}")


def _inset(region: shapely.Geometry, by_m: float) -> shapely.Geometry:
    return region.buffer(-by_m, join_style="mitre")


def _home_part(region: shapely.Geometry) -> shapely.Geometry:
    return min(shapely.get_parts(region), key=shapely.Point(0, 0).distance)


def rings_of(region: shapely.Geometry) -> list[Floats]:
    """Every outline and hole, closed."""
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]


def edges_of(region: shapely.Geometry) -> Floats:
    """Rows of x, y, x, y."""
    return np.vstack([np.zeros((0, 4)), *(np.hstack([ring[:-1], ring[1:]]) for ring in rings_of(region))])


def _chart(free: shapely.Geometry) -> tuple[Chart, Ints]:
    """The visibility graph, and the cape before the last on the way between each two."""
    from scipy.sparse.csgraph import dijkstra

    found = []
    for ring in rings_of(shapely.orient_polygons(_inset(free, _GAP_M))):
        corners = ring[:-1]
        back, on = (np.roll(corners, shift, axis=0) - corners for shift in (1, -1))
        back, on = back / norms(back)[:, None], on / norms(on)[:, None]
        turns_right = back[:, 0] * on[:, 1] > back[:, 1] * on[:, 0]  # free air is on the left
        found.append(np.hstack([corners, back, on])[turns_right])
    walls, capes = np.ascontiguousarray(edges_of(free)), np.ascontiguousarray(np.vstack(found))
    if len(capes) > MAX_CAPES:
        raise InputError(
            f"the no-fly zones and the boundary have {len(capes):,} corners to fly around, "
            f"and the limit is {MAX_CAPES:,}; merge or simplify them"
        )
    lengths_m = np.zeros((len(capes), len(capes)))
    sight_lines(walls, capes, lengths_m)
    between_m, previous = dijkstra(lengths_m, directed=False, return_predecessors=True)
    return Chart(walls, capes, np.ascontiguousarray(between_m)), previous
