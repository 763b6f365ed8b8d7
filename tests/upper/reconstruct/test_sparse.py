"""Small models from rendered photos. tests/flights/test_model.py has one from a simulated flight."""

import json
from dataclasses import replace

import numpy as np
import pytest

from rayscan.sim.scene.renderer import Renderer
from rayscan.upper.dataset.build import build_photo_set
from rayscan.upper.reconstruct import local
from rayscan.upper.reconstruct.pairs import choose_pairs
from tests.sim.scene.surveys import TAKEOFF_AMSL_M, flown, grid_plan, render_run, store_image
from tests.upper.dataset.commands import rayscan
from tests.upper.dataset.frames import camera_jpeg
from tests.upper.reconstruct.clouds import height_errors_m

pytest.importorskip("pycolmap")


def photo_set(folder, run, renderer=None, blank=()):
    if renderer:
        render_run(run, renderer, folder / "run")
    for photo in blank:
        store_image(folder / "run", photo, camera_jpeg(label=photo.name))
    build_photo_set({folder / "run": run}, folder / "set")
    return folder / "set"


def median_error_m(photos, renderer):
    return np.median(abs(height_errors_m(photos / "model/points.ply", renderer.landscape, TAKEOFF_AMSL_M)))


def test_oblique_photos_join_the_model_and_a_spoilt_photo_is_named(tmp_path):
    run = flown(plan := grid_plan(3, 3, uavs=1, oblique=True))
    renderer = Renderer(plan, 400)
    photos = photo_set(tmp_path, run, renderer, blank=run.photos[:1])
    status, said = rayscan("reconstruct", photos)
    model = json.loads((photos / "model/model.json").read_text())
    assert (status, model["pieces"], model["unregistered"]) == (1, 1, [run.photos[0].name])
    assert "11 of 12 images registered" in said
    assert model["crs"] == "EPSG:32719"
    assert median_error_m(photos, renderer) < 0.5


def test_a_single_leg_does_not_roll_about_its_line(tmp_path):
    renderer = Renderer(plan := grid_plan(1, 6, uavs=1), 400)
    photos = photo_set(tmp_path, flown(plan), renderer)
    assert rayscan("reconstruct", photos)[0] == 0
    assert median_error_m(photos, renderer) < 1


def test_images_that_do_not_match_leave_no_model(tmp_path):
    run = flown(grid_plan(2, 2))
    photos = photo_set(tmp_path, run, blank=run.photos)
    before = set(photos.iterdir())
    status, said = rayscan("reconstruct", photos)
    assert (status, set(photos.iterdir())) == (1, before)
    assert "the images do not match" in said


def test_what_cannot_give_a_model_is_refused_with_its_remedy(tmp_path, monkeypatch):
    def refusal(folder):
        status, said = rayscan("reconstruct", folder)
        assert (status, said.count("\n")) == (2, 1)
        return said

    run = flown(grid_plan(2, 2))
    assert "make one with rayscan dataset" in refusal(tmp_path)
    assert "too few" in refusal(photo_set(tmp_path, replace(run, photos=run.photos[:2]), blank=run.photos))
    photos = photo_set(tmp_path, run)
    (image := photos / "images" / run.photos[0].name).write_bytes(b"text")
    assert "is not a JPEG" in refusal(photos)
    monkeypatch.setattr(local, "find_spec", lambda _: None)
    assert "'.[model]'" in refusal(photos)
    image.unlink()
    assert "is missing" in refusal(photos)


def test_pairs_grow_with_the_images_and_tie_legs_that_lie_far_apart():
    eyes_m = np.array([(40.0 * leg, 2.0 * step, 70.0) for leg in range(10) for step in range(100)])
    pairs = choose_pairs(eyes_m, np.tile([0.0, 0.0, -1.0], (1000, 1)), 70.0)
    assert len(pairs) < 12 * 1000
    assert {(a // 100, b // 100) for a, b in pairs} >= {(leg, leg + 1) for leg in range(9)}
