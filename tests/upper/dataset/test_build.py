import csv
import hashlib
import json
import shutil
from dataclasses import replace

import pytest

from rayscan.common.errors import InputError
from rayscan.common.link import Member, RadioAddress
from rayscan.upper.dataset.build import build_photo_set
from rayscan.upper.dataset.cards import Card
from rayscan.upper.dataset.photo_set import read_manifest
from rayscan.upper.fleet import Fleet
from tests.sim.scene.surveys import TAKEOFF_AMSL_M, flown, grid_plan, store_image
from tests.upper.dataset.agents import KEY, serving
from tests.upper.dataset.frames import camera_jpeg, label_of, write_card

RUN = flown(grid_plan(oblique=True), gps_errors_m={1: -4.0, 2: 4.0})
LONG_RUN = flown(grid_plan(12, 10))


def store(run, folder):
    return [store_image(folder, photo, camera_jpeg(label=photo.name)) for photo in run.photos]


def card_from(folder, run, uav, offset_s, **options):
    photos = [photo for photo in run.photos if photo.uav == uav]
    write_card(
        folder, [it.pose.gps_time_s + offset_s for it in photos], [it.name for it in photos], **options
    )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rows(path):
    return {name: list(map(float, rest)) for name, *rest in map(str.split, path.read_text().splitlines())}


@pytest.fixture
def runs(tmp_path):
    store(RUN, tmp_path / "run")
    return {tmp_path / "run": RUN}


def test_a_runs_own_images_make_a_complete_set_and_are_not_changed(runs, tmp_path):
    before = contents(tmp_path / "run")
    outcome = build_photo_set(runs, tmp_path / "set")
    assert outcome.gaps == []
    assert {path.name: label_of(path) for path in (tmp_path / "set/images").iterdir()} == {
        photo.name: photo.name for photo in RUN.photos
    }
    assert contents(tmp_path / "run") == before
    checksums = {path.name: hashlib.sha256(content).hexdigest() for path, content in before.items()}
    assert {it.original: it.original_sha256 for it in read_manifest(tmp_path / "set").photos} == checksums


def test_all_uavs_share_one_datum_whatever_their_gps_says(runs, tmp_path):
    photos = build_photo_set(runs, tmp_path / "set").photo_set.photos
    assert {photo.amsl_m for photo in photos} == {TAKEOFF_AMSL_M + 70}


def test_each_program_gets_its_own_order_of_coordinates(runs, tmp_path):
    build_photo_set(runs, tmp_path / "set")
    nadir, oblique = RUN.photos[0], next(photo for photo in RUN.photos if photo.camera_pitch_deg == -60)
    lat, lon = (
        pytest.approx(angle, abs=1e-8) for angle in (nadir.pose.position.lat, nadir.pose.position.lon)
    )
    geo = rows(tmp_path / "set/geo.txt")
    assert next(iter(geo)) == "EPSG:4326"
    assert geo[nadir.name] == [lon, lat, 590, 0, 0, 0]
    assert geo[oblique.name][3:] == [90, 30, 0]
    assert rows(tmp_path / "set/colmap-positions.txt")[nadir.name] == [lat, lon, 590]


def test_a_camera_without_a_gimbal_leans_with_the_airframe(runs, tmp_path):
    build_photo_set(runs, tmp_path / "set", gimbal=False)
    assert rows(tmp_path / "set/geo.txt")[RUN.photos[0].name][3:] == [0, -9, 3]


def test_each_gap_is_listed_with_its_cause(tmp_path):
    run = flown(RUN.plan, skip={0})
    absent, damaged, *_ = store(run, tmp_path / "run")
    absent.unlink()
    damaged.write_bytes(damaged.read_bytes()[:-300])
    build_photo_set({tmp_path / "run": run}, tmp_path / "set")
    gaps = csv.DictReader((tmp_path / "set/gaps.csv").read_text().splitlines())
    assert [(gap["photo"], gap["reason"][:20]) for gap in gaps] == [
        ("0", "no photo was taken"),
        ("1", "its image was not fo"),
        ("2", "its image is damaged"),
    ]
    assert len(list((tmp_path / "set/images").iterdir())) == 17


def test_a_sound_copy_on_a_card_stands_in_for_a_damaged_one(runs, tmp_path):
    shutil.copytree(tmp_path / "run", tmp_path / "card")
    store_image(tmp_path / "run", RUN.photos[0], b"")
    assert build_photo_set(runs, tmp_path / "set", cards=[Card(tmp_path / "card")]).gaps == []


