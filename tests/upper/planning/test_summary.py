from dataclasses import replace

import pytest

from rayscan.upper.planning.summary import summarise, zigzag_saving
from tests.upper.report.surveys import box, plan_of, sortie_through

SQUARE = [(30, 40, 1), (30, 80, 2), (0, 80, 3), (0, 40, 4)]


def parts(row):
    return pytest.approx((row.forward_m, row.inner_m, row.backward_m), abs=0.01)


def test_a_path_is_divided_at_its_first_and_last_photos():
    (row,) = summarise(plan_of([sortie_through([(30, 0, None), *SQUARE])]))
    assert parts(row) == (70, 110, 40) and row.length_m == pytest.approx(220, abs=0.01)


def test_the_papers_inner_path_is_a_closed_loop():
    plan = plan_of([sortie_through([*SQUARE, (30, 40, None)])])
    assert parts(summarise(replace(plan, method="paper"))[0]) == (50, 140, 50)
    assert parts(summarise(plan)[0]) == (50, 110, 80)


def test_each_uavs_sorties_are_summed_without_the_time_between_them():
    sorties = [
        sortie_through([(0, 30, 1), (0, 70, 2)]),  # 240 m with its climb and descent, at 8 m/s
        sortie_through([(0, 110, 3)], number=2, start_s=150),  # 320 m
        sortie_through([(50, 30, 4)], uav=3, pad=(50, 0)),
    ]
    first, other = summarise(plan_of(sorties))
    assert (first.uav, first.sorties, first.photos, first.flight_s, first.finish_s) == (1, 2, 3, 70, 190)
    assert parts(first) == (140, 40, 180) and (other.uav, other.photos) == (3, 1)


def lawn(lines, rows, across=False):
    cells = [(line, row) for line in range(lines) for row in range(rows)[:: -1 if line % 2 else 1]]
    cells = [cell[::-1] for cell in cells] if across else cells
    return plan_of([sortie_through([(20 * x, 40 + 20 * y, n) for n, (x, y) in enumerate(cells)])])


@pytest.mark.parametrize("grid_deg", [0, 90, 180])
def test_the_best_zigzag_saves_nothing(grid_deg):
    assert zigzag_saving(replace(lawn(4, 12), grid_deg=grid_deg)) == pytest.approx(0, abs=0.001)


def test_a_zigzag_the_short_way_loses_what_its_corners_cost():
    # An independent scorer gives this route and the best zigzag 212.0 s and 152.2 s.
    assert zigzag_saving(lawn(12, 4, across=True)) == pytest.approx(1 - 212.0 / 152.2, abs=0.005)


def test_there_is_no_comparison_where_a_plain_zigzag_could_not_fly():
    plan = lawn(4, 12)
    assert zigzag_saving(replace(plan, site=replace(plan.site, no_fly=(box(5, 5, 9, 9),)))) is None
    tilted = replace(plan.sorties[0], route=tuple(replace(v, pitch_deg=-60) for v in plan.sorties[0].route))
    assert zigzag_saving(replace(plan, sorties=(tilted,))) is None
