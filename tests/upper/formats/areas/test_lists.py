"""Lists of coordinates, as spreadsheets save them and as people type them."""

import pytest

from rayscan.common.geo import LatLon
from rayscan.upper.formats.area import hectares
from rayscan.upper.formats.readers.angles import parse_coordinate
from tests.upper.formats.areas.forms import FIELD, FIELD_HA, SQUARE_HA, is_field, listed, projected, square

CLEAN = listed("{lat},{lon}", head="lat,lon\n")
UTM = projected(FIELD, "EPSG:32632")


def dms(row, head=""):
    parts = [(divmod(round(y % 1 * 3600, 1), 60), divmod(round(x % 1 * 3600, 1), 60)) for x, y in FIELD]
    return head + "".join(
        row.format(*lat, *lon, lat[0] + lat[1] / 60, lon[0] + lon[1] / 60) + "\n" for lat, lon in parts
    )


LISTS = {
    "semicolons and decimal commas": listed("{lat};{lon}", head="Breite;Länge\n").replace(".", ","),
    "quoted decimal commas": listed('"{lat}","{lon}"', head="lat,lon\n").replace(".", ","),
    "tabs": listed("{n}\t{lon}\t{lat}", head="No\tLONGITUDE\tLATITUDE\n"),
    "aligned with spaces": listed("  {lat}   {lon}  540", head="  lat        lon      alt\n"),
    "a title": "North field, surveyed 12.05.2024, by RTK\n\n" + CLEAN,
    "a title that names the axes": "Corners (latitude, longitude),,\n"
    + listed("{n},{lon},{lat}", head="id,lon,lat\n"),
    "excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "a total": CLEAN + "Total,5\n",
    "summed columns": listed("{n},{lat},{lon}", head="id,lat,lon\n") + "Total,234.75625,37.20875\n",
    "a remark of two lines": listed('"by the\ngate",{lat},{lon}', head="remark,lat,lon\n"),
    "full-width digits": CLEAN.replace("46.95125", "４６．９５１２５"),
    "units under the header": CLEAN.replace("lon\n", "lon\ndeg,deg\n"),
    "units in the header": listed("{lon},0.02,{lat}", head="Long_DD (°),Lat error,Lat_DD (°)\n"),
    "run-together titles": listed("{lon},{lat}", head="GPSLongitude,GPSLatitude\n"),
    "x and y": listed("{lat},{lon}", head="POINT_Y,POINT_X\n"),
    "a commented header": listed("{lon} {lat}", head="# lon lat\n"),
    "both in one cell": listed('{n},"{lat}, {lon}"', head='id,"lat, lon"\n'),
    "named corners": listed("Corner {n},{lat},{lon}", head="Name,Lat,Lon\n"),
    "degrees, minutes and seconds": dms("46° {0:.0f}' {1:.1f}\" N, 7° {2:.0f}' {3:.1f}\" E"),
    "east first": dms("7°{2:.0f}′{3:.1f}″E;46°{0:.0f}′{1:.1f}″N"),
    "letters first": dms("N46 {4:.3f} E007 {5:.3f}"),
    "seconds with decimal commas": dms("46°{0:.0f}'{1:.1f}\";7°{2:.0f}'{3:.1f}\"", "lat;lon\n").replace(
        ".", ","
    ),
    "seconds quoted by a spreadsheet": dms('"46°{0:.0f}\'{1:.1f}""N","7°{2:.0f}\'{3:.1f}""E"', "lat,lon\n"),
    "a column for each part of an angle": dms(
        "46,{0:.0f},{1:.1f},7,{2:.0f},{3:.1f}", "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n"
    ),
    "decimal degrees with letters": listed("{lat}° N, {lon}° E"),
}


@pytest.mark.parametrize("text", LISTS.values(), ids=LISTS)
def test_a_list_that_shows_its_order_gives_the_field(read, text):
    assert is_field(read(text).site.area)


@pytest.mark.parametrize(
    "row",
    [
        "{lat},{lon}",
        "{lat}, {lon}",
        "{lat} {lon}",
        "({lat}, {lon}),",
        "{n},{lat},{lon},540",
        "P{n};{lat};{lon}",
        "{n}. {lat}, {lon}",
    ],
)
def test_a_list_with_no_header_needs_its_order(read, refusal, row):
    message = refusal(listed(row))
    assert "--order latlon if it lies at 46.9502° N, 7.4402° E" in message.replace("3°", "2°")
    assert is_field(read(listed(row), order="latlon").site.area)


