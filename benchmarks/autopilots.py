"""The built-in copter against SITL, what object avoidance does, and how the airfield keeps time.

python -m benchmarks.autopilots [--only PART] [--load N]
"""

import argparse
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import shapely

from rayscan.common.mission import Op
from rayscan.sim.airfield import Airfield, Pad, World
from rayscan.sim.sitl import find_sitl, sitl_version
from tests.sim.autopilots.client import (
    ACCEPTED,
    FENCE,
    HOME,
    PLANE,
    Client,
    mission,
    polygon,
    speed,
    waypoint,
)
from tests.sim.autopilots.flights import fly, local, track_gap_m

STILL = World()
FENCED = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "RTL_CONE_SLOPE": 0}
AVOIDING = {**FENCED, "OA_TYPE": 2, "OA_OPTIONS": 4}
AVOIDANCE_SPEEDUP = 15  # SITL plans its path on a thread that sleeps by the wall clock


def zigzag(length_m, spacing_m, lines):
    return [
        (length_m * (end ^ line % 2), 20 + spacing_m * line, 30) for line in range(lines) for end in (0, 1)
    ]


def scatter(seed, relief_m=0):
    rng = random.Random(seed)
    return [(rng.uniform(-90, 90), rng.uniform(-90, 90), 30 + rng.uniform(0, relief_m)) for _ in range(8)]


def hill_m(east_m, north_m):
    """A ridge 40 m high to the east, on a slope that rises to the north."""
    return 40 * math.sin(math.pi * east_m / 300) ** 2 + 0.1 * north_m


def hills(position):
    return 400 + hill_m(*PLANE.local(position))


def disc(east_m, radius_m, vertices):
    angles = (2 * math.pi * i / vertices for i in range(vertices))
    return [(east_m + radius_m * math.cos(a), radius_m * math.sin(a)) for a in angles]


