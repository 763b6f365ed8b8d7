"""The shared radio channel, in simulated time."""

import random
from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import common as mavlink

from rayscan.common.link import AgentEnd, Connected, Refused
from rayscan.common.link.frames import Kind, add_crc
from rayscan.common.link.framing import Deframer, to_wire
from rayscan.common.link.turns import AgentTurns
from rayscan.common.messages import Answer, Order, Photo, Telemetry
from rayscan.sim.noise import Noise
from tests.common.link.field import RATE, Field
from tests.common.samples import PHOTO, long_order


def test_eight_uavs_each_report_at_1_hz_through_10_pct_loss():
    field = Field(8, Noise(loss=0.1)).run(10).run(60)
    assert min(len(field.heard(Telemetry, uav)) for uav in field.uavs) >= 60


def test_a_fleet_wide_hold_is_answered_within_2_s_in_95_of_100_tries():
    field = Field(8, Noise(loss=0.1), answer_after_s=0.1).run(10)
    tries = [field.run(field.rng.uniform(1, 2)).hold_is_answered_within(2, field.uavs) for _ in range(100)]
    assert sum(tries) >= 95


@pytest.mark.parametrize("latency_s", [0, 0.03, 0.1, 0.25])
def test_busy_radios_neither_collide_nor_overflow_whatever_their_latency(latency_s):
    field, order = Field(4, latency_s=latency_s).run(8), long_order(500)
    photos = [replace(PHOTO, index=index) for index in range(50)]
    for uav in field.uavs:
        field.station[uav].send(order)
        for photo in photos:
            field.agents[uav].send(photo)
    field.run(40)
    for uav in field.uavs:
        assert field.heard(Order, uav, end=uav) == [order]
        assert field.heard(Photo, uav) == photos
    assert (field.air.collisions, field.air.overflowed_bytes) == (0, 0)
    assert max(len(piece) for piece in field.written.split(b"\0")) + 2 <= 250


def test_a_hold_overtakes_long_uploads():
    field = Field(3).run(5)
    for uav in field.uavs:
        field.station[uav].send(long_order(3000))
    assert field.run(1).hold_is_answered_within(1.5, field.uavs)
    assert not any(isinstance(event, Order) for *_, event in field.events)


def test_uploads_and_records_cross_a_terrible_channel_exactly_once():
    field, order = Field(2, Noise(0.3, 0.1, 0.2)).run(20), long_order(300)
    photos = [replace(PHOTO, index=index) for index in range(100)]
    field.station[1].send(order)
    for photo in photos:
        field.agents[2].send(photo)
    field.run(40)
    assert field.heard(Order, 1, end=1) == [order]
    assert field.heard(Photo, 2) == photos


def test_silent_uavs_do_not_hold_up_the_rest_and_are_found_again():
    field = Field(8).run(5)
    field.air.silenced = {3, 4, 5, 6, 7, 8}
    for uav in field.air.silenced:
        field.station[uav].send(long_order(300))
        field.agents[uav].send(PHOTO)
    assert field.run(10).hold_is_answered_within(1.5, [1, 2])
    assert len(field.run(20).heard(Telemetry, 1)) >= 36
    field.air.silenced = set()
    field.run(6)
    for uav in range(3, 9):
        assert field.heard(Photo, uav) == [PHOTO]
        assert field.heard(Connected, uav) == []


def test_a_uav_that_fades_is_called_often_while_a_command_is_new_and_seldom_afterwards():
    def calls(seconds):
        field.written.clear()
        frames = Deframer().feed(bytes(field.run(seconds).written))
        return sum(frame[0] == Kind.BEACON and 3 in frame[1:-4:2] for frame in frames)

    field = Field(8).run(5)
    field.air.silenced = {3}
    answer = field.run(2).hold_all()
    assert calls(3) >= 7
    field.run(10)
    assert calls(10) <= 8
    assert len(field.heard(Telemetry, 1)) >= 17
    field.air.silenced = set()
    assert field.run(3).heard(Answer, 3) == [answer]


def test_a_fleet_too_large_for_one_round_is_served_in_turn():
    field = Field(40).run(30)
    assert field.hold_is_answered_within(10, field.uavs)
    assert field.air.overflowed_bytes == 0


def test_another_version_on_the_channel_is_refused_at_both_ends_and_the_rest_fly_on():
    field = Field(2)
    field.radios[2] = AgentTurns(AgentEnd(2, bytes([2]) * 32, version=2), RATE)
    field.run(5)
    [refusal] = field.heard(Refused, 2)
    assert "version 1 and UAV 2's agent version 2" in refusal.reason
    assert field.heard(object, 2) == field.heard(object, 2, end=2) == [refusal]
    assert field.hold_is_answered_within(1, [1])


def test_garbage_and_radio_status_packets_between_frames_cost_no_frame():
    rng, deframer = random.Random(1), Deframer()
    status = mavlink.MAVLink_radio_status_message(200, 190, 100, 40, 0, 0, 0).pack(
        mavlink.MAVLink(None, 51, 68)
    )
    frames = [rng.randbytes(rng.randint(10, 247)) for _ in range(200)]
    line = b"".join(rng.choice([status, rng.randbytes(rng.randrange(600))]) + to_wire(f) for f in frames)
    found = [frame for start in range(0, len(line), 7) for frame in deframer.feed(line[start : start + 7])]
    assert [frame for frame in found if frame in frames] == frames


def test_random_bytes_on_the_line_cause_nothing_and_the_channel_recovers():
    field = Field(2).run(3)
    rng = field.rng
    for _ in range(3000):
        frame = bytes([rng.randrange(1, 7), rng.randrange(1, 3)]) + rng.randbytes(rng.randrange(40))
        for data in (rng.randbytes(100), to_wire(frame), to_wire(add_crc(frame))):
            assert [radio.receive(data, field.now_s) for radio in field.radios] == [[], [], []]
    assert field.hold_is_answered_within(2, field.uavs)
