"""Laying the grid over the ground, and placing the photos."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from scipy.spatial import cKDTree

from rayscan.common.errors import InputError
from rayscan.common.sortie import NADIR_DEG
from rayscan.upper.planning.airspace import edges_of
from rayscan.upper.planning.cover import Cover
from rayscan.upper.planning.flight import corner_s, steady_s
from rayscan.upper.planning.frame import Floats, Ints, axes, bearings_deg, norms
from rayscan.upper.planning.job import Job
from rayscan.upper.planning.lattice import Lattice
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.settings import Settings

MAX_PHOTOS = 500_000

_HEIGHT_MARGIN_M = 0.2  # the mission leaves out bends smaller than this
_TRIAL_WORK = 200_000  # for comparing lattices, in cells along the edge
_FEWEST_TRIALS, _RIM_CELLS_A_TRIAL = 48, 40  # a larger survey is worth more of them


@dataclass(frozen=True, slots=True)
class Grid:
    bearing_deg: float
    photos: Photos
    notes: tuple[str, ...]


def lay_grid(job: Job, settings: Settings) -> Grid:
    rules = job.rules
    ground = job.frame.region(rules.site.area).difference(job.airspace.zones)
    if ground.area < 0.01:
        raise InputError("the area has no ground outside the no-fly zones")
    _check_count(ground.area / math.prod(rules.spacing_m) * (1 if settings.oblique_deg is None else 2), job)
    cover = Cover(job, ground)
    by_centres = settings.method != "auto" or rules.min_views == 0
    if settings.method != "auto" or (by_centres and settings.grid_deg is not None):
        lattice = Lattice((settings.grid_deg or 0.0) % 360, rules.spacing_m)
    else:
        lattice = _best_lattice(job, ground, None if by_centres else cover, settings.grid_deg)
    if by_centres:
        xy, in_doubt = _centres(job, lattice, ground), True
    else:
        choice = cover.choose(lattice)
        xy = cover.points(lattice, choice, rules.speed_mps * settings.least_interval_s)
        in_doubt = len(choice.short) > 0
    if not len(xy):
        raise InputError(_nothing_to_take(job, ground))
    passes = [_photos_at(job, xy, lattice.bearing_deg, NADIR_DEG)]
    if settings.oblique_deg is not None:
        passes += _oblique_passes(job, lattice, ground, settings.oblique_deg)
    photos = Photos.joined(passes)
    _check_count(len(photos), job)
    return Grid(lattice.bearing_deg, photos, _shortfall(job, cover, lattice, xy) if in_doubt else ())


def _check_count(photos: float, job: Job) -> None:
    # An estimate that is just over the limit gets the benefit of the doubt.
    if photos > MAX_PHOTOS * (1 if isinstance(photos, int) else 1.02):
        along_m, across_m = (
            math.ceil(each * math.sqrt(photos / MAX_PHOTOS) * 10.2) / 10 for each in job.rules.spacing_m
        )
        raise InputError(
            f"the survey needs about {photos:,.0f} photos, and the limit is {MAX_PHOTOS:,}; "
            f"split the area, fly higher, or give --spacing {along_m:g},{across_m:g}"
        )


def _nothing_to_take(job: Job, ground: shapely.Geometry) -> str:
    if not ground.intersects(job.airspace.safe):
        return "the no-fly zones or the flight boundary cut the whole area off from the take-off point"
    return (
        "no cell has its centre in the area; give a smaller --spacing, or use --method auto with --min-views"
    )


def _centres(job: Job, lattice: Lattice, ground: shapely.Geometry) -> Floats:
    """The paper's choice: the cells whose centres are in the area."""
    xy = lattice.xy(lattice.inside(edges_of(ground)))
    return xy[job.airspace.allows(xy)]


def _photos_at(job: Job, xy: Floats, heading_deg: float, pitch_deg: float) -> Photos:
    rules = job.rules
    leeway_m = 0.0 if job.ground.is_level else rules.altitude_m * rules.height_tolerance - _HEIGHT_MARGIN_M
    xyz = np.column_stack([xy, job.ground.under_m(xy) + rules.altitude_m])
    return Photos.at(xyz, max(leeway_m, 0.0), heading_deg, pitch_deg)


def _oblique_passes(job: Job, nadir: Lattice, ground: shapely.Geometry, tilt_deg: float) -> list[Photos]:
    """Lines across the first ones, that look forwards and backwards by turns.

    Each photo stands back from a cell of the ground, so that the cell is in the middle of its frame.
    """
    along_m, across_m = nadir.spacing_m
    passes = []
    for turn_deg, offset_m in ((90, 0.0), (270, across_m)):
        heading_deg = round((nadir.bearing_deg + turn_deg) % 360, 2)
        lattice = Lattice(heading_deg, (along_m, 2 * across_m), (0.0, offset_m))
        aims = lattice.xy(lattice.inside(edges_of(ground.buffer(across_m / 2, quad_segs=2))))
        xy = aims - axes(heading_deg)[0] * job.rules.altitude_m * math.tan(math.radians(tilt_deg))
        passes.append(_photos_at(job, xy[job.airspace.allows(xy)], heading_deg, NADIR_DEG + tilt_deg))
    return passes


