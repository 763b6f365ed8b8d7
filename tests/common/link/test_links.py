"""The real threads, on loopback and on pseudo-terminals."""

import contextlib
import queue
import socket
import threading
import time
from dataclasses import replace

import pytest
import zmq

from rayscan.common.errors import InputError
from rayscan.common.link import (
    Connected,
    Member,
    NetworkAddress,
    RadioAddress,
    Refused,
    open_agent_link,
    open_station_link,
)
from rayscan.sim.network import NetworkRelay
from rayscan.sim.radio import RadioChannel
from tests.common.samples import HOLD, KEY, PHOTO, SYNC, long_order

RATE = 40_000
BAD = {"loss": 0.3, "corruption": 0.05, "repeats": 0.1}


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return NetworkAddress(*server.getsockname())


def take(events, count=1):
    return [events.get(timeout=30) for _ in range(count)]


class Rig:
    """UAV 1's link through a simulated medium."""

    def __init__(self, stack, kind, **noise):
        self.stack, self.at_station, self.at_agent = stack, queue.Queue(), queue.Queue()
        if kind == "radio":
            self.channel = stack.enter_context(RadioChannel(2, bytes_per_s=RATE, **noise))
            self.ours, self.theirs = (RadioAddress(port, bytes_per_s=RATE) for port in self.channel.ports)
            self.silence = lambda on: self.channel.silence(1, on)
        else:
            self.ours = self.theirs = free_address()
        if kind == "relay":
            relay = stack.enter_context(NetworkRelay(self.theirs, **noise))
            self.ours, self.silence = relay.address, relay.silence

    def open_station(self):
        self.station = open_station_link([Member(1, KEY, self.ours)], lambda _, e: self.at_station.put(e))
        self.stack.callback(self.station.close)

    def open_agent(self, key=KEY):
        self.agent = open_agent_link(1, key, self.theirs, self.at_agent.put)
        self.stack.callback(self.agent.close)

    def connect(self):
        self.open_station()
        self.open_agent()
        return self.expect_a_session()

    def expect_a_session(self):
        assert take(self.at_station) == take(self.at_agent) == [Connected()]
        return self

    def expect_traffic(self):
        self.station.send(1, HOLD)
        self.agent.send(PHOTO)
        assert (take(self.at_agent), take(self.at_station)) == ([HOLD], [PHOTO])


@pytest.fixture
def stack():
    before = set(threading.enumerate())
    with contextlib.ExitStack() as stack:
        yield stack
    for thread in set(threading.enumerate()) - before:
        assert thread.name == "link-name"  # the only kind that `close` does not wait for
        thread.join()


@pytest.mark.parametrize("kind", ["relay", "radio"])
def test_a_long_sortie_and_its_photo_records_cross_a_bad_link_once(stack, kind):
    rig = Rig(stack, kind, **BAD).connect()
    down, up = [SYNC, long_order(5000)], [replace(PHOTO, index=index) for index in range(100)]
    for message in down:
        rig.station.send(1, message)
    for message in up:
        rig.agent.send(message)
    assert (take(rig.at_agent, 2), take(rig.at_station, 100)) == (down, up)
    rig.expect_traffic()


@pytest.mark.parametrize("kind", ["direct", "relay", "radio"])
def test_either_end_may_restart(stack, kind):
    rig = Rig(stack, kind).connect()
    rig.agent.close()
    rig.station.send(1, SYNC)  # for the agent that is gone, so it must never arrive
    rig.open_agent()
    rig.expect_a_session().expect_traffic()
    rig.station.close()
    rig.agent.send(replace(PHOTO, index=0))
    rig.open_station()
    rig.expect_a_session().expect_traffic()


@pytest.mark.parametrize("kind", ["relay", "radio"])
def test_what_was_sent_in_a_blackout_arrives_after_it_in_the_same_session(stack, kind):
    rig = Rig(stack, kind).connect()
    rig.silence(True)
    rig.agent.send(PHOTO)
    rig.station.send(1, SYNC)
    time.sleep(1.2)
    assert rig.at_station.empty() and rig.at_agent.empty()
    rig.silence(False)
    assert (take(rig.at_station), take(rig.at_agent)) == ([PHOTO], [SYNC])


@pytest.mark.parametrize("end", [0, 1])
def test_an_unplugged_radio_is_reported_and_reopened(stack, end):
    rig = Rig(stack, "radio").connect()
    rig.channel.unplug(end, True)
    [refusal] = take([rig.at_station, rig.at_agent][end])
    assert f"the radio {rig.channel.ports[end]} cannot be used" in refusal.reason
    rig.channel.unplug(end, False)
    rig.expect_traffic()


