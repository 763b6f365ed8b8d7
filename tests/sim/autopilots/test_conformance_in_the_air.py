"""Flights and failsafes. The same expectations hold for SITL and for the built-in copter."""

import math

import pytest
import shapely

from rayscan.common.mission import Item, Op
from rayscan.sim.airfield import World
from rayscan.sim.sitl import find_sitl
from tests.sim.autopilots.client import (
    ACCEPTED,
    FAILED,
    FENCE,
    PLANE,
    mavlink,
    mission,
    polygon,
    speed,
    waypoint,
)
from tests.sim.autopilots.flights import fly, local, track_gap_m

ZONE = [(25, -15), (45, -15), (45, 15), (25, 15)]
FENCED = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}
AVOIDING = {**FENCED, "OA_TYPE": 2, "OA_OPTIONS": 4}


@pytest.fixture
def launch(binary, open_field):
    def launched(items, fence=(), **options):
        field, client = open_field(binary, **options)
        if fence:
            assert client.upload(fence, FENCE) == ACCEPTED
        client.wait_ready()
        client.stream("GLOBAL_POSITION_INT", 5)
        client.stream("MISSION_CURRENT", 2)
        client.launch(items)
        return field, client

    return launched


def where(client):
    return local(client.wait("GLOBAL_POSITION_INT"))


def speed_mps(client):
    position = client.wait("GLOBAL_POSITION_INT")
    return math.hypot(position.vx, position.vy) / 100


def pass_point(client, test):
    client.wait("GLOBAL_POSITION_INT", lambda position: test(*local(position)), 120)


def track(client):
    return shapely.LineString([local(position) for position in client.heard("GLOBAL_POSITION_INT")])


def test_a_cornered_mission_takes_the_time_measured_on_sitl(binary, open_field):
    field, client = open_field(binary, parameters={"WP_YAW_BEHAVIOR": 0}, world=World(battery_s=400))
    corners = [(80, 0), (80, 14), (0, 14), (0, 28), (40, 60), (0, 0)]
    client.wait_ready()
    client.stream("EXTENDED_SYS_STATE", 2)
    flight = fly(client, mission(speed(8), Item(Op.YAW, (70, 0, 0, 0)), *(waypoint(*c, 10) for c in corners)))

    assert flight.phases_s == pytest.approx((10.3, 57.1, 23.6), rel=0.03, abs=1.0)
    cuts_m = [flight.track.distance(shapely.Point(corner)) for corner in corners]
    assert 0.8 < max(cuts_m) < 2.2
    assert [reached.seq for reached in client.heard("MISSION_ITEM_REACHED")] == [2, 3, 4, 5, 6, 7, 8, 9]
    states = [state.landed_state for state in client.heard("EXTENDED_SYS_STATE")]
    assert list(dict.fromkeys(states)) == [1, 3, 2, 4]  # on the ground, taking off, in the air, landing
    client.sleep(1)
    truth = field.truth(1)
    assert (truth.mode, truth.armed, truth.airborne, field.launches(1)) == ("AUTO", False, False, 1)
    assert (*PLANE.local(truth.position), truth.alt_m) == pytest.approx((0, 0, 0), abs=0.4)
    assert truth.yaw_deg == pytest.approx(70, abs=3)
    assert truth.battery_pct == pytest.approx(78, abs=3)  # 88 s of 400
    assert client.request("MISSION_CURRENT").seq == 1


@pytest.mark.sitl
def test_both_fly_the_same_track_in_the_same_time_in_wind(open_field):
    items = mission(speed(8), waypoint(-70, 10, 16), waypoint(-50, 50, 10), waypoint(0, 0, 10))
    flights = []
    for binary in (find_sitl(), None):
        field, client = open_field(binary, world=World(6, 270))
        client.wait_ready()
        flights.append(fly(client, items))
        field.power_off(1)
    real, ours = flights
    assert ours.phases_s == pytest.approx(real.phases_s, rel=0.04, abs=1.5)
    assert track_gap_m(real, ours) < 1.5


