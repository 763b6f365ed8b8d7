from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import shapely

from rayscan.upper.planning import flight, routing
from rayscan.upper.planning.annealer import Annealer, Field
from rayscan.upper.planning.crews import owners_of
from rayscan.upper.planning.job import Job
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.prices import time_prices
from rayscan.upper.planning.rules import rules_for
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.survey import plan_survey
from tests.upper.planning import sites

FIELD = shapely.Polygon([(-120, 50), (150, 70), (170, 260), (20, 200), (-100, 280)])
JOB = Job.of(rules_for(sites.site(FIELD), Settings(spacing_m=(20, 20), endurance_min=0), None))


def photos_at(xy):
    return Photos.at(np.c_[xy, np.full(len(xy), 70.0)], 0.0, 0.0)


def flown_s(xy):
    path = np.c_[np.vstack([[0, 0], xy, [0, 0]]), np.zeros(len(xy) + 2)]
    return flight.times_s(path, np.full(len(path), 8.0), flight.bends(path))[-1]


def test_the_annealer_keeps_every_photo_and_its_running_cost_is_the_flight_time():
    xy = 20.0 * np.mgrid[-4:5, 2:10].reshape(2, -1).T + (0.3, 0)
    rng = np.random.default_rng(1)
    orders = np.array_split(rng.permutation(len(xy)), 3)
    annealer = Annealer(
        Field(JOB, photos_at(xy), time_prices(JOB.rules)), orders, np.zeros((1, 3)), None, rng
    )
    first_s = annealer.tour_s.sum()
    for heat_s in (4.0, 1.0, 0.01):
        annealer.hold(heat_s, 4, 2_000_000)
        assert sorted(np.concatenate(annealer.orders)) == list(range(len(xy)))
        assert annealer.tour_s == pytest.approx([flown_s(xy[order]) for order in annealer.orders], rel=0.003)
    assert annealer.tour_s.sum() < first_s / 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("by_length", [False, True])
def test_a_few_photos_get_the_best_of_all_orders(seed, by_length):
    xy = np.random.default_rng(seed).uniform(-100, 100, (6, 2))
    cost = (lambda xy: shapely.LinearRing([(0, 0), *xy]).length) if by_length else flown_s
    (tour,), _ = routing.fastest_tours(JOB, photos_at(xy), 1, by_length=by_length)
    best = min(cost(xy[list(order)]) for order in permutations(range(6)) if order[0] < order[-1])
    assert cost(xy[tour.order]) == pytest.approx(best, rel=0.003)


def test_the_shortest_tour_of_a_full_grid_has_only_unit_steps():
    xy = 20.0 * np.mgrid[0:12, 0:13].reshape(2, -1).T[1:]  # the pad is the missing corner
    (tour,), _ = routing.fastest_tours(JOB, photos_at(xy), 1, by_length=True)
    assert shapely.LinearRing([(0, 0), *xy[tour.order]]).length == pytest.approx(12 * 13 * 20)


def test_on_the_same_cells_it_beats_both_baselines_and_balances_the_uavs():
    settings = Settings(uavs=2, spacing_m=(16, 16), min_views=0, grid_deg=0, separation_m=0)
    auto, zigzag, paper = (
        plan_survey(sites.site(FIELD), replace(settings, method=method))
        for method in ("auto", "zigzag", "paper")
    )
    assert auto.photo_count == zigzag.photo_count == paper.photo_count
    assert sites.aloft_s(auto.sorties) < 0.95 * sites.aloft_s(zigzag.sorties)
    assert sites.aloft_s(auto.sorties) < 0.8 * sites.aloft_s(paper.sorties)
    assert sites.aloft_s(auto.sorties[:1]) == pytest.approx(sites.aloft_s(auto.sorties[1:]), rel=0.03)


def test_the_plan_is_the_same_on_one_core(monkeypatch):
    site, settings = sites.site(FIELD), Settings(uavs=3, spacing_m=(25, 25), seed=7)
    plan = plan_survey(site, settings)
    monkeypatch.setattr(routing, "ThreadPoolExecutor", lambda _: ThreadPoolExecutor(1))
    assert plan_survey(site, settings) == plan


def test_work_for_one_battery_and_a_half_becomes_two_even_sorties():
    settings = Settings(spacing_m=(20, 30), endurance_min=0)
    whole_s = sites.aloft_s(plan_survey(sites.site(FIELD), settings).sorties)
    plan = plan_survey(sites.site(FIELD), replace(settings, endurance_min=(98 + whole_s / 1.5) / 60))
    first, second = plan.sorties
    assert first.duration_s == pytest.approx(second.duration_s, rel=0.04)


def test_tours_are_exchanged_until_the_uavs_are_equally_busy():
    tour_s = np.array([900.0, 880, 500, 520])
    owners = owners_of(np.array([[-2.0, 9], [-1, 9], [1, 9], [2, 9]]), tour_s, 2)
    assert np.bincount(owners, tour_s).tolist() == [1400, 1400]


def test_progress_names_each_stage_and_can_cancel():
    seen = []
    settings = Settings(uavs=2, spacing_m=(30, 40))
    plan_survey(sites.site(FIELD), settings, progress=lambda *call: seen.append(call))
    assert list(dict(seen)) == ["grid", "routes", "separation", "check"]
    assert all(0 <= share <= 1 for _, share in seen)

    def cancel(stage, share):
        if stage == "routes" and share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        plan_survey(sites.site(FIELD), settings, progress=cancel)
