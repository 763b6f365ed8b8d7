"""Choosing photos from a lattice so that every point of the ground gets its views, with few to spare.

Cells well inside the area are always taken, which keeps the overlap. Those near its edge, and beyond it,
are taken where some witness needs them. Witnesses are points of the ground that stand for all the rest.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely
from scipy.spatial import cKDTree

from rayscan.upper.planning.airspace import edges_of
from rayscan.upper.planning.flight import corner_s
from rayscan.upper.planning.frame import Bools, Floats, Ints, axes, spread
from rayscan.upper.planning.job import Job
from rayscan.upper.planning.lattice import Lattice, runs_of
from rayscan.upper.planning.tucks import tuck_chances, tucked

_SAFETY_M = 0.005  # positions are rounded to about a millimetre
_EDGE_CELLS = 0.75  # a cell nearer the edge than this may be left out, if the views allow
_STRAY_CELLS = 2  # a run no longer than this costs more in corners than in length
_MAX_RIM_POINTS = 40_000
_MAX_PAIRS = 4_000_000  # of witness and photo, held at one time
_SLOPE_REACH = 1.5  # ground that falls away is seen from farther off


@dataclass(frozen=True, slots=True)
class Choice:
    cells: Ints  # of the lattice, line by line
    extras: Floats  # photo points off the lattice
    short: Floats  # the witnesses that still lack views


def sure_footprint_m(footprint_m: tuple[float, float], tolerance: float) -> Floats:
    """The footprint of a photo that is as low as it may be."""
    return np.array([side_m * (1 - tolerance) for side_m in footprint_m])


def views_inside(footprint_m: Floats, spacing_m: tuple[float, float]) -> int:
    """The fewest photos that see a point of level ground, far from any edge."""
    return math.prod(math.floor(ratio + 1e-6) for ratio in footprint_m / spacing_m)


class Cover:
    """The parts of the choice that do not depend on the lattice."""

    def __init__(self, job: Job, ground: shapely.Geometry) -> None:
        rules, safe = job.rules, job.airspace.safe
        self._job = job
        self._tolerance = 0.0 if job.ground.is_level else rules.height_tolerance
        self._footprint_m = sure_footprint_m(rules.footprint_m, self._tolerance)
        reach_m = float(np.hypot(*self._footprint_m)) / 2
        edge_m = min(max(rules.spacing_m) * _EDGE_CELLS, self._footprint_m.min() / 2)
        plain = ground.simplify(min(rules.spacing_m) / 20)
        self._core = plain.buffer(-edge_m, quad_segs=2)
        self._wide = edges_of(plain.buffer(reach_m * 1.03 + 1, quad_segs=4))
        self._rim = _rim(ground, min(rules.spacing_m) / 16)
        self._rough_rim = _rim(plain, min(rules.spacing_m) / 2)
        self._rim_tree = cKDTree(self._rough_rim)
        # On level ground, a point whose whole neighbourhood is taken needs no witness.
        settled = self._core.intersection(safe).buffer(-reach_m * 1.03, quad_segs=4)
        self._band = edges_of(ground.difference(settled))
        self._ground, self._ground_edges = ground, edges_of(ground)
        shapely.prepare([self._core, ground])

    def choose(self, lattice: Lattice, *, rough: bool = False) -> Choice:
        """A rough choice is quick: it serves to compare lattices."""
        cells = lattice.inside(self._wide)
        xy = lattice.xy(cells)
        free = self._job.airspace.allows(xy)
        usable = free & (rough or ~np.isnan(self._job.ground.known_m(xy)))
        cells, xy, blocked = cells[usable], xy[usable], xy[~free]
        witnesses = self._witnesses(lattice, rough)
        extras, lacking = self._extras(lattice, xy, blocked, witnesses, rough)
        pool = np.vstack([xy, extras])
        optional = np.r_[np.arange(len(pool) - 1, len(xy) - 1, -1), self._outermost_first(xy)]
        reach = math.ceil(self._footprint_m[0] / lattice.spacing_m[0]) + 1
        seen, spare = self._stakes(lattice, pool, optional, witnesses, rough)

        def peeled(order: Ints) -> Bools:
            taken = np.ones(len(pool), bool)
            taken[order] = _peel([seen[index] for index in order.tolist()], spare)
            taken[: len(xy)] = _bridged(cells, taken[: len(xy)], reach)
            return taken

        taken = peeled(optional)
        # A corner may get its last view from a longer line, for less than a visit to a stray photo.
        in_line = np.r_[_in_line(cells, taken[: len(xy)], reach), np.zeros(len(extras), bool)]
        if (taken & ~in_line)[: len(xy)].any():
            other = peeled(optional[np.argsort(in_line[optional], kind="stable")])
            taken = min(taken, other, key=lambda each: self._price_s(lattice, cells, each))
        return Choice(cells[taken[: len(xy)]], extras[taken[len(xy) :]], lacking)

    def _price_s(self, lattice: Lattice, cells: Ints, taken: Bools) -> float:
        """Roughly how long the photos take: a step for each, and a step and two corners for each run."""
        speed_mps, (along_m, across_m) = self._job.rules.speed_mps, lattice.spacing_m
        runs = len(runs_of(cells[taken[: len(cells)]])) + taken[len(cells) :].sum()
        run_s = across_m / speed_mps + 2 * corner_s(speed_mps, math.pi / 2)
        return float(taken.sum() * along_m / speed_mps + runs * run_s)

    def points(self, lattice: Lattice, choice: Choice, gap_m: float) -> Floats:
        """Where the chosen photos are taken. The camera needs `gap_m` between them."""
        xy = np.vstack([lattice.xy(choice.cells), choice.extras])
        if not (self._job.ground.is_level and len(xy)):
            return xy
        is_edge = ~shapely.contains_xy(self._core, *xy.T)
        return tucked(
            self._job, self._ground, lattice, xy, tuck_chances(lattice, choice.cells, is_edge, gap_m)
        )

    def short_share(self, lattice: Lattice, xy: Floats) -> tuple[float, Floats]:
        """The share of the ground that these photos leave short of views, from even samples; and those."""
        step_m = math.sqrt(self._ground.area / 20_000)
        fine = Lattice(lattice.bearing_deg + 17, (step_m, step_m))
        samples = self._grounded(fine.xy(fine.inside(self._ground_edges)), False)
        short = self._views(lattice, xy, samples, False) < max(self._job.rules.min_views, 1)
        return short.sum() / max(len(short), 1), samples[short]

    def _witnesses(self, lattice: Lattice, rough: bool) -> Floats:
        """Points along the edge, and one in each rectangle into which the footprints cut the ground."""
        edges = self._band if rough or self._job.ground.is_level else self._ground_edges
        points = [self._rough_rim if rough else self._rim]
        for shift in product(*map(_face_centres, self._footprint_m / lattice.spacing_m)):
            along_m, across_m = np.add(lattice.offset_m, np.multiply(shift, lattice.spacing_m))
            faces = replace(lattice, offset_m=(along_m, across_m))
            points.append(faces.xy(faces.inside(edges)))
        return self._grounded(np.vstack(points), rough)

    def _grounded(self, xy: Floats, rough: bool) -> Floats:
        return np.column_stack([xy, np.zeros(len(xy)) if rough else self._job.ground.under_m(xy)])

    def _extras(
        self, lattice: Lattice, xy: Floats, blocked: Floats, witnesses: Floats, rough: bool
    ) -> tuple[Floats, Floats]:
        """Points off the lattice for witnesses that it cannot serve, best first; and those still lacking."""
        airspace, extras, lacking = self._job.airspace, np.zeros((0, 2)), witnesses
        for fineness in (0, 1, 2, 4)[: 2 if rough else 4]:
            if fineness == 1:
                more = blocked[self._sees_any(lattice, blocked, lacking)]
            elif fineness:
                more = lattice.xy(
                    np.unique(np.round(lattice.cells(lacking[:, :2]) * fineness), axis=0) / fineness
                )
            if fineness:
                more = airspace.nearest(more)
                more = _apart(
                    more[~np.isnan(self._job.ground.known_m(more))], np.vstack([xy, extras]), lattice
                )
                extras = np.vstack([extras, more])
            views = self._views(lattice, np.vstack([xy, extras]), lacking, rough)
            lacking = lacking[views < self._job.rules.min_views]
            if not len(lacking):
                break
        return extras, lacking

    def _sees_any(self, lattice: Lattice, xy: Floats, witnesses: Floats) -> Bools:
        near = cKDTree(self._scaled(lattice, witnesses)).query(self._scaled(lattice, xy), p=np.inf)[0]
        return np.asarray(near <= 1)

    def _outermost_first(self, xy: Floats) -> Ints:
        """The points that may be left out, in the order in which to try."""
        optional = np.flatnonzero(~shapely.contains_xy(self._core, *xy.T))
        inside = shapely.contains_xy(self._ground, *xy[optional].T)
        depth_m = self._rim_tree.query(xy[optional])[0] * np.where(inside, 1, -1)
        return optional[np.argsort(depth_m, kind="stable")]

    def _stakes(
        self, lattice: Lattice, pool: Floats, optional: Ints, witnesses: Floats, rough: bool
    ) -> tuple[dict[int, Ints], Ints]:
        """The needy witnesses that each optional photo sees, and the views that each of those can spare."""
        sure = self._views(lattice, np.delete(pool, optional, axis=0), witnesses, rough)
        needy = sure < self._job.rules.min_views
        photo, witness = self._sightings(lattice, pool[optional], witnesses[needy], rough)
        spare = sure[needy] + np.bincount(witness, minlength=needy.sum()) - self._job.rules.min_views
        witness = witness[np.argsort(photo, kind="stable")]
        ends = np.cumsum(np.bincount(photo, minlength=len(optional))).tolist()
        spans = zip(optional.tolist(), [0, *ends], ends, strict=False)
        return {index: witness[start:end] for index, start, end in spans}, spare

    def _views(self, lattice: Lattice, xy: Floats, witnesses: Floats, rough: bool) -> Ints:
        if rough or self._job.ground.is_level:
            return lattice.count_near(xy, witnesses[:, :2], self._footprint_m / 2 + _SAFETY_M)
        each = np.prod(self._footprint_m * _SLOPE_REACH / lattice.spacing_m)
        batches = np.array_split(witnesses, int(len(witnesses) * each // _MAX_PAIRS) + 1)
        seen = (
            np.bincount(self._sightings(lattice, xy, part, rough)[1], minlength=len(part)) for part in batches
        )
        return np.concatenate(list(seen))

    def _sightings(self, lattice: Lattice, xy: Floats, witnesses: Floats, rough: bool) -> tuple[Ints, Ints]:
        """Pairs of a photo and a witness that it sees."""
        level = rough or self._job.ground.is_level
        photos, points = (
            cKDTree(self._scaled(lattice, each), balanced_tree=False) for each in (xy, witnesses)
        )
        pairs = photos.sparse_distance_matrix(points, 1 if level else _SLOPE_REACH, np.inf, "ndarray")
        if not level:
            lowest_m = self._job.rules.altitude_m * (1 - self._tolerance)
            fall_m = self._job.ground.under_m(xy)[pairs["i"]] - witnesses[pairs["j"], 2]
            pairs = pairs[pairs["v"] <= 1 + fall_m / lowest_m]
        return pairs["i"], pairs["j"]

    def _scaled(self, lattice: Lattice, points: Floats) -> Floats:
        """Coordinates in which a photo sees one unit each way."""
        half_m = self._footprint_m / 2 + _SAFETY_M
        scaled: Floats = points[:, :2] @ axes(lattice.bearing_deg).T / half_m
        return scaled


def _rim(region: shapely.Geometry, step_m: float) -> Floats:
    step_m = max(step_m, region.length / _MAX_RIM_POINTS)
    points: Floats = shapely.get_coordinates(shapely.segmentize(region, step_m))
    return points


def _face_centres(footprint_cells: float) -> list[float]:
    """Footprints' edges cut each step of the lattice in two: about the photo, and halfway to the next."""
    width = 2 * abs(footprint_cells / 2 - round(footprint_cells / 2))
    return [centre for centre, size in ((0.0, width), (0.5, 1 - width)) if size > 1e-4]


