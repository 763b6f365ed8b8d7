import math
from itertools import pairwise

import pytest

from rayscan.common.mission import Op, build_mission
from rayscan.common.modes import Mode
from rayscan.lower.signals import Sensed
from rayscan.lower.tracker import Tracker
from tests.sorties import PLANE, at, sortie

POINTS = [(20, 20, 1), (20, 35, 2), (20, 50, 3), (24, 50, 4), (24, 35, 5), (24, 20, 6)]
ROUTE = sortie(1, (0, 0), POINTS).route


def samples(route, aside_m=0.0):
    """The mission's level legs flown at 8 m/s, and sampled at 10 Hz."""
    stops = [(seq, item) for seq, item in enumerate(build_mission(route)) if item.alt_m]
    for (_, start), (seq, end) in pairwise(stops):
        assert end.op == Op.WAYPOINT
        a, b = complex(*PLANE.local(start.position)), complex(*PLANE.local(end.position))
        way = (b - a) / abs(b - a)
        for step in range(math.ceil(abs(b - a) / 0.8)):
            here = a + way * 0.8 * step + aside_m
            velocity = (8 * way.real, 8 * way.imag, 0)
            yield Sensed(0, at(here.real, here.imag), 20, *velocity, True, Mode.AUTO, seq, 90, True)


def photos(stream, taken=()):
    tracker = Tracker(ROUTE, airborne=False, tolerance_m=5, taken=taken)
    return [(photo, PLANE.local(s.position)) for s in stream if (photo := tracker.follow(s)) is not None]


def test_each_point_is_photographed_once_though_the_next_line_is_only_4_m_away():
    shots = photos(samples(ROUTE))
    assert [photo for photo, _ in shots] == [1, 2, 3, 4, 5, 6]
    assert [place for _, place in shots] == [pytest.approx(point[:2], abs=0.9) for point in POINTS]


def test_points_passed_while_the_autopilot_was_silent_are_not_photographed_from_elsewhere():
    heard = (s for s in samples(ROUTE) if not 27 < PLANE.local(s.position)[1] < 44)
    assert [photo for photo, _ in photos(heard)] == [1, 3, 4, 6]


def test_a_copter_blown_beyond_the_tolerance_takes_no_photos():
    assert photos(samples(ROUTE, aside_m=-12)) == []


def test_a_restarted_agent_does_not_take_its_photos_again():
    assert [photo for photo, _ in photos(samples(ROUTE), taken={1, 2})] == [3, 4, 5, 6]


def test_progress_is_the_routes_own_time_at_the_place_reached():
    tracker = Tracker(ROUTE, airborne=False, tolerance_m=5, taken=())
    for sensed in samples(ROUTE):
        if tracker.follow(sensed) == 2:
            break
    assert tracker.progress_s == pytest.approx(ROUTE[3].time_s, abs=0.2)
