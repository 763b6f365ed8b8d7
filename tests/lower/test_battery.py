import math

import pytest

from rayscan.lower.battery import Gauge


def gauge(charge_at, until_s):
    made = Gauge()
    for second in range(until_s + 1):
        made.read(second, int(charge_at(second)))
    return made


def test_a_steady_drain_is_carried_on_to_the_reserve():
    assert gauge(lambda s: 100 - s / 10, 300).seconds_to(20) == pytest.approx(500, rel=0.03)


def test_a_battery_that_starts_to_fail_shows_within_five_percent_of_charge():
    failing = gauge(lambda s: 100 - s / 10 if s < 300 else 70 - (s - 300) / 2, 310)
    assert failing.seconds_to(20) == pytest.approx(90, rel=0.1)


def test_nothing_is_concluded_before_the_charge_has_moved_unless_it_is_at_the_reserve():
    assert gauge(lambda _: 80, 100).seconds_to(20) == math.inf
    assert gauge(lambda _: 20, 100).seconds_to(20) == 0
