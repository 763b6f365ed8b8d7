import io
import json
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely

from rayscan.api import Settings, Site, plan_survey
from rayscan.upper.formats.plan_file import plan_from_text, plan_to_text
from tests.sorties import ORIGIN, at, box, strips
from tests.upper.formats.areas.forms import feature, geojson
from tests.upper.web.rig import until

HECTARE = box(0, 30, 100, 130)


def drawn(ring):
    return {"outline": [[round(corner.lat, 8), round(corner.lon, 8)] for corner in ring]}


def kml(ring):
    corners = " ".join(f"{corner.lon},{corner.lat}" for corner in (*ring, ring[0]))
    return (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><name>Töpfer</name><Polygon><outerBoundaryIs>'
        f"<LinearRing><coordinates>{corners}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"
    )


def planned(client, ring=HECTARE, **choices):
    client.do("draw", area=[drawn(ring)], takeoff=[ORIGIN.lat, ORIGIN.lon], name="Field")
    client.do("choose", **choices)
    client.do("plan")
    return client.settled()


def saved(client):
    status, body, _ = client.ask("plan/geojson")
    assert status == 200, body
    return plan_from_text(body.decode(), "the download")


def test_the_page_plans_what_the_library_plans(client):
    planned(client, uavs=2, altitude_m=40, wind_mps=3, wind_from_deg=90)
    plan = saved(client)
    site = Site(plan.site.area, ORIGIN, name="Field")
    expected = plan_survey(site, Settings(uavs=2, altitude_m=40, wind_mps=3, wind_from_deg=90))
    assert plan_to_text(plan) == plan_to_text(expected)
    picture, details = client.get("picture/plan"), client.get("picture/details")
    assert [len(uav["photo_ids"]) for uav in picture["uavs"]] == [len(s.photos) for s in expected.sorties]
    for uav in picture["uavs"]:
        sector = shapely.MultiPolygon(
            [shapely.Polygon(np.reshape(ring, (-1, 2))) for ring in details["sectors"][str(uav["uav"])]]
        )
        assert shapely.contains_xy(shapely.make_valid(sector), np.reshape(uav["photos"], (-1, 2))).all()
    assert {band["label"]: band["share"] for band in details["coverage"]["legend"]}["none"] == 0


def test_an_outdated_plan_cannot_be_saved_until_the_change_is_undone(client):
    planned(client)
    client.do("choose", speed_mps=5)
    assert b"plan again" in client.ask("plan/geojson")[1]
    client.do("choose", speed_mps=8)
    assert saved(client).speed_mps == 8


def test_planning_tells_its_progress_and_cancelling_keeps_the_last_plan(client):
    first = planned(client)["plan"]
    client.do("draw", area=[drawn(box(-1200, 30, 1200, 2400))], takeoff=[ORIGIN.lat, ORIGIN.lon])
    client.do("choose", uavs=8, endurance_min=60)
    client.do("plan")
    assert until(lambda: client.get("state")["draft"]["job"]["stage"])
    client.do("cancel")
    draft = client.get("state")["draft"]
    assert (draft["job"], draft["plan"], draft["failure"]) == (None, first, "")
    assert planned(client, uavs=1)["plan"] == first + 1


def test_an_outline_that_crosses_itself_is_refused_with_its_place(client):
    draft = planned(client, (at(0, 30), at(100, 130), at(100, 30), at(0, 130)))
    assert draft["failure"].startswith("the drawing: ")
    assert "crosses itself near 47.000" in draft["failure"]
    assert draft["plan"] is None


