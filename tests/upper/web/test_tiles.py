import pytest

from rayscan.common.errors import InputError
from rayscan.upper.web.tiles import MbTiles, online_map
from tests.upper.web.rig import png, write_mbtiles


def test_rows_are_counted_from_the_south_in_the_file_and_from_the_north_on_the_map(tmp_path):
    # The example in the MBTiles 1.3 specification: 11/327/791 is stored in row 1256.
    tiles = MbTiles(write_mbtiles(tmp_path / "a map #1?.mbtiles", {(11, 327, 1256): png("red")}))
    assert tiles.tile(11, 327, 791) == (png("red"), "image/png")
    assert tiles.tile(11, 327, 1256) is None
    assert tiles.tile(10**9, 0, 10**30) is None


def test_a_vector_map_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="raster map, not a vector"):
        MbTiles(write_mbtiles(tmp_path / "vector.mbtiles", {(0, 0, 0): b"\x1f\x8b\x08"}))


def test_a_file_of_another_kind_is_refused(tmp_path):
    (tmp_path / "map.mbtiles").write_bytes(png("red"))
    with pytest.raises(InputError, match="is not an MBTiles file"):
        MbTiles(tmp_path / "map.mbtiles")


@pytest.mark.parametrize(
    "url", ["http://a.invalid/{z}/{x}", "http://{s}.a.invalid/{z}/{x}/{y}", "http://a.invalid; x/{z}/{x}/{y}"]
)
def test_an_address_that_the_page_could_not_use_is_refused(url):
    with pytest.raises(InputError, match="--tiles"):
        online_map(url)