def test_values_beyond_90_degrees_settle_the_order_with_a_note(read):
    reading = read(listed("{lon},{lat}", [(x + 100, y) for x, y in FIELD]))
    assert reading.site.area[0].outline[0] == LatLon(46.95025, 107.44025)
    assert "longitude (or easting) first, the only order that fits" in reading.notes[1]


@pytest.mark.parametrize(
    "text",
    [
        listed("{lat} S,{lon} W"),
        listed("{lat},S,{lon},W"),
        listed("{lat},S,{lon},W", head="lat,N/S,lon,E/W\n"),
        listed("S,{lat},W,{lon}", head="ns,lat,ew,lon\n"),
        listed("{lat},{lon},South,West", head="GPSLatitude,GPSLongitude,GPSLatitudeRef,GPSLongitudeRef\n"),
        listed("{lat},{lon}", head="Latitude (S),Longitude (W)\n"),
        listed("-{lat},-{lon}", head="Latitude (°S),Longitude (°W)\n"),
        listed("−{lat}\t−{lon}", head="lat\tlon\n"),
        listed("{lat} S {lon} W"),
    ],
)
def test_south_and_west_are_negative_wherever_the_list_says_so(read, text):
    assert LatLon(-46.95225, -7.44175) in read(text).site.area[0].outline


def test_o_is_not_guessed_since_it_is_east_in_german_and_west_in_spanish(refusal):
    assert "write E or W" in refusal(listed("{lat}° N;{lon}° O", head="lat;lon\n"))


def test_metres_need_their_grid(read, refusal):
    text = listed("{n},{lat:.3f},{lon:.3f}", UTM, "Point,Northing,Easting\n")
    assert "--crs EPSG:" in refusal(text)
    assert is_field(read(text, crs="epsg:32632").site.area, within_m=0.01)


def test_a_surveyors_point_file_has_its_order_settled_by_the_grid(read):
    reading = read(listed("{n},{lat:.3f},{lon:.3f},540.{n},FENCE", UTM), crs="EPSG:32632")
    assert is_field(reading.site.area, within_m=0.01)


def test_the_order_option_overrules_x_and_y_but_says_that_it_leaves_lat_and_lon_alone(read):
    assert is_field(read(listed("{lat},{lon}", head="X,Y\n"), order="latlon").site.area)
    reading = read(listed("{lon},{lat}", head="lon,lat\n"), order="latlon")
    assert is_field(reading.site.area)
    assert "kept its own order" in reading.notes[1]


def test_an_unclosed_quotation_mark_does_not_swallow_vertices(refusal):
    text = listed("{lat},{lon},pin", head="lat,lon,name\n").replace("pin", '"pin', 1)
    assert "quotation mark on line 2" in refusal(text)


def test_a_part_column_separates_polygons_and_a_named_row_is_the_take_off_point(read):
    text = listed("A,,{lat},{lon}", head="part,name,lat,lon\n") + listed("B,,{lat},{lon}", square(5, 0))
    site = read(text + ",takeoff,46.95,7.441\n").site
    assert hectares(site.area) == pytest.approx(FIELD_HA + SQUARE_HA, rel=1e-3)
    assert site.takeoff == LatLon(46.95, 7.441)


def test_a_blank_row_between_two_outlines_is_never_passed_over_in_silence(read, refusal):
    text = CLEAN + "\n" + listed("{lat},{lon}", square(5, 0))
    assert "crosses itself" in refusal(text)
    assert "add a column named part" in refusal(text)


@pytest.mark.parametrize(
    "wrong", ["46.95l25,7.44325", "46.95125,", ",7.44325", "46.95125 7.44325", "#N/A,#N/A"]
)
def test_a_mistyped_vertex_is_an_error_that_names_its_line(refusal, wrong):
    assert "line 4" in refusal(CLEAN.replace("46.95125,7.44325", wrong))


def test_decimal_commas_between_commas_are_refused(refusal):
    assert "decimal commas" in refusal(CLEAN.replace(".", ","))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("-0°30'", -0.5),
        ("0°30'00\"S", -0.5),
        ("12d30m36s", 12.51),
        ("W 12:30:36", -12.51),
        ("5 634 123,45", 5634123.45),
    ],
)
def test_an_angle_has_its_value(cell, value):
    assert parse_coordinate(cell).value == pytest.approx(value)


@pytest.mark.parametrize("cell", ["12°75'", "-12°N", "N12°S", "nan", "1.5°30'", ""])
def test_an_impossible_angle_is_not_a_coordinate(cell):
    assert parse_coordinate(cell) is None
