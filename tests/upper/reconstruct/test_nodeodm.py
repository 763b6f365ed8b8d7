import json

import pytest

from rayscan.upper.dataset.build import build_photo_set
from rayscan.upper.reconstruct import nodeodm
from tests.sim.scene.surveys import flown, grid_plan, store_image
from tests.upper.dataset.agents import free_port
from tests.upper.dataset.commands import rayscan
from tests.upper.dataset.frames import camera_jpeg
from tests.upper.reconstruct.nodeodm import CANCELED, FAILED, ORTHOPHOTO, running_node


@pytest.fixture
def node(monkeypatch):
    monkeypatch.setattr(nodeodm, "_POLL_S", 0.01)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with running_node() as node:
        yield node


@pytest.fixture
def photos(tmp_path):
    run = flown(grid_plan(2, 2))
    for photo in run.photos:
        store_image(tmp_path / "run", photo, camera_jpeg(label=photo.name))
    build_photo_set({tmp_path / "run": run}, tmp_path / "set")
    return tmp_path / "set"


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_the_images_and_their_positions_go_up_and_the_result_comes_down(node, photos):
    before = names(photos)
    status, said = rayscan("reconstruct", photos, "--node", node.url, "--option", "dsm=True")
    (task,) = node.tasks.values()
    assert (status, task.options) == (0, {"dsm": "true"})
    assert task.files == {it.name: it.read_bytes() for it in [photos / "geo.txt", *photos.glob("images/*")]}
    assert (photos / "odm" / ORTHOPHOTO).read_text() == "an orthophoto"
    assert names(photos) == before | {"odm"}
    assert said.split()[:4] == ["Uploading", "Queued", "Processing", "Downloading"]


def test_the_servers_progress_is_passed_on(node, photos):
    told = []
    nodeodm.reconstruct_on_server(
        photos, photos / "odm", nodeodm.Server(node.url), {}, lambda *it: told.append(it)
    )
    assert ("Processing", 0.4) in told


def test_a_server_behind_a_path_and_a_token_is_reached(node, photos):
    node.prefix, node.token = "/odm", "a b&c"
    assert rayscan("reconstruct", photos, "--node", f"{node.url}/odm/?token=a+b%26c")[0] == 0


@pytest.mark.parametrize("damage", ["cut", "spoilt"])
def test_a_result_that_came_broken_is_fetched_again_with_no_second_upload(node, photos, damage):
    whole = node.archive
    node.lost_bytes, node.archive = (50, whole) if damage == "cut" else (0, whole.replace(b"an ", b"no "))
    status, said = rayscan("reconstruct", photos, "--node", node.url)
    assert (status, (photos / "odm").exists()) == (1, False)
    assert "the same command" in said
    node.lost_bytes, node.archive = 0, whole
    assert rayscan("reconstruct", photos, "--node", node.url)[0] == 0
    assert len(node.tasks) == 1


@pytest.mark.parametrize(("ending", "reason"), [(FAILED, "Not enough memory"), (CANCELED, "cancelled")])
def test_a_task_that_failed_says_why_and_is_submitted_anew(node, photos, ending, reason):
    sound, node.course = node.course, [(ending, 10)]
    status, said = rayscan("reconstruct", photos, "--node", node.url)
    assert status == 1
    assert reason in said
    node.course = sound
    assert rayscan("reconstruct", photos, "--node", node.url)[0] == 0
    assert len(node.tasks) == 2


@pytest.mark.parametrize("change", ["forgotten", "other options"])
def test_an_earlier_task_is_not_taken_for_this_one(node, photos, change):
    node.lost_bytes = 50
    rayscan("reconstruct", photos, "--node", node.url)
    node.lost_bytes, earlier = 0, set(node.tasks)
    options = node.tasks.clear() or [] if change == "forgotten" else ["--option", "dsm=true"]
    assert rayscan("reconstruct", photos, "--node", node.url, *options)[0] == 0
    assert len(set(node.tasks) - earlier) == 1


@pytest.mark.parametrize(
    ("server", "arguments", "message"),
    [
        ({"token": "right"}, ["{url}?token=s3cret"], "Invalid authentication token"),
        ({"max_images": 3}, ["{url}"], "3 images at most"),
        ({"prefix": "/elsewhere"}, ["{url}?token=s3cret"], "check --node"),
        ({}, ["{url}", "--option", "dms=true"], "no option dms"),
        ({}, ["{url}", "--option", "dsm=maybe"], "Cannot convert maybe"),
        ({}, ["{url}", "--option", "dsm"], "needs a name and a value"),
        ({}, ["127.0.0.1:{closed}?token=s3cret"], "does not answer"),
        ({}, ["ftp://127.0.0.1"], "is no server's address"),
        ({}, ["127.0.0.1:port"], "is no server's address"),
    ],
)
def test_a_job_that_cannot_work_is_refused_in_one_line_without_the_token(
    node, photos, server, arguments, message
):
    vars(node).update(server)
    before = names(photos)
    words = [word.format(url=node.url, closed=free_port()) for word in arguments]
    status, said = rayscan("reconstruct", photos, "--node", *words)
    assert (status, said.count("\n"), node.tasks, names(photos)) == (2, 1, {}, before)
    assert message in said
    assert "s3cret" not in said


def test_a_ticket_from_a_newer_release_is_not_overwritten(node, photos):
    (photos / "nodeodm-task.json").write_text(json.dumps({"format": 2}))
    status, said = rayscan("reconstruct", photos, "--node", node.url)
    assert (status, node.tasks) == (2, {})
    assert "newer rayscan" in said


def test_an_earlier_result_is_never_replaced(node, photos):
    rayscan("reconstruct", photos, "--node", node.url)
    status, said = rayscan("reconstruct", photos, "--node", node.url)
    assert (status, len(node.tasks)) == (2, 1)
    assert "is in use" in said
