import json
import re
import subprocess
import sys
import time
from dataclasses import fields
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio

from rayscan import api
from rayscan.common.geo import LatLon, TangentPlane
from rayscan.upper.cli import main, plan_text

HOME = LatLon(-33.9, -70.6)
FIELD = [(-70, 40), (70, 40), (70, 180), (-70, 180)]
DOCS = Path(__file__).parents[3] / "docs"


def draw(name, corners, takeoff=None):
    ring = [[point.lon, point.lat] for point in (TangentPlane(HOME).latlon(*each) for each in corners)]
    features = [{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}}]
    if takeoff:
        point = {"type": "Point", "coordinates": [takeoff.lon, takeoff.lat]}
        features.append({"type": "Feature", "geometry": point, "properties": {"kind": "takeoff"}})
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def save_dem(values):
    transform = rasterio.Affine(0.001, 0, -70.61, 0, -0.001, -33.89)
    with rasterio.open("dem.tif", "w", "GTiff", 20, len(values), 1, 4326, transform, "float64") as file:
        file.write(np.tile(np.array(values, float)[:, None], 20), 1)


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    """Runs the command beside field.geojson, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plan_text, "LONG_RUN_S", 600)
    draw("field.geojson", FIELD, HOME)

    def run(options="", area="field.geojson"):
        output = [] if "-o " in options else ["-o", "plan.geojson"]
        monkeypatch.setattr(sys, "argv", ["rayscan", "plan", area, *output, *options.split()])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code, *capsys.readouterr()

    return run


def written(kind=None):
    document = json.loads(Path("plan.geojson").read_text())
    return [each for each in document["features"] if each["properties"]["kind"] == kind] if kind else document


def test_the_defaults_are_the_documented_ones(plan):
    status, out, err = plan()
    assert (status, err) == (0, "")
    assert "field.geojson: 1.96 ha in 1 part, around 33.8990° S, 70.6000° W" in out
    expected = {"format": 1, "speed_mps": 8, "separation_m": 10, "altitude_m": 70, "clearance_m": 5}
    expected |= {"endurance_s": 1200, "min_views": 5, "method": "auto", "wind_mps": 0, "seed": 0}
    head = written()["rayscan"]
    assert expected.items() <= head.items() and len(written("sortie")) == 1
    assert head["spacing_m"] == pytest.approx([side_m * 0.2 for side_m in head["footprint_m"]])


def test_the_table_agrees_with_the_file(plan):
    _, out, _ = plan("--uavs 2 --spacing 28 --method paper")
    rows = {line.split()[0]: line.replace(",", "").split() for line in out.splitlines() if line}
    for sortie in written("sortie"):
        found, line = sortie["properties"], np.array(sortie["geometry"]["coordinates"])
        _, _, photos, forward, inner, backward, length, flying, _ = rows[str(found["uav"])]
        geod = pyproj.Geod(ellps="WGS84")
        assert int(photos) == len(found["photos"])
        assert int(length) == pytest.approx(geod.line_length(*line.T), abs=0.51)
        assert int(forward) == int(backward) == round(geod.line_length(*line[: found["photos"][0] + 1].T))
        assert int(inner) >= 28 * int(photos)
        seconds = np.dot([3600, 60, 1], list(map(int, flying.split(":"))))
        assert seconds == pytest.approx(found["time_s"][-1] - found["time_s"][0], abs=0.51)
        assert f"Pad {found['uav']}: {line[0, 1]:.6f}, {line[0, 0]:.6f}" in out
    assert rows["All"][1:3] == ["2", "25"]  # 140 m square holds 5 by 5 cells of 28 m


ASKED = [
    ("--takeoff -33.9001,-70.6002", {"takeoff": LatLon(-33.9001, -70.6002)}),
    ("--takeoff=(−33.9001°,−70.6002°)", {"takeoff": LatLon(-33.9001, -70.6002)}),
    ("--uavs 3 --altitude 50 --fov 60", {"uavs": 3, "altitude_m": 50, "fov_deg": 60}),
    ("--gsd 2 --camera pi-hq-6mm", {"gsd_cm": 2, "camera": "pi-hq-6mm"}),
    ("--interval 2 --exposure 0.002", {"interval_s": 2, "exposure_s": 0.002}),
    ("--overlap 0 --side-overlap 60", {"overlap_pct": 0, "side_overlap_pct": 60}),
    ("--spacing 14", {"spacing_m": (14, 14)}),
    ("--spacing 10,40 --min-views 2", {"spacing_m": (10, 40), "min_views": 2}),
    ("--grid -30 --oblique 25 --speed 6", {"grid_deg": -30, "oblique_deg": 25, "speed_mps": 6}),
    ("--method zigzag --objective length", {"method": "zigzag", "objective": "length"}),
    ("--endurance 0 --swap 4 --max-items 303", {"endurance_min": 0, "swap_min": 4, "max_items": 303}),
    ("--clearance 7 --separation 0 --seed 9", {"clearance_m": 7, "separation_m": 0, "seed": 9}),
    ("--height-tolerance 5 --ceiling 99", {"height_tolerance_pct": 5, "ceiling_m": 99}),
    ("--min-height 40", {"min_height_m": 40}),
    ("--wind 6@270 --airspeed 15", {"wind_mps": 6, "wind_from_deg": 270, "airspeed_mps": 15}),
]


@pytest.mark.parametrize(("options", "settings"), ASKED)
def test_each_option_reaches_the_planner(plan, monkeypatch, options, settings):
    asked = []

    def refuse(site, settings, **_):
        asked.append(settings)
        raise api.InputError("enough")

    monkeypatch.setattr(api, "plan_survey", refuse)
    plan(options)
    assert asked == [api.Settings(**settings)]


def test_every_setting_has_an_option_and_every_option_is_documented(plan):
    assert {name for _, settings in ASKED for name in settings} == {
        each.name for each in fields(api.Settings)
    }
    flags = set(re.findall(r"^  (?:-o, )?(--[a-z-]+)", plan("--help")[1], re.MULTILINE)) - {
        "--help",
        "--output",
    }
    documented = re.findall(r"^\| `(--[a-z-]+)", (DOCS / "plan-command.md").read_text("utf-8"), re.MULTILINE)
    assert flags == set(documented)


def test_the_same_input_and_seed_give_the_same_file(plan):
    for name in ("a", "new/folder/b"):
        assert plan(f"-o {name} --uavs 2 --seed 5 --spacing 28")[0] == 0
    assert Path("a").read_bytes() == Path("new/folder/b").read_bytes()


def test_zones_boundary_terrain_and_figure_go_together(plan):
    draw("mast.geojson", [(-10, 20), (10, 20), (10, 30), (-10, 30)])
    draw("barn.geojson", [(30, 90), (50, 90), (50, 110), (30, 110)])
    draw("fence.geojson", [(-200, -99), (200, -99), (200, 300), (-200, 300)])
    save_dem(range(2000, 1400, -30))
    files = "--no-fly mast.geojson --no-fly barn.geojson --boundary fence.geojson --dem dem.tif --dem-unit ft"
    status, out, _ = plan(f"{files} --spacing 28 --figure plan.png")
    assert status == 0 and re.search(r"dem.tif: ground from .* 523 m at the take-off point", out)
    made = api.read_plan("plan.geojson")
    assert (len(made.site.no_fly), len(made.site.boundary)) == (2, 1)
    for vertex in made.sorties[0].route:
        if vertex.photo:
            assert vertex.alt_m - (vertex.position.lat - HOME.lat) * 30_000 * 0.3048 == pytest.approx(
                70, abs=7
            )
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_dem_that_seems_padded_with_zeros_is_pointed_out(plan):
    save_dem([0] * 7 + [500] * 13)
    assert "is at exactly 0 m; unless that is the sea" in plan("--dem dem.tif --method zigzag")[1]
    save_dem([0] * 7 + [5] * 13)
    assert "exactly 0 m" not in plan("--dem dem.tif --method zigzag")[1]


def test_options_settle_an_ambiguous_file(plan):
    Path("utm.txt").write_text("6248000 352000\n6248100 352100\n6248000 352100\n6248100 352000\n")
    assert "--crs" in plan(area="utm.txt")[2]
    assert "--repair" in plan("--crs EPSG:32719 --order latlon", area="utm.txt")[2]
    status, out, _ = plan("--crs EPSG:32719 --order latlon --repair --method zigzag", area="utm.txt")
    assert status == 0 and "0.50 ha" in out and "33.89" in out
    assert re.search("Note: no take-off point was given.*check it on site", out)


def test_what_the_user_might_not_expect_is_noted(plan):
    out = plan("--spacing 20 --overlap 70 --uavs 2 --separation 0 --interval 4 --method zigzag")[1]
    for note in ("lowered from 8 to 5 m/s", "has replaced the overlap", "`rayscan fly` will refuse"):
        assert note in out


@pytest.mark.parametrize(
    ("area", "options", "problem"),
    [
        ("absent.kml", "", "absent.kml: cannot be read"),
        ("point.geojson", "", "no polygon"),
        (None, "--overlap 100", "--overlap must be from 0 to 99"),
        (None, "--speed nan", "--speed"),
        (None, "--altitude inf", "--altitude"),
        (None, "--uavs 0", "--uavs must be from 1"),
        (None, "--uavs two", "--uavs"),
        (None, "--uavs 30 --spacing 28 --method paper", "30 UAVs are more than the 25 cells"),
        (None, "--takeoff nan,nan", "--takeoff's latitude"),
        (None, "--takeoff -33.9", "--takeoff takes latitude,longitude"),
        (None, "--takeoff -33,9,-70,6", "--takeoff takes latitude,longitude"),
        (None, "--takeoff -70.6,-33.9", "swapped; try --takeoff -33.9,-70.6"),
        (None, "--spacing 1,2,3", "--spacing takes"),
        (None, "--wind 6", "--wind takes m/s@degrees"),
        (None, "--wind 11@0", "too strong"),
        (None, "--method best", "choose from auto, paper, zigzag"),
        (None, "--order xy", "--order"),
        (None, "--altitude 70 --gsd 2", "not both"),
        (None, "--camera pi-hq-6mm --fov 60", "not both"),
        (None, "--dem-unit ft", "needs --dem"),
        (None, "--dem field.geojson", "neither a GeoTIFF"),
        (None, "--dem dem.tif", "no height at -33.89"),
        (None, "--no-fly absent.kml", "absent.kml: cannot be read"),
        (None, "--figure plan.doc", "must end in .png"),
        (None, "--figure field.geojson/a.png", "cannot be written"),
        (None, "-o a.png --figure ./a.png", "both the plan and the figure"),
        (None, "-o .", "is a folder"),
        (None, "-o field.geojson/plan", "cannot be written"),
        (None, f"-o {'x' * 300}", "cannot be written"),
        (None, "-o field.geojson", "is an input"),
        (None, "-o new/../field.geojson", "is an input"),
        (None, "-o link", "is an input"),
        ("link", "-o field.geojson", "is an input"),
        (None, "--dem dem.tif -o dem.tif", "is an input"),
        (None, "--no-fly point.geojson -o point.geojson", "is an input"),
        ("zones.shp", "-o zones.dbf", "is an input"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(plan, area, options, problem):
    Path("point.geojson").write_text('{"type": "Point", "coordinates": [-70.6, -33.9]}')
    Path("plan.geojson").write_text("the last plan")
    Path("link").symlink_to("field.geojson")
    save_dem([500] * 8 + [-9999] + [500] * 11)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, err = plan(options, area or "field.geojson")
    assert status == 2 and err.startswith("rayscan: ") and err.count("\n") == 1 and problem in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_interrupted_run_writes_nothing(plan, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(api, "plan_survey", interrupt)
    assert plan()[0] == 1 and not Path("plan.geojson").exists()


def test_a_long_run_shows_its_stages_even_when_one_is_silent(monkeypatch, capsys):
    monkeypatch.setattr(plan_text, "LONG_RUN_S", 0.01)
    shown, deadline = "", time.monotonic() + 60
    with plan_text.showing_long_runs() as progress:
        while "Planning: grid" not in shown and time.monotonic() < deadline:
            time.sleep(0.02)
            shown += capsys.readouterr().err
        progress("routes", 0.5)
    assert shown + capsys.readouterr().err == "Planning: grid\nPlanning: routes\n"


@pytest.mark.parametrize(
    ("module", "unwanted"), [("rayscan.upper.cli", {"numpy"}), ("rayscan.api", {"matplotlib", "rasterio"})]
)
def test_heavy_libraries_wait_until_they_are_needed(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not unwanted & set(loaded.split())
