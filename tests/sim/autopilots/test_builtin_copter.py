"""What only the built-in copter is asked, or what SITL 4.6 cannot show."""

import math
import os
import random

import pytest

from rayscan.sim.airfield import Pad, Truth, World
from rayscan.sim.autopilot import survey_parameters
from rayscan.sim.copter import Copter, Memory
from rayscan.sim.copter.detour import detour
from rayscan.sim.copter.legs import Leg, Limits
from rayscan.sim.copter.vector import Vector
from tests.sim.autopilots.client import HOME, PLANE, mavlink, mission, waypoint


def test_as_4_7_it_has_the_new_names_and_flies_by_them(open_field):
    _, client = open_field(None, firmware="4.7")
    assert client.request("AUTOPILOT_VERSION").flight_sw_version >> 16 == 0x0407
    expected = {"WP_SPD": 10, "WP_SPD_UP": 2.5, "WP_SPD_DN": 1.5, "WP_ACC": 2.5, "WP_RADIUS_M": 2}
    expected |= {
        "RTL_ALT_M": 15,
        "LAND_SPD_MS": 0.5,
        "ARMING_SKIPCHK": 0,
        "MAV_GCS_SYSID": 255,
        "MAV_SYSID": 1,
    }
    expected |= {"WPNAV_SPEED": None, "ARMING_CHECK": None}
    assert {name: client.get(name) for name in expected} == expected
    assert client.set("WP_SPD", 3.5) == 3.5
    client.wait_ready()
    client.launch(mission(waypoint(500, 0, 10)))
    client.sleep(25)
    assert client.request("GLOBAL_POSITION_INT").vy == pytest.approx(350, abs=5)


def test_dronekit_takes_it_for_arducopter(open_field, monkeypatch):
    monkeypatch.setitem(os.environ, "MAVLINK20", "1")
    import dronekit

    field, client = open_field(None, speedup=20, lockstep=(), parameters={"FS_GCS_ENABLE": 0})
    client.wait_ready()
    vehicle = dronekit.connect(field.endpoint(1), wait_ready=True)
    try:
        vehicle.wait_for_armable(timeout=30)
        vehicle.commands.download()
        vehicle.commands.wait_ready()
        vehicle.arm(timeout=30)
        assert str(vehicle.version) == "APM:Copter-4.6.2"
        assert (vehicle.mode.name, vehicle.parameters["RTL_ALT"]) == ("GUIDED", 1500)
        assert (vehicle.home_location.lat, vehicle.location.global_frame.alt) == pytest.approx(
            (HOME.lat, 400)
        )
    finally:
        vehicle.close()


def test_flying_into_a_hill_is_a_crash(open_field):
    field, client = open_field(None, world=World(ground=lambda at: 400 + max(PLANE.local(at)[0] - 20, 0)))
    client.wait_ready()
    client.launch(mission(waypoint(100, 0, 10)))
    client.wait_disarmed(60)
    assert client.said("Crash")
    assert field.min_ground_clearance_m == pytest.approx(0, abs=0.1)


def test_a_leg_ends_at_its_end_within_its_limits_whatever_the_changes_of_speed():
    rng = random.Random(1)
    for _ in range(200):
        end = Vector(
            complex(rng.uniform(-1, 1), rng.uniform(-1, 1)) * 10 ** rng.uniform(-2, 2.3), rng.choice([0, 9])
        )
        leg = Leg(Vector(), end, Limits(rng.uniform(1, 12), 2.5, 1.5, 2.5, 2))
        while leg.remaining_s:
            if rng.random() < 0.05:
                leg.set_limits(Limits(rng.uniform(1, 12), 2.5, 1.5, 2.5, 2))
            now = leg.moved(leg.elapsed_s)
            assert now.velocity.dot(leg.direction) > -1e-6 and abs(now.velocity.level) < 12.001
            assert now.velocity.up < 2.501 and abs(now.accel.level) < 2.501
            leg.elapsed_s += 0.5
        assert abs(leg.moved(leg.elapsed_s).position - end) < 0.01


def test_a_detour_takes_the_shorter_side_and_none_leads_into_a_zone():
    zone = [(False, [10 - 5j, 20 - 5j, 20 + 50j, 10 + 50j])]
    assert detour(0j, 30 + 0j, zone, math.sqrt(2)) == pytest.approx([9 - 6j, 21 - 6j])
    assert detour(0j, 5 + 40j, zone, 1) == []
    assert detour(0j, 15 + 0j, zone, 1) is None


def test_no_command_or_parameter_makes_it_raise():
    rng, sender = random.Random(2), mavlink.MAVLink(None, 255)
    commands = [20, 21, 115, 176, 178, 203, 224, 300, 400, 401, 410, 511, 512, 520, 1000]

    def number():
        return rng.choice([0, 0, 1, 1, 1, 2, 3, 4, 6, 17, 33, -1, 0.5, 1e30, -1e30, math.nan, math.inf])

    for _ in range(20):
        memory = Memory("4.6", {**survey_parameters(World()), "OA_TYPE": 2})
        copter = Copter(memory, pad=Pad(1, HOME), start=Truth(0, HOME, 0), world=World(), epoch_s=0)

        def send(message, copter=copter):
            copter.receive(message.pack(sender))

        def upload(ops):
            send(mavlink.MAVLink_mission_count_message(1, 1, len(ops)))
            for seq, op in enumerate(ops):
                place = 473977000 + rng.choice([0, 2000]), 85456000, 10
                send(
                    mavlink.MAVLink_mission_item_int_message(
                        1, 1, seq, 3, op, 0, 1, 0, number(), 0, 0, *place
                    )
                )

        for _ in range(320):
            copter.advance()
        upload([16, 22, 16, 21])
        for command, first, second in ((176, 1, 4), (400, 1, 0), (300, 0, 0)):
            send(mavlink.MAVLink_command_long_message(1, 1, command, 0, first, second, 0, 0, 0, 0, 0))
        for _ in range(150):
            if rng.random() < 0.2:
                upload([rng.choice([16, 16, 20, 21, 22, 115, 178, 203]) for _ in range(rng.randrange(6))])
            if rng.random() < 0.1:
                name = rng.choice(list(memory.parameters.values)).encode()
                send(mavlink.MAVLink_param_set_message(1, 1, name, number(), 9))
            send(
                mavlink.MAVLink_command_long_message(
                    1, 1, rng.choice(commands), 0, *(number() for _ in range(7))
                )
            )
            for _ in range(6):
                (truth,) = copter.advance().truths
        assert math.isfinite(truth.amsl_m + truth.position.lat)
