"""Planning some of a plan's photos again."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from rayscan.common.errors import InputError
from rayscan.common.sortie import Sortie, Vertex
from rayscan.upper.planning.batteries import need_s, out_of_reach, split_to_fit, transit_s
from rayscan.upper.planning.check import check_plan
from rayscan.upper.planning.conflicts import rows_of
from rayscan.upper.planning.frame import Floats
from rayscan.upper.planning.job import Job
from rayscan.upper.planning.levels import LEVEL_STEP_M, lowest_return_m
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.routing import tours_from_pads
from rayscan.upper.planning.schedule import ready_at_s, schedule
from rayscan.upper.planning.track import NO_PHOTO

_WORTH_A_LAUNCH_S = 60.0  # of photo work, for each UAV beyond the first


def replan(
    plan: Plan,
    photos: Collection[int],
    uavs: Collection[int],
    under_way: Sequence[Sortie] = (),
    now_s: float = 0.0,
) -> tuple[Sortie, ...]:
    """Sorties for those photos, by some or all of those UAVs, from `now_s` on and clear of `under_way`.

    Each UAV's sorties are numbered on from its last in the plan or under way. Over terrain a UAV's return
    level rises if its new ground needs it, to one that no other UAV has.
    """
    wanted = _vertices(plan, photos)
    if not wanted:
        return ()
    job = Job.of(plan)
    shots = Photos.planned(list(wanted.values()), job.frame)
    pads = _crew(job, shots, _pads(job, uavs), under_way, now_s)
    tours = [
        sortie for tour in tours_from_pads(job, shots, pads) for sortie in split_to_fit(job, shots, tour)
    ]

    known = [*plan.sorties, *under_way]
    levels_m = {sortie.uav: sortie.return_alt_m for sortie in known}
    for tour in tours if plan.terrain else ():
        least_m = lowest_return_m(job, shots, tour)
        if levels_m[tour.uav] < least_m:
            held = [*levels_m.items(), *((sortie.uav, sortie.return_alt_m) for sortie in known)]
            levels_m[tour.uav] = _free_level_m(least_m, [level_m for uav, level_m in held if uav != tour.uav])

    numbers = {uav: max(sortie.number for sortie in known if sortie.uav == uav) for uav in pads}
    sorties = []
    for launch in schedule(job, shots, tours, levels_m, under_way, now_s):
        numbers[launch.uav] += 1
        ids = shots.ids[launch.track.photo[launch.track.photo != NO_PHOTO]]
        route = tuple(_as_planned(v, wanted) for v in launch.track.route(job.frame, launch.start_s, ids))
        sorties.append(Sortie(launch.uav, numbers[launch.uav], route, levels_m[launch.uav]))
    check_plan(replace(plan, sorties=tuple(sorties)))
    return tuple(sorties)


def subplan(plan: Plan, photos: Collection[int]) -> Plan:
    """A plan that flies only those photos, which keep their ids."""
    if not photos:
        raise InputError("there are no photos to plan")
    sorties = replan(plan, photos, plan.uavs)
    before = {uav: min(s.number for s in sorties if s.uav == uav) - 1 for uav in {s.uav for s in sorties}}
    note = f"this plan flies {len(set(photos)):,} of the survey's {plan.photo_count:,} photos"
    return replace(
        plan,
        sorties=tuple(replace(sortie, number=sortie.number - before[sortie.uav]) for sortie in sorties),
        notes=(*plan.notes, note),
        convergence=(),
    )


def _vertices(plan: Plan, photos: Collection[int]) -> dict[int, Vertex]:
    ids = set(photos)
    found = {
        v.photo: v for sortie in plan.sorties for v in sortie.route if v.photo is not None and v.photo in ids
    }
    if unknown := ids - found.keys():
        raise InputError(f"the plan has no photo {min(unknown)}")
    return found


def _pads(job: Job, uavs: Collection[int]) -> dict[int, Floats]:
    pads = {sortie.uav: rows_of(sortie.route[:1], job.frame)[0, :3] for sortie in job.rules.sorties}
    if unknown := set(uavs) - pads.keys():
        raise InputError(f"the plan has no pad for UAV {min(unknown)}")
    if not uavs:
        raise InputError("no UAV is available to take the photos")
    return {uav: pads[uav] for uav in sorted(set(uavs))}


def _crew(
    job: Job, photos: Photos, pads: dict[int, Floats], under_way: Sequence[Sortie], now_s: float
) -> dict[int, Floats]:
    """The UAVs worth launching: those that can reach every photo, soonest there first."""
    if endurance_s := job.rules.endurance_s:
        needs = {uav: need_s(job, photos, pad) for uav, pad in pads.items()}
        pads = {uav: pad for uav, pad in pads.items() if needs[uav][0] <= endurance_s}
        if not pads:
            battery_s, row = min(needs.values())
            raise out_of_reach(job, photos, row, battery_s)
    there_s = {
        uav: ready_at_s(job, uav, under_way, now_s) + transit_s(job, pad, photos).mean()
        for uav, pad in pads.items()
    }
    first, *others = sorted(pads, key=lambda uav: there_s[uav])
    work_s = len(photos) * job.rules.spacing_m[0] / job.rules.speed_mps
    crew = [first]
    for uav in others[: len(photos) - 1]:
        if work_s / (len(crew) + 1) >= _WORTH_A_LAUNCH_S + there_s[uav] - there_s[first]:
            crew.append(uav)
    return {uav: pads[uav] for uav in sorted(crew)}


def _free_level_m(least_m: float, taken_m: Sequence[float]) -> float:
    level_m = float(np.ceil(least_m))
    for other_m in sorted(taken_m):
        if abs(other_m - level_m) < LEVEL_STEP_M:
            level_m = other_m + LEVEL_STEP_M
    return level_m


def _as_planned(vertex: Vertex, planned: dict[int, Vertex]) -> Vertex:
    """With no rounding in a photo's place."""
    if vertex.photo is None:
        return vertex
    return replace(vertex, position=planned[vertex.photo].position, alt_m=planned[vertex.photo].alt_m)
