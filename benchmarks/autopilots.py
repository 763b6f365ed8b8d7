"""The built-in copter against SITL, and how tightly the airfield keeps time.

python -m benchmarks.autopilots [--load N]
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from rayscan.sim.airfield import Airfield, Pad, World
from rayscan.sim.sitl import find_sitl, sitl_version
from tests.sim.autopilots.client import HOME, PLANE, Client, mission, speed, waypoint
from tests.sim.autopilots.flights import fly, track_gap_m

STILL = World()


def zigzag(length_m, spacing_m, lines):
    return [
        (length_m * (end ^ line % 2), 20 + spacing_m * line, 30) for line in range(lines) for end in (0, 1)
    ]


def scatter(seed, relief_m=0):
    rng = random.Random(seed)
    return [(rng.uniform(-90, 90), rng.uniform(-90, 90), 30 + rng.uniform(0, relief_m)) for _ in range(8)]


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
}


def compare_flights(sitl, folder):
    print(
        "| Flight | Climb, s | Legs, s | Landing, s | Whole flight | Tracks apart, m |\n" + "|---" * 6 + "|"
    )
    for name, (corners, speed_mps, world) in FLIGHTS.items():
        items = mission(speed(speed_mps), *(waypoint(*c) for c in corners), waypoint(0, 0, 30), alt_m=30)
        flights = []
        for binary in (sitl, None):
            with Airfield([Pad(1, HOME, 400)], sitl=binary, speedup=100, folder=folder, world=world) as field:
                client = Client(field.endpoint(1))
                client.wait_ready()
                flights.append(fly(client, items))
                client.close()
        real, ours = flights
        phases = (f"{a:.1f} / {b:.1f}" for a, b in zip(real.phases_s, ours.phases_s, strict=True))
        error = sum(ours.phases_s) / sum(real.phases_s) - 1
        print(f"| {name} | {' | '.join(phases)} | {error:+.1%} | {track_gap_m(real, ours):.2f} |", flush=True)


def measure_timing(binary, folder, speedup):
    """Three autopilots. The first has a client that answers a position with a trigger, 200 times."""
    pads = [Pad(uav, PLANE.latlon(20 * uav - 20, 0)) for uav in (1, 2, 3)]
    with Airfield(pads, sitl=binary, speedup=speedup, folder=folder) as field:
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
    delays = f"{statistics.mean(delays_s):.3f} | {max(delays_s):.3f}"
    print(f"| {'SITL' if binary else 'built-in'} | {speedup} | {reached:.1f} | {delays} | {spread_s:.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--load", type=int, default=0, help="busy processes to run beside the timing")
    parser.add_argument("--only", choices=["flights", "timing"])
    arguments = parser.parse_args()
    sitl = find_sitl() or sys.exit("no SITL: set RAYSCAN_SITL, or put arducopter on PATH")
    print(f"SITL {sitl_version(sitl)} / built-in\n")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if arguments.only != "timing":
            compare_flights(sitl, folder)
        if arguments.only != "flights":
            for _ in range(arguments.load):
                stack.callback(
                    stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: 0"])).kill
                )
            print(
                "\n| Autopilot | Speed-up | Reached | Mean delay, s | Worst, s | Clocks apart, s |\n"
                + "|---" * 6
                + "|"
            )
            for binary in (sitl, None):
                for speedup in (10, 20):
                    measure_timing(binary, folder, speedup)


if __name__ == "__main__":
    main()
