"""Each fault, flown by the real commands. benchmarks/flights.py flies them on both links and autopilots."""

from itertools import groupby

import pytest

from rayscan.common.geo import LatLon, distance_m
from rayscan.common.modes import Mode
from tests.flights.runs import logged, simulate
from tests.sorties import strips

PLAN = strips(2, 6)


def fly(folder, fault, link, autopilot="builtin"):
    flown = simulate(folder, PLAN, "--fault", fault, "--link", link, "--autopilot", autopilot)
    assert flown.summary["complete"]
    assert flown.summary["min_separation_m"] >= 5
    assert sorted(int(row["photo"]) for row in flown.photos) == list(range(1, 25))
    return flown


def test_on_a_lossy_link_nothing_is_executed_twice(tmp_path):
    flown = fly(tmp_path, "lossy-link", "radio")
    assert [flown.launches(uav) for uav in (1, 2)] == [1, 1]
    assert [len(list(logged(flown.folder, uav, "CAMERA_FEEDBACK"))) for uav in (1, 2)] == [12, 12]


def test_a_silent_uav_finishes_alone_and_its_records_arrive_later(tmp_path):
    flown = fly(tmp_path, "blackout", "radio")
    assert "it flies on alone" in flown.said(1)
    assert [sortie["photos_taken"] for sortie in flown.sorties(1)] == [12]


def test_a_restarted_agent_picks_up_its_flight_and_the_missed_photos_are_flown_again(tmp_path):
    flown = fly(tmp_path, "agent-crash", "zmq")
    assert 0 < flown.sorties(1)[0]["photos_taken"] < 12
    assert flown.sorties(1)[0]["flown_s"] > 0


def test_a_restarted_station_launches_nothing_twice(tmp_path):
    flown = fly(tmp_path, "station-crash", "zmq")
    assert "the station is killed" in flown.output
    assert [flown.launches(uav) for uav in (1, 2)] == [1, 1]


def test_an_agent_that_loses_mavlink_reconnects(tmp_path):
    flown = fly(tmp_path, "autopilot-link", "radio")
    assert flown.sorties(1)[0]["photos_taken"] < 12
    assert flown.sorties(1)[0]["flown_s"] > 0


def test_a_failing_battery_turns_back_and_lands_on_its_pad_before_the_autopilots_failsafe(tmp_path):
    flown = fly(tmp_path, "low-battery", "zmq")
    assert flown.sorties(1)[0]["reason"] == "its battery ran low"
    assert min(status.battery_remaining for status in logged(flown.folder, 1, "SYS_STATUS")) >= 10
    assert Mode.RTL not in {beat.custom_mode for beat in logged(flown.folder, 1, "HEARTBEAT")}


def test_the_other_uav_takes_a_lost_ones_photos(tmp_path):
    flown = fly(tmp_path, "uav-lost", "zmq")
    assert [sortie["flown_s"] for sortie in flown.sorties(1)] == [None]
    assert sum(sortie["photos_taken"] for sortie in flown.sorties(2)) > 12


def test_a_trigger_that_gave_no_image_is_flown_again(tmp_path):
    flown = fly(tmp_path, "camera-miss", "radio")
    assert len(flown.summary["sorties"]) > 2


@pytest.mark.parametrize("autopilot", ["builtin", pytest.param("sitl", marks=pytest.mark.sitl)])
def test_the_agent_leaves_a_pilots_modes_alone_and_goes_on_when_told(tmp_path, autopilot):
    flown = fly(tmp_path, "pilot-takeover", "zmq", autopilot)
    modes = [mode for mode, _ in groupby(beat.custom_mode for beat in logged(flown.folder, 1, "HEARTBEAT"))]
    first = modes.index(Mode.AUTO)
    assert modes[first : first + 5] == [Mode.AUTO, Mode.RTL, Mode.GUIDED, Mode.BRAKE, Mode.AUTO]
    *_, last = logged(flown.folder, 1, "GLOBAL_POSITION_INT")
    assert distance_m(LatLon(last.lat / 1e7, last.lon / 1e7), PLAN.sorties[0].pad.position) < 1.5
