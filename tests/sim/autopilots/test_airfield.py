import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pymavlink import mavutil

from rayscan.common.errors import InputError
from rayscan.sim.airfield import Airfield, AutopilotError, Pad, Truth, World, port
from rayscan.sim.airfield.margins import Margins
from rayscan.sim.frames import Framer
from rayscan.sim.sitl import find_sitl
from tests.sim.autopilots.client import ACCEPTED, HOME, PLANE, Client, mavlink, mission, speed, waypoint

PADS = [Pad(1, HOME, 400), Pad(2, PLANE.latlon(30, 0), 403)]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def sitl_children(parent):
    children = " ".join(path.read_text() for path in Path(f"/proc/{parent}/task").glob("*/children"))
    return [int(pid) for pid in children.split() if b"--console" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_a_slow_client_holds_every_clock(binary, open_field):
    field, client = open_field(binary, PADS)
    client.sleep(2)
    for _ in range(5):
        client.sleep(0.3)
        time.sleep(0.1)
        assert field.truth(1).time_s - client.time_s < 0.3
        assert abs(field.truth(2).time_s - field.truth(1).time_s) < 0.2


def test_a_trigger_lands_where_the_position_was_however_long_the_client_thinks(binary, open_field):
    field, client = open_field(binary)
    client.wait_ready()
    client.stream("GLOBAL_POSITION_INT", 10)
    client.launch(mission(speed(8), waypoint(500, 0, 3), alt_m=3))
    client.wait("GLOBAL_POSITION_INT", lambda position: position.vy > 780, 30)
    seen_m = []
    for _ in range(8):
        client.sleep(0.5)
        seen_m.append((client.wait("GLOBAL_POSITION_INT").lon - 85456000) * 0.007549)
        time.sleep(0.03)
        client.trigger()
    client.sleep(1)
    late_m = [
        PLANE.local(pose.position)[0] - east_m
        for pose, east_m in zip(field.exposures(1), seen_m, strict=True)
    ]
    assert all(-0.3 < late < 0.3 * 8 for late in late_m), late_m


def test_a_client_that_falls_silent_is_given_up_on(open_field, monkeypatch):
    monkeypatch.setattr(port, "PATIENCE_WALL_S", 0.1)
    field, client = open_field(None, lockstep=())
    client.sleep(1)
    eventually(lambda: field.time_s > client.time_s + 5)


def test_a_client_that_never_answers_holds_nothing_and_a_new_one_replaces_it(open_field):
    field, first = open_field(None, lockstep=())
    first.sleep(1)
    with socket.create_connection(first.socket.getpeername()) as mute:
        mute.sendall(bytes(range(256)) * 4)
        eventually(lambda: field.time_s > first.time_s + 20)
    third = Client(field.endpoint(1))
    eventually(lambda: third.get("WPNAV_SPEED") == 1000)  # time runs on until its first answer
    third.close()


def test_in_lockstep_time_waits_for_a_client_however_late_or_slow(tmp_path, monkeypatch):
    monkeypatch.setattr(port, "PATIENCE_WALL_S", 0.01)
    with Airfield(PADS, sitl=None, speedup=1000, folder=tmp_path, lockstep=[1]) as field:
        time.sleep(0.1)
        assert field.time_s == 0
        client = Client(field.endpoint(1))
        client.sleep(1)
        time.sleep(0.1)
        assert field.time_s == pytest.approx(client.time_s, abs=0.3)
        client.close()


def test_simulated_time_does_not_outrun_the_speedup(tmp_path):
    start = time.monotonic()
    with Airfield(PADS, sitl=None, speedup=10, folder=tmp_path) as field:
        eventually(lambda: field.time_s > 2)
    assert field.time_s <= (time.monotonic() - start) * 10 + 0.1


def test_a_cut_link_is_silent_both_ways_but_the_log_goes_on(binary, open_field, resources, tmp_path):
    field, client = open_field(binary)
    client.sleep(3)
    cut_s = field.time_s
    field.cut_link(1, 10)
    client.wait("PING", lambda _: client.time_s > cut_s + 0.5, 11)
    assert client.time_s - cut_s == pytest.approx(10, abs=0.4)
    field.cut_link(1, 1e9)  # time runs free during a cut, so a short one could end before the command is sent
    client.catch_up()
    client.mav.command_long_send(1, 1, mavlink.MAV_CMD_DO_SET_MODE, 0, 1, 4, 0, 0, 0, 0, 0)
    sent_s = field.time_s
    eventually(lambda: field.time_s > sent_s + 5)
    assert field.truth(1).mode == "STABILIZE"
    resources.close()

    log = mavutil.mavlink_connection(str(tmp_path / "uav-1.tlog"))
    messages = list(iter(log.recv_msg, None))
    log.close()
    assert not {"PING", "BAD_DATA"} & {message.get_type() for message in messages}
    beats_s = [m._timestamp - field.epoch_s for m in messages if m.get_type() == "HEARTBEAT"]
    assert sum(cut_s < beat_s < cut_s + 10 for beat_s in beats_s) == pytest.approx(10, abs=1)


def test_dropped_triggers_are_acknowledged_but_give_no_image_and_no_feedback(binary, open_field):
    field, client = open_field(binary)
    client.sleep(3)
    field.drop_triggers(1, 0.5, seed=1)
    for _ in range(30):
        assert client.command("DO_DIGICAM_CONTROL", 0, 0, 0, 0, 1) == ACCEPTED
        client.sleep(0.3)
    assert 7 < len(client.heard("CAMERA_FEEDBACK")) == len(field.exposures(1)) < 23


def test_time_goes_on_while_one_is_switched_off_and_it_rejoins_the_clock(binary, open_field):
    field, client = open_field(binary, PADS)
    field.power_off(2)
    client.sleep(5)
    assert field.truth(2).time_s < field.time_s - 4
    field.swap_battery(2)
    client.sleep(2)
    assert field.truth(2).time_s == pytest.approx(field.truth(1).time_s, abs=0.3)
    assert field.truth(2).amsl_m == pytest.approx(403, abs=0.02)


def test_a_battery_cannot_be_swapped_in_the_air(open_field):
    field, client = open_field(None)
    client.wait_ready()
    client.launch(mission())
    client.sleep(6)
    with pytest.raises(AutopilotError, match="UAV 1 is in the air"):
        field.swap_battery(1)
    field.check()
    assert field.min_separation_m is None


def straight(start, velocity, times_s, airborne=True):
    points = ([a + b * time_s for a, b in zip(start, velocity, strict=True)] for time_s in times_s)
    return [
        Truth(t, PLANE.latlon(*p[:2]), p[2], airborne=airborne) for t, p in zip(times_s, points, strict=True)
    ]


@pytest.mark.parametrize(("airborne", "expected_m"), [(True, pytest.approx(5, abs=0.01)), (False, None)])
def test_separation_is_the_closest_approach_between_samples_of_airborne_uavs(airborne, expected_m):
    margins = Margins(PADS, World())
    margins.record(1, straight((-51, 0, 450), (10, 0, 0), [i * 0.04 for i in range(300)]))
    margins.record(2, straight((51, 3, 454), (-10, 0, 0), [i * 0.05 for i in range(240)], airborne))
    margins.measure_until(11)
    assert margins.separation_m == expected_m
    assert margins.ground_clearance_m == 50


def test_frames_are_found_however_the_stream_is_cut():
    sender = mavlink.MAVLink(None)
    frames = [mavlink.MAVLink_ping_message(i, i, 0, 0).pack(sender, force_mavlink1=i % 2) for i in range(4)]
    stream = b"Starting SITL\n".join(frames)
    for size in range(1, 40):
        framer = Framer()
        assert [
            f for at in range(0, len(stream), size) for f in framer.split(stream[at : at + size])
        ] == frames


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"speedup": 0}, "speed-up"),
        ({"speedup": float("nan")}, "speed-up"),
        ({"pads": PADS[:1] * 2}, "one pad for each UAV"),
        ({"firmware": "3.3"}, "no firmware 3.3"),
        ({"folder": Path(__file__)}, "cannot be written"),
    ],
)
def test_bad_options_are_refused_in_one_line(tmp_path, options, words):
    options = {"pads": PADS, "sitl": None, "speedup": 1, "folder": tmp_path, **options}
    with pytest.raises(InputError, match=words), Airfield(**options):
        pass