def test_a_radio_in_use_is_left_to_its_user(stack):
    rig = Rig(stack, "radio").connect()
    second = queue.Queue()
    stack.callback(open_agent_link(1, KEY, rig.theirs, second.put).close)
    assert "another program is using it" in take(second)[0].reason
    rig.expect_traffic()


@pytest.mark.parametrize("kind", ["direct", "radio"])
def test_the_station_is_told_of_a_wrong_key(stack, kind):
    rig = Rig(stack, kind)
    rig.open_agent(key=bytes(32))
    rig.open_station()
    [refusal] = take(rig.at_station)
    assert isinstance(refusal, Refused) and "another key" in refusal.reason


def test_a_fleet_may_mix_the_network_a_shared_channel_and_a_radio_pair(stack):
    shared, pair = (stack.enter_context(RadioChannel(ends, bytes_per_s=RATE)) for ends in (3, 2))
    ports = [(shared.ports[0], shared.ports[1]), (shared.ports[0], shared.ports[2]), pair.ports]
    places = [[RadioAddress(port, bytes_per_s=RATE) for port in both] for both in ports]
    places.append([free_address()] * 2)
    members, inboxes, events = [], {}, queue.Queue()
    for uav, (ours, theirs) in enumerate(places, 1):
        members.append(Member(uav, bytes([uav]) * 32, ours))
        inboxes[uav] = queue.Queue()
        stack.callback(open_agent_link(uav, members[-1].key, theirs, inboxes[uav].put).close)
    station = open_station_link(members, lambda uav, _: events.put(uav))
    stack.callback(station.close)
    assert sorted(take(events, 4)) == [1, 2, 3, 4]
    for uav, inbox in inboxes.items():
        station.send(uav, replace(HOLD, id=uav))
        assert take(inbox, 2) == [Connected(), replace(HOLD, id=uav)]


def test_another_client_of_the_agents_port_does_not_disturb_the_session(stack):
    rig = Rig(stack, "direct").connect()
    with zmq.Context() as context, context.socket(zmq.DEALER) as other:
        other.set(zmq.LINGER, 0)
        other.connect(f"tcp://{rig.theirs}")
        for parts in ([b""], [b"\x01\x01\x01" + bytes(24)], [b"a", b"b", b"c"]):
            other.send_multipart(parts)
            time.sleep(0.05)
            rig.expect_traffic()
        assert not other.poll(50)


@pytest.fixture
def names(monkeypatch):
    """A stand-in for the resolver: each name has a function that gives its addresses."""
    known = {}

    def look_up(name, *_, **__):
        if not (ips := known[name]()):
            raise socket.gaierror
        return [(socket.AF_INET6 if ":" in ip else socket.AF_INET, 0, 0, "", (ip, 0)) for ip in ips]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return known


def test_a_name_that_hangs_holds_up_no_other_uav_and_is_reported(names, stack):
    rig, timed_out = Rig(stack, "direct"), threading.Event()
    names.update(one=lambda: ["::1", "127.0.0.1"], two=lambda: timed_out.wait() and [])
    members = [Member(1, KEY, replace(rig.ours, host="one")), Member(2, bytes(32), NetworkAddress("two"))]
    rig.station = open_station_link(members, lambda _, event: rig.at_station.put(event))
    stack.callback(rig.station.close)
    stack.callback(timed_out.set)
    rig.open_agent()
    rig.expect_a_session().expect_traffic()
    timed_out.set()
    assert "the name two is not found" in take(rig.at_station)[0].reason


def test_a_name_is_followed_to_its_new_address(names, stack):
    rig = Rig(stack, "direct")
    rig.ours = replace(rig.ours, host="pi")
    names["pi"] = iter([[], ["::1"], [], *[["127.0.0.1"]] * 100]).__next__
    rig.open_station()
    assert isinstance(take(rig.at_station)[0], Refused)
    rig.open_agent()
    rig.expect_a_session().expect_traffic()


def test_a_port_in_use_is_bad_input(stack):
    rig = Rig(stack, "direct")
    rig.open_agent()
    with pytest.raises(InputError, match=f"cannot use {rig.theirs}: Address already in use"):
        rig.open_agent()


def test_a_fault_in_the_layer_above_does_not_end_the_link(stack, caplog):
    def fail_after_noting(event):
        rig.at_agent.put(event)
        raise RuntimeError

    rig = Rig(stack, "direct")
    rig.open_station()
    rig.agent = open_agent_link(1, KEY, rig.theirs, fail_after_noting)
    stack.callback(rig.agent.close)
    rig.expect_a_session().expect_traffic()
    assert "a Connected was not handled" in caplog.text
