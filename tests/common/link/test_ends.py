import itertools
import random
from dataclasses import replace

import pytest

from rayscan.common.link import AgentEnd, Connected, Refused, StationEnd
from rayscan.common.link.framing import to_wire
from rayscan.common.messages import Answer, Command, Notice, Order, Telemetry, Verb
from rayscan.sim.noise import Noise
from tests.common.samples import HOLD, KEY, ORDER, PHOTO, SYNC, TELEMETRY, long_order, mutated


class Pair:
    """Two ends on a wire that records every frame."""

    def __init__(self, seed=0, agent=None):
        self.rng = random.Random(seed)
        self.now_s, self.noise, self.limit, self.delay_s = 0.0, Noise(), 4096, 0.0
        self.station = StationEnd(1, KEY, self.rng.randbytes)
        self.agent = agent or AgentEnd(1, KEY, self.rng.randbytes)
        self.at_station, self.at_agent, self.recorded, self._flying = [], [], [], []

    def restart(self, name):
        setattr(self, name, type(getattr(self, name))(1, KEY, self.rng.randbytes))

    def inject(self, frame):
        self.at_station += self.station.receive(frame, self.now_s)
        self.at_agent += self.agent.receive(frame, self.now_s)

    def run(self, seconds, step_s=0.01):
        for _ in range(round(seconds / step_s)):
            self.now_s += step_s
            for end in (self.station, self.agent):
                while frame := end.next_frame(self.now_s, self.limit):
                    assert len(frame) <= self.limit
                    self.recorded.append(frame)
                    for copy in self.noise.copies(frame):
                        self._flying.append((self.now_s + self.delay_s * self.rng.uniform(0.5, 1), copy))
                arrived = [frame for due_s, frame in self._flying if due_s <= self.now_s]
                self._flying = [item for item in self._flying if item[0] > self.now_s]
                for frame in arrived:
                    self.inject(frame)  # both hear it, so every frame is also reflected to its sender
        return self

    def settled(self):
        self.run(0.5)
        self.at_station.clear()
        self.at_agent.clear()
        return self


def test_both_ends_connect_once_in_two_round_trips():
    pair = Pair().run(0.02)
    assert pair.at_station == pair.at_agent == [Connected()]
    pair.run(10)
    assert pair.at_station == pair.at_agent == [Connected()]


def test_a_message_sent_with_no_session_is_dropped():
    pair = Pair()
    pair.station.send(HOLD)
    pair.agent.send(PHOTO)
    pair.run(1)
    assert pair.at_station == pair.at_agent == [Connected()]


def test_telemetry_takes_at_most_48_bytes_on_a_serial_line():
    pair = Pair().settled()
    pair.agent.send(TELEMETRY)
    frame = pair.agent.next_frame(pair.now_s)
    assert len(to_wire(frame)) <= 48
    assert pair.station.receive(frame, pair.now_s) == [TELEMETRY]


def test_only_the_latest_telemetry_is_sent_and_a_late_one_is_ignored():
    pair = Pair().settled()
    pair.agent.send(replace(TELEMETRY, clock_s=1))
    late = pair.agent.next_frame(pair.now_s)
    pair.agent.send(replace(TELEMETRY, clock_s=2))
    pair.agent.send(replace(TELEMETRY, clock_s=3))
    pair.run(1).inject(late)
    assert [telemetry.clock_s for telemetry in pair.at_station] == [3]


def test_a_command_overtakes_an_upload():
    pair = Pair().settled()
    order = long_order(5000)
    pair.station.send(order)
    pair.inject(pair.station.next_frame(pair.now_s, 200))
    pair.station.send(HOLD)
    pair.inject(pair.station.next_frame(pair.now_s, 200))
    assert pair.at_agent == [HOLD]
    assert pair.run(1).at_agent == [HOLD, order]


def test_an_order_waits_for_a_lost_sync_that_was_sent_before_it():
    pair = Pair().settled()
    pair.station.send(SYNC)
    pair.station.next_frame(pair.now_s)
    pair.station.send(ORDER)
    pair.inject(pair.station.next_frame(pair.now_s))
    assert pair.at_agent == []
    assert pair.run(1).at_agent == [SYNC, ORDER]


