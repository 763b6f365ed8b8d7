"""Measure the planner on a folder of sites, with a scorer that knows nothing of it.

    python -m benchmarks.planner SITES SCORER [--only PART...] [--forest AREA DEM]

SITES holds GeoJSON files, and SCORER is `score_plan.py`. Each part prints a Markdown table, and a line for
each target. The exit status is 1 if a target is missed. `length` needs the packages elkai and fast-tsp.
"""

import argparse
import functools
import importlib.util
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.random_sites import random_site
from rayscan import api
from rayscan.upper.formats.area import hectares
from rayscan.upper.planning.conflicts import rows_of
from rayscan.upper.planning.frame import Frame
from rayscan.upper.planning.job import Job, Tour
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.track import track_of

Target = tuple[str, float, str, float]  # the measure, its value, <= or >=, and the limit

# EnergyAwareMCPP at its own sample settings: line spacing, routes, and cruise seconds at 8 m/s.
ENERGY_AWARE = {"ctu-cape": (35, 3, 4885), "ctu-rectangle": (8, 3, 711), "ctu-complex": (10, 6, 5324)}
PUBLISHED = {"altitude_m": 40, "fov_deg": 73.4, "spacing_m": (10, 40), "min_views": 1, "clearance_m": 0}


class Bench:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.files = {path.stem: path for path in sorted(options.sites.glob("*.geojson"))}
        self.sites = {name: api.read_site(path).site for name, path in self.files.items()}
        self.forest, self.output = options.forest, folder / "plan.geojson"
        spec = importlib.util.spec_from_file_location("scorer", options.scorer)
        assert spec and spec.loader
        self._scorer = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(self._scorer)
        self.plan = functools.cache(lambda name, settings: api.plan_survey(self.sites[name], settings))

    def score(self, plan: api.Plan, **more: Any) -> dict[str, Any]:
        api.write_plan(plan, self.output)
        return dict(self._scorer.score(self.output, **more))

    def usual(self, name: str, **changes: Any) -> api.Settings:
        return replace(usual(self.sites[name]), **changes)


def usual(site: api.Site) -> api.Settings:
    uavs, spacing_m = (2, 14) if hectares(site.area) < 10 else (3, 28)
    return api.Settings(uavs=uavs, spacing_m=(spacing_m,) * 2, endurance_min=0)


