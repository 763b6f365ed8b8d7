"""Protocols and refusals. The same expectations hold for SITL and for the built-in copter."""

import math

import pytest

from rayscan.common.geo import LatLon
from rayscan.common.mission import Item, Op
from rayscan.sim.airfield import Airfield, Pad
from tests.sim.autopilots.client import (
    ACCEPTED,
    DENIED,
    FAILED,
    FENCE,
    HOME,
    UNSUPPORTED,
    Client,
    mavlink,
    mission,
    polygon,
    speed,
    waypoint,
)

SQUARE = [(50, 50), (90, 50), (90, 90), (50, 90)]
SETTINGS = [speed(8), Item(Op.GIMBAL, (-45.5, 0, 0, 0)), Item(Op.YAW, (30.5, 0, 0, 0))]


@pytest.fixture(scope="module")
def parked(binary, tmp_path_factory):
    with Airfield(
        [Pad(1, HOME, 400)], sitl=binary, speedup=1000, folder=tmp_path_factory.mktemp("run"), lockstep=[1]
    ) as field:
        client = Client(field.endpoint(1))
        client.wait_ready()
        yield client
        client.close()


@pytest.fixture
def copter(parked):
    """One copter serves all these tests, so each leaves it disarmed and with the parameters it had."""
    parked.set_mode("GUIDED")
    parked.sleep(1)
    parked.log.clear()
    yield parked
    parked.command("COMPONENT_ARM_DISARM", 0)


def ring(vertices):
    angles = [2 * math.pi * i / vertices for i in range(vertices)]
    return polygon(Op.KEEP_OUT, [(500 + 50 * math.cos(a), 50 * math.sin(a)) for a in angles])


def test_it_says_that_it_is_arducopter(copter):
    beat = copter.wait("HEARTBEAT")
    assert (beat.autopilot, beat.type) == (mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, mavlink.MAV_TYPE_QUADROTOR)
    assert (beat.get_srcSystem(), beat.get_srcComponent()) == (1, 1)
    version = copter.request("AUTOPILOT_VERSION")
    assert version.flight_sw_version >> 16 == 0x0406
    assert version.capabilities & mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_FENCE


def test_it_reports_its_pad(copter):
    position = copter.request("GLOBAL_POSITION_INT")
    assert (position.lat, position.lon) == pytest.approx((473977000, 85456000), abs=30)
    assert (position.alt, position.relative_alt) == pytest.approx((400_000, 0), abs=300)
    assert copter.request("GPS_RAW_INT").fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX
    assert copter.request("EXTENDED_SYS_STATE").landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND
    assert copter.request("SYS_STATUS").battery_remaining >= 99


def test_a_message_comes_at_the_rate_asked_until_it_is_stopped(copter):
    assert copter.stream("ATTITUDE", 10) == ACCEPTED
    copter.sleep(5)
    assert copter.command("SET_MESSAGE_INTERVAL", mavlink.MAVLINK_MSG_ID_ATTITUDE, -1) == ACCEPTED
    times_ms = [attitude.time_boot_ms for attitude in copter.heard("ATTITUDE")]
    assert (times_ms[-1] - times_ms[0]) / (len(times_ms) - 1) == pytest.approx(100, abs=3)
    assert copter.poll("ATTITUDE", within_s=2) is None


def test_parameters_start_as_a_survey_copter_has_them(copter):
    expected = {
        **{"WPNAV_SPEED": 1000, "WPNAV_SPEED_UP": 250, "WPNAV_SPEED_DN": 150, "WPNAV_ACCEL": 250},
        **{"WPNAV_RADIUS": 200, "LAND_SPEED": 50, "RTL_ALT": 1500, "RTL_CONE_SLOPE": 3, "WP_YAW_BEHAVIOR": 2},
        **{
            "MIS_RESTART": 0,
            "ARMING_CHECK": 1,
            "SYSID_MYGCS": 255,
            "CAM1_TYPE": 1,
            "MNT1_TYPE": 1,
            "OA_TYPE": 0,
        },
        **{"FS_THR_ENABLE": 0, "FS_GCS_ENABLE": 1, "FS_OPTIONS": 10, "FS_EKF_ACTION": 1},
        **{"BATT_MONITOR": 4, "BATT_FS_LOW_ACT": 2, "BATT_FS_CRT_ACT": 1, "BATT_LOW_VOLT": 10.5},
        **{"FENCE_ENABLE": 0, "FENCE_TYPE": 7, "FENCE_ACTION": 1, "FENCE_RADIUS": 300},
        **{"FENCE_ALT_MAX": 100, "FENCE_MARGIN": 2},
    }
    assert {name: copter.get(name) for name in expected} == expected
    assert copter.get("BATT_LOW_MAH") == pytest.approx(copter.get("BATT_CAPACITY") / 10)


