"""The safety check that every plan passes: when it is made, and again whenever it is read."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np
import shapely

from rayscan.common.errors import InputError
from rayscan.common.mission import build_mission
from rayscan.common.sortie import VERTICAL_SEPARATION_M, Sortie
from rayscan.upper.planning.conflicts import Trace, latest_s, rows_of
from rayscan.upper.planning.frame import Floats, Frame, norms, subdivide
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.settings import MAX_ALTITUDE_M
from rayscan.upper.planning.terrain import Ground

MAX_RANGE_M = 100_000.0
MAX_FLIGHT_S = 10 * 86_400.0

_ROUNDING_M = 0.15  # a GIS may have saved the file with six decimals
_GROUND_STEP_M = 5.0
_LOWEST_M = 1.0


def check_plan(plan: Plan) -> None:
    """Raise InputError at the first rule that the plan breaks."""
    frame = Frame(plan.takeoff)
    ground = Ground(frame, plan.terrain)
    zones, boundary = frame.region(plan.site.no_fly), frame.region(plan.site.boundary)
    shapely.prepare([zones, boundary])
    tracks = [rows_of(sortie.route, frame) for sortie in plan.sorties]
    for sortie, rows in zip(plan.sorties, tracks, strict=True):
        try:
            _check_shape(sortie, rows)
            _check_limits(plan, sortie)
            _check_airspace(plan, frame, rows, zones, boundary)
            _check_heights(plan, ground, sortie, rows)
        except InputError as error:
            raise InputError(f"{_name(sortie)}: {error}") from error
    _check_fleet(plan)
    if plan.separation_m and len(plan.uavs) > 1:
        _check_return_levels(plan.sorties)
        _check_separation(plan, frame, tracks)


def _check_shape(sortie: Sortie, rows: Floats) -> None:
    if len(rows) < 4:
        raise InputError("its route is too short to leave the pad and come back")
    if norms(rows).max() > MAX_RANGE_M:
        raise InputError(f"it goes {norms(rows).max() / 1000:,.0f} km from the take-off point")
    if norms(rows[[1, -2, -1]] - rows[0]).max() > _ROUNDING_M or abs(rows[-1, 2] - rows[0, 2]) > _ROUNDING_M:
        raise InputError("it must climb straight up from its pad, and descend straight onto it")
    if min(rows[1, 2], rows[-2, 2], sortie.return_alt_m) < rows[0, 2] + _LOWEST_M:
        raise InputError("it must leave and return above its pad")
    if sortie.route[0].photo is not None or sortie.route[-1].photo is not None:
        raise InputError("it has a photo on the ground")
    legs = np.diff(rows, axis=0)
    if rows[0, 3] < 0 or legs[:, 3].min() < 0 or not 0 < sortie.duration_s < MAX_FLIGHT_S:
        raise InputError("its times must rise from 0 or later")
    speeds_mps = np.array([vertex.speed_mps for vertex in sortie.route[1:]])
    if (hurried := norms(legs) > 1.5 * speeds_mps * (legs[:, 3] + 1)).any():
        raise InputError(f"it cannot reach {sortie.route[hurried.argmax() + 1].position} in the time given")


def _check_limits(plan: Plan, sortie: Sortie) -> None:
    if 0 < plan.endurance_s < sortie.duration_s - 0.05:
        raise InputError(f"it takes {sortie.duration_s:.0f} s, and a battery lasts {plan.endurance_s:.0f} s")
    # A vertex needs at most four items, so a short route need not be built.
    if 0 < plan.max_items < 4 * len(sortie.route) and len(build_mission(sortie.route)) > plan.max_items:
        raise InputError(f"its mission has more than {plan.max_items} items")


def _check_airspace(
    plan: Plan, frame: Frame, rows: Floats, zones: shapely.Geometry, boundary: shapely.Geometry
) -> None:
    line = shapely.LineString(rows[:, :2])
    if plan.clearance_m > _ROUNDING_M:
        intrudes = shapely.dwithin(zones, line, plan.clearance_m - _ROUNDING_M)
    else:
        intrudes = zones.intersects(line) and zones.buffer(-_ROUNDING_M).intersects(line)
    if intrudes:
        where = frame.position(shapely.get_coordinates(shapely.shortest_line(line, zones))[0])
        raise InputError(f"it is not {plan.clearance_m:g} m clear of a no-fly zone at {where}")
    if plan.site.boundary and not boundary.covers(line):
        outside = shapely.get_coordinates(line.difference(boundary.buffer(_ROUNDING_M)))
        if len(outside):
            raise InputError(f"it leaves the flight boundary at {frame.position(outside[0])}")


def _check_heights(plan: Plan, ground: Ground, sortie: Sortie, rows: Floats) -> None:
    if abs(rows[0, 2] - ground.under_m(rows[:1])[0]) > 1 and plan.terrain:
        raise InputError("its pad is not on the ground")
    aloft = rows[1:-1]
    if plan.terrain:
        aloft = subdivide(aloft, norms(np.diff(aloft, axis=0)) / _GROUND_STEP_M)[0]
    under_m = ground.under_m(aloft) if plan.terrain else np.full(len(aloft), rows[0, 2])
    above_m = aloft[:, 2] - under_m
    least_m, most_m = max(plan.min_height_m, _LOWEST_M), plan.ceiling_m or 3 * MAX_ALTITUDE_M
    if (wrong := (above_m < least_m - _ROUNDING_M) | (above_m > most_m + _ROUNDING_M)).any():
        raise InputError(
            f"it is {above_m[wrong.argmax()]:.0f} m above the ground at "
            f"{ground.frame.position(aloft[wrong.argmax()])}, outside {least_m:g} to {most_m:g} m"
        )
    if not least_m - _ROUNDING_M <= sortie.return_alt_m - under_m.max() <= 3 * MAX_ALTITUDE_M:
        raise InputError(f"its return level of {sortie.return_alt_m:g} m does not suit the ground")


def _check_fleet(plan: Plan) -> None:
    photos = [photo for sortie in plan.sorties for photo in sortie.photos]
    if len(set(photos)) < len(photos):
        raise InputError("two photos have the same id")
    for before, after in pairwise(sorted(plan.sorties, key=lambda sortie: (sortie.uav, sortie.number))):
        if before.uav == after.uav and before.number == after.number:
            raise InputError(f"{_name(after)} is there twice")
        if before.uav == after.uav and after.start_s < before.route[-1].time_s:
            raise InputError(f"{_name(after)} starts before sortie {before.number} has landed")


def _check_return_levels(sorties: Sequence[Sortie]) -> None:
    for (level_m, uav), (next_m, other) in pairwise(sorted({(s.return_alt_m, s.uav) for s in sorties})):
        if uav != other and next_m - level_m < VERTICAL_SEPARATION_M - _ROUNDING_M:
            raise InputError(f"UAVs {uav} and {other} return within {VERTICAL_SEPARATION_M:g} m of one level")


def _check_separation(plan: Plan, frame: Frame, tracks: Sequence[Floats]) -> None:
    pads = {(sortie.uav, *rows[0, :2].tolist()) for sortie, rows in zip(plan.sorties, tracks, strict=True)}
    for (uav, x, y), (other, other_x, other_y) in combinations(sorted(pads), 2):
        if uav != other and np.hypot(x - other_x, y - other_y) < plan.separation_m - _ROUNDING_M:
            raise InputError(f"the pads of UAVs {uav} and {other} are under {plan.separation_m:g} m apart")
    aloft: list[tuple[Sortie, Trace]] = []
    for sortie, rows in sorted(zip(plan.sorties, tracks, strict=True), key=lambda pair: pair[0].start_s):
        trace = Trace(rows, plan.separation_m)
        aloft = [(s, t) for s, t in aloft if sortie.start_s < s.start_s + latest_s(s.duration_s)]
        for earlier, earlier_trace in aloft:
            if earlier.uav == sortie.uav:
                continue
            if (where := trace.meeting(earlier_trace, sortie.start_s - earlier.start_s)) is not None:
                raise InputError(
                    f"{_name(earlier)} and {_name(sortie)} can come within {plan.separation_m:g} m "
                    f"near {frame.position(where)}"
                )
        aloft.append((sortie, trace))


def _name(sortie: Sortie) -> str:
    return f"UAV {sortie.uav}'s sortie {sortie.number}"
