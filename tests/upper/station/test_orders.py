import random
from dataclasses import replace

import pytest
import shapely
from shapely.geometry import LineString, Point, Polygon

from rayscan.lower.rerouting import Navigator
from rayscan.upper.planning.site import Shape
from rayscan.upper.station.orders import OrderDesk
from tests.sorties import PLANE, at, box, plan_of, sortie

LOOP = sortie(1, (0, 0), [(0, 400, 1), (200, 400, 2), (400, 400, 3), (400, 200, 4), (400, 0, 5)])
LINE = LineString([PLANE.local(vertex.position) for vertex in LOOP.route])


def ground(rings):
    return shapely.union_all([Polygon(map(PLANE.local, ring)) for ring in rings])


def random_zones(seed):
    """Up to 40 round zones of 64 vertices, inside and outside the loop."""
    chance = random.Random(seed)
    centres = [Point(chance.uniform(-150, 550), chance.uniform(-150, 550)) for _ in range(1 + seed * 3)]
    zones = [centre.buffer(chance.uniform(3, 40)) for centre in [Point(200, 200), *centres]]
    return [tuple(at(*p) for p in zone.exterior.coords[:-1]) for zone in zones if zone.distance(LINE) > 5.5]


@pytest.mark.parametrize("seed", range(12))
def test_a_return_from_anywhere_on_the_route_keeps_its_clearance(seed):
    zones = random_zones(seed)
    navigator = Navigator(OrderDesk(plan_of([LOOP], no_fly=zones)).order(1, LOOP))
    for along_m in range(130, 1600, 290):
        here = replace(LOOP.route[2], position=at(*LINE.interpolate(along_m).coords[0]))
        home = LineString([PLANE.local(vertex.position) for vertex in navigator.way_home(here)])
        assert home.distance(ground(zones)) >= 4.9


@pytest.mark.parametrize("seed", range(12))
def test_fences_fit_the_smallest_autopilot_and_never_touch_the_route(seed):
    order = OrderDesk(plan_of([LOOP], no_fly=random_zones(seed))).order(1, LOOP)
    assert 3 <= sum(map(len, order.fences_out)) <= 37
    assert ground(order.fences_out).distance(LINE) > 2


@pytest.mark.parametrize("zone", [box(100, 100, 200, 250), box(-200, 0, -100, 50)], ids=["within", "beside"])
def test_a_simple_zone_is_fenced_exactly(zone):
    order = OrderDesk(plan_of([LOOP], no_fly=[zone])).order(1, LOOP)
    assert ground(order.fences_out).symmetric_difference(ground([zone])).area < 1


def test_a_zone_with_too_many_vertices_lies_wholly_inside_its_fence():
    zone = tuple(at(*point) for point in Point(200, 200).buffer(90, 50).exterior.coords[:-1])
    order = OrderDesk(plan_of([LOOP], no_fly=[zone])).order(1, LOOP)
    assert ground(order.fences_out).buffer(0.01).contains(ground([zone]))


def test_a_return_stays_inside_a_concave_boundary_which_is_also_fenced():
    bent = sortie(1, (0, 0), [(0, 200, 1), (200, 200, 2), (0, 200, None)])
    corners = [(-20, -20), (20, -20), (20, 180), (220, 180), (220, 220), (-20, 220)]
    plan = plan_of([bent])
    plan = replace(plan, site=replace(plan.site, boundary=(Shape(tuple(at(*c) for c in corners)),)))
    order = OrderDesk(plan).order(1, bent)

    home = Navigator(order).way_home(bent.route[3])
    assert Polygon(corners).contains(LineString([PLANE.local(vertex.position) for vertex in home]))
    assert ground(order.fences_in).symmetric_difference(Polygon(corners)).area < 0.02 * Polygon(corners).area


def test_a_longer_sortie_needs_more_charge():
    needs = [OrderDesk(plan_of([LOOP], endurance_s=s)).order(1, LOOP).battery_pct for s in (3000, 600, 260)]
    assert 20 < needs[0] < needs[1] < needs[2] <= 90


@pytest.mark.parametrize(("count", "warned"), [(1, False), (16, True)])
def test_zones_that_do_not_fit_in_the_fences_are_warned_of(count, warned):
    discs = [Point(65 + 90 * (n % 4), 65 + 90 * (n // 4)).buffer(30) for n in range(count)]
    desk = OrderDesk(plan_of([LOOP], no_fly=[tuple(at(*p) for p in d.exterior.coords[:-1]) for d in discs]))
    assert ("a failsafe RTL may cross" in desk.caution(desk.order(1, LOOP))) == warned
