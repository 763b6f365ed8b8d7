from dataclasses import replace

import numpy as np
import pytest
import shapely

from rayscan.common.errors import InputError
from rayscan.upper.planning import flight
from rayscan.upper.planning.replan import replan
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.survey import plan_survey
from tests.upper.planning import sites

AREA = shapely.box(-110, 170, 110, 370)
SETTINGS = Settings(uavs=3, spacing_m=(20, 28), min_views=4)


def hills(x, y):
    """A ridge between the pads and the area, on a slope."""
    return 1200 + 0.12 * x + 45 * np.exp(-(((y - 100) / 50) ** 2)) + 10 * np.sin(y / 60)


def above_m(rows):
    return rows[:, 2] + hills(0, 0) - hills(rows[:, 0], rows[:, 1])


@pytest.fixture(scope="module")
def hilly():
    return plan_survey(sites.site(AREA), replace(SETTINGS, ceiling_m=110), terrain=sites.terrain(hills))


def test_photos_keep_their_height_and_their_views_over_hills(hilly):
    assert above_m(sites.photo_rows(hilly)) == pytest.approx(70, abs=7.2)
    assert sites.views(hilly, AREA, hills).min() >= 4


def test_every_leg_stays_between_the_floor_and_the_ceiling(hilly):
    for sortie in hilly.sorties:
        rows = sites.sampled(sortie)
        rows = rows[(rows[:, 3] >= sortie.route[1].time_s) & (rows[:, 3] <= sortie.route[-2].time_s)]
        assert 30 <= above_m(rows).min() <= above_m(rows).max() <= 110
        assert sortie.return_alt_m >= 30 + (rows[:, 2] - above_m(rows)).max()
    assert not sites.conflicts(hilly.sorties, 10)


def test_pads_stand_on_the_ground_at_their_own_heights(hilly):
    pads = np.array([sites.rows(sortie)[0] for sortie in hilly.sorties])
    assert above_m(pads) == pytest.approx(0, abs=0.2)
    assert np.ptp(pads[:, 2]) > 2


def test_no_leg_is_timed_faster_than_the_copter_climbs_or_sinks(hilly):
    for sortie in hilly.sorties:
        rows = sites.rows(sortie)
        rates = np.diff(rows[:, 2]) / (np.diff(rows[:, 3]) + 0.02)
        assert -1.55 <= rates.min() <= rates.max() <= 2.55


def test_photos_planned_again_over_hills_keep_their_places(hilly):
    lost = hilly.sorties[0]
    (again,) = replan(hilly, lost.photos[:9], [hilly.uavs[-1]])
    planned = {(v.photo, v.position, v.alt_m) for v in lost.route if v.photo in lost.photos[:9]}
    assert {(v.photo, v.position, v.alt_m) for v in again.route if v.photo} == planned


def test_lines_follow_the_contours_of_a_steep_slope():
    plan = plan_survey(
        sites.site(AREA), replace(SETTINGS, uavs=1), terrain=sites.terrain(lambda x, y: 0.4 * y)
    )
    assert plan.grid_deg == pytest.approx(90, abs=11)


@pytest.mark.parametrize("gap", [lambda x, y: np.hypot(x, y - 250) < 25, lambda x, y: abs(y - 80) < 15])
def test_a_gap_in_the_data_is_an_error_that_says_where(gap):
    terrain = sites.terrain(lambda x, y: np.where(gap(x, y), np.nan, 300.0))
    with pytest.raises(InputError, match=r"no height at 47\.40\d+, 8\.(49|50)"):
        plan_survey(sites.site(AREA), SETTINGS, terrain=terrain)


@pytest.fixture(scope="module")
def windy():
    return plan_survey(sites.site(AREA), replace(SETTINGS, uavs=1, wind_mps=6, wind_from_deg=270))


def test_ground_speed_comes_from_the_wind_triangle(windy):
    west, east, north = [-1, 0, 0], [1, 0, 0], [0, 1, 0]
    assert flight.ground_speeds_mps(windy, np.array([west, east, north], float)).tolist() == [4, 8, 8]


def test_no_leg_asks_for_more_than_the_airspeed(windy):
    (sortie,) = windy.sorties
    legs = np.diff(sites.rows(sortie)[1:-1, :2], axis=0)
    speeds_mps = np.array([vertex.speed_mps for vertex in sortie.route[2:-1]])
    through_air = legs * (speeds_mps / np.hypot(*legs.T))[:, None] - (6, 0)
    assert np.hypot(*through_air.T).max() <= 10.01
    assert "the speed drops to 4 m/s" in windy.notes[0]


def test_the_lines_run_across_a_strong_wind(windy):
    assert abs((windy.grid_deg + 90) % 180 - 90) < 15


def test_a_headwind_drains_the_battery_and_a_tailwind_earns_nothing(windy):
    west, east = flight.drain(windy, np.array([[-1.0, 0, 0], [1, 0, 0]]), np.array([4.0, 8.0]))
    assert (west, east) == pytest.approx(((1 + 0.5**3) / (1 + 0.4**3), 1))


def test_photos_planned_again_in_wind_take_no_longer_than_before():
    """Across this wind the lines need exactly the whole airspeed."""
    plan = plan_survey(sites.site(AREA), replace(SETTINGS, uavs=1, grid_deg=0, wind_mps=6, wind_from_deg=90))
    again = replan(plan, plan.sorties[0].photos, [1])
    assert sites.aloft_s(again) < 1.05 * sites.aloft_s(plan.sorties)
