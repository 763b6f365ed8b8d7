"""What other programs need of the exported files, and what the pilot is told."""

import csv
import json
import math
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pyogrio
import pytest
import shapely

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.upper.cli import main
from rayscan.upper.formats.area import read_site
from rayscan.upper.formats.export import FORMATS, export_plan, pilot_notes
from rayscan.upper.formats.plan_file import write_plan
from rayscan.upper.planning.site import Shape
from tests.sorties import PLANE, at, box, plan_of, sortie, strips
from tests.upper.formats.export.pilot import load
from tests.upper.report.surveys import slope

HOSTILE = '=HYPERLINK("x");<b>&]]>'
ZONE = box(100, 50, 120, 70)


def with_site(plan, **changes):
    return replace(plan, site=replace(plan.site, **changes))


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rayscan", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("form", "suffix"), list(zip(FORMATS, ["plan", "waypoints", "kml", "csv"], strict=True))
)
def test_the_command_writes_one_file_for_each_sortie(command, tmp_path, form, suffix):
    write_plan(strips(), tmp_path / "plan.geojson")
    status, out, _ = command("export", tmp_path / "plan.geojson", "--format", form, "-o", tmp_path / "out")
    assert status == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        f"uav-{n}-sortie-1.{suffix}" for n in (1, 2)
    ]
    assert out.count("8 photos") == 2


@pytest.mark.parametrize(
    ("form", "folder", "cause"), [("gpx", "out", "qgc, wpl"), ("qgc", "plan.geojson", "cannot be written")]
)
def test_bad_input_gets_one_line_and_writes_nothing(command, tmp_path, form, folder, cause):
    write_plan(strips(), tmp_path / "plan.geojson")
    status, out, error = command(
        "export", tmp_path / "plan.geojson", "--format", form, "-o", tmp_path / folder
    )
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert cause in error
    assert [path.name for path in tmp_path.iterdir()] == ["plan.geojson"]


def test_another_plans_sorties_are_never_mixed_with_these(tmp_path):
    before = [path.read_text() for path in export_plan(strips(uavs=3), "qgc", tmp_path)]
    with pytest.raises(InputError, match=r"uav-3-sortie-1\.plan: is not a sortie of this plan"):
        export_plan(strips(uavs=2, rows=5), "qgc", tmp_path)
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == before


def test_a_qgc_plan_has_all_that_qgroundcontrol_requires(tmp_path):
    plan = json.loads(export_plan(strips(), "qgc", tmp_path)[1].read_text())
    items = plan["mission"]["items"]
    assert (plan["fileType"], plan["version"], plan["mission"]["version"]) == ("Plan", 1, 2)
    assert plan["geoFence"] == {"version": 2, "polygons": [], "circles": []}
    assert plan["rallyPoints"] == {"version": 2, "points": []}
    assert plan["mission"]["plannedHomePosition"] == [at(35, 0).lat, at(35, 0).lon, 0]
    assert (items[0]["command"], items[-1]["command"]) == (22, 21)
    assert {len(item["params"]) for item in items} == {7}
    assert [item["doJumpId"] for item in items] == list(range(1, len(items) + 1))


def test_a_waypoint_file_has_twelve_tabbed_fields_and_the_same_mission(tmp_path):
    wpl, qgc = (export_plan(strips(), form, tmp_path)[0] for form in ("wpl", "qgc"))
    head, *lines = wpl.read_text().splitlines()
    assert head == "QGC WPL 110"
    assert {len(line.split("\t")) for line in lines} == {12}
    for one, other in zip(load(wpl)[0], load(qgc)[0], strict=True):
        assert (one.command, *one.params) == pytest.approx((other.command, *other.params), abs=1e-8)


def test_mission_heights_are_above_the_uavs_own_pad(tmp_path):
    flight = strips().sorties[0]
    raised = replace(flight, route=tuple(replace(v, alt_m=v.alt_m + 7) for v in flight.route))
    rows, _ = load(*export_plan(plan_of([raised]), "wpl", tmp_path))
    assert {(row.frame, row.params[6]) for row in rows[1:] if row.command in (16, 22)} == {(3, 20)}


