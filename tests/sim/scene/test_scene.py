import io
import math
import time
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
from PIL import Image

from rayscan.lower.cameras.onboard import open_onboard_camera
from rayscan.sim.autopilot import Truth
from rayscan.sim.scene.landscape import landscape_under
from rayscan.sim.scene.renderer import Renderer, View
from rayscan.sim.scene.studio import fastest_speedup, rendered_cameras
from rayscan.upper.dataset.exif import read_lens
from rayscan.upper.planning.terrain import Terrain
from tests.lower.cameras.rig import Rig
from tests.sim.scene.surveys import PLANE, TAKEOFF, grid_plan

PLAN = grid_plan(oblique=True)
MIDDLE = PLANE.latlon(20, 50)


def pixels(jpeg):
    return np.asarray(Image.open(io.BytesIO(jpeg)).convert("L"), dtype=float)


def test_the_scene_has_relief_and_buildings_that_stay_well_below_the_uavs():
    landscape = landscape_under(PLAN)
    places_m = np.meshgrid(np.arange(-100.0, 150), np.arange(-100.0, 150))
    ground_m, tops_m = landscape.ground_at(*places_m), landscape.height_at(*places_m)
    assert np.ptp(ground_m) > 5
    assert 0.02 < np.mean(tops_m > ground_m + 3) < 0.3
    assert tops_m.max() < 35


def test_a_plan_for_some_of_the_photos_sees_the_same_scene():
    part, view = replace(PLAN, sorties=PLAN.sorties[1:]), View(MIDDLE, 70, 0)
    assert Renderer(part, 64).photograph(view) == Renderer(PLAN, 64).photograph(view)


def test_the_ground_is_the_plans_terrain_and_goes_on_beyond_it():
    """The DEM has 21 columns of 0.0001°, or 9.25 m, and each is 2 m above the last."""
    to_pixel = (1e4, 0, 10.5 - 1e4 * TAKEOFF.lon, 0, -1e4, 10.5 + 1e4 * TAKEOFF.lat)
    terrain = Terrain(np.tile(500.0 + 2 * np.arange(21), (21, 1)), pyproj.CRS(4326).to_wkt(), to_pixel)
    places_m = np.array([0.0, 46.25, 200.0]), np.zeros(3)
    hilly, level = landscape_under(replace(PLAN, terrain=terrain)), landscape_under(PLAN)
    assert hilly.ground_at(*places_m) - level.ground_at(*places_m) == pytest.approx([0, 10, 20], abs=0.3)


def test_the_top_of_the_image_points_along_the_heading():
    renderer = Renderer(replace(PLAN, footprint_m=(70, 70)), 96)
    north, east = (pixels(renderer.photograph(View(MIDDLE, 70, yaw_deg))) for yaw_deg in (0, 90))
    assert abs(np.rot90(north) - east).mean() < 0.2 * north.std()


def test_the_exif_gives_the_plans_field_of_view(tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(Renderer(PLAN, 200).photograph(View(MIDDLE, 70, 0)))
    lens = read_lens(path)
    assert (lens.width_px, lens.height_px) == (200, 150)
    assert math.atan(lens.height_px / 2 / lens.focal_px) == pytest.approx(math.atan(35 / 70), rel=1e-3)


@pytest.mark.parametrize(("east_m", "yaw_deg", "tilt_deg"), [(1, 2, 0), (-19, 88, 30)])
def test_the_agents_camera_shows_the_simulators_true_pose(tmp_path, east_m, yaw_deg, tilt_deg):
    truth = Truth(0.0, PLANE.latlon(east_m, 45), 589.0, 69.0, yaw_deg=yaw_deg)
    rig, airfield = Rig(tmp_path), SimpleNamespace(truth=lambda uav: truth)
    with (
        rendered_cameras(PLAN, airfield, long_side_px=64) as tables,
        closing(open_onboard_camera(tables[1], tmp_path, rig, rig.report)) as shutter,
    ):
        rig.shoot(shutter)
    expected = Renderer(PLAN, 64).photograph(View(truth.position, 69.0, yaw_deg, tilt_deg))
    assert (tmp_path / "photo-1.jpg").read_bytes() == expected
    with closing(open_onboard_camera(tables[1], tmp_path, rig, rig.report)) as orphan:
        assert "only while rayscan-sim runs" in orphan.problems()[0]


@pytest.mark.parametrize(
    ("legs", "render_s", "speedup"), [(4, 0.25, math.inf), (8, 0.25, 7), (8, 0.5, 3.5), (8, 60, 1)]
)
def test_a_long_survey_is_slowed_to_the_pace_of_its_rendering(monkeypatch, legs, render_s, speedup):
    """With 8 legs each UAV takes 48 photos in 84 s, and half of them may wait: 12 s of rendering at 0.25."""
    rendered = []
    monkeypatch.setattr(Renderer, "photograph", lambda _, view: rendered.append(view))
    monkeypatch.setattr(time, "monotonic", lambda: render_s * len(rendered))
    assert fastest_speedup(grid_plan(legs, 12)) == pytest.approx(speedup)