def row(*cells: object) -> None:
    print("|", " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells), "|", flush=True)


def head(*titles: str) -> None:
    row(*titles)
    print("|" + "---|" * len(titles))


def paper(bench: Bench) -> Iterator[Target]:
    head("Method", "Photos", "Length, m", "Cruise, s")
    lengths_m = {}
    for method in ("paper", "zigzag", "auto"):
        settings = api.Settings(uavs=2, spacing_m=(14, 14), separation_m=0, method=method)
        got = bench.score(bench.plan("paper-standin", settings))
        lengths_m[method] = got["length_m"]
        row(method, got["photos"], round(got["length_m"]), round(got["cruise_s"]))
    yield "the paper's length, m", lengths_m["paper"], "<=", 1740
    yield "its share of the zigzag's", lengths_m["paper"] / lengths_m["zigzag"], "<=", 0.91


def routes(bench: Bench) -> Iterator[Target]:
    head("Site", "Photos", "Cruise, s", "÷ zigzag", "÷ paper", "Spread", "Finish ÷ no separation")
    zigzags, papers, spreads, finishes = [], [], [], []
    for name, site in bench.sites.items():
        got = bench.score(bench.plan(name, bench.usual(name)))
        papers.append(
            got["cruise_s"] / bench.score(bench.plan(name, bench.usual(name, method="paper")))["cruise_s"]
        )
        finishes.append(got["finish_s"] / bench.plan(name, bench.usual(name, separation_m=0)).finish_s)
        spreads.append(got["spread"])
        zigzags += [] if site.no_fly else [got["cruise_s"] / got["zigzag_s"]]
        zigzag = "zones" if site.no_fly else zigzags[-1]
        row(name, got["photos"], round(got["cruise_s"]), zigzag, papers[-1], spreads[-1], finishes[-1])
    yield "cruise ÷ zigzag, mean", fmean(zigzags), "<=", 0.95
    yield "cruise ÷ zigzag, worst", max(zigzags), "<=", 1.02
    yield "cruise ÷ paper, mean", fmean(papers), "<=", 0.72
    yield "spread, worst", max(spreads), "<=", 0.03
    yield "finish ÷ no separation, mean", fmean(finishes), "<=", 1.15


def unseen(bench: Bench) -> Iterator[Target]:
    """Random sites: at the settings of `routes`, and at the defaults with one to three UAVs."""
    head("Settings", "Sites", "÷ zigzag, mean", "Worst", "Spread, median", "Sites with a spread over 0.03")
    rng = np.random.default_rng(0)
    sites = [random_site(rng) for _ in range(50)]
    for title in ("As above", "Default"):
        scores = []
        for i, site in enumerate(sites):
            settings = api.Settings(uavs=1 + i % 3) if title == "Default" else usual(site)
            scores.append(bench.score(api.plan_survey(site, settings)))
        ratios = [got["cruise_s"] / got["zigzag_s"] for got in scores]
        spreads = np.array([got["spread"] for got in scores])
        row(title, len(sites), fmean(ratios), max(ratios), np.median(spreads), (spreads > 0.03).sum())
        if title != "Default":
            yield "cruise ÷ zigzag, mean", fmean(ratios), "<=", 0.95
            yield "cruise ÷ zigzag, worst", max(ratios), "<=", 1.02
            yield "spread, worst", spreads.max(), "<=", 0.03


def published(bench: Bench) -> Iterator[Target]:
    head(
        "Site", "Coverage", "Length, m", "Waypoints", "÷ DARP", "÷ ETH's shortest", "Waypoints ÷ ETH's fewest"
    )
    table = []
    for name, path in bench.files.items():
        features = json.loads(path.read_text())["features"]
        if not (
            others := next(filter(None, (each["properties"].get("published") for each in features)), None)
        ):
            continue
        got = bench.score(bench.plan(name, api.Settings(endurance_min=0, **PUBLISHED)), swath=59.6)
        ratios = [
            got[ours] / others.get(planner, {}).get(theirs, math.nan)
            for ours, planner, theirs in (
                ("loop_m", "darp_stc", "length_m"),
                ("loop_m", "ethz_length", "length_m"),
                ("loop_waypoints", "ethz_waypoints", "waypoints"),
            )
        ]
        table.append([got["swath_coverage"], *ratios])
        row(name, got["swath_coverage"], round(got["loop_m"]), got["loop_waypoints"], *ratios)
    coverage, darp, shortest, fewest = np.nanmean(table, axis=0)
    yield "coverage, mean", coverage, ">=", 0.995
    yield "length ÷ DARP's, mean", darp, "<=", 1.15
    yield "length ÷ ETH's shortest, mean", shortest, "<=", 0.85
    yield "waypoints ÷ ETH's fewest, mean", fewest, "<=", 1


def energy(bench: Bench) -> Iterator[Target]:
    """That planner has no photo points, so the camera keeps its usual spacing along the lines."""
    head("Site", "Spacing, m", "Routes", "Cruise, s", "EnergyAwareMCPP", "Ratio", "Seen five times")
    for name, (spacing_m, uavs, theirs_s) in ENERGY_AWARE.items():
        along_m = min(round(api.Settings().cell_m[0], 2), spacing_m)  # or it would fly crosswise
        settings = api.Settings(uavs=uavs, spacing_m=(along_m, spacing_m), endurance_min=0)
        got = bench.score(bench.plan(name, settings))
        ratio = got["cruise_s"] / theirs_s
        row(
            name,
            f"{along_m},{spacing_m}",
            got["sorties"],
            round(got["cruise_s"]),
            theirs_s,
            ratio,
            got["seen_five_times"],
        )
        yield f"{name}: cruise ÷ EnergyAwareMCPP's", ratio, "<=", 0.93


def length(bench: Bench) -> Iterator[Target]:
    """One tour through the pad and the plan's own photos. fast-tsp is given the time that we took."""
    import elkai
    import fast_tsp

    head("Site", "Photos", "Length, m", "÷ LKH", "÷ fast-tsp", "Our time, s", "LKH's, s")
    ratios = []
    for name in (name for name, site in bench.sites.items() if not site.no_fly and hectares(site.area) < 100):
        began = time.perf_counter()
        plan = bench.plan(name, bench.usual(name, uavs=1, objective="length", max_items=0))
        ours_s = time.perf_counter() - began
        xy = rows_of(plan.sorties[0].route, Frame(plan.takeoff))[1:-2, :2]
        centimetres = (cdist(xy, xy) * 100).round().astype(int)
        began = time.perf_counter()
        lkh = elkai.DistanceMatrix(centimetres.tolist()).solve_tsp(runs=1)[: len(xy)]
        lkh_s = time.perf_counter() - began
        fast = fast_tsp.find_tour((centimetres // 10).tolist(), ours_s)
        ours_m, lkh_m, fast_m = (
            cdist(xy, xy)[tour, np.roll(tour, 1)].sum() for tour in (range(len(xy)), lkh, fast)
        )
        ratios.append(ours_m / lkh_m)
        row(
            name,
            plan.photo_count,
            round(ours_m),
            f"{ratios[-1]:.4f}",
            f"{ours_m / fast_m:.4f}",
            f"{ours_s:.1f}",
            f"{lkh_s:.1f}",
        )
    yield "length ÷ LKH's, worst", max(ratios), "<=", 1.005


def safety(bench: Bench) -> Iterator[Target]:
    head("Site", "UAVs", "Sorties", "Longest, s", "Conflicts", "Clearance, m", "Seen five times")
    scores = []
    for name, uavs in ((name, uavs) for name in bench.sites for uavs in (1, 3, 8)):
        settings = bench.usual(name, uavs=uavs, endurance_min=20)
        try:
            got = bench.score(bench.plan(name, settings))
        except api.InputError as error:
            if "cells" not in str(error):
                raise
            continue
        scores.append(got)
        clearance = f"{got['clearance_m']:.1f}" if "clearance_m" in got else ""
        row(
            name,
            uavs,
            got["sorties"],
            round(got["longest_sortie_s"]),
            got["conflicts"],
            clearance,
            got["seen_five_times"],
        )
    yield f"conflicts in {len(scores)} plans", sum(got["conflicts"] for got in scores), "<=", 0
    yield "clearance, least, m", min(got.get("clearance_m", math.inf) for got in scores), ">=", 5
    yield "seen five times, least", min(got["seen_five_times"] for got in scores), ">=", 0.999
    yield "longest sortie, s", max(got["longest_sortie_s"] for got in scores), "<=", 1200


def speed(bench: Bench) -> Iterator[Target]:
    """The whole command, on the largest site and on others of a fitting size."""
    head("Site", "Photos", "UAVs", "Wall, s", "CPU, s", "Memory, MB")
    areas_m2 = {name: hectares(site.area) * 1e4 for name, site in bench.sites.items()}
    _timed_plan(bench, min(areas_m2, key=lambda name: areas_m2[name]), 1, 14)  # to warm the caches
    for photos, uavs, about_m, limit_s in ((100, 2, 14, 2), (2500, 3, 14, 6), (100_000, 20, 8, 60)):
        name = min(areas_m2, key=lambda name: abs(areas_m2[name] - photos * about_m**2))
        spacing_m, count = math.sqrt(areas_m2[name] / photos) * 0.98, 0
        while count < photos:
            wall_s, usage = _timed_plan(bench, name, uavs, spacing_m)
            count = api.read_plan(bench.output).photo_count
            spacing_m *= math.sqrt(count / photos) * 0.99
        cpu_s = usage.ru_utime + usage.ru_stime
        row(name, count, uavs, f"{wall_s:.1f}", f"{cpu_s:.1f}", usage.ru_maxrss // 1024)
        yield f"{count:,} photos, s", wall_s, "<=", limit_s
    yield "memory, GB", usage.ru_maxrss / 2**20, "<=", 1.5


def _timed_plan(bench: Bench, name: str, uavs: int, spacing_m: float) -> tuple[float, Any]:
    words = ["plan", bench.files[name], "-o", bench.output, "--uavs", uavs, "--spacing", f"{spacing_m:.2f}"]
    began = time.perf_counter()
    child = subprocess.Popen(
        [Path(sys.executable).with_name("rayscan"), *map(str, words)], stdout=subprocess.DEVNULL
    )
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        raise SystemExit(f"rayscan plan failed on {name}")
    return time.perf_counter() - began, usage


def wind(bench: Bench) -> Iterator[Target]:
    """A plan made for the wind, against the still-air plan timed in that wind. Each UAV flies once."""
    head("Site", "Wind", "Flying, s", "Ignoring the wind", "Ratio", "Battery, ratio", "Finish, ratio")
    ratios = []
    names = [name for name, site in bench.sites.items() if 10 < hectares(site.area) < 100 and not site.no_fly]
    for name, from_deg in ((name, from_deg) for name in names for from_deg in (270, 0)):
        calm = api.Settings(uavs=3, spacing_m=(20, 30), endurance_min=0)
        windy = bench.plan(name, replace(calm, wind_mps=6, wind_from_deg=from_deg))
        planned, ignored = (_flown_in(windy, each) for each in (windy, bench.plan(name, calm)))
        (ours_s, our_battery_s), (theirs_s, their_battery_s) = planned.sum(axis=0), ignored.sum(axis=0)
        ratios.append(ours_s / theirs_s)
        others = our_battery_s / their_battery_s, planned[:, 0].max() / ignored[:, 0].max()
        row(name, f"6@{from_deg}", round(ours_s), round(theirs_s), ratios[-1], *others)
    yield "time flying ÷ ignoring the wind, mean", fmean(ratios), "<=", 1


def _flown_in(weather: api.Plan, plan: api.Plan) -> Any:
    """For each of the plan's sorties, its seconds and its seconds of battery in another plan's wind."""
    job, found = Job.of(weather), []
    for sortie in plan.sorties:
        photos = Photos.planned([vertex for vertex in sortie.route if vertex.photo is not None], job.frame)
        pad = rows_of(sortie.route[:1], job.frame)[0, :3]
        track = track_of(job, photos, Tour(sortie.uav, pad, np.arange(len(photos))))
        found.append((track.duration_s, track.battery_s))
    return np.array(found)


def terrain(bench: Bench) -> Iterator[Target]:
    if not bench.forest:
        return
    area, dem = bench.forest
    site, settings = api.read_site(area).site, api.Settings(uavs=3, altitude_m=70)
    got = bench.score(api.plan_survey(site, settings, terrain=api.read_terrain(dem, site, settings)), dem=dem)
    head("Photos", "Sorties", "Waypoints", "Finish, s")
    row(got["photos"], got["sorties"], got["waypoints"], round(got["finish_s"]))
    yield "lowest photo, m", got["photo_agl_min_m"], ">=", 63
    yield "highest photo, m", got["photo_agl_max_m"], "<=", 77
    yield "lowest leg, m", got["route_agl_min_m"], ">=", 30
    yield "conflicts", got["conflicts"], "<=", 0


PARTS: dict[str, Callable[[Bench], Iterable[Target]]] = {
    part.__name__: part
    for part in (paper, routes, unseen, published, energy, length, safety, wind, terrain, speed)
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sites", type=Path)
    parser.add_argument("scorer", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--forest", nargs=2, type=Path, metavar=("AREA", "DEM"))
    options, missed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options, Path(folder))
        for name in options.only:
            print(f"\n## {name}\n")
            targets = list(PARTS[name](bench))
            print()
            for measure, value, sense, limit in targets:
                met = value <= limit if sense == "<=" else value >= limit
                missed |= not met
                print(f"- {measure}: {value:.4f} (target {sense} {limit}){'' if met else ' MISSED'}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
