"""Every format gives the same site, with all its parts, however it was saved."""

import json

import pytest

from rayscan.common.geo import LatLon, distance_m
from rayscan.upper.formats.area import ReadOptions, hectares, read_site
from tests.upper.formats.areas.forms import (
    FIELD,
    FIELD_HA,
    FIXTURES,
    SQUARE_HA,
    coordinates,
    feature,
    geojson,
    is_field,
    kml,
    listed,
    placemark,
    polygon,
    projected,
    square,
    write_layer,
    zipped,
)

EVERY_FIXTURE = pytest.mark.parametrize("path", sorted(FIXTURES.iterdir()), ids=lambda path: path.name)
HOLE, ANNEX = square(0.5, 0.5, 0.5), square(5, 0)


@EVERY_FIXTURE
def test_each_format_gives_the_field_and_says_what_was_read(path):
    reading = read_site(str(path))
    assert is_field(reading.site.area)
    assert hectares(reading.site.area) == pytest.approx(FIELD_HA, rel=1e-3)
    assert reading.notes[0] == f"{path.name}: 4.44 ha in 1 part, around 46.9513° N, 7.4418° E"


@EVERY_FIXTURE
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_windows_encodings_line_ends_and_capitals_change_nothing(read, path, encoding):
    text = path.read_text("utf-8").replace("\n", "\r\n")
    assert read(text.encode(encoding), "field" + path.suffix.upper()).site == read_site(path).site


@EVERY_FIXTURE
def test_each_format_serves_as_a_no_fly_zone_and_as_a_boundary(save, path):
    area = save(geojson(feature("Polygon", [square(-1, -1, 6)])))
    assert is_field(read_site(area, no_fly=[path]).site.no_fly)
    assert is_field(read_site(area, boundary=path).site.boundary)


@EVERY_FIXTURE
def test_each_format_is_read_from_a_zip(read, path):
    members = {f"job/{path.name}": path.read_bytes(), f"__MACOSX/job/._{path.name}": b"\0\5\x16\7"}
    assert is_field(read(zipped(members), "site.zip").site.area)


@pytest.mark.parametrize(
    "ring",
    [
        FIELD,
        FIELD[::-1],
        FIELD[2:] + FIELD[:3],
        [corner for corner in FIELD for _ in "12"],
        [(*c, 500) for c in FIELD],
    ],
    ids=["open", "clockwise", "from another corner", "repeated vertices", "heights"],
)
@pytest.mark.parametrize("form", ["Polygon", "LineString"])
def test_the_way_an_outline_was_drawn_changes_nothing(read, ring, form):
    assert is_field(read(geojson(feature(form, [ring] if form == "Polygon" else ring))).site.area)


def test_an_open_line_is_closed_with_a_note(read):
    reading = read(kml(placemark(f"<LineString>{coordinates(FIELD)}</LineString>")))
    assert is_field(reading.site.area)
    assert "closed an open line with an edge of 222 m" in reading.notes[1]


def test_lines_that_meet_end_to_end_are_one_outline(read):
    assert is_field(
        read(geojson(feature("MultiLineString", [FIELD[:3], [FIELD[0], *FIELD[:1:-1]]]))).site.area
    )


def test_pins_at_the_corners_are_joined_in_order(read):
    reading = read(kml(*(placemark(f"<Point>{coordinates([corner])}</Point>") for corner in FIELD)))
    assert is_field(reading.site.area)
    assert "joined 5 points" in reading.notes[1]


def test_a_path_and_a_pin_beside_a_polygon_are_left_out_with_a_note(read):
    reading = read(
        geojson(feature("Polygon", [FIELD]), feature("LineString", ANNEX), feature("Point", ANNEX[0]))
    )
    assert is_field(reading.site.area)
    assert reading.notes[1:] == ("site.txt: left out 1 open line", "site.txt: left out 1 point")