def test_an_integer_parameter_drops_its_fraction(copter):
    assert copter.set("RTL_ALT", 2345.6) == 2345
    assert copter.set("RTL_ALT", 1500) == 1500


def test_an_unknown_parameter_has_no_value(copter):
    value = copter.get("WP_SPD")
    assert value is None or math.isnan(value)


def test_a_mission_reads_back_as_stored_with_home_first(copter):
    items = mission(*SETTINGS, waypoint(30, 40, 25.256), pad=LatLon(47.4, 8.5))
    assert copter.upload(items) == ACCEPTED
    stored = copter.download()
    assert [(item.command, item.frame) for item in stored] == [
        *((16, 0), (22, 3), (178, 0), (1000, 0), (115, 0), (16, 3), (21, 3))
    ]
    assert (stored[0].x, stored[0].y, stored[0].z * 100) == pytest.approx(
        (473977000, 85456000, 40000), abs=30
    )
    assert [(item.param1, item.param2, item.param3, item.param4) for item in stored[1:]] == [
        *((0, 0, 0, 0), (1, 8, -1, 0), (-45, 0, 0, 0), (30.5, 0, 0, 0), (0, 0, 0, 0), (0, 0, 0, 1))
    ]
    assert (stored[5].x, stored[5].z) == (round(items[5].position.lat * 1e7), pytest.approx(25.25))
    assert (stored[6].x, stored[6].y) == (474000000, 85000000)


def test_a_mission_of_651_items_does_not_fit(copter):
    assert copter.upload(mission(*[waypoint(1, 1, 10)] * 648)) == mavlink.MAV_MISSION_NO_SPACE
    copter.until(lambda: copter.said("Only 650 items"), 2)
    assert copter.upload(mission(*[waypoint(1, 1, 10)] * 647)) == ACCEPTED


@pytest.mark.parametrize(
    ("item", "result"),
    [
        (Item(31337), mavlink.MAV_MISSION_UNSUPPORTED),
        (Item(Op.WAYPOINT, position=LatLon(91, 0)), mavlink.MAV_MISSION_INVALID_PARAM5_X),
        (Item(Op.WAYPOINT, position=HOME, alt_m=math.nan), mavlink.MAV_MISSION_INVALID_PARAM7),
        (Item(Op.SPEED, (1, math.nan, 0, 0)), mavlink.MAV_MISSION_INVALID_PARAM2),
    ],
)
def test_a_bad_item_ends_the_upload(copter, item, result):
    assert copter.upload(mission(item)) == result


def test_a_repeated_item_is_harmless_and_an_abandoned_upload_is_cancelled(copter):
    copter.mav.mission_count_send(1, 1, 3)
    copter.wait("MISSION_REQUEST")
    for _ in range(2):
        copter.send_item(0, waypoint(0, 0, 0))
    assert copter.wait("MISSION_ACK").type == mavlink.MAV_MISSION_INVALID_SEQUENCE
    start_s = copter.time_s
    assert copter.wait("MISSION_ACK", within_s=12).type == mavlink.MAV_MISSION_OPERATION_CANCELLED
    assert copter.time_s - start_s == pytest.approx(8, abs=1)
    assert [request.seq for request in copter.heard("MISSION_REQUEST")].count(1) >= 6


def test_a_fence_reads_back(copter):
    items = polygon(Op.KEEP_OUT, SQUARE) + polygon(Op.KEEP_IN, [(-500, -500), (500, -500), (0, 900)])
    assert copter.upload(items, FENCE) == ACCEPTED
    assert [(item.command, item.param1, item.x) for item in copter.download(FENCE)] == [
        (item.op, item.params[0], round(item.position.lat * 1e7)) for item in items
    ]


@pytest.mark.parametrize(
    ("items", "result", "reason"),
    [
        (ring(71), mavlink.MAV_MISSION_NO_SPACE, "Only 70 items"),
        (ring(70), mavlink.MAV_MISSION_ERROR, "Fence exceeds storage size"),
        (ring(4) * 17, mavlink.MAV_MISSION_ERROR, "Fence exceeds storage size"),
        (ring(5)[:4], mavlink.MAV_MISSION_ERROR, "Fence validation failed"),
    ],
)
def test_a_refused_fence_leaves_the_old_one(copter, items, result, reason):
    assert copter.upload(ring(69), FENCE) == ACCEPTED
    assert copter.upload(items, FENCE) == result
    copter.until(lambda: copter.said(reason), 2)
    assert len(copter.download(FENCE)) == 69