def _apart(points: Floats, others: Floats, lattice: Lattice) -> Floats:
    """Without the points that nearly repeat one of the others, or each other."""
    gap_m = min(lattice.spacing_m) / 5
    points = points[cKDTree(others).query(points)[0] > gap_m]
    keep = np.ones(len(points), bool)
    for first, second in sorted(cKDTree(points).query_pairs(gap_m)):
        keep[second] &= ~keep[first]
    return np.compress(keep, points, axis=0)


def _peel(seen: list[Ints], spare: Ints) -> Bools:
    """Which photos stay, when each in turn is left out if every witness that it sees can spare a view."""
    stays, spare = np.zeros(len(seen), bool), spare.copy()
    for turn, witnesses in enumerate(seen):
        if len(witnesses):
            if spare[witnesses].min() > 0:
                spare[witnesses] -= 1
            else:
                stays[turn] = True
    return stays


def _bridged(cells: Ints, taken: Bools, longest: int) -> Bools:
    """With short gaps in the lines filled again: they are flown anyway, and would break the overlap."""
    rows = np.flatnonzero(taken)
    skipped, step = np.diff(rows), np.diff(cells[rows], axis=0)
    short = (step[:, 1] == 0) & (step[:, 0] == skipped) & (skipped <= longest)
    gap, offset = spread(skipped[short])
    filled = taken.copy()
    filled[rows[:-1][short][gap] + offset] = True
    return filled


def _in_line(cells: Ints, taken: Bools, reach: int) -> Bools:
    """The cells of the runs that are not strays, and those that would make such a run a little longer."""
    found, rows = np.zeros(len(cells), bool), np.flatnonzero(taken)
    for run in (rows[run] for run in runs_of(cells[rows]) if len(run) > _STRAY_CELLS):
        near = np.arange(max(run[0] - reach, 0), min(run[-1] + reach + 1, len(cells)))
        found[near] |= (cells[near] - cells[run[0]] == np.c_[near - run[0], 0 * near]).all(axis=1)
    return found