def _best_lattice(
    job: Job, ground: shapely.Geometry, cover: Cover | None, bearing_deg: float | None
) -> Lattice:
    """Rank the bearings by the cells in the area, then try offsets for the best few."""
    spacing_m, edges = job.rules.spacing_m, edges_of(ground)

    def by_centres_s(lattice: Lattice) -> float:
        return _sweep_s(job, lattice, lattice.inside(edges), 0)

    def covered_s(lattice: Lattice) -> float:
        if cover is None:
            return by_centres_s(lattice)
        choice = cover.choose(lattice, rough=True)
        return _sweep_s(job, lattice, choice.cells, len(choice.extras))

    def per_cell_s(bearing_deg: float) -> float:
        lattices = [Lattice(bearing_deg, spacing_m, (0.0, share * spacing_m[1])) for share in (0.0, 0.5)]
        tried = [(lattice, lattice.inside(edges)) for lattice in lattices]
        return sum(_sweep_s(job, *each, 0) for each in tried) / max(sum(len(cells) for _, cells in tried), 1)

    bearings = sorted(_bearings(job, ground), key=per_cell_s) if bearing_deg is None else [bearing_deg % 360]
    rim_cells = ground.length * max(job.rules.footprint_m) / math.prod(spacing_m)
    trials = int(min(_TRIAL_WORK / rim_cells, _FEWEST_TRIALS + rim_cells / _RIM_CELLS_A_TRIAL))
    costs_s: dict[tuple[float, float, float], float] = {}

    def lattice_at(bearing_deg: float, along: float, across: float) -> Lattice:
        return Lattice(bearing_deg, spacing_m, (along * spacing_m[0], across * spacing_m[1]))

    def best_after(
        more: Iterable[tuple[float, float, float]], until: float
    ) -> list[tuple[float, float, float]]:
        for trial in more:
            if trial not in costs_s and len(costs_s) < max(until * trials, 1):
                job.progress("grid", len(costs_s) / max(trials, 1))
                costs_s[trial] = covered_s(lattice_at(*trial)) if trials > 1 else 0.0
        return sorted(costs_s, key=lambda trial: costs_s[trial])

    ranked = best_after(product(bearings, [0.0], (0.0, 1 / 3, 2 / 3)), 0.5)
    likely = list(dict.fromkeys(trial[0] for trial in ranked))[:2]
    ranked = best_after(
        ((bearing, 0.5, across) for across in (1 / 6, 1 / 2, 5 / 6) for bearing in likely), 0.75
    )
    nudges = [
        (along, side * across)
        for along, across in ((0.0, 1 / 12), (0.5, 0.0), (0.25, 1 / 24))
        for side in (1, -1)
    ]
    nearby = (
        (bearing, (along + a) % 1, (across + b) % 1) for bearing, along, across in ranked for a, b in nudges
    )
    return lattice_at(*best_after(nearby, 1.0)[0])


def _bearings(job: Job, ground: shapely.Geometry) -> list[float]:
    """Every 10°, along the longest edges, and along and across the wind."""
    edges = np.vstack([edges_of(ground.simplify(max(job.rules.spacing_m) / 2)), edges_of(ground.convex_hull)])
    steps = edges[:, 2:] - edges[:, :2]
    longest = bearings_deg(steps[np.argsort(-norms(steps), kind="stable")[:12]])
    wind = [job.rules.wind_from_deg, job.rules.wind_from_deg + 90] if job.rules.wind_mps else []
    bearings: list[float] = []
    for bearing in [*longest.tolist(), *wind, *range(0, 180, 10)]:
        if all(abs((bearing - other + 90) % 180 - 90) > 2 for other in bearings):
            bearings.append(round(bearing % 180.0, 2))
    return bearings


def _sweep_s(job: Job, lattice: Lattice, cells: Ints, extras: int) -> float:
    """About how long it takes to fly the cells line by line, and back across them."""
    if not len(cells):
        return math.inf
    xy = lattice.xy(cells)
    xyz = np.column_stack([xy, np.nan_to_num(job.ground.known_m(xy))])
    goes_on = (np.diff(cells, axis=0) == (1, 0)).all(axis=1)
    ends = np.r_[np.flatnonzero(np.r_[True, ~goes_on]), np.flatnonzero(np.r_[~goes_on, True])]
    # Each end of a line turns to the nearest end on another line.
    near = cKDTree(xy[ends]).query(xy[ends], k=[1, 2, 3, 4])[1].clip(max=len(ends) - 1)
    elsewhere = cells[ends[near], 1] != cells[ends, 1][:, None]
    partners = ends[near[np.arange(len(ends)), elsewhere.argmax(axis=1)]]
    lines_s = steady_s(job.rules, np.diff(xyz, axis=0)[goes_on]).sum()
    turns_s = steady_s(job.rules, xyz[partners] - xyz[ends]).sum() / 2
    back_s = steady_s(
        job.rules, np.c_[np.ptp(cells[:, 1]) * lattice.spacing_m[1] * axes(lattice.bearing_deg)[1:], 0]
    ).sum()
    return float(
        lines_s + turns_s + back_s + (len(ends) + 2 * extras) * corner_s(job.rules.speed_mps, math.pi / 2)
    )


def _shortfall(job: Job, cover: Cover, lattice: Lattice, xy: Floats) -> tuple[str, ...]:
    share, points = cover.short_share(lattice, xy)
    if not len(points):
        return ()
    worst = job.frame.position(points[cKDTree(xy).query(points[:, :2])[0].argmax()])
    views = job.rules.min_views
    lack = f"is in fewer than {views} photos" if views > 1 else "is in no photo"
    return (f"{max(share, 0.0001):.2%} of the area {lack}, worst near {worst}",)
