import math

import numpy as np
import pytest
import shapely

from rayscan.upper.planning import paper
from rayscan.upper.planning.sectors import equal_parts, ray_scan
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.survey import plan_survey
from tests.upper.planning import sites

BLOCK = shapely.box(-77, 91, 77, 203)  # 11 by 8 cells of 14 m


def test_equation_3_gives_the_cell_for_the_papers_table_1():
    assert Settings(altitude_m=70, fov_deg=98.7, overlap_pct=80).cell_m == pytest.approx(
        (32.6, 32.6), abs=0.05
    )


def test_it_cools_from_500_to_a_ten_thousandth():
    assert pytest.approx(1e-4, rel=0.02) == paper.START_TEMPERATURE * paper.DECAY**paper.STEPS


def test_part_i_ends_at_the_floor_of_i_n_over_n():
    assert [len(part) for part in equal_parts(np.arange(11), 3)] == [3, 4, 4]


def test_the_scan_runs_clockwise_and_does_not_cut_an_area_due_north():
    xy = np.array([[10.0, 50], [-10, 50], [0, 50], [30, 50]])
    assert ray_scan(xy, np.eye(2) * 5).tolist() == [1, 2, 0, 3]


def test_of_cells_passed_together_the_one_nearest_the_last_comes_first():
    # The ray leaves the cells at (0, 1) and (1, 2) together, through their corners on the diagonal.
    xy = np.array([[0.0, 1], [1, 2], [1, 3]])
    assert ray_scan(xy, np.eye(2) / 2).tolist() == [2, 1, 0]


def test_its_tours_are_closed_loops_over_the_cell_centres_and_shorter_than_the_zigzag():
    annealed, zigzag = (
        plan_survey(sites.site(BLOCK), Settings(uavs=2, spacing_m=(14, 14), separation_m=0, method=method))
        for method in ("paper", "zigzag")
    )
    centres = {(14 * i, 14 * j) for i in range(-5, 6) for j in range(7, 15)}
    for plan in (annealed, zigzag):
        assert {(round(x), round(y)) for x, y in sites.photo_rows(plan)[:, :2]} == centres
        assert [len(sortie.photos) for sortie in plan.sorties] == [44, 44]
    for sortie in annealed.sorties:
        assert sortie.route[2].position == sortie.route[-3].position
    assert sites.length_m(annealed) < 0.95 * sites.length_m(zigzag)
    assert sites.length_m(annealed) < 1.08 * (88 * 14 + 4 * math.hypot(14, 98))