def test_fences_come_back_as_the_zones_and_hold_the_route(tmp_path):
    plan = with_site(strips(), no_fly=(Shape(ZONE),), boundary=(Shape(box(-30, -30, 210, 130)),))
    keep_in, keep_out = json.loads(export_plan(plan, "qgc", tmp_path)[0].read_text())["geoFence"]["polygons"]
    assert keep_out == {"version": 1, "inclusion": False, "polygon": [[p.lat, p.lon] for p in ZONE]}
    assert keep_in["inclusion"]
    assert shapely.Polygon(keep_in["polygon"]).covers(
        shapely.MultiPoint([(v.position.lat, v.position.lon) for v in plan.sorties[0].route])
    )
    assert any("FENCE_TYPE=4" in note for note in pilot_notes(plan, "qgc"))
    assert any("holds no fences" in note for note in pilot_notes(plan, "wpl"))


def test_a_zone_with_too_many_corners_is_made_to_fit_the_smallest_board(tmp_path):
    pond = tuple(
        at(50 + 20 * math.cos(n * math.tau / 200), 50 + 20 * math.sin(n * math.tau / 200)) for n in range(200)
    )
    plan = plan_of([sortie(1, (0, 0), [(0, 100, 1), (100, 100, 2), (100, 0, 3)])], no_fly=[pond])
    _, fence = load(*export_plan(plan, "qgc", tmp_path))
    fenced = shapely.Polygon([PLANE.local(LatLon(*row.params[4:6])) for row in fence])
    assert len(fence) <= 37
    assert fenced.area == pytest.approx(math.pi * 20**2, rel=0.05)
    assert "coarser" in pilot_notes(plan, "qgc")[-1]


def test_the_pilot_is_told_when_to_launch_and_when_never_to_fly_together():
    plan = plan_of([sortie(1, (0, 0), [(0, 50, 1)]), sortie(2, (30, 0), [(30, 50, 2)], start_s=75)])
    assert f"UAV 2: pad at {at(30, 0)}; return level 32 m; launch at 1:15 (min:s)." in pilot_notes(
        plan, "qgc"
    )
    assert any("no separation" in note for note in pilot_notes(replace(plan, separation_m=0), "qgc"))


@pytest.mark.parametrize(
    ("terrain", "mode", "height_m"), [(None, "relativeToGround", 20), (slope(0), "absolute", 420)]
)
def test_gdal_reads_the_kml_with_its_heights(tmp_path, terrain, mode, height_m):
    path = export_plan(replace(strips(), terrain=terrain), "kml", tmp_path)[0]
    photos = shapely.get_coordinates(
        shapely.from_wkb(pyogrio.raw.read(path, layer="Photos")[2]), include_z=True
    )
    assert len(photos) == 8
    assert photos[0] == pytest.approx((at(0, 30).lon, at(0, 30).lat, height_m), abs=1e-7)
    assert {each.text for each in ElementTree.parse(path).iterfind(".//{*}altitudeMode")} == {mode}


def test_the_kml_reads_back_as_its_site_with_its_names_as_text(tmp_path):
    plan = with_site(strips(), no_fly=(Shape(ZONE, name=HOSTILE),), name=HOSTILE + "\x07")
    site = read_site(export_plan(plan, "kml", tmp_path)[0]).site
    assert [len(shape.outline) for shape in site.area] == [4]
    assert [zone.name for zone in site.no_fly] == [HOSTILE]
    assert PLANE.local(site.takeoff) == pytest.approx((0, 0), abs=0.01)


def test_the_csv_lists_the_photo_points_and_no_formula(tmp_path):
    path = export_plan(with_site(strips(), name=HOSTILE), "csv", tmp_path)[1]
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [int(row["photo"]) for row in rows] == list(range(9, 17))
    assert [float(rows[0][key]) for key in ("lat", "lon", "alt_m")] == pytest.approx(
        [at(35, 30).lat, at(35, 30).lon, 20], abs=1e-8
    )
    assert rows[0]["site"].startswith("'=")
    assert ";" not in rows[0]["site"]
