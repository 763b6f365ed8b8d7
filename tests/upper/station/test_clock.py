import pytest

from rayscan.upper.station.clock import FleetClock


def test_it_keeps_the_time_of_autopilots_that_run_faster_than_the_laptop():
    clock = FleetClock(0)
    for tenth in range(101):
        clock.tick(tenth / 10)
        clock.hear(1, 500 + 2 * tenth)
    assert clock.now_s == pytest.approx(200)


def test_it_goes_on_by_the_laptop_while_all_are_silent():
    clock = FleetClock(30)
    clock.tick(1000)
    clock.tick(1012)
    assert clock.now_s == 42


def test_a_reboot_neither_turns_it_back_nor_makes_telemetry_seem_old():
    clock = FleetClock(0)
    clock.tick(0)
    clock.hear(1, 900)
    clock.tick(60)
    assert clock.hear(1, 5) == clock.now_s == 60


def test_delayed_telemetry_is_dated_when_it_was_measured():
    clock = FleetClock(0)
    clock.tick(0)
    clock.hear(1, 100)
    clock.tick(10)
    assert clock.hear(1, 103) == 3
