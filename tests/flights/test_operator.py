"""The operator's commands and the agent's refusals, judged by the simulator's own truth."""

import math
import time
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest
from shapely.geometry import LineString, Polygon

from rayscan.common.geo import LatLon
from rayscan.common.messages import Verb
from rayscan.sim.fleet import SimOptions, SimulatedFleet
from rayscan.sim.sitl import find_sitl
from rayscan.upper.station.station import Station
from tests.flights.runs import AUTOPILOTS, logged
from tests.sorties import PLANE, box, plan_of, sortie, strips


class Field:
    def __init__(self, fleet, station):
        self.fleet, self.station = fleet, station

    def view(self):
        return self.station.snapshot().uavs[0]

    def truth(self):
        return self.fleet.airfield.truth(1)

    def place(self):
        return PLANE.local(self.truth().position)

    def until(self, condition, within_s=400):
        latest_s = self.fleet.airfield.time_s + within_s
        while not condition():
            self.fleet.check()
            assert self.fleet.airfield.time_s < latest_s, (self.view(), self.station.events())
            time.sleep(0.005)

    def wait(self, seconds):
        until_s = self.fleet.airfield.time_s + seconds
        self.until(lambda: self.fleet.airfield.time_s > until_s)

    def launch(self):
        self.until(lambda: self.station.snapshot().awaiting_launch, within_s=2000)
        self.station.launch()

    def command(self, verb):
        self.station.command(verb)
        self.until(lambda: self.view().command.state != "sent")
        assert self.view().command.state == "acknowledged", self.view().command


@contextmanager
def field(folder, plan, autopilot, **options):
    sitl = find_sitl(None) if autopilot == "sitl" else None
    with (
        SimulatedFleet(plan, folder, SimOptions(sitl, 20, **options)) as fleet,
        closing(Station(plan, fleet.fleet, folder)) as station,
    ):
        yield Field(fleet, station)


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_hold_resume_and_a_return_round_a_no_fly_zone(tmp_path, autopilot):
    zone = box(-200, 40, 30, 60)
    points = [(40, 30, None), *((40, north, north) for north in range(70, 131, 20))]
    points += [*((east, 130, 200 - east) for east in range(20, -161, -20)), (40, 70, None), (40, 30, None)]
    with field(tmp_path, plan_of([sortie(1, (0, 0), points)], no_fly=[zone]), autopilot) as f:
        f.launch()
        f.until(f.station.taken)
        f.command(Verb.HOLD)
        f.wait(6)
        held_at = f.place()
        f.wait(15)
        assert math.dist(held_at, f.place()) < 1.5
        f.command(Verb.RESUME)
        f.until(lambda: f.place()[0] < -5)
        f.command(Verb.RETURN)
        f.until(lambda: not f.truth().armed)
        assert math.hypot(*f.place()) < 1.5
        assert {70, 90, 110, 130, 180} <= f.station.taken()
        assert 360 not in f.station.taken()

    fixes = [fix for fix in logged(tmp_path, 1, "GLOBAL_POSITION_INT") if fix.relative_alt > 1000]
    track = LineString([PLANE.local(LatLon(fix.lat / 1e7, fix.lon / 1e7)) for fix in fixes])
    assert track.distance(Polygon(map(PLANE.local, zone))) > 4
    assert max(fix.relative_alt for fix in fixes) / 1000 == pytest.approx(26, abs=1)


def test_an_autopilot_with_the_names_of_4_7_flies_and_lands_where_it_is_told_to(tmp_path):
    with field(tmp_path, strips(1, 12), "builtin", firmware="4.7") as f:
        f.launch()
        f.until(f.station.taken)
        f.command(Verb.LAND)
        f.until(lambda: not f.truth().armed)
        assert f.place()[1] > 30


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_mission_that_does_not_fit_is_refused(tmp_path, autopilot):
    plan = plan_of([sortie(1, (0, 0), [(5 * (n % 2), 20 + n, n) for n in range(1, 700)])], endurance_s=0)
    with field(tmp_path, replace(plan, max_items=1306), autopilot) as f:
        f.until(lambda: "does not fit" in f.view().detail, within_s=2000)
        assert f.station.snapshot().awaiting_launch == ()


def test_arming_checks_that_were_turned_off_are_refused(tmp_path):
    with field(tmp_path, strips(1), "builtin", parameters={"ARMING_CHECK": 0}) as f:
        f.until(lambda: "set ARMING_CHECK to 1" in f.view().detail, within_s=2000)
        assert f.view().state == "not ready"


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_uav_that_catches_up_with_a_held_one_is_held_until_the_way_is_clear(tmp_path, autopilot):
    first = sortie(1, (0, 0), [(0, 40, 1), (0, 350, 2), (-40, 350, None)])
    second = sortie(2, (40, 0), [(0, 40, 3), (0, 350, 4), (40, 350, None)], start_s=22)
    with field(tmp_path, plan_of([first, second]), autopilot) as f:
        f.launch()
        f.until(lambda: f.place()[1] > 60 and f.fleet.airfield.truth(2).airborne)
        f.station.command(Verb.HOLD, 1)
        f.until(lambda: f.station.snapshot().uavs[1].detail == "giving way")
        f.wait(15)
        f.station.command(Verb.RESUME, 1)
        f.until(lambda: f.station.snapshot().finished)
        assert f.station.snapshot().complete
        assert f.fleet.airfield.min_separation_m >= 8
        assert [f.fleet.airfield.launches(uav) for uav in (1, 2)] == [1, 1]