OVER_HILLS = [(east, north, 30 + hill_m(east, north)) for east, north, _ in zigzag(150, 30, 4)]
FLIGHTS = {
    "zigzag, 5 m/s": (zigzag(100, 14, 4), 5, STILL),
    "zigzag, 8 m/s": (zigzag(150, 14, 6), 8, STILL),
    "zigzag, 12 m/s": (zigzag(250, 30, 4), 12, STILL),
    "staircase of 14 m legs, 8 m/s": (
        [(14 * (i // 2), 14 * ((i + 1) // 2), 30) for i in range(1, 14)],
        8,
        STILL,
    ),
    "random corners, 8 m/s": (scatter(1), 8, STILL),
    "random corners and heights, 8 m/s": (scatter(2, 40), 8, STILL),
    "zigzag along a 6 m/s wind, 8 m/s": (zigzag(250, 14, 4), 8, World(6, 270)),
    "zigzag across a 6 m/s wind, 8 m/s": (zigzag(250, 14, 4), 8, World(6, 0)),
    "random corners in a 4 m/s wind, 10 m/s": (scatter(3), 10, World(4, 130)),
    "zigzag over a 40 m ridge, 8 m/s": (OVER_HILLS, 8, World(ground=hills)),
    "the same in a 6 m/s wind": (OVER_HILLS, 8, World(6, 270, hills)),
}

SQUARE = [(30, -25), (80, -25), (80, 25), (30, 25)]
BEHIND = [(0, 45), (110, 45), (110, 10)]
# The zone, the mission's corners, and the point on the last leg at which the failsafe comes.
RETURNS = {
    "30 m behind a square": (SQUARE, [*BEHIND, (110, -90)], (110, 0)),
    "5 m behind a square": (SQUARE, [(0, 45), (85, 45), (85, -90)], (85, 0)),
    "flying at a square, 15 m short of it": (SQUARE, [(0, 45), (150, 45), (150, 0), (85, 0)], (95, 0)),
    "behind a disc of 37 vertices": (disc(55, 25, 37), [*BEHIND, (110, -90)], (110, 0)),
    "in the bay of a U": (
        [*SQUARE[:2], (80, -15), (45, -15), (45, 15), (80, 15), *SQUARE[2:]],
        [*BEHIND[:2], (110, 0), (55, 0)],
        (60, 0),
    ),
    "inside a square, after breaching it": (SQUARE, [(75, 0)], (73, 0)),
}


def table(*titles):
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


@contextmanager
def ready(binary, folder, *, speedup=100, zone=(), **options):
    """An airfield with one copter that would arm, and its client."""
    pads = [Pad(1, HOME, 400)]
    with (
        Airfield(pads, sitl=binary, speedup=speedup, folder=folder, lockstep=[1], **options) as field,
        closing(Client(field.endpoint(1))) as client,
    ):
        if zone:
            assert client.upload(polygon(Op.KEEP_OUT, zone), FENCE) == ACCEPTED
        client.wait_ready()
        yield field, client


def round_trip(corners, speed_mps):
    return mission(speed(speed_mps), *(waypoint(*c) for c in corners), waypoint(0, 0, 30), alt_m=30)


def compare_flights(sitl, folder):
    table("Flight", "Climb, s", "Legs, s", "Landing, s", "Whole flight", "Tracks apart, m", "Lowest, m")
    for name, (corners, speed_mps, world) in FLIGHTS.items():
        flights, lowest_m = [], []
        for binary in (sitl, None):
            with ready(binary, folder, world=world) as (field, client):
                flights.append(fly(client, round_trip(corners, speed_mps)))
            lowest_m.append(f"{field.min_ground_clearance_m:.1f}")
        real, ours = flights
        phases = (f"{a:.1f} / {b:.1f}" for a, b in zip(real.phases_s, ours.phases_s, strict=True))
        error = sum(ours.phases_s) / sum(real.phases_s) - 1
        row(name, *phases, f"{error:+.1%}", f"{track_gap_m(real, ours):.2f}", " / ".join(lowest_m))


def compare_avoidance(sitl, folder):
    """Missions whose legs all pass clear of a fence, the nearest by 5 m."""
    table("Flight", "Avoidance", "Legs, s", "Worst off the route, m")
    zone = [(35, -30), (90, -30), (90, 0), (35, 0)]
    routes = {
        "zigzag": [
            (0, 5, 30),
            (100, 5, 30),
            *((100 - east, north, 30) for east, north, _ in zigzag(100, 14, 3)),
        ],
        "staircase": FLIGHTS["staircase of 14 m legs, 8 m/s"][0],
    }
    settings = {"off": FENCED, "OA_OPTIONS 4": AVOIDING, "OA_OPTIONS 1": {**AVOIDING, "OA_OPTIONS": 1}}
    for name, corners in routes.items():
        route = shapely.LineString([(0, 0), *(corner[:2] for corner in corners), (0, 0)])
        for setting, parameters in settings.items():
            flights = []
            for binary in (sitl, None):
                options = {"speedup": AVOIDANCE_SPEEDUP if binary else 1000, "parameters": parameters}
                with ready(binary, folder, zone=zone, **options) as (_, client):
                    flights.append(fly(client, round_trip(corners, 8)))
            row(
                name,
                setting,
                " / ".join(f"{flight.phases_s[1]:.1f}" for flight in flights),
                " / ".join(f"{shapely.hausdorff_distance(flight.track, route):.2f}" for flight in flights),
            )


def fail_safe(binary, folder, zone, corners, failure, parameters):
    """What a failsafe RTL at 8 m/s does about the zone."""
    breach = shapely.Polygon(zone).contains(shapely.Point(failure))  # so the fence must come on only then
    parameters = {**parameters, "WPNAV_SPEED": 800, "FENCE_ENABLE": not breach, "FS_OPTIONS": 0}
    options = {"speedup": AVOIDANCE_SPEEDUP if binary else 1000, "parameters": parameters}
    with ready(binary, folder, zone=zone, **options) as (field, client):
        client.stream("GLOBAL_POSITION_INT", 10)
        client.launch(mission(*(waypoint(*corner, 15) for corner in corners), alt_m=15))
        client.wait("GLOBAL_POSITION_INT", lambda at: math.dist(local(at)[:2], failure) < 3, 120)
        if breach:
            client.set("FENCE_ENABLE", 1)
        else:
            client.beats = False
            client.set("FS_GCS_TIMEOUT", 0.01)
        client.until(lambda: field.truth(1).mode == "RTL")
        client.log.clear()
        start_s = client.time_s
        home = client.poll("GLOBAL_POSITION_INT", lambda at: math.hypot(*local(at)[:2]) < 2, 70)
        track = shapely.LineString([local(at)[:2] for at in client.heard("GLOBAL_POSITION_INT")])
    inside_m = track.intersection(shapely.Polygon(zone)).length
    passing = (
        f"{inside_m:.0f} m inside" if inside_m else f"{track.distance(shapely.Polygon(zone)):.1f} m clear"
    )
    return f"{passing}, " + (f"home in {client.time_s - start_s:.0f} s" if home else "not home in 70 s")


def compare_returns(sitl, folder):
    table("Failsafe", "Avoidance", "SITL", "Built-in")
    first = next(iter(RETURNS))
    for name, setting, parameters in [(first, "off", FENCED), *((name, "on", AVOIDING) for name in RETURNS)]:
        row(
            name, setting, *(fail_safe(binary, folder, *RETURNS[name], parameters) for binary in (sitl, None))
        )


def measure_cost(sitl, folder):
    """Processor time of the airfield's thread and of SITL, without the client's."""
    table("Autopilot", "Processor ms for each simulated second")
    corners, speed_mps, _ = FLIGHTS["zigzag, 8 m/s"]

    def used_s():
        return sum(os.times()[:4]) - time.thread_time()

    for binary in (sitl, None):
        start_s = used_s()
        with ready(binary, folder) as (field, client):
            fly(client, round_trip(corners, speed_mps))
        row("SITL" if binary else "built-in", f"{1000 * (used_s() - start_s) / field.time_s:.1f}")


def measure_timing(binary, folder, speedup):
    """Three autopilots. The first has a client that answers a position with a trigger, 200 times."""
    pads = [Pad(uav, PLANE.latlon(20 * uav - 20, 0)) for uav in (1, 2, 3)]
    with Airfield(pads, sitl=binary, speedup=speedup, folder=folder, lockstep=[1]) as field:
        client = Client(field.endpoint(1))
        client.wait_ready()
        client.stream("GLOBAL_POSITION_INT", 10)
        clock = client.request("SYSTEM_TIME")
        booted_s = clock.time_unix_usec / 1e6 - clock.time_boot_ms / 1e3
        start_s, start_wall_s, delays_s, spread_s = field.time_s, time.monotonic(), [], 0.0
        for _ in range(200):
            client.sleep(0.4)
            position = client.wait("GLOBAL_POSITION_INT")
            client.trigger()
            delays_s.append(
                client.wait("CAMERA_FEEDBACK").time_usec / 1e6 - booted_s - position.time_boot_ms / 1e3
            )
            times_s = [field.truth(pad.uav).time_s for pad in pads]
            spread_s = max(spread_s, max(times_s) - min(times_s))
        reached = (field.time_s - start_s) / (time.monotonic() - start_wall_s)
        client.close()
    delays = f"{statistics.mean(delays_s):.3f}", f"{max(delays_s):.3f}"
    row("SITL" if binary else "built-in", speedup, f"{reached:.1f}", *delays, f"{spread_s:.2f}")


def compare_timing(sitl, folder):
    table("Autopilot", "Speed-up", "Reached", "Mean delay, s", "Worst, s", "Clocks apart, s")
    for binary in (sitl, None):
        for speedup in (10, 20):
            measure_timing(binary, folder, speedup)


PARTS = {
    "flights": compare_flights,
    "avoidance": compare_avoidance,
    "returns": compare_returns,
    "cost": measure_cost,
    "timing": compare_timing,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--load", type=int, default=0, help="busy processes to run beside it")
    parser.add_argument("--only", choices=PARTS)
    arguments = parser.parse_args()
    sitl = find_sitl() or sys.exit("no SITL: set RAYSCAN_SITL, or put arducopter on PATH")
    print(f"SITL {sitl_version(sitl)} / built-in")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for _ in range(arguments.load):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: 0"])).kill)
        for part in [arguments.only] if arguments.only else PARTS:
            PARTS[part](sitl, folder)


if __name__ == "__main__":
    main()
