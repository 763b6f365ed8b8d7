"""The dispatcher with real agents, one situation at a time."""

import math

import pytest

from rayscan.common.errors import InputError
from rayscan.common.messages import Verb
from rayscan.common.modes import Mode
from rayscan.upper.station.snapshot import snapshot
from rayscan.upper.station.work import MOST_MISSES
from tests.schedules.world import World
from tests.sorties import plan_of, sortie, strips


def surveying(plan=None):
    world = World(plan or strips())
    world.run(lambda: len(world.photos) >= 4)
    return world


def said(world):
    return " | ".join(event.text for event in world.dispatcher.desk.ledger.events)


def states(world):
    return [view.state for view in snapshot(world.dispatcher).uavs]


def finish(world):
    world.run(lambda: world.finished)
    return snapshot(world.dispatcher).complete


def test_nothing_arms_without_the_operators_word():
    world = World(strips())
    world.operator_present = False
    world.wait(100)
    assert states(world) == ["ready", "ready"]
    assert not any(uav.copter.armed for uav in world.uavs.values())


def test_no_uav_launches_until_every_one_has_passed_its_checks():
    world = World(strips())
    world.uavs[2].silent_until = 100
    world.wait(90)
    assert states(world) == ["ready", "no link"]
    with pytest.raises(InputError, match="rest of the fleet is not ready"):
        world.dispatcher.launch([1])
    assert finish(world)


def test_a_second_sortie_waits_for_a_new_word():
    sorties = [sortie(1, (0, 0), [(0, 30, n)], number=n, start_s=200 * (n - 1)) for n in (1, 2)]
    world = World(plan_of(sorties))
    world.run(lambda: world.photos)
    world.operator_present = False
    world.wait(400)
    assert (states(world), len(world.uavs[1].launched)) == (["ready"], 1)


def test_a_hold_lasts_while_the_station_renews_it_and_the_survey_then_goes_on():
    world = surveying()
    world.tell(Verb.HOLD)
    world.wait(5)
    points = [uav.copter.point for uav in world.uavs.values()]
    world.wait(150)
    assert [uav.copter.point for uav in world.uavs.values()] == points
    assert {view.command.state for view in snapshot(world.dispatcher).uavs} == {"acknowledged"}
    world.tell(Verb.RESUME)
    assert finish(world)
    assert [len(uav.launched) for uav in world.uavs.values()] == [1, 1]


def test_a_held_uav_comes_home_when_the_station_dies():
    world = surveying()
    world.tell(Verb.HOLD, 1)
    world.wait(5)
    world.kill(10_000)
    copter = world.uavs[1].copter
    world.run(lambda: not copter.armed, within_s=200)
    assert math.dist(copter.point[:2], copter.pad) < 0.1


def test_a_silent_uav_keeps_its_photos_until_it_must_have_landed():
    world = surveying()
    world.uavs[2].kill(0)
    world.uavs[2].lost = True
    world.run(lambda: not world.uavs[2].copter.armed)
    world.wait(30)
    assert (states(world), len(world.uavs[1].launched)) == (["idle", "silent"], 1)
    assert finish(world)
    assert states(world) == ["idle", "down"]


def test_only_a_silent_uav_can_be_declared_down_and_that_frees_its_photos_at_once():
    world = surveying()
    with pytest.raises(InputError, match="reports that it is flying"):
        world.dispatcher.declare_down(2)
    world.uavs[2].kill(0)
    world.uavs[2].lost, world.uavs[2].copter.mode = True, Mode.LAND
    world.run(lambda: not world.uavs[1].copter.armed)
    world.dispatcher.declare_down(2)
    world.run(lambda: len(world.uavs[1].launched) == 2, within_s=30)
    assert finish(world)


def test_a_fleet_wide_command_leaves_a_piloted_uav_to_its_pilot():
    world = surveying()
    world.uavs[1].copter.mode = Mode.LOITER
    world.wait(3)
    world.tell(Verb.RESUME)
    world.wait(10)
    assert world.uavs[1].copter.mode == Mode.LOITER
    assert "left to the pilot" in said(world)


def test_a_launch_waits_for_airspace_that_the_plan_did_not_separate():
    crossing = [sortie(1, (0, 0), [(40, 60, 1)]), sortie(2, (40, 0), [(0, 60, 2)])]
    world = World(plan_of(crossing))
    world.run(lambda: world.uavs[1].copter.airborne)
    assert snapshot(world.dispatcher).uavs[1].detail == "waiting for UAV 1's airspace"
    assert finish(world)
    assert world.least_m >= 10


def test_of_two_converging_uavs_one_is_held_until_the_other_has_passed():
    """The plan has UAV 1 over the crossing a minute before UAV 2. A hold takes that minute away."""
    first = sortie(1, (0, 0), [(0, 200, 1), (-300, 200, 2)], speed_mps=5)
    second = sortie(2, (100, 0), [(300, 100, 3), (-50, 100, 4)], speed_mps=5)
    world = World(plan_of([first, second]))
    one, two = (world.uavs[uav].copter for uav in (1, 2))
    world.run(lambda: one.point[1] > 35)
    world.tell(Verb.HOLD, 1)
    world.run(lambda: two.point[1] > 99 and two.point[0] <= 100 - one.point[1] + 15)
    world.tell(Verb.RESUME, 1)
    assert finish(world)
    assert said(world).count("holding it") == 1
    assert "its way is clear again" in said(world)
    assert world.least_m >= 8