def _wkt(*rings):
    return ",".join("(" + ",".join(f"{x} {y}" for x, y in [*ring, ring[0]]) + ")" for ring in rings)


@pytest.mark.parametrize(
    "content",
    [
        geojson(feature("MultiPolygon", [[FIELD, HOLE], [ANNEX]])),
        geojson(feature("Polygon", [ANNEX]), feature("Polygon", [HOLE, FIELD])),
        kml(placemark(f"<MultiGeometry>{polygon(FIELD, HOLE)}{polygon(ANNEX)}</MultiGeometry>")),
        zipped(
            {"doc.kml": kml(placemark(polygon(FIELD, HOLE))), "files/b.kml": kml(placemark(polygon(ANNEX)))}
        ),
        f'WKT,name\n"POLYGON ({_wkt(FIELD, HOLE)})",a\n"POLYGON ({_wkt(ANNEX)})",b\n',
        listed("{lat},{lon}", [c for ring in (FIELD, HOLE, ANNEX) for c in (*ring, ring[0])], "lat,lon\n"),
    ],
    ids=["multipolygon", "features", "multigeometry", "kmz", "wkt", "closed rings in a list"],
)
def test_every_part_and_hole_is_used(read, content):
    reading = read(content)
    assert hectares(reading.site.area) == pytest.approx(FIELD_HA + 0.75 * SQUARE_HA, rel=1e-3)
    assert "in 2 parts with 1 hole" in reading.notes[0]


def test_overlapping_polygons_are_counted_once(read):
    reading = read(geojson(feature("Polygon", [square(0, 0, 2)]), feature("Polygon", [square(1, 1, 2)])))
    assert hectares(reading.site.area) == pytest.approx(7 * SQUARE_HA, rel=1e-3)


def test_a_neighbour_whose_corners_were_rounded_off_the_shared_edge_is_the_same_part(read):
    beside = [(7.44275002, 46.95158335), (7.4435, 46.9525), (7.44225002, 46.95191668)]
    assert len(read(geojson(feature("Polygon", [FIELD]), feature("Polygon", [beside]))).site.area) == 1


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "EPSG:2056", "EPSG:3857", "EPSG:3035"])
def test_gis_files_are_converted_from_their_own_crs(tmp_path, suffix, crs):
    site = read_site(write_layer(tmp_path / f"a{suffix}", [[FIELD]], crs, ["Mühlfeld"])).site
    assert is_field(site.area, within_m=0.01)
    assert site.name == "Mühlfeld"


def test_a_utm_square_lands_where_the_grid_is_defined_to(read):
    """Zone 32 has its meridian, 9° east, at 500,000 m, where its scale is 0.9996."""
    corners = [(500_000, 0), (500_100, 0), (500_100, 100), (500_000, 100)]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    site = read(geojson(feature("Polygon", [corners]), crs=crs)).site
    assert site.area[0].outline[0] == LatLon(0, 9)
    assert hectares(site.area) == pytest.approx(1 / 0.9996**2, rel=1e-4)


def test_a_zipped_shapefile_in_capitals_keeps_its_parts_and_holes(tmp_path, read):
    write_layer(tmp_path / "a.shp", [[FIELD, HOLE], [ANNEX]], "EPSG:32632")
    site = read(zipped({f"GIS/{part.name.upper()}": part.read_bytes() for part in tmp_path.iterdir()})).site
    assert hectares(site.area) == pytest.approx(FIELD_HA + 0.75 * SQUARE_HA, rel=1e-3)


def test_a_shapefile_alone_needs_only_its_crs(tmp_path):
    path = write_layer(tmp_path / "a.shp", [[FIELD]], "EPSG:32632")
    for part in set(tmp_path.iterdir()) - {path}:
        part.unlink()
    assert is_field(read_site(path, options=ReadOptions(crs="EPSG:32632")).site.area, within_m=0.01)


