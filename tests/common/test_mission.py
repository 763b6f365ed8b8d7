from dataclasses import replace

import pytest

from rayscan.common.mission import Op, build_mission, waypoints
from tests.sorties import PLANE, sortie


def ops(items):
    return [Op(item.op).name for item in items]


def test_photos_along_a_line_get_no_waypoints_of_their_own():
    route = sortie(1, (0, 0), [(30, north, north) for north in range(20, 200, 10)]).route
    items = build_mission(route)

    assert ops(items) == ["WAYPOINT", "TAKEOFF", "SPEED", "GIMBAL", "YAW", *["WAYPOINT"] * 3, "LAND"]
    corners = [PLANE.local(item.position) for item in items[5:8]]
    assert corners == [pytest.approx(point, abs=0.01) for point in [(30, 20), (30, 190), (0, 0)]]


def test_turning_back_along_the_same_line_is_a_corner():
    route = sortie(1, (0, 0), [(0, 20, 1), (0, 40, 2), (0, 30, 3)]).route
    assert waypoints(route) == [0, 1, 3, 5, 6]


def test_slight_bends_that_add_up_are_not_cut_short():
    arc = [(0.0001 * north**2, north, north) for north in range(10, 310, 10)]  # 2.25 m off its chord
    route = sortie(1, (0, 0), arc).route
    assert len([index for index in waypoints(route) if 1 < index < len(arc) + 1]) >= 3


def test_a_changed_setting_is_sent_before_the_leg_that_needs_it():
    route = list(sortie(1, (0, 0), [(0, 20, 1), (0, 40, 2), (0, 60, 3)]).route)
    route[4:] = [replace(vertex, pitch_deg=-60) for vertex in route[4:]]
    items = build_mission(tuple(route))[5:8]

    assert ops(items) == ["WAYPOINT", "GIMBAL", "WAYPOINT"]
    assert [item.vertex for item in items] == [3, 4, 4]
    assert items[1].params[0] == -60


def test_heights_are_above_the_pad_and_not_the_takeoff_point():
    route = tuple(replace(v, alt_m=v.alt_m + 7) for v in sortie(1, (0, 0), [(0, 50, 1)], alt_m=30).route)
    assert {item.alt_m for item in build_mission(route)[1:] if item.op in (Op.TAKEOFF, Op.WAYPOINT)} == {30}


def test_a_route_that_starts_in_the_air_has_no_takeoff():
    assert "TAKEOFF" not in ops(build_mission(sortie(1, (0, 0), [(0, 50, 1)]).route[1:], airborne=True))
