"""An impossible job is refused with its cause, and the figure that it offers does work."""

import re
from dataclasses import replace

import pytest
import shapely

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.survey import plan_survey
from tests.upper.planning import sites

SMALL = shapely.box(-40, 60, 40, 140)


def offered(site, settings, pattern):
    with pytest.raises(InputError, match=pattern) as refusal:
        plan_survey(site, settings)
    return float(re.search(pattern, str(refusal.value))[1])


@pytest.mark.parametrize(("uavs", "wind_mps"), [(1, 0), (4, 0), (2, 5)])
def test_a_corner_beyond_the_battery(uavs, wind_mps):
    site = sites.site(shapely.box(900, 0, 1000, 100))
    settings = Settings(endurance_min=4, spacing_m=(30, 40), uavs=uavs, wind_mps=wind_mps, wind_from_deg=80)
    minutes = offered(site, settings, r"beyond a battery.*--endurance ([\d.]+)")
    plan = plan_survey(site, replace(settings, endurance_min=minutes))
    assert max(sortie.duration_s for sortie in plan.sorties) <= minutes * 60


def test_a_pad_too_near_a_zone():
    site = sites.site(SMALL, shapely.box(4, -20, 30, 20))
    clearance_m = offered(site, Settings(), r"only 4.0 m from a no-fly zone.*--clearance ([\d.]+)")
    assert plan_survey(site, Settings(clearance_m=clearance_m, uavs=2)).sorties


def test_a_pad_in_a_zone():
    assert offered(sites.site(SMALL, shapely.box(-10, -30, 30, 30)), Settings(), r"at least (\d+) m") >= 15


def test_more_uavs_than_cells():
    settings = Settings(uavs=12, spacing_m=(40, 40), method="paper")
    assert offered(sites.site(shapely.box(-50, 60, 50, 130)), settings, r"--uavs (\d+) or fewer") == 6


def test_too_many_return_levels_for_the_ceiling():
    settings = Settings(uavs=4, ceiling_m=75, min_height_m=60)
    ceiling_m = offered(sites.site(SMALL), settings, r"--ceiling (\d+)")
    plan = plan_survey(sites.site(SMALL), replace(settings, ceiling_m=ceiling_m))
    assert max(sortie.return_alt_m for sortie in plan.sorties) <= ceiling_m


def test_too_many_photos_are_refused_before_any_work():
    stages = set()
    with pytest.raises(InputError, match="about 1,000,000 photos, and the limit is 500,000"):
        site, settings = sites.site(shapely.box(0, 0, 5000, 5000)), Settings(spacing_m=(5, 5))
        plan_survey(site, settings, progress=lambda *call: stages.add(call))
    assert stages == {("grid", 0.0)}


def test_a_far_take_off_point_suggests_swapped_coordinates():
    with pytest.raises(InputError, match=r"swapped; try --takeoff 47\.4,8\.5"):
        plan_survey(sites.site(SMALL), Settings(takeoff=LatLon(8.5, 47.4)))


def test_a_missing_take_off_point_is_proposed_outside_the_area_and_the_zones():
    zone = shapely.box(-90, 0, 0, 200)
    plan = plan_survey(replace(sites.site(SMALL, zone), takeoff=None), Settings())
    point = shapely.Point(sites.projection(sites.HOME)(plan.takeoff.lon, plan.takeoff.lat))
    assert 5 < point.distance(SMALL.union(zone)) < 50
    assert "check it on site" in plan.notes[0]


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"overlap_pct": 100}, "--overlap must be from 0 to 99"),
        ({"speed_mps": float("nan")}, "--speed must be"),
        ({"uavs": 1.5}, "whole number"),
        ({"altitude_m": 50, "gsd_cm": 2}, "not both"),
        ({"camera": "brownie"}, "is unknown; choose from"),
        ({"wind_mps": 9}, "too strong.*the limit is 8 m/s"),
        ({"min_views": 7, "spacing_m": (28, 28)}, "more than the 6 that this overlap gives"),
    ],
)
def test_bad_settings(asked, cause):
    with pytest.raises(InputError, match=cause):
        plan_survey(sites.site(SMALL), Settings(**asked))


@pytest.mark.parametrize(
    ("asked", "speed_mps", "reason"),
    [
        ({"spacing_m": (20, 30), "interval_s": 4}, 5, "needs 4 s between photos"),
        ({"spacing_m": (30, 20), "interval_s": 4}, 5, "needs 4 s between photos"),
        ({"gsd_cm": 2, "exposure_s": 0.0049}, 4, "blur"),
    ],
)
def test_the_camera_lowers_the_speed_and_the_plan_says_so(asked, speed_mps, reason):
    plan = plan_survey(sites.site(SMALL), Settings(**asked))
    assert plan.speed_mps == speed_mps
    assert reason in plan.notes[0]