def test_a_later_run_fills_the_gaps_though_it_numbers_them_anew(tmp_path):
    first = flown(RUN.plan, skip={2, 3})
    renumbered = {2: 1}
    sortie = RUN.plan.sorties[0]
    route = tuple(replace(vertex, photo=renumbered.get(vertex.photo)) for vertex in sortie.route)
    second = flown(replace(RUN.plan, sorties=(replace(sortie, route=route),)), run=7)
    runs = {tmp_path / "first": first, tmp_path / "second": second}
    for folder, run in runs.items():
        store(run, folder)
    assert [gap.photo for gap in build_photo_set(runs, tmp_path / "set").gaps] == [3]
    with pytest.raises(InputError, match="give every run"):
        build_photo_set({tmp_path / "first": first}, tmp_path / "set")


@pytest.mark.parametrize("subseconds", [False, True])
def test_cameras_cards_are_matched_by_time_one_after_the_other(tmp_path, subseconds):
    for uav, offset_s in ((1, 7 * 3600.0), (2, -8e8)):
        card_from(card := tmp_path / f"card{uav}", LONG_RUN, uav, offset_s, subseconds=subseconds)
        shutil.copytree(card / "DCIM", card / "DCIM copy")
        (card / "DCIM/._DSC00001.JPG").write_bytes(b"a resource fork")
        outcome = build_photo_set({tmp_path / "run": LONG_RUN}, tmp_path / "set", cards=[Card(card, uav)])
        assert len(outcome.gaps) == 120 - 60 * uav
    assert all(label_of(tmp_path / "set/images" / photo.name) == photo.name for photo in LONG_RUN.photos)


def test_a_card_of_unknown_owner_is_not_guessed(tmp_path):
    card_from(tmp_path / "card", LONG_RUN, 1, 0)
    outcome = build_photo_set({tmp_path / "run": LONG_RUN}, tmp_path / "set", cards=[Card(tmp_path / "card")])
    assert outcome.photo_set.photos == ()
    assert "--card UAV=DIR" in outcome.notes[0]


def test_images_come_from_agents_on_the_network_but_not_on_a_radio(tmp_path):
    store(RUN, tmp_path / "pis")
    with serving(tmp_path / "pis/agents/uav-1") as address:
        fleet = Fleet((Member(1, KEY, address), Member(2, KEY, RadioAddress("radio"))))
        outcome = build_photo_set({tmp_path / "run": RUN}, tmp_path / "set", fleet=fleet)
    assert {photo.uav for photo in outcome.photo_set.photos} == {1}
    assert [gap.photo for gap in outcome.gaps if "radio link" in gap.reason] == list(range(8, 16))
    assert len(build_photo_set({tmp_path / "run": RUN}, tmp_path / "other").photo_set.photos) == 12


def test_doing_it_again_repairs_the_set(runs, tmp_path):
    build_photo_set(runs, tmp_path / "set")
    whole = contents(tmp_path / "set")
    (tmp_path / "set/images" / RUN.photos[3].name).unlink()
    build_photo_set(runs, tmp_path / "set")
    assert contents(tmp_path / "set") == whole


@pytest.mark.parametrize(
    ("output", "cards", "message"),
    [
        ("run/agents/uav-1", [], "has its own images"),
        ("run/set", ["run"], "overlaps the card"),
        ("set", ["nowhere"], "is not a folder"),
    ],
)
def test_a_folder_where_originals_could_be_harmed_is_refused(runs, tmp_path, output, cards, message):
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        build_photo_set(runs, tmp_path / output, cards=[Card(tmp_path / card) for card in cards])
    assert contents(tmp_path) == before


def test_another_surveys_set_is_refused(runs, tmp_path):
    build_photo_set(runs, tmp_path / "set")
    with pytest.raises(InputError, match="another survey"):
        build_photo_set({tmp_path / "other": flown(RUN.plan, run=9)}, tmp_path / "set")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "upgrade rayscan"),
        ({"photos": [{"name": "../a.jpg"}]}, "damaged"),
        ({"run": 1}, "damaged"),
    ],
)
def test_a_newer_or_damaged_manifest_is_refused(runs, tmp_path, change, message):
    build_photo_set(runs, tmp_path / "set")
    path = tmp_path / "set/dataset.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        read_manifest(tmp_path / "set")