def test_it_leans_into_the_wind_and_cannot_beat_its_top_airspeed(launch):
    field, client = launch(
        mission(waypoint(0, 500, 10)), world=World(6, 0), parameters={"WP_YAW_BEHAVIOR": 0}
    )
    pass_point(client, lambda east, north, up: up > 8)
    assert (field.truth(1).roll_deg, field.truth(1).pitch_deg) == pytest.approx((0, -15), abs=2.5)
    pass_point(client, lambda east, north, up: north > 50)
    assert speed_mps(client) == pytest.approx(10.2 - 6, abs=0.4)


def test_brake_holds_and_auto_resumes_in_every_phase(launch):
    field, client = launch([*mission(speed(5), waypoint(110, 0, 8), alt_m=8)[:-1], Item(Op.LAND)])

    def hold():
        assert client.set_mode("BRAKE") == ACCEPTED
        client.sleep(6)
        stopped = where(client)
        assert client.command("DO_CHANGE_SPEED", 1, 5) == FAILED
        assert client.command("COMPONENT_ARM_DISARM", 0) == FAILED
        client.sleep(2)
        assert where(client) == pytest.approx(stopped, abs=0.4)
        assert client.set_mode("AUTO") == ACCEPTED
        return stopped

    pass_point(client, lambda east, north, up: up > 2)
    assert hold() == pytest.approx((0, 0, 6), abs=1)
    pass_point(client, lambda east, north, up: east > 20)
    assert hold() == pytest.approx((28, 0, 8), abs=2.5)
    client.sleep(7)
    assert speed_mps(client) > 8  # it has forgotten the mission's speed
    pass_point(client, lambda east, north, up: up < 4)
    assert hold() == pytest.approx((110, 0, 3.2), abs=0.6)
    client.wait_disarmed(20)
    assert field.launches(1) == 1


def test_a_new_mission_reroutes_it_in_the_air(launch):
    _, client = launch(mission(speed(6), waypoint(500, 0, 10)))
    pass_point(client, lambda east, north, up: east > 20)
    assert client.command("DO_CHANGE_SPEED", 1, 3) == ACCEPTED
    assert client.command("CONDITION_YAW", 200) == ACCEPTED
    client.sleep(7)
    assert speed_mps(client) == pytest.approx(3, abs=0.3)
    assert client.latest["GLOBAL_POSITION_INT"].hdg == pytest.approx(20000, abs=300)
    assert client.set_mode("BRAKE") == ACCEPTED
    assert client.upload([waypoint(0, 0, 0), speed(4), waypoint(50, 40, 14)]) == ACCEPTED
    assert client.command("DO_SET_MISSION_CURRENT", 1) == ACCEPTED
    assert client.set_mode("AUTO") == ACCEPTED
    client.sleep(7)
    assert speed_mps(client) == pytest.approx(4, abs=0.4)
    client.wait("MISSION_ITEM_REACHED", lambda reached: reached.seq == 2, 30)
    client.sleep(3)
    assert where(client) == pytest.approx((50, 40, 14), abs=0.5)
    assert client.request("MISSION_CURRENT").mission_state == mavlink.MISSION_STATE_COMPLETE


def test_a_pilot_can_take_over_and_stabilize_falls_without_a_throttle(launch):
    field, client = launch(mission(speed(3), waypoint(500, 0, 10)))
    pass_point(client, lambda east, north, up: east > 5)
    for mode in ("LOITER", "GUIDED"):
        field.set_mode(1, mode)
        client.sleep(5)
        assert (client.mode(), field.truth(1).mode) == (mode, mode)
        assert (speed_mps(client), where(client)[2]) == pytest.approx((0, 10), abs=0.3)
    field.set_mode(1, "STABILIZE")
    client.sleep(4)
    assert field.truth(1).alt_m < 0.5


def test_a_silent_pi_is_forgiven_in_auto_but_not_in_a_hold(launch):
    field, client = launch(mission(speed(2), waypoint(500, 0, 10)))
    client.beats = False
    client.until(lambda: client.said("GCS Failsafe - Continuing Auto Mode"), 8)
    client.beats = True
    client.until(lambda: client.said("GCS Failsafe Cleared"), 3)
    pass_point(client, lambda east, north, up: east > 10)
    assert client.set_mode("BRAKE") == ACCEPTED
    client.beats = False
    client.sleep(7)
    assert client.mode() == "RTL"
    client.wait_disarmed(80)
    assert max(up for _, _, up in track(client).coords) == pytest.approx(15, abs=0.5)  # RTL_ALT
    assert PLANE.local(field.truth(1).position) == pytest.approx((0, 0), abs=0.5)


