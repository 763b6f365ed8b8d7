import io
from dataclasses import replace

import pytest
from PIL import Image
from PIL.ExifTags import IFD, Base

from rayscan.common.geo import LatLon
from rayscan.upper.dataset.exif import DamagedImageError, geotag, read_lens, read_stamp
from rayscan.upper.dataset.photo_set import SetPhoto
from tests.upper.dataset.frames import camera_jpeg

# 1,790,000,000 s is 2026-09-21 14:13:20 UTC.
PHOTO = SetPhoto("a.jpg", 1, LatLon(-33.5125, -70.75), -12.25, 359.9999, 0.0, 0.0, 1_790_000_000.25)


def exif_of(jpeg):
    return Image.open(io.BytesIO(jpeg)).getexif()


def with_tags(tags):
    exif = Image.Exif()
    exif[IFD.Exif] = tags
    return camera_jpeg(exif=exif)


def test_the_tags_hold_the_position_and_the_gps_time():
    assert exif_of(geotag(camera_jpeg(), PHOTO)).get_ifd(IFD.GPSInfo) == {
        0: b"\x02\x03\x00\x00",
        1: "S",
        2: (33, 30, 45),
        3: "W",
        4: (70, 45, 0),
        5: b"\x01",
        6: 12.25,
        7: (14, 13, 20.25),
        16: "T",
        17: 0,
        18: "WGS-84",
        29: "2026:09:21",
    }


def test_the_compressed_picture_and_the_cameras_tags_are_kept():
    original = with_tags({Base.FocalLength: 16.0, Base.MakerNote: bytes(65_300)}) + b"a trailer"
    tagged = geotag(original, PHOTO)
    tables = b"\xff\xdb"
    assert tagged[tagged.index(tables) :] == original[original.index(tables) :]
    assert exif_of(tagged).get_ifd(IFD.Exif) == {Base.FocalLength: 16.0}


def test_an_earlier_position_is_replaced():
    moved = replace(PHOTO, position=LatLon(10, 20))
    tagged = geotag(geotag(camera_jpeg(), PHOTO), moved)
    assert tagged.count(b"Exif\0\0") == 1
    assert [exif_of(tagged).get_ifd(IFD.GPSInfo)[tag] for tag in (1, 2, 3, 4)] == [
        "N",
        (10, 0, 0),
        "E",
        (20, 0, 0),
    ]


def test_an_image_without_exif_is_tagged():
    jpeg = io.BytesIO()
    Image.new("RGB", (8, 8)).save(jpeg, "JPEG", progressive=True)
    assert exif_of(geotag(jpeg.getvalue(), PHOTO)).get_ifd(IFD.GPSInfo)[1] == "S"


@pytest.mark.parametrize("jpeg", [b"", b"text", camera_jpeg()[:40], camera_jpeg()[:-300]], ids=len)
def test_a_damaged_file_is_refused(jpeg):
    with pytest.raises(DamagedImageError):
        geotag(jpeg, PHOTO)


def test_a_camera_whose_clock_was_never_set_gives_no_stamp(tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(with_tags({Base.DateTimeOriginal: "0000:00:00 00:00:00"}))
    assert read_stamp(path) is None


@pytest.mark.parametrize(
    ("tags", "focal_px"),
    [
        ({Base.FocalLength: 10.0, Base.FocalPlaneXResolution: 127.0}, 50),
        ({Base.FocalLength: 10.0, Base.FocalPlaneXResolution: 254.0, Base.ExifImageWidth: 96}, 50),
        ({Base.FocalLength: 10.0, Base.FocalLengthIn35mmFilm: 36}, 48),
        ({Base.FocalLength: 10.0}, None),
    ],
)
def test_the_focal_length_is_read_in_pixels(tmp_path, tags, focal_px):
    (path := tmp_path / "a.jpg").write_bytes(with_tags(tags))
    assert read_lens(path).focal_px == pytest.approx(focal_px)