@pytest.mark.parametrize(
    ("program", "words"),
    [("#!/bin/sh\necho no such model >&2\nexit 3\n", "status 3: no such model"), ("text", "cannot be run")],
)
def test_a_binary_that_does_not_run_is_reported_with_its_last_words(tmp_path, program, words):
    broken = tmp_path / "arducopter"
    broken.write_text(program)
    broken.chmod(0o755)
    with pytest.raises(AutopilotError, match=f"UAV 1: .*{words}"):  # noqa: SIM117
        with Airfield(PADS[:1], sitl=broken, speedup=1, folder=tmp_path) as field:
            eventually(field.check)


@pytest.mark.sitl
@linux_only
def test_sitl_listens_nowhere_and_is_gone_afterwards(open_field, resources):
    _, client = open_field(find_sitl())
    client.sleep(10)
    (pid,) = sitl_children(os.getpid())
    inodes = {link.readlink().name.strip("socket:[]") for link in Path(f"/proc/{pid}/fd").iterdir()}
    tables = (Path("/proc/net", name) for name in ("tcp", "udp", "tcp6", "udp6"))
    rows = [line.split() for table in tables if table.exists() for line in table.read_text().splitlines()[1:]]
    ends = [(row[1][:8], row[2][:8], row[3]) for row in rows if row[9] in inodes]
    assert ends == [("0100007F", "0100007F", "01")]  # one established connection within 127.0.0.1
    folder = Path(f"/proc/{pid}/cwd").readlink()
    resources.close()
    assert not is_running(pid)
    assert not folder.exists()


@pytest.mark.sitl
@linux_only
def test_a_stopped_sitl_dies_when_its_owner_is_killed(tmp_path):
    script = f"""
import time
from pathlib import Path
from rayscan.common.geo import LatLon
from rayscan.sim.airfield import Airfield, Pad
with Airfield([Pad(1, LatLon(1, 1))], sitl=Path({str(find_sitl())!r}), speedup=5, folder=Path()) as field:
    while field.time_s < 1:
        time.sleep(0.01)
    print(flush=True)
    time.sleep(60)
"""
    environment = {**os.environ, "TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=environment, stdout=-1) as owner:
        try:
            owner.stdout.readline()
            (pid,) = sitl_children(owner.pid)
            os.kill(pid, signal.SIGSTOP)
        finally:
            owner.kill()
        eventually(lambda: not is_running(pid))