@pytest.mark.parametrize("seed", range(40))
def test_every_message_arrives_once_and_in_order_through_a_bad_link(seed):
    pair = Pair(seed).settled()
    rng = pair.rng
    pair.noise, pair.limit = Noise(0.3, 0.1, 0.2, seed), rng.choice([60, 247, 4096])
    pair.delay_s = rng.choice([0, 0.03, 0.3])
    down, up = [], []
    for n in range(40):
        down.append(rng.choice([Command(n, Verb.START, 1, 5), replace(ORDER, flight=n)]))
        up.append(rng.choice([Answer(n), Notice(f"{n} " * rng.randrange(1, 200))]))
        pair.station.send(down[-1])
        pair.agent.send(up[-1])
        pair.agent.send(replace(TELEMETRY, clock_s=n))
        pair.run(rng.choice([0, 0.02, 0.2]))
    while len(pair.at_agent) < 40 or sum(not isinstance(e, Telemetry) for e in pair.at_station) < 40:
        assert pair.run(1).now_s < 300
    pair.run(2)
    for sent, got, urgent, bulk in [
        (down, pair.at_agent, Command, Order),
        (up, pair.at_station, Answer, Notice),
    ]:
        for lane in (urgent, bulk):
            assert [m for m in got if isinstance(m, lane)] == [m for m in sent if isinstance(m, lane)]
        for first, second in itertools.combinations(sent, 2):
            assert not isinstance(first, urgent) or got.index(first) < got.index(second)
    clocks = [event.clock_s for event in pair.at_station if isinstance(event, Telemetry)]
    assert clocks == sorted(set(clocks))


def test_a_stream_longer_than_its_offsets_can_count_arrives_whole():
    pair = Pair().settled()
    pair.noise = Noise(0.2, 0, 0.2)
    notices = [Notice(pair.rng.randbytes(5000).hex()) for _ in range(40)]
    for notice in notices:
        pair.agent.send(notice)
    assert pair.run(20).at_station == notices


def test_a_session_survives_an_hour_of_blackout_and_catches_up_at_once():
    pair = Pair().settled()
    pair.noise = Noise(loss=1)
    pair.agent.send(PHOTO)
    pair.station.send(HOLD)
    pair.run(3600, step_s=0.5)
    pair.noise = Noise()
    pair.run(0.6)
    assert (pair.at_station, pair.at_agent) == ([PHOTO], [HOLD])


def test_a_lost_command_is_sent_again_within_tens_of_milliseconds_on_a_fast_link():
    pair = Pair().settled()
    pair.station.send(HOLD)
    pair.station.next_frame(pair.now_s)
    assert pair.run(0.05).at_agent == [HOLD]


def test_a_slow_link_is_not_flooded_with_retries():
    pair = Pair().settled()
    pair.delay_s = 0.15
    for n in range(20):
        pair.recorded.clear()
        pair.station.send(replace(HOLD, id=n))
        pair.run(0.45)
    assert len(pair.recorded) == 2  # the command and its acknowledgement


@pytest.mark.parametrize("name", ["station", "agent"])
def test_a_restart_opens_a_new_session_at_once_and_drops_what_was_in_flight(name):
    pair = Pair().settled()
    pair.station.send(HOLD)
    pair.agent.send(PHOTO)
    pair.restart(name)
    pair.run(0.1)
    assert pair.at_station == pair.at_agent == [Connected()]
    pair.station.send(SYNC)
    assert pair.run(1).at_agent == [Connected(), SYNC]


@pytest.mark.parametrize("restarted", [(), ("station",), ("agent",), ("station", "agent")])
@pytest.mark.parametrize("reconnected", [False, True])
def test_a_recording_of_everything_achieves_nothing(restarted, reconnected):
    pair = Pair().settled()
    pair.station.send(Command(1, Verb.START, 1, 1e6))
    pair.agent.send(PHOTO)
    pair.agent.send(TELEMETRY)
    recording = list(pair.settled().recorded)
    for name in restarted:
        pair.restart(name)
    if reconnected:
        pair.settled()
    for frame in recording * 2:
        pair.inject(frame)
        if reconnected:
            pair.run(0.1)  # the ends may answer each other too
    assert pair.at_station == pair.at_agent == []
    pair.settled().station.send(HOLD)
    assert pair.run(0.1).at_agent == [HOLD]


