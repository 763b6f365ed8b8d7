"""Two simulated UAVs photograph a scene, and the commands make a photo set and a model of it."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

from rayscan.sim.scene.landscape import landscape_under
from rayscan.upper.formats.plan_file import read_plan
from tests.flights.runs import simulate
from tests.sorties import plan_of, sortie
from tests.upper.dataset.commands import rayscan
from tests.upper.reconstruct.clouds import height_errors_m

SIMULATED_GROUND_AMSL_M = 100.0


def legs(uav, east_m, pad_m):
    points = [(east_m, 30), (east_m, 40), (east_m, 50), (east_m + 8, 50), (east_m + 8, 40), (east_m + 8, 30)]
    numbered = [(*point, photo) for photo, point in enumerate(points, 10 * uav)]
    return sortie(uav, (pad_m, 0), numbered, speed_mps=4.0)


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    plan = plan_of([legs(1, 0, 0), legs(2, 20, 28)])
    return simulate(tmp_path_factory.mktemp("survey"), plan, "--camera", "rendered", "--autopilot", "builtin")


def test_two_uavs_photos_make_one_model_at_the_scenes_heights(flown, tmp_path):
    pytest.importorskip("pycolmap")
    assert rayscan("dataset", flown.folder, "-o", tmp_path)[0] == 0
    assert rayscan("reconstruct", tmp_path)[0] == 0
    model = json.loads((tmp_path / "model/model.json").read_text())
    assert (model["pieces"], model["registered"]) == (1, 12)
    scene = landscape_under(flown.run.plan)
    errors_m = height_errors_m(tmp_path / "model/points.ply", scene, SIMULATED_GROUND_AMSL_M)
    assert len(errors_m) > 500
    assert np.median(abs(errors_m)) < 0.5
    with Image.open(tmp_path / "model/model.png") as picture:
        assert len(picture.getcolors(1 << 24)) > 500


def test_a_lost_image_is_a_gap_with_a_plan_until_its_card_turns_up(flown, tmp_path):
    run, photos, lost = tmp_path / "run", tmp_path / "set", flown.run.photos[2]
    shutil.copytree(flown.folder, run)
    (tmp_path / "card").mkdir()
    shutil.move(run / f"agents/uav-{lost.uav}/images" / lost.name, tmp_path / "card")
    status, said = rayscan("dataset", run, "-o", photos, "--plan-gaps")
    assert status == 1
    assert "1 planned photo has no image" in said
    assert "1 of them: its image was not found" in said
    assert [it.photos for it in read_plan(photos / "gaps.geojson").sorties] == [(lost.photo,)]
    assert rayscan("dataset", run, "-o", photos, "--card", tmp_path / "card")[0] == 0
    assert not (photos / "gaps.geojson").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["{folder}"], "is not a run folder"),
        (["{run}", "--card", "1="], "needs a folder"),
        (["{run}", "--card", "7={run}"], "that UAV took no photos"),
        (["{run}", "--fleet", "{folder}/fleet.toml"], "fleet.toml"),
        (["{run}", "{run}/../run"], "give each run once"),
    ],
)
def test_bad_input_to_dataset_is_one_line_and_writes_nothing(flown, tmp_path, arguments, message):
    words = [word.format(folder=tmp_path, run=flown.folder) for word in arguments]
    status, said = rayscan("dataset", *words, "-o", tmp_path / "set")
    assert (status, said.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert message in said