def test_each_layer_of_a_geopackage_has_its_own_crs_and_purpose(tmp_path):
    write_layer(tmp_path / "a.gpkg", [[square(-1, -1, 6)]], "EPSG:2056", layer="fields")
    site = read_site(
        write_layer(tmp_path / "a.gpkg", [[FIELD]], "EPSG:32632", layer="no_fly", append=True)
    ).site
    assert hectares(site.area) == pytest.approx(36 * SQUARE_HA, rel=1e-3)
    assert is_field(site.no_fly, within_m=0.01)


def test_names_of_places_and_folders_tell_zones_and_the_take_off_point(read):
    zones = f"<Folder><name>No-fly zones</name>{placemark(polygon(HOLE), 'Mast')}</Folder>"
    pin = placemark(f"<Point>{coordinates([(7.441, 46.95)])}</Point>", "Take-off")
    site = read(kml(placemark(polygon(FIELD), "Home"), zones, pin, placemark(polygon(ANNEX), "NFZ 2"))).site
    assert is_field(site.area)
    assert sorted(zone.name for zone in site.no_fly) == ["Mast", "NFZ 2"]
    assert site.takeoff == LatLon(46.95, 7.441)


def test_a_qgc_plan_gives_its_home_and_its_fences(read):
    plan = json.loads((FIXTURES / "field.plan").read_text())
    plan["geoFence"]["polygons"] = [
        {"inclusion": inclusion, "polygon": [corner[::-1] for corner in ring]}
        for inclusion, ring in ((False, HOLE), (True, square(-2, -2, 8)), (True, square(-1, -1, 8)))
    ]
    plan["geoFence"]["circles"] = [{"inclusion": False, "circle": {"center": [46.952, 7.443], "radius": 20}}]
    site = read(json.dumps(plan), "a.plan").site
    box, circle = site.no_fly
    assert site.takeoff == LatLon(46.95, 7.441)
    assert hectares([box]) == pytest.approx(SQUARE_HA / 4, rel=1e-3)
    assert all(20 < distance_m(point, LatLon(46.952, 7.443)) < 20.3 for point in circle.outline)
    assert hectares(site.boundary) == pytest.approx(49 * SQUARE_HA, rel=1e-3)


@pytest.mark.parametrize(
    ("lat", "lon"),
    [(-16.8, 180), (64.7, -180), (-33.9, -70.6), (-35.3, 149.1), (0, 0), (89.99, 40), (90, 0), (-90, 0)],
)
def test_a_square_has_its_area_anywhere_on_earth(read, lat, lon):
    from pyproj import Proj

    local = Proj(proj="laea", lat_0=lat, lon_0=lon, ellps="WGS84")
    corners = [local(x, y, inverse=True) for x, y in ((-100, -100), (100, -100), (100, 100), (-100, 100))]
    site = read(geojson(feature("Polygon", [corners]))).site
    assert hectares(site.area) == pytest.approx(4, rel=1e-4)
    assert all(distance_m(point, LatLon(lat, lon)) < 142 for point in site.area[0].outline)


@pytest.mark.parametrize(
    "east", [(-180, -179.999), (180, 180.001)], ids=["cut at the antimeridian", "past 180"]
)
def test_halves_on_each_side_of_the_antimeridian_are_one_part(read, east):
    halves = [[[(a, 0), (b, 0), (b, 0.001), (a, 0.001)]] for a, b in ((179.999, 180), east)]
    site = read(geojson(feature("MultiPolygon", halves))).site
    assert len(site.area) == 1
    assert hectares(site.area) == pytest.approx(2 * 111.319 * 110.574 / 10_000, rel=1e-4)


def test_feet_are_converted(read):
    corners = [(-122.17, 37.42), (-122.168, 37.42), (-122.168, 37.422)]
    site = read(listed("{lon:.2f},{lat:.2f}", projected(corners, "EPSG:2227"), "X,Y\n"), crs="EPSG:2227").site
    assert min(distance_m(point, LatLon(37.422, -122.168)) for point in site.area[0].outline) < 0.01
