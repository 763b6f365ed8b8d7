import random
from dataclasses import replace

import pytest
import shapely
from shapely.geometry import LineString, Point, Polygon

from rayscan.common.messages import Order
from rayscan.lower.detour import Walls
from rayscan.lower.rerouting import Navigator
from tests.sorties import PLANE, at, box, sortie

SORTIE = sortie(1, (0, 0), [(60, 0, None), (60, 100, 1), (0, 100, 2), (60, 100, None), (60, 0, None)])


def line(route):
    return LineString([PLANE.local(vertex.position) for vertex in route])


def rings(ground):
    return [[complex(*p) for p in ring.coords[:-1]] for ring in shapely.get_rings(shapely.get_parts(ground))]


def test_the_way_round_a_square_is_the_shortest():
    turns = Walls(rings(shapely.box(-30, 40, 10, 60)), []).path(0j, 100j)
    assert turns == [pytest.approx(10 + 40j, abs=0.31), pytest.approx(10 + 60j, abs=0.31)]


@pytest.mark.parametrize("seed", range(30))
def test_a_path_exists_exactly_when_the_free_ground_joins_its_ends_and_stays_on_that_ground(seed):
    chance = random.Random(seed)
    blobs = [Point(chance.uniform(0, 200), chance.uniform(-40, 40)).buffer(20, 2) for _ in range(9)]
    ends = Point(-25, 0), Point(225, 0)
    zones, inside = shapely.union_all(blobs), shapely.box(-40, -45, 240, 45)
    turns = Walls(rings(zones), rings(inside)).path(-25 + 0j, 225 + 0j)

    def joined(ground):
        return any(all(map(part.contains, ends)) for part in shapely.get_parts(ground))

    free = inside.difference(zones)
    if turns is None:
        assert not joined(free.buffer(-0.5))
    else:
        assert free.contains(LineString([ends[0], *((turn.real, turn.imag) for turn in turns), ends[1]]))


def test_the_way_home_climbs_to_its_own_level_goes_round_the_zone_and_descends_on_the_pad():
    zone = box(-30, 40, 30, 60)
    route = Navigator(Order(1, SORTIE, keep_out=(zone,))).way_home(SORTIE.route[4])

    assert not line(route).intersects(Polygon(map(PLANE.local, zone)))
    assert [vertex.alt_m for vertex in route] == [20, *[SORTIE.return_alt_m] * (len(route) - 2), 0]
    assert route[0].position == route[1].position
    assert route[-2].position == route[-1].position == SORTIE.pad.position


def test_with_no_way_between_the_walls_it_retraces_its_sortie():
    route = Navigator(Order(1, SORTIE, keep_in=(box(500, 500, 501, 501),))).way_home(SORTIE.route[4])
    assert line(SORTIE.route).buffer(0.1).contains(line(route))


def test_a_copter_that_a_pilot_left_off_its_route_rejoins_it_with_the_photos_still_to_take():
    here = replace(SORTIE.route[2], position=at(120, 30))
    route = Navigator(Order(1, SORTIE)).way_back(here, SORTIE.route[2:])

    assert [vertex.photo for vertex in route if vertex.photo] == [1, 2]
    assert route[1].alt_m == route[2].alt_m == SORTIE.return_alt_m
    assert [vertex.time_s for vertex in route] == sorted({vertex.time_s for vertex in route})


@pytest.mark.parametrize(("position", "level_m"), [(at(60, 50), 14), (at(300, 50), 20)])
def test_it_descends_to_a_return_level_below_the_photos_only_over_its_own_sortie(position, level_m):
    navigator = Navigator(Order(1, replace(SORTIE, return_alt_m=14)))
    assert navigator.way_home(replace(SORTIE.route[2], position=position))[2].alt_m == level_m
