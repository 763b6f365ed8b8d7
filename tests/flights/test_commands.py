"""`rayscan fly` and `rayscan-sim` as an operator meets them: bad input, the keyboard, and being stopped."""

import os
import pty
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from rayscan.common.link import NetworkAddress
from rayscan.sim.fleet import SimOptions, SimulatedFleet
from rayscan.upper.fleet import UavSetup, write_fleet
from rayscan.upper.formats.plan_file import write_plan
from tests.flights.runs import AUTOPILOTS, command
from tests.sorties import strips


def refusal(folder, module, *arguments, **environment):
    before = set(folder.rglob("*"))
    done = subprocess.run(
        command(module, *arguments),
        cwd=folder,
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert set(folder.rglob("*")) == before
    return line


def until(condition):
    for _ in range(6000):
        if found := condition():
            return found
        time.sleep(0.02)
    raise AssertionError("it never happened")


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (strips(1), "UAV 1 did not answer in 1 s"),
        (strips(3), "needs UAV 3"),
        (replace(strips(2), separation_m=0), "without --separation 0"),
    ],
    ids=["silent agent", "small fleet", "no separation"],
)
def test_fly_refuses_in_one_line_and_leaves_no_folder(tmp_path, plan, cause):
    write_plan(plan, tmp_path / "plan.geojson")
    with socket.socket() as first, socket.socket() as second:
        setups = []
        for uav, deaf in enumerate((first, second), 1):
            deaf.bind(("127.0.0.1", 0))
            address = NetworkAddress("127.0.0.1", deaf.getsockname()[1], uav)
            setups.append(UavSetup(uav, address, address))
        write_fleet(tmp_path, setups)
        fly = ["fly", "plan.geojson", "--fleet", "fleet.toml", "-o", "run", "--yes", "--timeout", 1]
        assert cause in refusal(tmp_path, "rayscan.upper.cli", *fly)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.geojson"], "absent.geojson"),
        (["--fault", "gremlins"], "no fault is called gremlins"),
        (["--autopilot", "sitl"], "no SITL was found"),
        (["--speedup", "nan"], "speedup"),
    ],
)
def test_the_simulator_refuses_in_one_line(tmp_path, arguments, cause):
    nowhere = dict.fromkeys(("PATH", "HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME"), str(tmp_path))
    assert cause in refusal(tmp_path, "rayscan.sim.cli", *arguments, RAYSCAN_SITL="", **nowhere)


@contextmanager
def terminal(fleet):
    """`rayscan fly` on a pseudo-terminal. Yields it, a way to type, and a way to read its screen."""
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    screen = bytearray()

    def shown(text):
        try:
            while True:
                screen.extend(os.read(ours, 65536))
        except OSError:
            return text.encode() in screen

    fly = ["fly", fleet.folder / "plan.geojson", "--fleet", fleet.fleet_file, "-o", fleet.folder]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen(command("rayscan.upper.cli", *fly), env=environment, **streams) as process:
        try:
            yield process, lambda line: os.write(ours, f"{line}\n".encode()), shown
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


def test_on_a_terminal_launch_is_typed_and_ctrl_c_offers_hold_and_leaving(tmp_path):
    with (
        SimulatedFleet(strips(1, 30), tmp_path, SimOptions(speedup=8)) as fleet,
        terminal(fleet) as (process, type_, shown),
    ):
        until(lambda: shown("type launch"))
        assert not fleet.airfield.launches(1)
        type_("launch")
        until(lambda: shown("flying") and fleet.airfield.truth(1).alt_m > 5)
        process.send_signal(signal.SIGINT)
        until(lambda: shown("h to hold all"))
        type_("h")
        until(lambda: shown("hold acknowledged"))
        assert fleet.airfield.truth(1).mode == "BRAKE"
        type_("leave")
        until(lambda: shown("the same command resumes the run") and process.poll() is not None)
        assert process.returncode == 1
        assert fleet.airfield.truth(1).airborne


def running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def descendants(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for path in lists for child in path.read_text().split()]
    return children + [found for child in children for found in descendants(child)]


@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="needs Linux's /proc")
@pytest.mark.parametrize("autopilot", AUTOPILOTS)
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["interrupted", "killed"])
def test_the_simulator_leaves_no_process_behind(tmp_path, autopilot, how):
    write_plan(strips(1, 30), tmp_path / "plan.geojson")
    simulation = command("rayscan.sim.cli", "plan.geojson", "-o", "run", "--autopilot", autopilot)
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(simulation, cwd=tmp_path, env=environment, stderr=subprocess.PIPE) as process:
        try:
            until((tmp_path / "run" / "status.json").exists)
            started = descendants(process.pid)
        finally:
            process.send_signal(how)
        assert len(started) >= (3 if autopilot == "sitl" else 2)
        until(lambda: not any(map(running, started)))
        assert b"Traceback" not in process.stderr.read()
