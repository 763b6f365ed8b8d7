"""Planning a survey: the paper's Figure 5, and what a real fleet needs after it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from rayscan.common.errors import InputError
from rayscan.common.sortie import Sortie
from rayscan.upper.planning.batteries import check_reach, split_to_fit
from rayscan.upper.planning.check import check_plan
from rayscan.upper.planning.frame import Floats
from rayscan.upper.planning.grid import lay_grid
from rayscan.upper.planning.job import Job, Progress, Tour, silent
from rayscan.upper.planning.levels import return_levels_m
from rayscan.upper.planning.paper import paper_tours, zigzag_tours
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.routing import fastest_tours
from rayscan.upper.planning.rules import rules_for
from rayscan.upper.planning.schedule import Launch, schedule
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.site import Site
from rayscan.upper.planning.terrain import Terrain
from rayscan.upper.planning.track import NO_PHOTO

USUAL_CEILING_M = 120.0


def plan_survey(
    site: Site, settings: Settings, *, terrain: Terrain | None = None, progress: Progress | None = None
) -> Plan:
    """A checked plan, or an InputError that says why there is none and what would work."""
    job = Job.of(rules_for(site, settings, terrain), progress or silent)
    job.progress("grid", 0.0)
    grid = lay_grid(job, settings)
    job, photos = replace(job, rules=replace(job.rules, grid_deg=grid.bearing_deg)), grid.photos
    if len(photos) < settings.uavs:
        raise InputError(
            f"{settings.uavs} UAVs are more than the {len(photos)} cells; give --uavs {len(photos)} or fewer"
        )

    check_reach(job, photos, np.zeros((1, 3)))
    tours, convergence = _tours(job, photos, settings)
    check_reach(job, photos, np.array([tour.pad for tour in tours]))
    tours = [sortie for tour in tours for sortie in split_to_fit(job, photos, tour)]

    job.progress("separation", 0.0)
    levels_m = return_levels_m(job, photos, tours)
    launches = schedule(job, photos, tours, levels_m)
    plan = replace(
        job.rules,
        sorties=tuple(_numbered(job, launches, levels_m)),
        notes=(*job.rules.notes, *grid.notes, *_height_notes(job, tours, levels_m)),
        convergence=tuple(tuple(curve.tolist()) for curve in convergence),
    )
    job.progress("check", 0.0)
    check_plan(plan)
    job.progress("check", 1.0)
    return plan


def _tours(job: Job, photos: Photos, settings: Settings) -> tuple[list[Tour], list[Floats]]:
    if settings.method == "paper":
        return paper_tours(job, photos.xy, settings.uavs)
    if settings.method == "zigzag":
        return zigzag_tours(job, photos.xy, settings.uavs), []
    return fastest_tours(job, photos, settings.uavs, by_length=settings.objective == "length")


def _numbered(job: Job, launches: Sequence[Launch], levels_m: dict[int, float]) -> Iterator[Sortie]:
    """Sorties count from 1 for each UAV, and photos from 1 over the whole plan."""
    next_id = 1
    for uav, own in groupby(launches, key=lambda launch: launch.uav):
        for number, launch in enumerate(own, 1):
            ids = next_id + np.arange((launch.track.photo != NO_PHOTO).sum())
            next_id += len(ids)
            yield Sortie(uav, number, launch.track.route(job.frame, launch.start_s, ids), levels_m[uav])


def _height_notes(job: Job, tours: Sequence[Tour], levels_m: dict[int, float]) -> list[str]:
    """A return is level, so over a valley it can be higher than any ceiling."""
    limit_m = job.rules.ceiling_m or max(USUAL_CEILING_M, job.rules.altitude_m)
    above_pad_m = max(levels_m[tour.uav] - tour.pad[2] for tour in tours)
    if above_pad_m <= limit_m:
        return []
    return [
        f"an early return flies up to {math.ceil(above_pad_m)} m above its pad; check that this is allowed"
    ]
