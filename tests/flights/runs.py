"""Running `rayscan-sim`, and reading back what the autopilots themselves logged."""

import csv
import json
import subprocess
import sys
from itertools import pairwise

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from rayscan.upper.formats.plan_file import write_plan
from rayscan.upper.station.history import load_run

AUTOPILOTS = ["builtin", pytest.param("sitl", marks=pytest.mark.sitl)]


def command(module, *arguments):
    return [sys.executable, "-c", f"from {module} import main; main()", *map(str, arguments)]


def simulate(folder, plan, *options):
    write_plan(plan, folder / "plan.geojson")
    arguments = [folder / "plan.geojson", "-o", folder / "run", "--speedup", 25, *options]
    done = subprocess.run(command("rayscan.sim.cli", *arguments), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return Flown(folder / "run", done.stdout)


class Flown:
    def __init__(self, folder, output=""):
        self.folder, self.output = folder, output
        self.summary = json.loads((folder / "summary.json").read_text())
        self.photos = list(csv.DictReader((folder / "photos.csv").read_text("utf-8-sig").splitlines()))
        self.run = load_run(folder)

    def sorties(self, uav):
        return [sortie for sortie in self.summary["sorties"] if sortie["uav"] == uav]

    def said(self, uav):
        return " | ".join(event.text for event in self.run.events if event.uav == uav)

    def launches(self, uav):
        beats = logged(self.folder, uav, "HEARTBEAT")
        armed = [bool(beat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED) for beat in beats]
        return sum(now and not before for before, now in pairwise(armed))


def logged(folder, uav, kind):
    """A tlog is MAVLink frames, each after an 8-byte time."""
    data, parser, at = (folder / f"uav-{uav}.tlog").read_bytes(), mavlink.MAVLink(None), 8
    wanted = getattr(mavlink, f"MAVLINK_MSG_ID_{kind}")
    while at + 10 <= len(data):
        second = data[at] == mavlink.PROTOCOL_MARKER_V2
        end = at + data[at + 1] + (12 if second else 8)
        if (int.from_bytes(data[at + 7 : at + 10], "little") if second else data[at + 5]) == wanted:
            yield parser.decode(bytearray(data[at:end]))
        at = end + 8
