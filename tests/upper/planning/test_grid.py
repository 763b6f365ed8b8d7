import numpy as np
import pytest
import shapely
from shapely.affinity import rotate

from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.summary import zigzag_saving
from rayscan.upper.planning.survey import plan_survey
from tests.upper.planning import sites


def test_the_lines_follow_a_long_narrow_area():
    strip = rotate(shapely.box(-40, 30, 40, 500), -37, origin=(0, 0))
    assert plan_survey(sites.site(strip), Settings(spacing_m=(20, 30))).grid_deg == pytest.approx(37, abs=0.1)


@pytest.mark.parametrize(
    "area",
    [
        shapely.Polygon([(0, 40), (300, 200), (0, 44)]),
        shapely.box(20, 20, 23, 22),
        shapely.box(-90, -90, 90, 90).difference(shapely.box(-70, -70, 70, 70)),
        shapely.box(30, 30, 90, 90).union(shapely.box(-300, -40, -260, 0)),
    ],
    ids=["sliver", "speck", "ring", "parts"],
)
@pytest.mark.parametrize(("min_views", "spacing_m"), [(1, (20, 60)), (5, (28, 28)), (9, (20, 30))])
def test_every_point_gets_its_views(area, min_views, spacing_m):
    plan = plan_survey(sites.site(area), Settings(min_views=min_views, spacing_m=spacing_m))
    assert sites.views(plan, area).min() >= min_views
    assert not plan.notes


def test_few_photos_are_to_spare():
    plan = plan_survey(sites.site(shapely.box(0, 30, 280, 310)), Settings(spacing_m=(20, 20)))
    assert plan.photo_count <= 14 * 14


@pytest.mark.parametrize(("width_m", "depth_m"), [(140, 100), (110, 290), (160, 360)])
def test_a_rectangle_is_flown_in_whole_lines_and_no_slower_than_a_zigzag(width_m, depth_m):
    plan = plan_survey(sites.site(shapely.box(0, 30, width_m, 30 + depth_m)), Settings())
    bearing = np.radians(plan.grid_deg)
    across_m = np.sort(sites.photo_rows(plan)[:, :2] @ (np.cos(bearing), -np.sin(bearing)))
    lines = np.split(across_m, np.flatnonzero(np.diff(across_m) > 0.5) + 1)
    assert min(map(len, lines)) > 2
    assert np.diff([line[0] for line in lines]).min() > plan.spacing_m[1] / 2
    assert zigzag_saving(plan) > -0.005


def test_ground_that_no_photo_can_see_is_reported():
    area, zone = shapely.box(-150, 30, 150, 330), shapely.box(-100, 80, 100, 280)
    walled = zone.difference(shapely.box(-90, 90, 90, 270))
    plan = plan_survey(sites.site(area, walled), Settings(spacing_m=(30, 40), min_views=1))
    unseen = (sites.views(plan, area.difference(walled)) == 0).mean()
    (note,) = plan.notes
    assert float(note.partition("%")[0]) == pytest.approx(100 * unseen, abs=0.5)
    assert unseen > 0.1


def test_an_oblique_pass_crosses_the_lines_and_looks_at_the_area_from_both_sides():
    area = shapely.box(-60, 40, 60, 160)
    plan = plan_survey(sites.site(area), Settings(oblique_deg=30, spacing_m=(20, 30), uavs=2))
    tilted = [v for sortie in plan.sorties for v in sortie.route if v.photo and v.pitch_deg != -90]
    assert {(round(v.heading_deg - plan.grid_deg) % 360, v.pitch_deg) for v in tilted} == {
        (90, -60),
        (270, -60),
    }
    headings = np.radians([v.heading_deg for v in tilted])
    aims = sites.photo_rows(plan, -60)[:, :2] + 70 / 3**0.5 * np.c_[np.sin(headings), np.cos(headings)]
    assert shapely.distance(area, shapely.points(aims)).max() <= 15.1
    assert sites.views(plan, area).min() >= 5
    for sortie in plan.sorties:
        for before, vertex in zip(sortie.route, sortie.route[1:], strict=False):
            if (before.heading_deg, before.pitch_deg) != (vertex.heading_deg, vertex.pitch_deg):
                assert before.photo is None
                assert vertex.time_s - before.time_s >= 4, "the camera needs time to turn"


def test_photos_drawn_in_from_the_edge_still_leave_the_camera_its_interval():
    area = shapely.Polygon([(-90, 40), (80, 70), (60, 330), (-100, 260)])
    (sortie,) = plan_survey(sites.site(area), Settings(spacing_m=(20, 30), interval_s=4)).sorties
    assert np.diff([vertex.time_s for vertex in sortie.route if vertex.photo]).min() >= 3.95
