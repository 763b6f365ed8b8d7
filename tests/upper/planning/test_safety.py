"""The safety rules, on random sites and settings all over the globe."""

from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely

from rayscan.common.geo import LatLon
from rayscan.common.mission import build_mission
from rayscan.upper.planning.replan import replan
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.survey import plan_survey
from tests.upper.planning import sites

ORIGINS = [LatLon(47.4, 8.5), LatLon(-33.9, -70.7), LatLon(-16.8, 179.9995), LatLon(89.999, 40), LatLon(0, 0)]


def random_job(seed):
    rng = np.random.default_rng(seed)
    centre = rng.uniform(-160, 160, 2)
    area = sites.blob(rng, centre, rng.uniform(90, 170))
    if seed % 3 == 1:
        area = area.union(sites.blob(rng, centre + rng.choice([-1, 1], 2) * 200, 50))
    if seed % 4 == 2:
        area = area.difference(sites.blob(rng, centre, 40))
    zones = [sites.blob(rng, centre * rng.uniform(0.3, 1.3) + rng.normal(0, 50, 2), 22, 5) for _ in range(3)]
    no_fly = shapely.union_all([zone for zone in zones if zone.distance(shapely.Point(0, 0)) > 15])
    boundary = area.union(shapely.Point(0, 0)).convex_hull.buffer(70, quad_segs=2) if seed % 2 else None
    settings = Settings(
        uavs=int(rng.integers(1, 7)),
        spacing_m=[(20, 30), (25, 25), (14, 34)][seed % 3],
        min_views=4,
        endurance_min=float(rng.choice([0, 6, 8])),
        max_items=int(rng.choice([35, 650])),
        clearance_m=float(rng.choice([2, 5, 8])),
        separation_m=float(rng.choice([6, 10, 20])),
        wind_mps=float(rng.choice([0, 0, 4])),
        wind_from_deg=float(rng.uniform(0, 360)),
        method=["auto", "auto", "auto", "auto", "zigzag", "auto", "paper"][seed % 7],
        seed=seed,
    )
    return area, no_fly, boundary, settings


def assert_safe(sorties, settings, no_fly, boundary, origin):
    for sortie in sorties:
        rows = sites.rows(sortie, origin)
        line = shapely.LineString(rows[:, :2])
        assert np.ptp(rows[[0, 1, -2, -1], :2], axis=0).max() < 0.01
        assert rows[0, 2] == rows[-1, 2] == 0
        assert no_fly.is_empty or no_fly.distance(line) >= settings.clearance_m
        assert boundary is None or boundary.contains(line)
        assert sortie.duration_s <= (settings.endurance_min * 60 or np.inf) + 0.01
        assert len(build_mission(sortie.route)) <= settings.max_items
    for before, after in pairwise(sorted(sorties, key=lambda sortie: (sortie.uav, sortie.number))):
        assert before.uav != after.uav or after.start_s >= before.route[-1].time_s + settings.swap_min * 60
    for one, other in combinations(sorties, 2):
        if one.uav != other.uav:
            pads = [sites.rows(sortie, origin)[0, :2] for sortie in (one, other)]
            assert np.hypot(*(pads[0] - pads[1])) >= settings.separation_m
            assert abs(one.return_alt_m - other.return_alt_m) >= 5
    assert not sites.conflicts(sorties, settings.separation_m, origin)


@pytest.mark.parametrize("seed", range(14))
def test_a_random_survey_is_safe_and_so_is_any_part_planned_again(seed):
    area, no_fly, boundary, settings = random_job(seed)
    origin = ORIGINS[seed % len(ORIGINS)]
    plan = plan_survey(sites.site(area, no_fly, boundary, origin), settings)

    assert_safe(plan.sorties, settings, no_fly, boundary, origin)
    assert len(plan.uavs) == settings.uavs
    assert sorted(photo for s in plan.sorties for photo in s.photos) == list(range(1, plan.photo_count + 1))
    if settings.method == "auto":
        assert (sites.views(plan, area.difference(no_fly)) >= 4).mean() >= 0.9995

    lost = plan.sorties[0]
    flying = [sortie for sortie in plan.sorties if sortie.uav != lost.uav and sortie.number == 1]
    missed = lost.photos[seed % 3 :: 2] or lost.photos
    again = replan(plan, missed, plan.uavs, flying, now_s=40)
    assert sorted(photo for sortie in again for photo in sortie.photos) == sorted(missed)
    assert min(sortie.start_s for sortie in again) >= 40
    assert_safe([*flying, *again], settings, no_fly, boundary, origin)
