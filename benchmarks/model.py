"""A simulated survey from its plan to its model, whose heights are held against the scene.

python -m benchmarks.model AREA [--autopilot sitl|builtin] [--keep DIR] [options of rayscan plan]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from rayscan.sim.fleet import _FLAT_AMSL_M
from rayscan.sim.scene.landscape import landscape_under
from rayscan.upper.formats.plan_file import read_plan
from tests.upper.reconstruct.clouds import height_errors_m


def command(name, *arguments):
    """Run one of rayscan's commands, and return the seconds of CPU that it took."""
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    words = [Path(sys.executable).with_name(name), *arguments]
    if subprocess.run(words, stdin=subprocess.DEVNULL, stdout=sys.stderr, check=False).returncode > 1:
        sys.exit(f"{name} refused its input")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s


def measure(area, options, autopilot, folder):
    plan_file, run, photos = folder / "plan.geojson", folder / "run", folder / "set"
    command("rayscan", "plan", area, "-o", plan_file, "--uavs", "2", *options)
    command("rayscan-sim", plan_file, "-o", run, "--camera", "rendered", "--autopilot", autopilot)
    command("rayscan", "dataset", run, "-o", photos)
    cpu_s = command("rayscan", "reconstruct", photos)

    plan, model = read_plan(plan_file), json.loads((photos / "model/model.json").read_text())
    takeoff_amsl_m = plan.terrain.height_m(plan.takeoff) if plan.terrain else _FLAT_AMSL_M
    errors_m = abs(height_errors_m(photos / "model/points.ply", landscape_under(plan), takeoff_amsl_m))
    images = model["registered"] + len(model["unregistered"])
    print("| Planned | Images | Registered | Models | Points | Median error | 90th percentile | CPU |")
    print("|---" * 8 + "|")
    print(
        f"| {plan.photo_count} | {images} | {model['registered'] / images:.1%} | {model['pieces']} "
        f"| {model['points']:,} | {np.median(errors_m):.2f} m | {np.percentile(errors_m, 90):.2f} m "
        f"| {cpu_s:.0f} s |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("area", type=Path)
    parser.add_argument("--autopilot", choices=["sitl", "builtin"], default="sitl")
    parser.add_argument("--keep", type=Path, help="a new folder for the plan, the run and the model")
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(arguments.area, options, arguments.autopilot, arguments.keep or Path(scratch))


if __name__ == "__main__":
    main()
