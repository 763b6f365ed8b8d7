"""A pad for each UAV, and a take-off point for a site that has none."""

from collections.abc import Sequence

import numpy as np
import shapely

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.upper.planning.frame import Floats, Frame, axes, bearings_deg, norms
from rayscan.upper.planning.job import Job
from rayscan.upper.planning.sectors import scan_angles_deg
from rayscan.upper.planning.site import Site

PAD_PITCH = 1.5
"""Pads are this many separations apart, so that a UAV can leave at an angle past its neighbour's."""

_ROW_SPAN_DEG = 200.0
_OUTSIDE_M = 20.0


def place_pads(job: Job, xy: Floats, sectors: Sequence[Floats], *, in_order: bool = False) -> Floats:
    """East, north and height of a pad for each sector, in the sectors' order as seen from the take-off point.

    They stand in a row that faces the photos at `xy`, or in a ring when those are all around.
    """
    count, pitch_m = len(sectors), job.rules.separation_m * PAD_PITCH
    pads = np.zeros((count, 2))
    if count > 1 and pitch_m:
        angles_deg = scan_angles_deg(xy)
        start_deg = float(bearings_deg(xy[0]) - angles_deg[0])
        facing_deg = np.array([(bearings_deg(sector.mean(axis=0)) - start_deg) % 360 for sector in sectors])
        rank = np.argsort(np.argsort(facing_deg, kind="stable"))
        if np.ptp(angles_deg) < _ROW_SPAN_DEG:
            pads = -np.outer(rank - (count - 1) / 2, axes(start_deg + facing_deg.mean())[1]) * pitch_m
        else:
            around_deg = rank * 360 / count
            turned = np.radians(start_deg + around_deg + (facing_deg - around_deg).mean())
            pads = np.column_stack([np.sin(turned), np.cos(turned)]) * pitch_m / 2 / np.sin(np.pi / count)
        pads = _moved_clear(job, pads[np.argsort(rank)] if in_order else pads, pitch_m)
    return np.column_stack([pads, job.ground.under_m(pads)])


def _moved_clear(job: Job, pads: Floats, pitch_m: float) -> Floats:
    """Pads that a zone covers or cuts off move to the nearest free spot."""

    def usable(xy: Floats) -> Floats:
        xy = xy[job.airspace.allows(xy)]
        return xy[job.airspace.lengths_m(np.zeros(2), xy) < 1.5 * norms(xy) + pitch_m]

    placed = {index: pad for index, pad in enumerate(pads) if len(usable(pad[None]))}
    if len(placed) == len(pads):
        return pads
    steps = np.arange(-40, 41) * pitch_m * max(len(pads), 8) / 40
    spots = usable(np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2))
    for index, wanted in enumerate(pads):
        if index not in placed:
            for pad in placed.values():
                spots = spots[norms(spots - pad) > pitch_m - 0.01]
            if not len(spots):
                raise InputError(
                    f"there is room for only {len(placed)} pads, {pitch_m:g} m apart, near the take-off "
                    "point; move it, or use fewer --uavs"
                )
            placed[index] = spots[(norms(spots - wanted) + norms(spots)).argmin()]
    return np.array([placed[index] for index in range(len(pads))])


def propose_takeoff(site: Site, clearance_m: float) -> LatLon:
    """The point just outside the area that is nearest its middle, well clear of the zones."""
    frame = Frame(site.area[0].outline[0])
    area = frame.region(site.area)
    for room_m in (clearance_m * 1.5 + _OUTSIDE_M, clearance_m * 1.5 + 2):
        allowed = frame.region(site.boundary).buffer(-room_m) if site.boundary else area.envelope.buffer(1e5)
        allowed = allowed.difference(frame.region(site.no_fly).buffer(room_m))
        if allowed.is_empty:
            continue
        allowed = max(shapely.get_parts(allowed), key=lambda part: (part.intersection(area).area, part.area))
        filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(area))))
        outside = allowed.difference(filled.buffer(_OUTSIDE_M))
        way = shapely.shortest_line(allowed if outside.is_empty else outside, area.centroid)
        return frame.position(shapely.get_coordinates(way)[0])
    raise InputError("no take-off point is clear of the no-fly zones and inside the boundary; give --takeoff")
