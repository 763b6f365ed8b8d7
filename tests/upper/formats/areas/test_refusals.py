"""Ambiguous, damaged and oversized files get one line that names the cause."""

import contextlib
import random
import socket

import pytest

from rayscan.common.errors import InputError
from rayscan.upper.formats.area import hectares, read_site
from rayscan.upper.formats.readers import drawing, files
from tests.upper.formats.areas.forms import (
    FIELD,
    FIXTURES,
    SQUARE_HA,
    feature,
    geojson,
    is_field,
    kml,
    listed,
    placemark,
    polygon,
    square,
    write_layer,
    zipped,
)

BOW_TIE = [square(0, 0, 2)[i] for i in (0, 1, 3, 2)]
FIELD_KML = kml(placemark(polygon(FIELD)))


def test_an_outline_that_crosses_itself_is_refused_until_repair_is_asked(read, refusal):
    text = geojson(feature("Polygon", [BOW_TIE]))
    assert "crosses itself near 46.951250, 7.441250" in refusal(text)
    assert "--repair" in refusal(text)
    assert hectares(read(text, repair=True).site.area) == pytest.approx(2 * SQUARE_HA, rel=1e-3)


def test_scattered_points_are_not_an_outline_even_with_repair(refusal):
    rng = random.Random(1)
    cloud = [(7.44 + rng.random() / 100, 46.95 + rng.random() / 100) for _ in range(2000)]
    assert "scattered points" in refusal(listed("{lat},{lon}", cloud, "lat,lon\n"), repair=True)


def test_geojson_with_latitude_first_is_refused_until_the_order_is_given(read, refusal):
    text = geojson(feature("Polygon", [[(y, x + 100) for x, y in FIELD]]))
    assert "--order latlon" in refusal(text)
    assert read(text, order="latlon").site.area[0].outline[0].lon == 107.44025


def test_zones_with_swapped_coordinates_are_refused(save):
    zones = save(geojson(feature("Polygon", [[corner[::-1] for corner in FIELD]])))
    with pytest.raises(InputError, match=r"km from the area.*swapped"):
        read_site(FIXTURES / "field.kml", no_fly=[zones])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("Dear pilot,\nplease fly the north field.\n", "no list of coordinates"),
        (geojson(), "has no polygon"),
        (geojson(feature("Point", FIELD[0])), "has no polygon"),
        (geojson(feature("Polygon", [FIELD[:2]])), "encloses no ground"),
        (geojson(feature("LineString", FIELD[:1])), "encloses no ground"),
        (geojson(feature("Polygon", [FIELD], kind="no_fly")), "only no-fly zones"),
        (geojson(feature("Polygon", [[*FIELD, (7.44, 64.95)]])), "mistyped vertex"),
        (geojson(feature("Polygon", [[*FIELD, (7.44, None)]])), "missing or infinite"),
        (geojson(feature("Polygon", FIELD)), "not a pair of numbers"),
        (geojson(feature("Polygon", [FIELD]))[:-9], "not valid JSON at line 1"),
        (FIELD_KML[:-9], "not valid XML at line 1"),
        ("<html><body>Please sign in</body></html>", "not KML"),
        ("QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t46.9\t7.4\t0\t1\n", "waypoint mission"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "none of the formats"),
        (zipped({"doc.kml": FIELD_KML})[:-30], "damaged or incomplete archive"),
        (zipped({"photo.jpg": b"x"}), "none of the formats"),
        (zipped({"[Content_Types].xml": "<Types/>"}), "save its coordinates as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 32 else "",
)
def test_a_file_with_no_usable_area_names_the_cause(refusal, content, cause):
    assert cause in refusal(content)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.kml: cannot be read"):
        read_site(tmp_path / "none.kml")
    with pytest.raises(InputError, match="is a folder"):
        read_site(tmp_path)


def test_a_shapefile_cut_short_is_not_read_as_fewer_polygons(tmp_path):
    path = write_layer(tmp_path / "a.shp", [[FIELD], [square(5, 0)]])
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(InputError, match="cut short"):
        read_site(path)


@pytest.mark.parametrize(
    "name", [*(path.name for path in sorted(FIXTURES.iterdir())), "a.shp", "a.gpkg", "a.kmz"]
)
def test_random_damage_never_gives_anything_but_a_site_or_an_input_error(tmp_path, save, name):
    if name.startswith("field"):
        whole = (FIXTURES / name).read_bytes()
    else:
        whole = (
            zipped({"doc.kml": FIELD_KML})
            if name == "a.kmz"
            else write_layer(tmp_path / name, [[FIELD]]).read_bytes()
        )
    rng = random.Random(name)
    for _ in range(40):
        data, at = bytearray(whole), rng.randrange(len(whole))
        data[at : at + rng.choice([0, 1, 1, 9])] = rng.choice([b"", b"9", b",", b"-", b"\n", b"e", b"\xff"])
        with contextlib.suppress(InputError):
            assert hectares(read_site(save(bytes(data), name)).site.area) > 0


def test_a_file_beyond_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.kml").open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    with pytest.raises(InputError, match="limit of 64 MB"):
        read_site(tmp_path / "big.kml")


def test_an_archive_that_unpacks_beyond_the_limit_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 2**20)
    padded = FIELD_KML + " " * 600_000
    assert "unpacks to more than the limit" in refusal(zipped({"a.kml": padded, "b.kml": padded}))


@pytest.mark.parametrize(
    "content",
    [
        kml("<Folder>" * 70 + "</Folder>" * 70),
        '{"type":"GeometryCollection","geometries":[' * 70 + "]}" * 70,
        '{"a":' + "[" * 100_000,
        zipped({"a.zip": zipped({"b.zip": zipped({"doc.kml": FIELD_KML})})}),
    ],
    ids=["kml", "geojson", "json", "zip"],
)
def test_deep_nesting_is_refused(refusal, content):
    assert "nested deeper than the limit" in refusal(content)


@pytest.mark.parametrize("path", sorted(FIXTURES.iterdir()), ids=lambda path: path.name)
def test_too_many_vertices_are_refused(refusal, monkeypatch, path):
    monkeypatch.setattr(drawing, "MAX_VERTICES", 4)
    assert "limit of 4 vertices" in refusal(path.read_bytes(), path.name)


def test_a_link_to_a_server_is_never_followed(read):
    with socket.create_server(("127.0.0.1", 0)) as server:
        href = f"http://127.0.0.1:{server.getsockname()[1]}/a.kml"
        reading = read(
            kml(placemark(polygon(FIELD)), f"<NetworkLink><Link><href>{href}</href></Link></NetworkLink>")
        )
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert is_field(reading.site.area)
    assert "left out 1 link" in reading.notes[1]


def test_other_files_are_never_drawn_in(save, refusal):
    other = save(FIELD_KML, "other.kml")
    assert "never followed" in refusal(kml(f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"))
    assert "entities" in refusal(f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other.as_uri()}">]>' + kml("&e;"))
    source = f"<OGRVRTLayer name='a'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    assert "not KML" in refusal(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>", "a.gpkg")
    linked = {"type": "link", "properties": {"href": other.as_uri()}}
    assert "--crs" in refusal(geojson(feature("Polygon", [FIELD]), crs=linked))


def test_a_name_cannot_carry_terminal_codes(read):
    assert read(listed("a\x1b[2Jb,{lat},{lon}", head="name,lat,lon\n")).site.name == "a [2Jb"