def test_a_low_battery_turns_back_in_time_and_the_rest_is_flown_later():
    world = World(plan_of([sortie(1, (0, 0), [(0, 30 * n, n) for n in range(1, 15)], speed_mps=5)]))
    copter = world.uavs[1].copter
    copter.drain_pct = 0.55
    world.run(lambda: copter.airborne)
    world.run(lambda: not copter.airborne)
    assert math.dist(copter.point[:2], copter.pad) < 0.1
    assert copter.battery_pct >= 13
    assert 0 < len(world.photos) < 14
    assert finish(world)


def test_a_camera_that_takes_nothing_gets_no_more_work():
    world = World(strips())
    world.uavs[2].misses = 1.0
    world.uavs[2].copter.drain_pct = 0.0  # so that no battery swap restarts it
    assert finish(world)
    assert len(world.uavs[2].launched) == 1


def test_a_point_that_is_always_missed_is_given_up_and_the_run_is_incomplete():
    world = World(plan_of([sortie(1, (0, 0), [(0, 30, 1)])]))
    world.uavs[1].misses = 1.0
    assert not finish(world)
    assert len(world.uavs[1].launched) == MOST_MISSES


def long_line():
    world = surveying(plan_of([sortie(1, (0, 0), [(0, 30 * n, n) for n in range(1, 10)], speed_mps=5)]))
    world.operator_present = False
    return world, world.uavs[1].copter


def lands_on_its_pad(world, copter):
    world.run(lambda: not copter.armed, within_s=600)
    return math.dist(copter.point[:2], copter.pad) < 0.1


def test_an_autopilot_that_will_not_take_the_route_home_is_put_in_rtl():
    world, copter = long_line()
    copter.rejects_missions = True
    world.tell(Verb.RETURN, 1)
    world.run(lambda: copter.mode == Mode.RTL, within_s=30)
    assert lands_on_its_pad(world, copter)


def test_an_order_to_land_does_not_outlive_a_pilot_who_flew_it_elsewhere():
    world, copter = long_line()
    world.tell(Verb.LAND, 1)
    world.wait(4)
    copter.mode, copter.point = Mode.LOITER, (80, 40, 20)
    world.wait(5)
    world.tell(Verb.RESUME, 1)
    assert lands_on_its_pad(world, copter)


def test_no_number_of_holds_keeps_a_uav_up_until_its_battery_is_flat():
    world, copter = long_line()
    copter.drain_pct = 0.3
    while copter.armed:
        world.tell(Verb.HOLD)
        world.wait(5)
    assert math.dist(copter.point[:2], copter.pad) < 0.1
    assert copter.battery_pct >= 10


def test_a_hold_found_after_a_restart_is_reported_and_left_to_lapse():
    world, copter = long_line()
    world.tell(Verb.HOLD, 1)
    world.wait(5)
    world.kill(5)
    world.run(lambda: copter.mode == Mode.AUTO, within_s=80)
    assert "it is still holding" in said(world)
    assert lands_on_its_pad(world, copter)


@pytest.mark.parametrize("who", ["operator", "pilot"])
def test_a_hold_or_the_pilots_mode_switch_cancels_a_launch_that_is_still_waiting(who):
    world = World(plan_of([sortie(1, (0, 0), [(0, 30, 1)]), sortie(2, (50, 0), [(50, 30, 2)], start_s=40)]))
    world.run(lambda: world.uavs[1].copter.airborne)
    world.operator_present = False
    if who == "operator":
        world.tell(Verb.HOLD, 2)
    else:
        world.uavs[2].copter.mode = Mode.LOITER
    world.wait(150)
    assert (states(world)[1], world.uavs[2].launched) == ("ready", [])


def test_a_uav_that_was_declared_down_and_is_heard_flying_gets_its_airspace_back():
    world = surveying()
    world.uavs[2].silent_until = world.time_s + 12
    world.wait(10)
    world.dispatcher.declare_down(2)
    world.wait(6)
    assert snapshot(world.dispatcher).uavs[1].airborne


@pytest.mark.parametrize("how", ["held", "piloted"])
def test_no_launch_crosses_the_route_of_a_uav_that_is_held_and_none_goes_while_one_is_piloted(how):
    """On time, UAV 1 would be at the crossing a minute after UAV 2."""
    second = sortie(2, (100, 300), [(-30 if how == "held" else 150, 300, 2)], speed_mps=8, start_s=15)
    world = World(plan_of([sortie(1, (0, 0), [(0, 600, 1)], speed_mps=3), second]))
    world.run(lambda: world.uavs[1].copter.point[2] > 5)
    if how == "held":
        world.tell(Verb.HOLD, 1)
    else:
        world.uavs[1].copter.mode = Mode.LOITER
    world.wait(50)
    assert snapshot(world.dispatcher).uavs[1].detail == "waiting for UAV 1's airspace"
