"""Fly plans with the real station and agents, and print a row for each flight.

    python -m benchmarks.flights PLAN... [--autopilot sitl builtin] [--link zmq radio] [--faults]

Photo errors and separation are the simulator's truth, not the autopilot's estimate. The exit status is 1
if a survey is incomplete or two UAVs came within 5 m.
"""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from rayscan.common.geo import TangentPlane
from rayscan.sim.faults import FAULTS
from rayscan.sim.fleet import SimOptions, SimulatedFleet
from rayscan.sim.rehearsal import rehearse
from rayscan.sim.sitl import find_sitl
from rayscan.upper.formats.plan_file import read_plan
from rayscan.upper.run import FlownSortie, Run
from rayscan.upper.station.history import load_run

COLUMNS = (
    *("Plan", "Autopilot", "Link", "Fault", "Exposures / points", "Flights", "Error, mean / worst (m)"),
    *("Height error (m)", "Closest (m)", "Flown (s)", "Flown / planned", "Passed"),
)
LEAST_SEPARATION_M = 5.0


def photo_errors_m(run: Run, fleet: SimulatedFleet, plane: TangentPlane) -> np.ndarray:
    """For each planned point, the distance in three dimensions to the nearest true exposure."""
    pads_m = {sortie.uav: sortie.pad.alt_m for sortie in run.plan.sorties}
    exposures = [
        (*plane.local(truth.position), truth.alt_m + pad_m)
        for uav, pad_m in pads_m.items()
        for truth in fleet.airfield.exposures(uav)
    ]
    vertices = (vertex for sortie in run.plan.sorties for vertex in sortie.route if vertex.photo is not None)
    return cKDTree(exposures).query([(*plane.local(v.position), v.alt_m) for v in vertices])[0]


def height_error_m(flight: FlownSortie, plane: TangentPlane) -> float:
    """The most by which the reported track is above or below the nearest point of the route."""
    route = np.array([(*plane.local(vertex.position), vertex.alt_m) for vertex in flight.sortie.route])
    starts, legs = route[:-1], np.diff(route, axis=0)
    worst_m = 0.0
    for fix in flight.track:
        offsets = np.array([*plane.local(fix.position), fix.alt_m]) - starts
        shares = ((offsets * legs).sum(1) / np.maximum((legs**2).sum(1), 1e-9)).clip(0, 1)
        offsets -= shares[:, None] * legs
        worst_m = max(worst_m, abs(offsets[np.linalg.norm(offsets, axis=1).argmin(), 2]))
    return worst_m


def figures(fleet: SimulatedFleet, undisturbed: bool) -> list[str]:
    run, plane = load_run(fleet.folder), TangentPlane(fleet.plan.takeoff)
    errors_m, closest_m = photo_errors_m(run, fleet, plane), fleet.airfield.min_separation_m
    ended = [flight for flight in run.flights if flight.flown_s]
    ratios = [flight.flown_s / flight.sortie.duration_s for flight in ended]
    passed = not run.missing and (closest_m is None or closest_m >= LEAST_SEPARATION_M)
    return [
        f"{sum(len(fleet.airfield.exposures(uav)) for uav in run.plan.uavs)} / {len(errors_m)}",
        str(len(run.flights)),
        f"{errors_m.mean():.2f} / {errors_m.max():.2f}",
        f"{max(height_error_m(flight, plane) for flight in run.flights):.1f}" if undisturbed else "",
        "" if closest_m is None else f"{closest_m:.1f}",
        f"{sum(flight.flown_s for flight in ended):.0f}",
        f"{min(ratios):.3f} to {max(ratios):.3f}" if undisturbed else "",
        "yes" if passed else "NO",
    ]


@contextmanager
def output_to(path: Path) -> Iterator[None]:
    """The station is another process, so its descriptor is redirected."""
    before = os.dup(1)
    with path.open("w") as log:
        os.dup2(log.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(before, 1)
            os.close(before)


def row(cells: tuple[str, ...]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plans", nargs="+", type=Path)
    parser.add_argument("--autopilot", nargs="+", choices=["sitl", "builtin"], default=["sitl"])
    parser.add_argument("--link", nargs="+", choices=["zmq", "radio"], default=["zmq"])
    parser.add_argument("--faults", nargs="*", choices=FAULTS, help="one at a time; with no names, all")
    parser.add_argument("--speedup", type=float, default=25)
    parser.add_argument("--keep", type=Path, help="a folder for the runs")
    options = parser.parse_args()
    sitl = find_sitl(None)
    if "sitl" in options.autopilot and not sitl:
        parser.error("no SITL was found")
    faults = [""] if options.faults is None else options.faults or list(FAULTS)
    row(COLUMNS)
    row(("---",) * len(COLUMNS))
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        for plan, autopilot, link, fault in product(options.plans, options.autopilot, options.link, faults):
            folder = (options.keep or Path(scratch)) / f"{plan.stem}-{autopilot}-{link}-{fault or 'clean'}"
            folder.mkdir(parents=True)
            setup = SimOptions(sitl if autopilot == "sitl" else None, options.speedup, link)
            fleet = SimulatedFleet(read_plan(plan), folder, setup)
            with output_to(folder / "station.log"):
                rehearse(fleet, [fault] if fault else [])
            cells = figures(fleet, not fault)
            row((plan.stem, autopilot, link, fault, *cells))
            failed |= cells[-1] != "yes"
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
