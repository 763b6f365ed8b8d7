"""Reading area files, refusing oversized ones, and flying exported missions on SITL.

python -m benchmarks.formats read FOLDER
python -m benchmarks.formats limits
python -m benchmarks.formats fly PLAN... [--format qgc|wpl]
"""

import argparse
import math
import tempfile
import time
from pathlib import Path
from statistics import fmean

from rayscan.common.errors import InputError
from rayscan.sim.sitl import find_sitl
from rayscan.upper.formats.area import hectares, read_site
from rayscan.upper.formats.export import export_plan
from rayscan.upper.formats.plan_file import read_plan
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.survey import plan_survey
from tests.upper.formats.areas.forms import feature, geojson, kml, listed, placemark, polygon, zipped
from tests.upper.formats.export.pilot import fly


def read(folder):
    print("| File | Hectares | Parts | Photos planned |\n|---|--:|--:|--:|")
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() not in (".md", ".tif"):
            site = read_site(path).site
            photos = plan_survey(site, Settings()).photo_count
            print(f"| {path.name} | {hectares(site.area):.2f} | {len(site.area)} | {photos:,} |", flush=True)


def limits():
    print("| File | MB | CPU s | Result |\n|---|--:|--:|---|")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "site")
        for name, content in _large_files():
            size = path.write_bytes(content if isinstance(content, bytes) else content.encode())
            start_s = time.process_time()
            try:
                result = f"{hectares(read_site(path).site.area):.1f} ha"
            except InputError:
                result = "refused"
            print(f"| {name} | {size / 2**20:.1f} | {time.process_time() - start_s:.1f} | {result} |")


def _large_files():
    for count in (100_000, 1_100_000):
        turns = (math.tau * n / count for n in range(count))
        ring = [(round(7.4 + math.cos(a) / 50, 8), round(46.9 + math.sin(a) / 50, 8)) for a in turns]
        yield f"GeoJSON, {count:,} vertices", geojson(feature("Polygon", [ring]))
        yield f"KML, {count:,} vertices", kml(placemark(polygon(ring)))
        yield f"CSV, {count:,} vertices", listed("{lat},{lon}", ring, "lat,lon\n")
    yield "KMZ that unpacks to 300 MB", zipped({"doc.kml": b" " * 300 * 2**20})
    yield "KML, 100,000 folders deep", kml("<Folder>" * 100_000)


def fly_all(paths, form):
    print("| Plan | Sortie | Items | Photos | Mean m | Worst m | Widest gap | Heading ° | Pitch ° | Time |")
    print("|---|---|" + "--:|" * 8)
    for path in paths:
        plan = read_plan(path)
        with tempfile.TemporaryDirectory() as scratch:
            for sortie, file in zip(plan.sorties, export_plan(plan, form, Path(scratch)), strict=True):
                flown = fly(plan, sortie, file, find_sitl(), Path(scratch))
                print(
                    f"| {path.stem} | {sortie.uav}.{sortie.number} | {flown.items} "
                    f"| {flown.photos} of {len(sortie.photos)} | {fmean(flown.errors_m):.1f} "
                    f"| {max(flown.errors_m):.1f} | {flown.widest_gap:.2f} | {flown.heading_error_deg:.0f} "
                    f"| {flown.pitch_error_deg:.0f} | {flown.flown_s / sortie.duration_s - 1:+.1%} |",
                    flush=True,
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("read").add_argument("folder", type=Path)
    commands.add_parser("limits")
    flying = commands.add_parser("fly")
    flying.add_argument("plans", type=Path, nargs="+")
    flying.add_argument("--format", choices=["qgc", "wpl"], default="qgc")
    options = parser.parse_args()
    if options.command == "read":
        read(options.folder)
    elif options.command == "limits":
        limits()
    elif find_sitl():
        fly_all(options.plans, options.format)
    else:
        parser.error("no ArduCopter SITL: set RAYSCAN_SITL, or put arducopter on PATH")


if __name__ == "__main__":
    main()
