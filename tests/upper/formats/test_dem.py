import math
import os

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
from rasterio import Affine

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon, TangentPlane
from rayscan.upper.formats import dem
from rayscan.upper.formats.dem import read_terrain
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.site import Shape, Site

HOME = LatLon(47.5, 8.5)
DENVER = LatLon(39.75, -105.0)
GEOD = pyproj.Geod(ellps="WGS84")


def shape(corners, home=HOME):
    return Shape(tuple(TangentPlane(home).latlon(*corner) for corner in corners))


def site_at(home=HOME, **more):
    return Site((shape([(-100, 50), (100, 50), (100, 250), (-100, 250)], home),), home, **more)


def read(path, home=HOME, **options):
    return read_terrain(path, site_at(home), Settings(), **options)


def save(path, values, crs, transform, unit=None, scale=1.0, offset=0.0, **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, bands.dtype, **profile
    ) as file:
        file.write(bands)
        file.units, file.scales, file.offsets = [unit] * count, [scale] * count, [offset] * count
    return path


def slope(home=HOME, crs="EPSG:4326", pixel=0.0002, turn_deg=0, size=120):
    """Ground that is 400 m high at home, and rises 10% eastwards and 20% northwards."""
    to_crs = pyproj.Transformer.from_crs(4326, pyproj.CRS(crs).to_2d(), always_xy=True)
    transform = Affine.translation(*to_crs.transform(home.lon, home.lat)) @ Affine.rotation(turn_deg)
    transform = transform @ Affine.scale(pixel, -pixel) @ Affine.translation(-size / 2, -size / 2)
    lons, lats = to_crs.transform(
        *(transform @ tuple(np.mgrid[:size, :size][::-1] + 0.5)), direction="INVERSE"
    )
    bearing, _, away_m = GEOD.inv(np.full_like(lons, home.lon), np.full_like(lons, home.lat), lons, lats)
    return (
        400 + away_m * (0.1 * np.sin(np.radians(bearing)) + 0.2 * np.cos(np.radians(bearing))),
        crs,
        transform,
    )


def assert_slope(terrain, home=HOME, within_m=0.02):
    for east, north in ((0, 0), (-100, 250), (97, 53)):
        height_m = terrain.height_m(TangentPlane(home).latlon(east, north))
        assert height_m == pytest.approx(400 + 0.1 * east + 0.2 * north, abs=within_m)


@pytest.mark.parametrize(
    ("home", "crs", "pixel", "turn_deg"),
    [
        (HOME, "EPSG:4326", 0.0002, 0),
        (HOME, "EPSG:32632", 15, 0),
        (HOME, "EPSG:32632", 15, 30),
        (HOME, "EPSG:2056+5728", 15, 0),
        (HOME, "EPSG:31467", 15, 0),  # another datum, and northing first
        (HOME, "EPSG:3857", 20, 0),
        (LatLon(-16.8, 179.9999), "EPSG:4326", 0.0002, 0),
        (LatLon(-16.8, -179.9999), "EPSG:4326", 0.0002, 0),
        (LatLon(-16.8, 179.9999), "EPSG:32760", 15, 0),
        (LatLon(-89.9995, 40), "EPSG:3031", 15, 0),
    ],
)
def test_heights_are_right_in_any_crs(tmp_path, home, crs, pixel, turn_deg):
    assert_slope(read(str(save(tmp_path / "dem", *slope(home, crs, pixel, turn_deg))), home), home)


def test_longitudes_may_run_from_0_to_360(tmp_path):
    values, crs, transform = slope(DENVER)
    assert_slope(
        read(save(tmp_path / "dem", values, crs, Affine.translation(360, 0) @ transform), DENVER), DENVER
    )


def test_a_dem_of_the_whole_world_is_joined_at_the_antimeridian(tmp_path):
    values = np.full((180, 360), 1000, "int16")
    values[:, 0], values[:, -1] = 100, 300
    home = LatLon(-16.5, 180)
    terrain = read(save(tmp_path / "dem", values, "EPSG:4326", Affine(1, 0, -180, 0, -1, 90)), home)
    assert terrain.heights_m([-16.5] * 3, [179.99, 180, -179.99]) == pytest.approx([202, 200, 198])
    assert terrain.grid_m.shape[1] < 10


def test_a_dem_in_degrees_covers_every_side_of_a_pole(tmp_path):
    values = np.tile(2800 + np.arange(100.0)[:, None], 360)
    path = save(tmp_path / "dem", values, "EPSG:4326", Affine(1, 0, -180, 0, -0.0002, -89.98))
    terrain = read(path, LatLon(-89.9995, 40))
    assert terrain.heights_m([-89.9999] * 3, [-179.9, 0, 179.9]) == pytest.approx([2899] * 3)


