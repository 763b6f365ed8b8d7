"""The paper as published (Xiao, Tan and Wang, Electronics 2021, 10, 853), and its zigzag baseline."""

import math

import numpy as np

from rayscan.upper.planning.compiled import kernel, part
from rayscan.upper.planning.frame import Floats, Ints, axes, norms
from rayscan.upper.planning.job import Job, Tour
from rayscan.upper.planning.pads import place_pads
from rayscan.upper.planning.sectors import equal_parts, ray_scan
from rayscan.upper.planning.sweeps import zigzag

START_TEMPERATURE = 500.0
DECAY = 0.98
STEPS = 764  # down to 0.0001
MOVES_PER_STEP = 4000  # the paper does not say


def paper_tours(job: Job, xy: Floats, uavs: int) -> tuple[list[Tour], list[Floats]]:
    """A closed loop in each sector of the ray scan, entered and left at its cell nearest the pad.

    With them, each loop's length in metres after each temperature.
    """
    rules = job.rules
    half_cell = axes(rules.grid_deg) * np.array(rules.spacing_m)[:, None] / 2
    sectors = equal_parts(ray_scan(xy, half_cell), uavs)
    pads = place_pads(job, xy, [xy[sector] for sector in sectors])
    unit_m = min(rules.spacing_m)
    rng = np.random.default_rng(rules.seed)
    tours, curves = [], []
    for uav, (sector, pad) in enumerate(zip(sectors, pads, strict=True), 1):
        job.progress("routes", (uav - 1) / uavs)
        loop, lengths = anneal_loop(xy[sector] / unit_m, rng)
        order = np.roll(sector[loop], -norms(xy[sector[loop]] - pad[:2]).argmin())
        tours.append(Tour(uav, pad, order, closed=True))
        curves.append(lengths * unit_m)
    return tours, curves


def anneal_loop(cells: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Section 2.3.2, from a random order. Distances are in cells."""
    loop, lengths = rng.permutation(len(cells)), np.zeros(STEPS)
    for step in range(STEPS):
        temperature = START_TEMPERATURE * DECAY**step  # equation 11
        swaps = rng.integers(len(cells), size=(MOVES_PER_STEP, 2))
        lengths[step] = _try_swaps(cells, loop, swaps, rng.random(MOVES_PER_STEP), temperature)
    return loop, lengths


@kernel
def _try_swaps(cells: Floats, loop: Ints, swaps: Ints, chances: Floats, temperature: float) -> float:
    """Exchange pairs of cells under the Metropolis rule (equation 7), and return the energy (equation 10)."""
    for move in range(len(swaps)):
        i, j = swaps[move, 0], swaps[move, 1]
        before = _beside(cells, loop, i) + _beside(cells, loop, j)
        loop[i], loop[j] = loop[j], loop[i]
        rise = _beside(cells, loop, i) + _beside(cells, loop, j) - before
        if rise > 0 and chances[move] >= math.exp(-rise / temperature):
            loop[i], loop[j] = loop[j], loop[i]
    energy = 0.0
    for i in range(len(loop)):
        energy += _distance(cells, loop[i - 1], loop[i])
    return energy


@part
def _beside(cells: Floats, loop: Ints, i: int) -> float:
    return _distance(cells, loop[i - 1], loop[i]) + _distance(cells, loop[i], loop[i + 1 - len(loop)])


@part
def _distance(cells: Floats, a: int, b: int) -> float:
    """Equation 4."""
    return math.sqrt((cells[a, 0] - cells[b, 0]) ** 2 + (cells[a, 1] - cells[b, 1]) ** 2)


def zigzag_tours(job: Job, xy: Floats, uavs: int) -> list[Tour]:
    """Horizontal division: strips with equal numbers of cells, each swept row by row from its best corner."""
    north, west = np.round(xy @ axes(job.rules.grid_deg).T / job.rules.spacing_m).T
    strips = equal_parts(np.lexsort((-west, north)), uavs)
    pads = place_pads(job, xy, [xy[strip] for strip in strips])
    tours = []
    for uav, (strip, pad) in enumerate(zip(strips, pads, strict=True), 1):
        rows = np.column_stack([west[strip], north[strip]])
        orders = [strip[zigzag(rows * (a, b))] for b in (1, -1) for a in (1, -1)]
        lengths_m = [
            norms(np.diff(np.vstack([pad[:2], xy[order], pad[:2]]), axis=0)).sum() for order in orders
        ]
        tours.append(Tour(uav, pad, orders[np.argmin(np.round(lengths_m, 3))]))
    return tours
