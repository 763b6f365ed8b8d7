"""Measures the link in real and in simulated time. docs/benchmarks/link.md has the method and figures."""

import argparse
import contextlib
import itertools
import math
import multiprocessing
import os
import queue
import random
import socket
import statistics
import threading
import time
from collections import Counter

from rayscan.common.codec import encode
from rayscan.common.geo import LatLon, TangentPlane
from rayscan.common.link import (
    AgentEnd,
    Connected,
    Member,
    NetworkAddress,
    RadioAddress,
    StationEnd,
    open_agent_link,
    open_station_link,
)
from rayscan.common.link.framing import to_wire
from rayscan.common.messages import Answer, Command, Order, Phase, Photo, Pose, Telemetry, Verb
from rayscan.common.sortie import Sortie, Vertex
from rayscan.sim.noise import Noise
from rayscan.sim.radio import RadioChannel
from tests.common.link.field import Field

HOME = LatLon(50.8545123, 8.6725456)
TELEMETRY = Telemetry(1234.5, HOME, 70.2, 7.5, -2.25, 0.5, 81, Phase.FLYING, 3, 2, 321.5)
POSE = Pose(HOME, 70.21, 312.45, -3.21, 12.34, 123.45, 1_790_000_000.123)
TELEMETRY_EVERY_S = 0.5
RADIO_BYTES_PER_S = 2000


def sortie_of_300(rough: bool) -> Order:
    """Fifteen lines of twenty photos on a slanted grid. A rough one has noise in every column."""
    plane, rng, slant = TangentPlane(HOME), random.Random(1), math.radians(37)
    route = [Vertex(HOME, 0, 0, 0, 37), Vertex(HOME, 70, 34, 0, 37)]
    for line, step in itertools.product(range(15), range(20)):
        along = 19 - step if line % 2 else step
        x, y = 20 + 14.3 * along + rough * rng.uniform(-1, 1), 20 + 17.9 * line
        at = plane.latlon(
            x * math.cos(slant) - y * math.sin(slant), x * math.sin(slant) + y * math.cos(slant)
        )
        alt_m = 70 + rough * (15 * math.sin(x / 60) * math.cos(y / 80) + rng.uniform(-0.5, 0.5))
        time_s = route[-1].time_s + 1.79 + 3 * (step == 0) + rough * rng.uniform(0, 0.5)
        route.append(Vertex(at, alt_m, time_s, 8, 37, photo=1000 + 20 * line + along))
    route += [Vertex(HOME, 70, time_s + 40, 8, 37), Vertex(HOME, 0, time_s + 104, 0, 37)]
    return Order(1, Sortie(1, 1, tuple(route), 80))


def wire_bytes(message, upward: bool) -> int:
    """All that a radio carries for one message in a session that is otherwise idle."""
    station, agent = StationEnd(1, bytes(32)), AgentEnd(1, bytes(32))
    for sender, receiver in [(station, agent), (agent, station)] * 3:
        while frame := sender.next_frame(0):
            receiver.receive(frame, 0)
    sender = agent if upward else station
    sender.send(message)
    return sum(len(to_wire(frame)) for frame in iter(lambda: sender.next_frame(0, 247), None))


def sizes(_) -> None:
    print(f"telemetry: {wire_bytes(TELEMETRY, True)} bytes on the wire")
    print(f"photo record: {wire_bytes(Photo(2, 150, 1234, POSE), True)} bytes on the wire")
    for name, rough in [("level", False), ("rough terrain", True)]:
        order = sortie_of_300(rough)
        print(f"300 photos, {name}: {len(encode(order))} bytes, {wire_bytes(order, False)} on the wire")


def serve(members, answer_after_s, photo_every_s, stop) -> None:
    """Stand-ins for agents: each has its real link, reports at 2 Hz and obeys every command."""
    links = {}

    def obey(uav, event):
        if isinstance(event, Command) and answer_after_s:
            threading.Timer(answer_after_s, links[uav].send, [Answer(event.id)]).start()
        elif isinstance(event, Command):
            links[uav].send(Answer(event.id))

    for member in members:
        uav = member.uav
        links[uav] = open_agent_link(uav, member.key, member.address, lambda e, uav=uav: obey(uav, e))
    began_s = time.monotonic()
    for tick, link in enumerate(itertools.cycle(links.values())):
        if stop.wait(began_s + tick * TELEMETRY_EVERY_S / len(links) - time.monotonic()):
            break
        link.send(TELEMETRY)
        beat = tick // len(links)
        if photo_every_s and beat % round(photo_every_s / TELEMETRY_EVERY_S) == 0:
            link.send(Photo(2, beat, beat, POSE))
    for link in links.values():
        link.close()


