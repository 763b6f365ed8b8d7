"""The last check catches each kind of unsafe plan."""

from dataclasses import replace
from pathlib import Path

import pytest
import shapely

from rayscan.common.errors import InputError
from rayscan.upper.formats.plan_file import read_plan
from rayscan.upper.planning.check import check_plan
from rayscan.upper.planning.replan import replan, subplan
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.survey import plan_survey
from tests.upper.planning import sites

AREA = shapely.box(-80, 60, 80, 200)


@pytest.fixture(scope="module")
def plan():
    return plan_survey(sites.site(AREA), Settings(uavs=2, spacing_m=(20, 30)))


def shadowed(plan):
    """The second UAV flies the first one's photo points, at the same times."""
    first, second = plan.sorties
    ends = zip((*second.route[:2], *second.route[-2:]), (*first.route[:2], *first.route[-2:]), strict=True)
    pad, up, back, down = (replace(vertex, time_s=other.time_s) for vertex, other in ends)
    middle = (replace(vertex, photo=None) for vertex in first.route[2:-2])
    return replace(plan, sorties=(first, replace(second, route=(pad, up, *middle, back, down))))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda p: replace(p, site=sites.site(AREA, shapely.box(-90, 25, 90, 30))), "clear of a no-fly zone"),
        (lambda p: replace(p, site=sites.site(AREA, None, shapely.box(-99, -20, 99, 99))), "flight boundary"),
        (lambda p: replace(p, endurance_s=100), "a battery lasts 100 s"),
        (lambda p: replace(p, max_items=7), "more than 7 items"),
        (lambda p: replace(p, ceiling_m=60), "above the ground"),
        (
            lambda p: replace(p, terrain=sites.terrain(lambda x, y: 60.0 * (y > 100))),
            "m above the ground at",
        ),
        (lambda p: replace(p, separation_m=16), "pads of UAVs 1 and 2"),
        (lambda p: replace(p, sorties=tuple(replace(s, return_alt_m=80) for s in p.sorties)), "one level"),
        (shadowed, "can come within 10 m"),
    ],
)
def test_an_unsafe_plan_fails(plan, spoil, fault):
    with pytest.raises(InputError, match=fault):
        check_plan(spoil(plan))


def test_a_subplan_keeps_its_photos_ids_and_one_uav_takes_a_few(plan):
    part = subplan(plan, [3, 4, 9])
    assert [(sortie.number, sorted(sortie.photos)) for sortie in part.sorties] == [(1, [3, 4, 9])]


def test_a_uav_in_the_air_lands_and_gets_a_battery_before_it_goes_again(plan):
    flying = plan.sorties[0]
    (again,) = replan(plan, plan.sorties[1].photos[:1], [flying.uav], [flying], now_s=50)
    assert again.number == 2
    assert again.start_s == pytest.approx(flying.route[-1].time_s + 120, abs=0.1)


@pytest.mark.parametrize(
    ("photos", "uavs", "cause"),
    [([999], [1], "no photo 999"), ([1], [5], "no pad for UAV 5"), ([1], [], "no UAV")],
)
def test_replanning_names_what_is_not_in_the_plan(plan, photos, uavs, cause):
    with pytest.raises(InputError, match=cause):
        replan(plan, photos, uavs)


@pytest.mark.parametrize("name", ["minimal", "format-1"])
def test_a_plan_read_from_a_file_can_be_planned_again(name):
    plan = read_plan(Path(__file__).parents[1] / "formats" / "plans" / f"{name}.geojson")
    photos = sorted(photo for sortie in plan.sorties for photo in sortie.photos)
    again = replan(plan, photos, plan.uavs[:1])
    assert sorted(photo for sortie in again for photo in sortie.photos) == photos
