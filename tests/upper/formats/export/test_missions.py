"""Exported missions take each planned photo once, in its place."""

import math
import random
from dataclasses import replace

import pytest

from rayscan.common.geo import LatLon, TangentPlane, distance_m
from rayscan.sim.sitl import find_sitl
from rayscan.upper.formats.export import export_plan, pilot_notes
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.site import Shape, Site
from rayscan.upper.planning.survey import plan_survey
from tests.sorties import ORIGIN, box, plan_of, sortie
from tests.upper.formats.export.pilot import fly, load

DEGREE_M = 111_318.845


def walk(rows, speed_mps=8.0):
    """Where the photos fall by ArduCopter's rules at their harshest.

    A leg ends 2.5 m early unless it holds, which drops its pending items. A turn blocks them for 30 m.
    """
    lat0, lon0 = rows[0].params[4:6]
    east_m = DEGREE_M * math.cos(math.radians(lat0))
    here, last, every_m, pending, photos = 0j, 0j, 0.0, [], []
    for row in rows[2:]:
        if row.command not in (16, 21):
            pending.append(row)
            continue
        goal = complex(((row.params[5] - lon0 + 180) % 360 - 180) * east_m, (row.params[4] - lat0) * DEGREE_M)
        start, blocked_m = here, 0
        while True:
            while pending and abs(here - start) >= blocked_m:
                item = pending[0]
                if item.command == 114 and abs(goal - here) >= item.params[0]:
                    break
                pending.pop(0)
                if item.command == 115:
                    blocked_m = 30
                elif item.command == 206:
                    every_m = item.params[0]
                    if item.params[2]:
                        photos.append(last := here)
            if every_m and abs(here - last) >= every_m:
                photos.append(last := here)
            if abs(goal - here) <= (0.2 if row.params[0] else 2.5):
                break
            here += (goal - here) / abs(goal - here) * speed_mps * 0.02
        assert not every_m, "the distance trigger is on in a corner"
        here, pending = goal, []
    return [LatLon(lat0 + photo.imag / DEGREE_M, lon0 + photo.real / east_m) for photo in photos]


def errors_m(plan, folder):
    (path,), route = export_plan(plan, "wpl", folder), plan.sorties[0].route
    planned = [vertex.position for vertex in route if vertex.photo is not None]
    return [distance_m(*pair) for pair in zip(walk(load(path)[0]), planned, strict=True)]


def lines(count, photos, spacing_m, first_m=40):
    places = [
        (20 * line, first_m + spacing_m * row)
        for line in range(count)
        for row in range(photos)[:: -1 if line % 2 else 1]
    ]
    return plan_of([sortie(1, (0, 0), [(*place, n) for n, place in enumerate(places)])])


@pytest.mark.parametrize("photos", [1, 2, 3, 5, 60])
@pytest.mark.parametrize("spacing_m", [1, 2.5, 4, 14, 35])
def test_lines_of_any_length_and_spacing_get_exactly_their_photos(tmp_path, photos, spacing_m):
    assert max(errors_m(lines(3, photos, spacing_m), tmp_path)) < 1.3


@pytest.mark.parametrize("first_m", [0, 1, 10])
def test_photos_above_and_beside_the_pad_are_taken(tmp_path, first_m):
    assert max(errors_m(lines(2, 6, 14, first_m), tmp_path)) < 1.3


@pytest.mark.parametrize("seed", range(12))
def test_uneven_photos_among_detours_are_each_taken_once(tmp_path, seed):
    rng, here, way, points = random.Random(seed), 30j, 1j, []
    for n in range(70):
        way *= rng.choices([1, 1j, complex(0.98, 0.199)], [8, 1, 1])[0]
        here += way * rng.choices([14, 28, 7, 2], [12, 1, 1, 1])[0]
        points.append((here.real, here.imag, n if rng.random() < 0.9 else None))
    assert max(errors_m(plan_of([sortie(1, (0, 0), points)]), tmp_path)) < 2.8


@pytest.mark.parametrize("origin", [LatLon(0, 0), LatLon(-77.4, 169.2), LatLon(-16.8, 179.9999)], ids=str)
def test_gates_allow_for_the_autopilots_round_earth(tmp_path, origin):
    plan, old, new = lines(2, 70, 14), TangentPlane(ORIGIN), TangentPlane(origin)
    route = tuple(replace(v, position=new.latlon(*old.local(v.position))) for v in plan.sorties[0].route)
    assert max(errors_m(replace(plan, sorties=(replace(plan.sorties[0], route=route),)), tmp_path)) < 1.3


def test_a_mission_too_long_for_the_board_is_made_lean_and_keeps_its_photos(tmp_path):
    plan = lines(20, 30, 14)
    assert len(load(*export_plan(plan, "wpl", tmp_path))[0]) > 200
    small = replace(plan, max_items=200)
    assert max(errors_m(small, tmp_path)) < 14 / 4
    assert len(load(*export_plan(small, "wpl", tmp_path))[0]) <= 200
    assert not any("items" in note for note in pilot_notes(small, "wpl"))


def test_the_pilot_is_told_of_a_mission_that_may_not_fit(tmp_path):
    plan = replace(lines(20, 30, 14), max_items=60)
    count = len(load(*export_plan(plan, "wpl", tmp_path))[0])
    assert f"the longest mission has {count} items" in pilot_notes(plan, "wpl")[-1]


@pytest.mark.sitl
@pytest.mark.parametrize(("form", "oblique_deg"), [("wpl", None), ("qgc", 30)])
def test_uploaded_by_pymavlink_alone_it_takes_the_plans_photos_on_sitl(tmp_path, form, oblique_deg):
    site = Site((Shape(box(-20, 20, 30 if oblique_deg else 90, 70)),), ORIGIN, (Shape(box(5, 35, 15, 45)),))
    settings = Settings(altitude_m=25, spacing_m=(10, 20), oblique_deg=oblique_deg, min_views=0)
    plan = plan_survey(site, settings)
    (path,), (flight,) = export_plan(plan, form, tmp_path), plan.sorties
    outcome = fly(plan, flight, path, find_sitl(), tmp_path)
    assert outcome.photos == len(flight.photos)
    assert max(outcome.errors_m) < 3
    assert outcome.widest_gap < 1.5
    assert max(outcome.heading_error_deg, outcome.pitch_error_deg) < 10
    assert outcome.landing_error_m < 1