@pytest.mark.parametrize("name", ["S34W071.hgt", "s34w071.SRTMGL3.HGT"])
def test_an_srtm_tile_is_placed_by_its_name_and_its_voids_are_gaps(tmp_path, name):
    row, column = np.mgrid[:1201, :1201]
    values = (2 * row + column).astype(">i2")
    values[298, 900] = -32768
    values.tofile(tmp_path / name)
    terrain = read(tmp_path / name, LatLon(-33.25, -70.25))
    assert terrain.height_m(LatLon(-33.25, -70.25)) == pytest.approx(2 * 300 + 900)
    with pytest.raises(InputError, match=r"no height at -33\.248333, -70\.250000"):
        terrain.height_m(LatLon(-33 - 298 / 1200, -70.25))


def test_scale_and_offset_are_applied(tmp_path):
    values, *place = slope()
    stored = np.round((values - 300) / 0.02).astype("int16")
    assert_slope(read(save(tmp_path / "dem", stored, *place, scale=0.02, offset=300)))


@pytest.mark.parametrize(
    ("crs", "stated", "given", "unit_m"),
    [
        ("EPSG:26913", "ft", None, 0.3048),
        ("EPSG:26913", "Feet", "ft", 0.3048),
        ("EPSG:26913", "cm", None, 0.01),
        ("EPSG:26913+6360", None, None, 1200 / 3937),
        ("EPSG:2232+5703", None, None, 1),
        ("EPSG:2232", "US survey foot", None, 1200 / 3937),
        ("EPSG:2232", None, "ft", 0.3048),
        ("EPSG:2232", None, "m", 1),
    ],
)
def test_heights_are_turned_into_metres(tmp_path, crs, stated, given, unit_m):
    values, *place = slope(DENVER, crs, 30)
    assert_slope(
        read(save(tmp_path / "dem", values / unit_m, *place, unit=stated), DENVER, unit=given), DENVER
    )


@pytest.mark.parametrize(
    ("crs", "stated", "given", "problem"),
    [
        ("EPSG:2232", None, None, "does not give the unit of its heights; .*--dem-unit ft"),
        ("EPSG:26913", "fathom", None, "unknown unit 'fathom'"),
        ("EPSG:26913", "metre", "ft", "its heights are in metre; leave out --dem-unit ft"),
        ("EPSG:26913", None, "yd", "choose m or ft"),
    ],
)
def test_a_doubtful_unit_is_never_guessed(tmp_path, crs, stated, given, problem):
    with pytest.raises(InputError, match=problem):
        read(save(tmp_path / "dem", *slope(DENVER, crs, 30), unit=stated), DENVER, unit=given)


NORTH = TangentPlane(HOME).latlon(0, 200)


@pytest.mark.parametrize(
    ("mark", "declared"),
    [
        (0, 0),
        (-9999, -9999),
        (math.nan, None),
        (-9999, None),
        (32767, None),
        (-3.4e38, None),
        (math.inf, None),
    ],
)
def test_no_data_is_an_error_that_says_where(tmp_path, mark, declared):
    values, *place = slope()
    values[:54] = mark
    terrain = read(save(tmp_path / "dem", values.astype("float32"), *place, nodata=declared))
    assert terrain.height_m(HOME) == pytest.approx(400, abs=0.02)
    with pytest.raises(InputError, match=r"no height at 47\.501799, 8\.500000"):
        terrain.height_m(NORTH)


def test_transparent_ground_is_a_gap(tmp_path):
    values, *place = slope()
    alpha = np.full_like(values, 255)
    values[:54] = alpha[:54] = 0
    terrain = read(save(tmp_path / "dem", np.stack([values, alpha]), *place, alpha="YES"))
    assert np.isnan(terrain.heights_m([HOME.lat, NORTH.lat], [8.5, 8.5])).tolist() == [False, True]


def test_only_the_window_of_a_huge_file_is_read_and_unwritten_blocks_are_gaps(tmp_path):
    size, middle = 100_000, 49_920  # 40 GB of heights, with one row of blocks written
    transform = Affine(0.0001, 0, 8.5 - 0.0001 * middle, 0, -0.0001, 47.5005 + 0.0001 * middle)
    profile = {"tiled": True, "blockxsize": 256, "blockysize": 256, "sparse_ok": True, "bigtiff": "YES"}
    with rasterio.open(
        tmp_path / "dem", "w", "GTiff", size, size, 1, 4326, transform, "float32", **profile
    ) as file:
        file.write(
            np.full((256, 512), 321.0), 1, window=((middle, middle + 256), (middle - 256, middle + 256))
        )
    terrain = read(tmp_path / "dem")
    assert max(terrain.grid_m.shape) < 150 and terrain.height_m(HOME) == 321
    assert np.isnan(terrain.heights_m(NORTH.lat, NORTH.lon))


