"""The installed agent's memory and CPU while it flies a sortie in real time. It needs root.

debootstrap --variant=minbase --include=systemd trixie ROOT
python -m benchmarks.agent ROOT AREA [--camera autopilot|simulated] [--autopilot sitl|builtin]
"""

import argparse
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from pathlib import Path

from rayscan.common.link import NetworkAddress
from rayscan.sim.airfield import Airfield, Pad
from rayscan.sim.scene.studio import rendered_cameras
from rayscan.sim.sitl import find_sitl
from rayscan.upper.fleet import UavSetup, write_fleet
from rayscan.upper.formats.plan_file import read_plan
from tests.lower.aircraft import DEPLOY, NO_RECEIVER, set_up
from tests.upper.dataset.agents import free_port

UNIT = "/etc/systemd/system/rayscan-agent.service"
RAYSCAN = Path(sys.executable).with_name("rayscan")
GPS_LOCK_S = 45


def run(*words, check=True):
    return subprocess.run(words, stdin=subprocess.DEVNULL, stdout=sys.stderr, check=check).returncode


def install(root, config):
    """Twice, since that must be safe. Returns what systemd-analyze has against the unit."""
    run(DEPLOY / "install.sh", "--root", root, "--config", config)
    run(DEPLOY / "install.sh", "--root", root)
    finds_numpy = "import importlib.util, sys; sys.exit(bool(importlib.util.find_spec('numpy')))"
    run("chroot", root, "/opt/rayscan/venv/bin/python", "-c", finds_numpy)
    verify = ["chroot", root, "systemd-analyze", "verify", UNIT]
    verdict = subprocess.run(verify, capture_output=True, text=True, check=False)
    return f"exit {verdict.returncode}, {len((verdict.stdout + verdict.stderr).splitlines())} remarks"


@contextmanager
def service(root):
    """Start the agent as its unit says. It yields the process, and when the watchdog heard from it."""
    unit = dict(re.findall(r"^(\w+)=(.*)$", (root / UNIT[1:]).read_text(), re.MULTILINE))
    beats_s, address = [], f"rayscan-benchmark-{os.getpid()}"

    def listen():
        with suppress(OSError):
            while systemd.recv(100):
                beats_s.append(time.monotonic())

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{address}")
        threading.Thread(target=listen, daemon=True).start()
        words = [shutil.which("chroot"), f"--userspec={unit['User']}", root, *unit["ExecStart"].split()]
        environment = {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": f"{unit['WatchdogSec']}000000"}
        with subprocess.Popen(words, env=environment, stdout=sys.stderr) as agent:
            try:
                yield agent, beats_s
            finally:
                agent.terminate()


def cpu_s(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def peak_mb(process):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) * 1024 / 1e6


def cpu_aloft(airfield, agent, station):
    """The agent's CPU for each second of the autopilot's, so a simulator that lags cannot flatter it."""
    samples = []
    while station.poll() is None:
        if airfield.truth(1).armed:
            samples.append((airfield.time_s, cpu_s(agent)))
        time.sleep(1)
    if len(samples) < 2:
        sys.exit("the UAV did not fly")
    (first_s, before_s), (last_s, after_s) = samples[0], samples[-1]
    return (after_s - before_s) / (last_s - first_s)


def measure(root, area, camera, sitl, folder):
    plan_file, flown = folder / "plan.geojson", folder / "run"
    run(RAYSCAN, "plan", area, "-o", plan_file)
    plan = read_plan(plan_file)
    pad, parameters = Pad(1, plan.sorties[0].pad.position, 100.0), set_up() | NO_RECEIVER
    with ExitStack() as stack:
        airfield = stack.enter_context(
            Airfield([pad], sitl=sitl, speedup=1, folder=folder, parameters=parameters)
        )
        table = stack.enter_context(rendered_cameras(plan, airfield))[1] if camera == "simulated" else {}
        address = NetworkAddress("127.0.0.1", free_port(), free_port())
        files = write_fleet(folder, [UavSetup(1, address, address, airfield.endpoint(1), camera=table)])
        verdict = install(root, files.agents[1])
        time.sleep(max(GPS_LOCK_S - airfield.time_s, 0))
        agent, beats_s = stack.enter_context(service(root))
        fly = [RAYSCAN, "fly", plan_file, "--fleet", files.fleet, "-o", flown, "--yes"]
        station = stack.enter_context(subprocess.Popen(fly, stdin=subprocess.DEVNULL, stdout=sys.stderr))
        stack.callback(station.terminate)
        share = cpu_aloft(airfield, agent, station)
        if camera == "simulated":
            run(RAYSCAN, "dataset", flown, "--fleet", files.fleet, "-o", folder / "set")
        memory_mb, silence_s = peak_mb(agent), max(b - a for a, b in pairwise(beats_s))
    summary = json.loads((flown / "summary.json").read_text())
    print("| Flown | Photos | Peak memory | CPU aloft | Longest watchdog silence | systemd-analyze verify |")
    print("|---" * 6 + "|")
    print(
        f"| {summary['sorties'][0]['flown_s']:.0f} s | {summary['photos_taken']} of {plan.photo_count} "
        f"| {memory_mb:.0f} MB | {share:.1%} | {silence_s:.1f} s | {verdict} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=lambda text: Path(text).resolve(), help="a clean Debian, with systemd")
    parser.add_argument("area", type=Path, help="one that a single sortie covers")
    parser.add_argument("--camera", choices=["autopilot", "simulated"], default="autopilot")
    parser.add_argument("--autopilot", choices=["sitl", "builtin"], default="sitl")
    arguments = parser.parse_args()
    sitl = find_sitl(None) if arguments.autopilot == "sitl" else None
    if arguments.autopilot == "sitl" and sitl is None:
        parser.error("no SITL was found")
    if arguments.root == Path("/"):
        parser.error("it installs a service: give it a root of its own")
    with tempfile.TemporaryDirectory() as scratch:
        measure(arguments.root, arguments.area, arguments.camera, sitl, Path(scratch))


if __name__ == "__main__":
    main()
