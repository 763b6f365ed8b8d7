"""Files as format 1 stored them: six photos, and a pilot who took UAV 1 over. Never rewrite them."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from rayscan.common.geo import LatLon
from rayscan.lower.config import read_config
from rayscan.lower.store import Goal, logbooks, open_store
from rayscan.upper.dataset.photo_set import read_manifest
from rayscan.upper.fleet import read_fleet
from rayscan.upper.formats.plan_file import read_plan
from rayscan.upper.station.dispatcher import Dispatcher
from rayscan.upper.station.history import load_run
from rayscan.upper.station.journal import open_journal

RUN = 0x79890D18C6B49404
FIRST = "b49404-u01-f002-p000001.jpg", LatLon(47.0002659, 8.0)


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "stored")


def test_a_run_folder_opens_whole(stored):
    run = load_run(stored / "run")
    first = next(photo for photo in run.photos if photo.photo == 1)

    assert (run.id, run.autopilot, len(run.photos), run.missing) == (RUN, "builtin", 6, frozenset())
    assert (first.name, first.pose.position) == FIRST
    assert sorted(flight.flown_s for flight in run.flights) == pytest.approx([60.7, 118.5], abs=0.1)
    assert all(flight.track for flight in run.flights)
    assert any("changed to RTL" in event.text for event in run.events)


def test_a_station_that_resumes_it_has_nothing_to_launch(stored):
    with closing(open_journal(stored / "run", write=True)) as journal:
        assert Dispatcher(read_plan(stored / "run" / "plan.geojson"), journal.read()).work.finished


def test_an_agents_store_opens_whole(stored):
    with closing(open_store(stored / "store")) as store:
        assert store.last_key() == RUN
        (book,) = logbooks(RUN, store.read(RUN))

    assert [photo.photo for photo in book.photos] == [1, 2, 3, 4]
    assert (book.intent.goal, book.ended.photos) == (Goal.SURVEY, 4)
    assert len(book.order.keep_out) == 1
    assert book.rerouted.route[-1].position == book.order.sortie.pad.position


def test_the_fleet_file_and_an_agents_configuration_still_belong_together(stored):
    network, radio = read_fleet(stored / "fleet.toml").members
    agent = read_config(stored / "uav-2.toml")

    assert (network.address.host, network.address.port) == ("127.0.0.1", 5600)
    assert (agent.uav, agent.key, agent.address) == (radio.uav, b"\x22" * 32, radio.address)
    assert radio.key == agent.key


def test_a_photo_set_opens_whole(stored):
    photo_set = read_manifest(stored / "set")
    assert (photo_set.run, len(photo_set.photos)) == (RUN, 6)
    assert (photo_set.photos[0].name, photo_set.photos[0].position) == FIRST