@pytest.mark.parametrize("seed", range(100))
def test_restarts_and_replays_never_deliver_a_command_twice_or_wedge_the_link(seed):
    pair = Pair(seed)
    pair.noise, pair.delay_s = Noise(0.3, 0.1, 0.2, seed), pair.rng.choice([0, 0.1])
    for n in range(30):
        pair.station.send(replace(HOLD, id=n))
        pair.run(pair.rng.choice([0.01, 0.03, 0.3]))
        if pair.rng.random() < 0.2:
            pair.restart(pair.rng.choice(["station", "agent"]))
        for frame in pair.rng.choices(pair.recorded, k=5):
            pair.inject(frame)
    ids = [event.id for event in pair.at_agent if isinstance(event, Command)]
    assert ids == sorted(set(ids))
    pair.noise, pair.delay_s = Noise(), 0
    pair.run(1.5).settled().station.send(SYNC)
    assert pair.run(0.1).at_agent == [SYNC]


def test_changing_any_bit_of_a_command_voids_it():
    pair = Pair().settled()
    pair.station.send(HOLD)
    frame = pair.station.next_frame(pair.now_s)
    for bit in range(8 * len(frame)):
        pair.inject((int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)))
    assert pair.at_agent == []
    pair.inject(frame)
    assert pair.at_agent == [HOLD]


def test_random_and_mutated_frames_cause_nothing_and_leave_the_session_standing():
    pair = Pair().run(0.1)
    pair.station.send(ORDER)
    pair.station.send(HOLD)
    pair.agent.send(TELEMETRY)
    recording, rng = list(pair.settled().recorded), pair.rng
    fresh = [StationEnd(1, KEY), AgentEnd(1, KEY)]
    for _ in range(10_000):
        plausible = bytes([rng.randrange(8), 1, 1])[: rng.randrange(4)] + rng.randbytes(rng.randrange(60))
        for frame in (plausible, mutated(rng.choice(recording), rng)):
            pair.inject(frame)
            assert [end.receive(frame, 0) for end in fresh] == [[], []]
    assert pair.at_station == pair.at_agent == []
    pair.station.send(SYNC)
    assert pair.run(0.1).at_agent == [SYNC]


@pytest.mark.parametrize(
    ("uav", "key", "hint"),
    [(1, bytes(32), "seems to have another key"), (4, bytes(32), "says that it is UAV 4")],
)
def test_the_wrong_agent_never_connects_and_the_station_says_why_once(uav, key, hint):
    pair = Pair(agent=AgentEnd(uav, key)).run(5)
    [refusal] = pair.at_station
    assert hint in refusal.reason
    assert pair.at_agent == []


def test_another_version_is_refused_at_both_ends_naming_both():
    pair = Pair(agent=AgentEnd(1, KEY, version=2)).run(5)
    reason = (
        "the station speaks protocol version 1 and UAV 1's agent version 2: install the same rayscan on both"
    )
    assert pair.at_station == pair.at_agent == [Refused(reason)]


def test_a_second_station_with_the_same_key_is_reported():
    pair, other = Pair().settled(), StationEnd(1, KEY)
    for _ in range(1000):
        pair.run(0.01)
        while frame := other.next_frame(pair.now_s):
            pair.agent.receive(frame, pair.now_s)
            while reply := pair.agent.next_frame(pair.now_s):
                other.receive(reply, pair.now_s)
    assert "any other station" in next(e for e in pair.at_station if isinstance(e, Refused)).reason


def test_an_agent_that_restarts_now_and_then_is_not_taken_for_a_second_station():
    pair = Pair()
    for _ in range(10):
        pair.run(5, step_s=0.1).restart("agent")
    assert pair.at_station == [Connected()] * 10


def test_a_stranger_raises_no_hint_while_the_real_agent_is_heard():
    pair = Pair().settled()
    pair.inject(AgentEnd(1, bytes(32)).next_frame(0))
    assert pair.at_station == []


def test_an_unreadable_message_is_reported_and_the_next_one_still_arrives(monkeypatch):
    pair = Pair().settled()
    with monkeypatch.context() as patch:
        patch.setattr("rayscan.common.link.session.encode", lambda _: b"\x91\x63")  # a tag from the future
        pair.station.send(SYNC)
    pair.station.send(HOLD)
    refusal, command = pair.run(0.1).at_agent
    assert "install the same rayscan" in refusal.reason
    assert command == HOLD