def test_a_failing_battery_sends_it_home_then_down_and_a_swap_revives_it(launch):
    field, client = launch(mission(waypoint(900, 0, 5), alt_m=5), world=World(battery_s=600))
    client.set("RTL_ALT", 500)
    field.drain_battery(1, 20)
    client.until(lambda: field.truth(1).mode == "RTL", 40)
    assert client.request("SYS_STATUS").battery_remaining == pytest.approx(9, abs=2)
    client.until(lambda: field.truth(1).mode == "LAND", 6)
    client.wait_disarmed(30)
    assert client.said("Battery 1 is low") and client.said("Battery 1 is critical")
    assert client.set_mode("GUIDED") == ACCEPTED
    assert client.command("COMPONENT_ARM_DISARM", 1) == FAILED
    landed = PLANE.local(field.truth(1).position)
    assert landed[0] > 100

    field.swap_battery(1)
    client.sleep(3)
    client.wait_ready()
    assert (client.get("RTL_ALT"), len(client.download())) == (500, 4)
    assert local(client.request("GLOBAL_POSITION_INT")) == pytest.approx((*landed, 0), abs=0.5)
    assert client.command("COMPONENT_ARM_DISARM", 1) == ACCEPTED
    assert client.command("MISSION_START") == ACCEPTED
    client.sleep(10)
    assert field.truth(1).battery_pct >= 97
    assert field.launches(1) == 2


def test_a_fence_breach_sends_it_straight_home(launch):
    field, client = launch(
        mission(speed(8), waypoint(90, 0, 10)), polygon(Op.KEEP_OUT, ZONE), parameters=FENCED
    )
    client.until(lambda: field.truth(1).mode == "RTL", 30)
    assert 25 < where(client)[0] < 35
    pass_point(client, lambda east, north, up: east < 20)
    client.sleep(1)
    assert client.said("Polygon fence breached")
    assert track(client).bounds[3] < 0.5


def test_object_avoidance_takes_rtl_round_a_zone(launch):
    items = mission(waypoint(0, 25, 15), waypoint(65, 25, 15), waypoint(65, 0, 15), alt_m=15)
    items[-1] = Item(mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH)
    _, client = launch(items, polygon(Op.KEEP_OUT, ZONE), parameters=AVOIDING)
    pass_point(client, lambda east, north, up: east > 60 and north < 2)
    client.log.clear()
    pass_point(client, lambda east, north, up: math.hypot(east, north) < 2)
    assert 1 < track(client).distance(shapely.Polygon(ZONE)) < 5


def test_object_avoidance_finds_no_way_out_of_a_zone_so_rtl_hovers_there(launch):
    field, client = launch(
        mission(speed(3), waypoint(40, 0, 15), alt_m=15),
        polygon(Op.KEEP_OUT, ZONE),
        parameters={**AVOIDING, "FENCE_ENABLE": 0},
    )
    pass_point(client, lambda east, north, up: east > 36)
    client.set("FENCE_ENABLE", 1)
    client.until(lambda: client.said("could not find path"), 30)
    client.sleep(10)
    assert field.truth(1).mode == "RTL"
    assert 25 < where(client)[0] < 45
    assert speed_mps(client) < 0.3


def test_it_lands_on_the_worlds_ground(launch):
    def slope(position):
        return 400 + 0.1 * PLANE.local(position)[0]

    items = [*mission(waypoint(60, 0, 10))[:-1], Item(Op.LAND)]
    field, client = launch(items, world=World(ground=slope))
    client.until(lambda: client.said("Land"), 40)
    assert field.min_ground_clearance_m == pytest.approx(4, abs=0.5)
    client.wait_disarmed(30)
    assert field.truth(1).amsl_m == pytest.approx(406, abs=0.7)
    assert not client.heard("TERRAIN_DATA")
