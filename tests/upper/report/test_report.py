import csv
import json
import math
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from rayscan.upper.planning.views import Pose
from rayscan.upper.report import write_report
from rayscan.upper.report.views import views_of
from rayscan.upper.run import Event
from tests.upper.report.surveys import (
    PLANE,
    TAKEOFF,
    box,
    flown,
    plan_of,
    slope,
    sortie_through,
    track_of,
    zigzag_plan,
)

HOSTILE = '</script><img src=x onerror="document.title=1">'


@pytest.fixture
def page(tmp_path):
    def written(run):
        write_report(run, tmp_path)
        return (tmp_path / "report.html").read_text("utf-8")

    return written


def words(html):
    return " ".join(re.sub(r"<[^>]*>", " ", html).split())


def test_the_summary_counts_what_was_flown(page, tmp_path):
    plan = zigzag_plan()
    page(flown(plan, skip={3, 4}))
    summary = json.loads((tmp_path / "summary.json").read_text())
    expected = {"format": 1, "autopilot": "sitl", "complete": False, "photos_planned": 30, "photos_taken": 28}
    assert summary.items() >= (expected | {"missing": [3, 4], "mean_error_m": 1}).items()
    assert summary["min_separation_m"] == pytest.approx(12.345, abs=0.01)
    assert [(s["uav"], s["photos_taken"]) for s in summary["sorties"]] == [(1, 13), (2, 15)]
    assert all(s["flown_s"] - s["planned_s"] == pytest.approx(5, abs=0.1) for s in summary["sorties"])


def test_the_photo_table_has_measured_positions_and_names_that_are_not_formulas(page, tmp_path):
    run = flown(zigzag_plan(), east_m=2.0)
    page(replace(run, photos=(replace(run.photos[0], name="=1+1"), *run.photos[1:])))
    first, *others = csv.DictReader((tmp_path / "photos.csv").read_text().splitlines())
    measured = PLANE.latlon(12, 50)
    assert len(others) == 29
    assert list(first)[:5] == ["name", "uav", "lat", "lon", "alt_m"]
    assert (float(first["lat"]), float(first["lon"])) == pytest.approx((measured.lat, measured.lon), abs=1e-7)
    assert (first["name"], first["sortie"], first["gps_time"][:16]) == ("'=1+1", "1", "2025-06-21T12:00")


def test_a_repeated_photo_does_not_make_up_for_a_missing_one(page):
    run = flown(zigzag_plan(), skip={7, 8, 9, 20})
    text = words(page(replace(run, photos=run.photos + run.photos[:4])))
    assert "Incomplete: 4 of 30 planned photos are missing" in text
    assert "7–9, 20" in text


def test_a_run_with_nothing_flown_still_has_a_report(page):
    text = words(page(replace(flown(zigzag_plan()), flights=(), photos=(), min_separation_m=None)))
    assert "nothing has been flown" in text
    assert "none: 100%" in text
    assert text.count("Not flown") == 2


def test_heights_are_given_above_the_terrain(page):
    """Level flight at 50 m, with photos from 50 to 130 m north on a slope of one in ten."""
    text = words(page(flown(replace(zigzag_plan(), terrain=slope(0.1)))))
    assert text.count("photos 37.0 to 45.0 m above the ground; flown no lower than 37 m") == 2


def test_a_flown_track_breaks_where_the_link_was_down(page):
    run = flown(zigzag_plan(uavs=1))
    (flight,) = run.flights
    html = page(replace(run, flights=(replace(flight, track=flight.track[:15] + flight.track[40:]),)))
    assert [path.count("M") for path in re.findall(r'class="flown" d="([^"]*)"', html)] == [2, 2]


def test_a_profile_shows_no_flight_over_the_part_that_an_early_return_skipped(page):
    run = flown(zigzag_plan(uavs=1))
    home_early = track_of(sortie_through([(10, 50, 0), (10, 70, 1)]))
    html = page(replace(run, flights=(replace(run.flights[0], track=home_early),)))
    profile = re.findall(r'class="flown" d="([^"]*)"', html)[1]
    stretches = [[float(pair.split(",")[0]) for pair in part.split()] for part in profile.split("M")[1:]]
    assert stretches
    assert not any(min(xs) < 240 < max(xs) for xs in stretches)  # the middle of the plot


@pytest.mark.parametrize(("alt_m", "side_m"), [(50, 60), (25, 30)])
def test_a_photo_sees_its_footprint_from_its_measured_height(alt_m, side_m):
    plan = plan_of([sortie_through([(60, 90, 1)])], box(10, 40, 110, 140))
    views = views_of(plan, [Pose(PLANE.latlon(60, 90), alt_m, heading_deg=30)])
    assert views.share(1) == pytest.approx(side_m**2 / 100**2, rel=0.03)


def test_a_tilted_photo_sees_ahead_of_the_uav():
    plan = plan_of([sortie_through([(0, 0, 1)])], box(-200, -200, 200, 200))
    views = views_of(plan, [Pose(TAKEOFF, 50, heading_deg=90, pitch_deg=-55)])
    easts_m = views.west_m + views.cell_m * np.flatnonzero(views.counts.max(axis=0) > 0)
    edges_m = [50 * math.tan(math.radians(35) + side * math.atan(30 / 50)) for side in (-1, 1)]
    assert [easts_m[0], easts_m[-1]] == pytest.approx(edges_m, abs=2)


def test_a_no_fly_zone_is_not_counted_as_unseen():
    plan = plan_of([sortie_through([(30, 30, 1)])], box(5, 5, 155, 55), no_fly=(box(55, 0, 160, 60),))
    assert views_of(plan, [Pose(PLANE.latlon(30, 30), 50, 0)]).share(1) == 1


@pytest.mark.skipif(not shutil.which("chromium"), reason="no chromium on PATH")
def test_in_a_browser_it_works_offline_keeps_names_as_text_and_shows_one_sortie(page, tmp_path):
    from playwright.sync_api import sync_playwright

    events = [Event(0, 1, "launched"), Event(9, 2, HOSTILE, alert=True)]
    run = flown(zigzag_plan(name=HOSTILE), events=events)
    page(replace(run, photos=(*run.photos[:-1], replace(run.photos[-1], name=HOSTILE))))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab, requests, errors = browser.new_page(), [], []
        tab.on("request", lambda request: requests.append(request.url.partition(":")[0]))
        tab.on("pageerror", lambda error: errors.append(error))
        tab.goto((tmp_path / "report.html").as_uri())
        assert tab.inner_text("h1") == HOSTILE

        tab.click("[data-show='1']")
        assert [layer.is_visible() for layer in tab.locator(".sortie").all()] == [False, True]
        at = "new DOMPoint(111, -130).matrixTransform(document.querySelector('svg').getScreenCTM()).toJSON()"
        point = tab.evaluate(at)
        tab.mouse.move(point["x"], point["y"])
        assert tab.inner_text("#tracks .tip").startswith(HOSTILE)

        tab.check("#alerts-only")
        assert "launched" not in tab.inner_text(".events")
        assert HOSTILE in tab.inner_text(".events")
        assert (tab.locator("img").count(), errors) == (0, [])
        assert [scheme for scheme in requests if scheme != "data"] == ["file"]
