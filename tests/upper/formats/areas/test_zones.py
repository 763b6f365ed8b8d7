"""No zone that a file marks is flown over without a word."""

import pytest

from rayscan.common.errors import InputError
from rayscan.upper.formats.area import read_site
from tests.upper.formats.areas.forms import FIELD, feature, geojson, kml, placemark, polygon, square

AREA, MAST = feature("Polygon", [FIELD]), square(0.5, 0.5, 0.5)
FENCES = geojson(
    feature("Polygon", [square(-1, -1, 6)], kind="boundary"), feature("Polygon", [MAST], kind="no_fly")
)


@pytest.mark.parametrize(
    ("name", "zones"),
    [
        ("No-fly zone around the mast", 1),
        ("NFZ - house and barn", 1),
        ("House & barn (keep out)", 1),
        ("Do not fly", 1),
        ("No-go area", 1),
        ("Field with no-fly zones", 0),
        ("Field outside the exclusion zone", 0),
    ],
)
def test_a_name_that_describes_a_zone_makes_one(read, name, zones):
    both = kml(placemark(polygon(FIELD), "Field"), placemark(polygon(MAST), name.replace("&", "&amp;")))
    assert len(read(both, "site.kml").site.no_fly) == zones


@pytest.mark.parametrize("twice", [False, True])
def test_the_zones_in_a_boundary_file_are_kept_once(save, twice):
    fences = save(FENCES, "fences.json")
    site = read_site(save(geojson(AREA)), boundary=fences, no_fly=[fences] * twice).site
    assert (len(site.no_fly), len(site.boundary)) == (1, 1)


def test_a_boundary_in_a_file_of_zones_is_said_to_be_left_out(save):
    reading = read_site(save(geojson(AREA)), no_fly=[save(FENCES, "fences.json")])
    assert not reading.site.boundary
    assert any("left out its flight boundary" in note for note in reading.notes)


def test_the_areas_own_file_serves_for_zones_only_if_it_marks_some(save):
    marked = save(geojson(AREA, feature("Polygon", [MAST], name="No-fly")), "marked.json")
    assert len(read_site(marked, no_fly=[marked]).site.no_fly) == 1
    unmarked = save(geojson(AREA, feature("Polygon", [MAST], name="Mast")))
    with pytest.raises(InputError, match="marks no zone"):
        read_site(unmarked, no_fly=[unmarked])


def test_a_no_fly_point_is_said_to_be_left_out(read):
    notes = read(geojson(AREA, feature("Point", MAST[0], name="No-fly mast"))).notes
    assert any("left out 1 no-fly point" in note for note in notes)