class Station:
    """The station's real link, with its agents in other processes."""

    def __init__(self, addresses, processes, answer_after_s=0.0, photo_every_s=0.0):
        keys = {uav: os.urandom(32) for uav in addresses}
        agents = [Member(uav, keys[uav], theirs) for uav, (_, theirs) in addresses.items()]
        spawn = multiprocessing.get_context("spawn")
        self._stop = spawn.Event()
        self._children = [
            spawn.Process(
                target=serve, args=(agents[n::processes], answer_after_s, photo_every_s, self._stop)
            )
            for n in range(processes)
        ]
        for child in self._children:
            child.start()
        self._uavs, self._ids = list(addresses), itertools.count(1)
        self.counts, self._answers, self._connected = Counter(), queue.Queue(), queue.Queue()
        members = [Member(uav, keys[uav], ours) for uav, (ours, _) in addresses.items()]
        self._link = open_station_link(members, self._on_event)

    def _on_event(self, uav, event):
        self.counts[uav, type(event)] += 1
        if isinstance(event, Connected):
            self._connected.put(uav)
        elif isinstance(event, Answer):
            self._answers.put(time.monotonic())

    def wait_for_all(self):
        for _ in self._uavs:
            self._connected.get(timeout=120)

    def hold_all(self) -> list[float]:
        """Seconds from the start of a fleet-wide hold to each UAV's answer."""
        began_s = time.monotonic()
        for uav in self._uavs:
            self._link.send(uav, Command(next(self._ids), Verb.HOLD, 2, 1239.5))
        return [self._answers.get(timeout=60) - began_s for _ in self._uavs]

    def rates_hz(self, kind, during) -> list[float]:
        before, began_s = self.counts.copy(), time.monotonic()
        during()
        span_s = time.monotonic() - began_s
        return [(self.counts[uav, kind] - before[uav, kind]) / span_s for uav in self._uavs]

    def close(self):
        self._link.close()
        self._stop.set()
        for child in self._children:
            child.join()


def percentile(values, share):
    return sorted(values)[math.ceil(share * len(values)) - 1]


def try_holds(station, tries, pause_s) -> list[list[float]]:
    """Holds at random moments, and the rate of telemetry meanwhile."""
    rng, results = random.Random(1), []

    def run():
        for _ in range(tries):
            time.sleep(rng.uniform(0.5, 1.5) * pause_s)
            results.append(station.hold_all())

    rates = station.rates_hz(Telemetry, run)
    print(f"  telemetry during the holds: {min(rates):.2f} Hz for the slowest UAV")
    return results


def radio(options) -> None:
    print(f"radio: 8 UAVs, 2 kB/s, 10% loss, {1000 * options.latency:.0f} ms each way")
    with RadioChannel(9, bytes_per_s=RADIO_BYTES_PER_S, loss=0.1, latency_s=options.latency) as channel:
        ports = [RadioAddress(port, bytes_per_s=RADIO_BYTES_PER_S) for port in channel.ports]
        addresses = {uav: (ports[0], ports[uav]) for uav in range(1, 9)}
        with contextlib.closing(Station(addresses, 2, options.answer_after, options.photo_every)) as station:
            station.wait_for_all()
            rates = station.rates_hz(Telemetry, lambda: time.sleep(options.tries * 0.6))
            print(f"  telemetry: {min(rates):.2f} Hz for the slowest UAV, {statistics.mean(rates):.2f} mean")
            holds = [max(answers) for answers in try_holds(station, options.tries, pause_s=2)]
        print(f"  holds answered by all within 2 s: {sum(s <= 2 for s in holds)} of {len(holds)}")
        print(f"  median {statistics.median(holds):.2f} s, worst {max(holds):.2f} s")
        print(f"  collisions: {channel.air.collisions}; bytes overflowed: {channel.air.overflowed_bytes}")


def simulated_hold_s(field) -> float:
    field.run(field.rng.uniform(1, 3))
    began_s, answer, owing = field.now_s, field.hold_all(), set(field.uavs)
    while owing:
        field.run(0.02)
        owing -= {uav for uav in owing if answer in field.heard(Answer, uav)}
    return field.now_s - began_s


def model(options) -> None:
    """The radio's state machines and channel in simulated time: the same figures on any computer."""
    print("radio in simulated time: 8 UAVs, 2 kB/s")
    for name, loss, changes in [
        ("10% loss", 0.1, {}),
        ("and a photo record from each UAV every 2 s", 0.1, {"photo_every_s": 2}),
        ("and 100 ms each way", 0.1, {"latency_s": 0.1}),
        ("and one transmission in five 20 ms late", 0.1, {"jitter_s": 0.02}),
        ("30% loss", 0.3, {}),
    ]:
        field = Field(8, Noise(loss), answer_after_s=options.answer_after, **changes).run(20).run(200)
        slowest_hz = min(len(field.heard(Telemetry, uav)) for uav in field.uavs) / 200
        holds = [simulated_hold_s(field) for _ in range(3 * options.tries)]
        print(
            f"  {name}: telemetry {slowest_hz:.2f} Hz; {sum(s <= 2 for s in holds)} of {len(holds)} holds "
            f"within 2 s, median {statistics.median(holds):.2f} s, worst {max(holds):.2f} s"
        )


def network(options) -> None:
    print("ZeroMQ: 100 agents on loopback")
    with contextlib.ExitStack() as held:
        sockets = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(100)]
        free = [NetworkAddress(*each.getsockname()) for each in sockets]
    with contextlib.closing(Station({uav: (at, at) for uav, at in enumerate(free, 1)}, 10)) as station:
        station.wait_for_all()
        times_ms = [1000 * s for answers in try_holds(station, options.tries, pause_s=0.3) for s in answers]
    print(f"  answered within 100 ms: {sum(ms <= 100 for ms in times_ms)} of {len(times_ms)} commands")
    print(
        f"  median {statistics.median(times_ms):.0f} ms, 99th percentile {percentile(times_ms, 0.99):.0f} ms"
    )


def main() -> None:
    parts = {"sizes": sizes, "model": model, "radio": radio, "network": network}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="all by default")
    parser.add_argument("--tries", type=int, default=100)
    parser.add_argument("--latency", type=float, default=0.03, help="of the radios, seconds each way")
    parser.add_argument("--answer-after", type=float, default=0.1, help="seconds to obey, on the radio")
    parser.add_argument("--photo-every", type=float, default=0, help="seconds between a UAV's photo records")
    options = parser.parse_args()
    for name in [options.part] if options.part else parts:
        parts[name](options)
    print(f"load average: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