def test_a_very_fine_dem_is_thinned_without_losing_a_mast_or_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(dem, "MAX_PIXELS", 20_000)
    values, crs, transform = slope(crs="EPSG:32632", pixel=2, size=600)
    values[201, 333], values[251, 277] = 600, np.nan
    terrain = read(save(tmp_path / "dem", values, crs, transform))
    assert terrain.grid_m.size <= 20_000
    assert np.nanmax(terrain.grid_m) == 600 and np.isnan(terrain.grid_m).sum() == 1
    assert_slope(terrain, within_m=1)


def test_too_many_pixels_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(dem, "MAX_READ_PIXELS", 100)
    with pytest.raises(InputError, match="the limit is 100; resample"):
        read(save(tmp_path / "dem", *slope()))


@pytest.mark.parametrize(
    "hindrance",
    [
        {"no_fly": (shape([(-900, 20), (900, 20), (900, 30), (-900, 30)]),)},
        {
            "boundary": (
                shape(
                    [
                        (-150, -50),
                        (950, -50),
                        (950, 300),
                        (-150, 300),
                        (-150, 30),
                        (900, 30),
                        (900, 20),
                        (-150, 20),
                    ]
                ),
            )
        },
    ],
)
def test_the_window_holds_the_way_round_a_long_wall(tmp_path, hindrance):
    path, corner = save(tmp_path / "dem", *slope(size=200)), TangentPlane(HOME).latlon(910, 25)
    assert np.isnan(read(path).heights_m(corner.lat, corner.lon))
    terrain = read_terrain(path, site_at(**hindrance), Settings())
    assert terrain.height_m(corner) == pytest.approx(496, abs=0.02)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
@pytest.mark.parametrize("home", [LatLon(47.6, 8.5), LatLon(0, 100)])
def test_a_dem_of_another_place_says_what_it_covers(tmp_path, crs, home):
    path = save(tmp_path / "dem.tif", *slope(crs=crs, pixel=0.0002 if crs == "EPSG:4326" else 20))
    with pytest.raises(
        InputError, match=rf"dem.tif: has no height at .*{home}; its corners are 47\.48\d+, 8\.48"
    ):
        read(path, home)


def linked(path):
    source = save(path.with_name("other.tif"), *slope())
    rasterio.shutil.copy(source, path, driver="VRT")


def placed_by_sidecars(path):
    save(path, *slope(), profile="BASELINE", tfw="YES")
    assert path.with_suffix(".tfw").exists()


def cut_short(path):
    path.write_bytes(save(path, *slope()).read_bytes()[:2000])


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("name", "make", "problem"),
    [
        ("dem.tif", lambda path: None, "cannot be read: No such file"),
        ("dem.tif", lambda path: path.mkdir(), "not an ordinary file"),
        ("dem.tif", lambda path: path.symlink_to(os.devnull), "not an ordinary file"),
        ("dem.tif", lambda path: path.touch(), "neither a GeoTIFF nor"),
        ("dem.tif", linked, "neither a GeoTIFF nor"),
        ("N47E008.hgt", linked, "damaged"),
        ("N47E008.hgt.zip", lambda path: path.write_bytes(b"PK\3\4"), "unpack it first"),
        ("hills.hgt", lambda path: path.write_bytes(bytes(2 * 1201**2)), "placed by its name"),
        ("dem.tif", cut_short, "damaged or cut short"),
        ("dem.tif", placed_by_sidecars, "does not say where it lies"),
        ("dem.tif", lambda path: save(path, slope()[0], None, slope()[2]), "does not say where it lies"),
        (
            "dem.tif",
            lambda path: save(path, slope()[0], 'LOCAL_CS["pit",UNIT["metre",1]]', slope()[2]),
            "on Earth",
        ),
        ("dem.tif", lambda path: save(path, np.ones((3, 120, 120), "uint8"), *slope()[1:]), "is a picture"),
        ("dem.tif", lambda path: save(path, np.ones((120, 120), "uint8"), *slope()[1:]), "hillshade"),
    ],
)
def test_what_is_not_a_dem_is_refused_in_one_line(tmp_path, capfd, name, make, problem):
    make(tmp_path / name)
    capfd.readouterr()
    with pytest.raises(InputError, match=f"{name}: .*{problem}"):
        read(tmp_path / name)
    assert capfd.readouterr().err == ""


def test_files_beside_it_are_not_read(tmp_path):
    path = save(tmp_path / "dem.tif", *slope())
    (tmp_path / "dem.tif.aux.xml").write_text(
        "<PAMDataset><GeoTransform>0,1,0,0,0,-1</GeoTransform></PAMDataset>"
    )
    with rasterio.open(path) as file:
        assert file.transform.a == 1
    assert_slope(read(path))


def test_a_name_is_never_taken_for_an_address(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "inner.tif", *slope())
    for name in ("GTIFF_DIR:1:inner.tif", "file://inner.tif", "/vsisubfile/0,inner.tif"):
        with pytest.raises(InputError, match="cannot be read"):
            read(name)
    assert_slope(read((tmp_path / "inner.tif").rename(tmp_path / "Höhe #1 50%!.TIF").name))