@pytest.mark.parametrize("mode", ["AUTO", "BRAKE", "LAND", "RTL"])
def test_it_does_not_arm_in_an_automatic_mode(copter, mode):
    assert copter.set_mode(mode) == ACCEPTED
    assert copter.command("COMPONENT_ARM_DISARM", 1) == FAILED
    copter.until(lambda: copter.said("mode not armable"), 2)


def test_it_does_not_arm_inside_an_exclusion_zone(copter):
    assert copter.upload(polygon(Op.KEEP_OUT, [(-20, -20), (20, -20), (0, 30)]), FENCE) == ACCEPTED
    copter.set("FENCE_ENABLE", 1)
    copter.sleep(2)
    result = copter.command("COMPONENT_ARM_DISARM", 1)
    assert copter.upload([], FENCE) == ACCEPTED
    copter.sleep(2)
    copter.set("FENCE_ENABLE", 0)
    assert result == FAILED
    assert copter.said("Vehicle breaching Polygon fence")


def test_it_does_not_arm_with_an_rc_failsafe_and_no_receiver(copter):
    copter.set("FS_THR_ENABLE", 1)
    copter.sleep(2)
    assert copter.command("RUN_PREARM_CHECKS") == ACCEPTED
    result = copter.command("COMPONENT_ARM_DISARM", 1)
    copter.set("FS_THR_ENABLE", 0)
    copter.sleep(2)
    assert result == FAILED
    assert copter.said("PreArm: RC not found")


def test_a_mission_without_a_takeoff_does_not_start_from_the_ground(copter):
    assert copter.upload([waypoint(0, 0, 0), waypoint(10, 0, 10)]) == ACCEPTED
    assert copter.command("COMPONENT_ARM_DISARM", 1) == ACCEPTED
    assert copter.command("MISSION_START") == FAILED
    copter.until(lambda: copter.said("Auto: Missing Takeoff Cmd"), 2)
    assert copter.mode() == "GUIDED"


def test_auto_alone_does_not_take_off_and_it_disarms_by_itself(copter):
    assert copter.upload(mission()) == ACCEPTED
    assert copter.command("COMPONENT_ARM_DISARM", 1) == ACCEPTED
    start_s = copter.time_s
    assert copter.set_mode("AUTO") == ACCEPTED
    copter.wait_disarmed(20)
    assert copter.time_s - start_s == pytest.approx(11, abs=2.5)


def test_it_refuses_what_it_cannot_do(copter):
    assert copter.upload(mission()) == ACCEPTED
    assert copter.command("USER_1") == UNSUPPORTED
    assert copter.command("DO_SET_MODE", 1, 99) == FAILED
    assert copter.command("DO_SET_MISSION_CURRENT", 3) == DENIED
    assert copter.command("MISSION_START", 1) == DENIED
    assert copter.command("DO_CHANGE_SPEED", 1, -1) == FAILED
    assert copter.command("CONDITION_YAW", 400) == FAILED


def test_each_trigger_gets_feedback_with_the_next_index(copter):
    assert copter.command("DO_GIMBAL_MANAGER_PITCHYAW", -90) == ACCEPTED
    for _ in range(3):
        assert copter.command("DO_DIGICAM_CONTROL", 0, 0, 0, 0, 1) == ACCEPTED
        copter.sleep(0.5)
    first, *others = copter.heard("CAMERA_FEEDBACK")
    assert [other.img_idx - first.img_idx for other in others] == [1, 2]
    assert (first.lat, first.alt_msl * 100) == pytest.approx((473977000, 40000), abs=30)
    assert copter.request("SYSTEM_TIME").time_unix_usec - first.time_usec == pytest.approx(1.8e6, abs=0.6e6)


def test_a_fresh_copter_needs_a_position_and_a_reboot_for_its_camera(binary, open_field):
    field, client = open_field(binary, parameters={"CAM1_TYPE": 0})
    assert client.set_mode("GUIDED") == ACCEPTED
    client.until(lambda: client.time_s > 10)
    assert client.command("COMPONENT_ARM_DISARM", 1) == FAILED
    client.until(lambda: any(text.startswith("Arm: ") for text in client.texts()), 2)
    client.set("CAM1_TYPE", 1)
    client.trigger()
    assert client.poll("CAMERA_FEEDBACK", within_s=2) is None
    field.swap_battery(1)
    client.sleep(3)
    client.trigger()
    assert client.wait("CAMERA_FEEDBACK").img_idx == 1