def test_a_setting_out_of_range_is_told_before_planning(client):
    client.do("choose", overlap_pct=120)
    assert "must be from 0 to 99" in client.get("state")["draft"]["problem"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_dropped_file_becomes_the_site(client, encoding):
    draft = client.drop("area", {"field.kml": kml(HECTARE).encode(encoding)})
    assert draft["area_ha"] == pytest.approx(1, rel=0.01)
    assert client.get("site")["name"] == "Töpfer"


def test_the_parts_of_a_shapefile_are_read_together(client, tmp_path):
    square = np.array([shapely.box(500_000, 5_200_000, 500_200, 5_200_100).wkb], object)
    pyogrio.raw.write(tmp_path / "f.shp", square, [], [], geometry_type="Polygon", crs="EPSG:32632")
    draft = client.drop("area", {path.name: path.read_bytes() for path in tmp_path.iterdir()})
    assert draft["area_ha"] == pytest.approx(2, rel=0.01)


def test_dropped_zones_are_added_to_those_drawn(client):
    client.do("draw", area=[drawn(HECTARE)], no_fly=[drawn(box(10, 40, 20, 50))])
    client.drop("no_fly", {"mast.kml": kml(box(70, 90, 80, 100)).encode()})
    site = client.get("site")
    assert (site["area"][0]["outline"], len(site["no_fly"])) == (drawn(HECTARE)["outline"], 2)


def test_a_zone_in_a_dropped_boundary_is_kept_beside_those_drawn(client):
    def marked(ring, kind):
        return feature("Polygon", [[[point.lon, point.lat] for point in (*ring, ring[0])]], kind=kind)

    text = geojson(marked(box(-50, -50, 200, 200), "boundary"), marked(box(70, 90, 80, 100), "no_fly"))
    client.do("draw", area=[drawn(HECTARE)], no_fly=[drawn(box(10, 40, 20, 50))])
    client.drop("boundary", {"fence.geojson": text.encode()})
    site = client.get("site")
    assert (len(site["boundary"]), len(site["no_fly"])) == (1, 2)


def test_a_zone_drawn_before_the_area_is_dropped_is_kept(client):
    client.do("draw", no_fly=[drawn(box(10, 40, 20, 50))], takeoff=[47, 8])
    client.drop("area", {"field.kml": kml(HECTARE).encode()})
    site = client.get("site")
    assert (len(site["area"]), len(site["no_fly"]), site["takeoff"]) == (1, 1, [47, 8])


def test_a_file_that_cannot_be_read_is_named_and_the_drawing_is_kept(client):
    client.do("draw", area=[drawn(HECTARE)])
    draft = client.drop("area", {"notes.txt": b"bring sandwiches"})
    assert draft["failure"].startswith("notes.txt: ")
    assert draft["area_ha"] == pytest.approx(1, rel=0.01)


def test_a_saved_plan_opens_unchanged_with_its_settings(client):
    choices = {"uavs": 2, "altitude_m": 45, "camera": "pi-hq-6mm", "overlap_pct": 70, "side_overlap_pct": 60}
    planned(client, **choices)
    text = client.ask("plan/geojson")[1]
    client.do("draw")
    client.do("choose", **dict.fromkeys(choices))
    draft = client.drop("area", {"saved.geojson": text})
    assert draft["choices"] == pytest.approx(choices, abs=0.05)
    assert client.ask("plan/geojson")[1] == text


def test_an_export_holds_a_mission_for_each_sortie(client):
    client.drop("area", {"plan.geojson": plan_to_text(strips(uavs=3)).encode()})
    archive = zipfile.ZipFile(io.BytesIO(client.ask("plan/qgc")[1]))
    missions = [json.loads(archive.read(name)) for name in archive.namelist() if name.endswith(".plan")]
    assert [mission["fileType"] for mission in missions] == ["Plan"] * 3
    assert b"WP_YAW_BEHAVIOR" in archive.read("read-me-first.txt")
    assert client.ask("plan/dxf")[0] == 400


@pytest.mark.parametrize(("unit", "rise_m"), [(None, 30.0), ("ft", 9.144)])
def test_a_dropped_dem_lifts_the_photos_by_its_heights(client, tmp_path, unit, rise_m):
    heights = np.full((1, 400, 400), 500, np.float32)
    heights[0, :190] += 30  # a plateau from 55 m north of the take-off point
    place = rasterio.Affine(5e-5, 0, 7.99, 0, -5e-5, 47.01)
    with rasterio.open(
        tmp_path / "hill.tif", "w", "GTiff", 400, 400, 1, "EPSG:4326", place, "float32"
    ) as dem:
        dem.write(heights)
    client.drop("terrain", {"hill.tif": (tmp_path / "hill.tif").read_bytes()})
    client.do("dem-unit", unit=unit)
    assert planned(client, box(0, 150, 60, 200), altitude_m=50)["failure"] == ""
    heights_m = [vertex.alt_m for vertex in saved(client).sorties[0].route if vertex.photo is not None]
    assert heights_m == pytest.approx([50 + rise_m] * len(heights_m), abs=0.5)


def test_without_a_fleet_it_says_how_to_get_one(client):
    assert "--fleet" in client.refusal("connect", plan=planned(client)["plan"])
