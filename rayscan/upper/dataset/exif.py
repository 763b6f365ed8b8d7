"""Reading a frame's time and lens from its EXIF, and adding GPS tags without touching the picture."""

import io
import math
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from PIL import Image, UnidentifiedImageError
from PIL.ExifTags import GPS, IFD, Base
from PIL.TiffImagePlugin import IFDRational

from rayscan.upper.dataset.photo_set import SetPhoto

_START, _APP0, _APP1, _SCAN = b"\xff\xd8", 0xE0, 0xE1, 0xDA
_EXIF = b"Exif\0\0"
_MM_PER_UNIT = {2: 25.4, 3: 10.0, 4: 1.0}
_FULL_FRAME_DIAGONAL_MM = math.hypot(36, 24)


class DamagedImageError(Exception):
    """The file is no whole JPEG."""


@dataclass(frozen=True, slots=True)
class Stamp:
    """When a frame was taken, by the camera's clock read as if it were UTC."""

    second: int
    fraction: str  # the digits after the point, if the camera gives any


@dataclass(frozen=True, slots=True)
class Lens:
    width_px: int
    height_px: int
    focal_px: float | None  # None when the EXIF does not say


@contextmanager
def _opened(source: Path | io.BytesIO) -> Iterator[Image.Image]:
    """Pillow fails on damaged files in many ways, and warns about large ones and odd tags."""
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(source, formats=["JPEG"]) as image:
            yield image
    except UnidentifiedImageError as error:
        raise DamagedImageError("it is not a JPEG") from error
    except (OSError, ValueError, TypeError, SyntaxError, struct.error, Image.DecompressionBombError) as error:
        raise DamagedImageError(str(error)) from error


def read_stamp(path: Path) -> Stamp | None:
    with _opened(path) as image:
        tags = image.getexif().get_ifd(IFD.Exif)
    try:
        taken = datetime.strptime(str(tags.get(Base.DateTimeOriginal)).strip("\0 "), "%Y:%m:%d %H:%M:%S")
    except ValueError:
        return None
    fraction = str(tags.get(Base.SubsecTimeOriginal, "")).strip("\0 ")
    return Stamp(int(taken.replace(tzinfo=UTC).timestamp()), fraction if fraction.isdecimal() else "")


def read_lens(path: Path) -> Lens:
    with _opened(path) as image:
        (width, height), tags = image.size, image.getexif().get_ifd(IFD.Exif)
        px_per_unit = float(tags.get(Base.FocalPlaneXResolution, 0))
        mm_per_unit = _MM_PER_UNIT.get(tags.get(Base.FocalPlaneResolutionUnit, 2), math.inf)
        # The resolution is that of the picture as it was taken, which may have been scaled down since.
        scale = width / (tags.get(Base.ExifImageWidth) or width)
        exact_px = float(tags.get(Base.FocalLength, 0)) * px_per_unit / mm_per_unit * scale
        equivalent_mm = float(tags.get(Base.FocalLengthIn35mmFilm, 0))
    rounded_px = equivalent_mm * math.hypot(width, height) / _FULL_FRAME_DIAGONAL_MM
    return Lens(width, height, next((focal for focal in (exact_px, rounded_px) if focal > 0), None))


def geotag(jpeg: bytes, photo: SetPhoto) -> bytes:
    """The same compressed picture, with `photo`'s position in its EXIF."""
    with _opened(io.BytesIO(jpeg)) as image:
        exif = image.getexif()
        # A maker's note points into the old layout, and can be large enough to crowd out the position.
        exif.get_ifd(IFD.Exif).pop(Base.MakerNote, None)
        exif.pop(IFD.GPSInfo, None)
        exif[IFD.GPSInfo] = _gps_tags(photo)
        tagged = _with_exif(jpeg, exif.tobytes())
        image.draft("L", (1, 1))
        image.load()  # only decoding shows that a file was cut short
    return tagged


def _gps_tags(photo: SetPhoto) -> dict[int, object]:
    utc = datetime.fromtimestamp(round(photo.gps_time_s, 3), UTC)
    return {
        GPS.GPSVersionID: bytes((2, 3, 0, 0)),
        GPS.GPSLatitudeRef: "S" if photo.position.lat < 0 else "N",
        GPS.GPSLatitude: _degrees_minutes_seconds(photo.position.lat),
        GPS.GPSLongitudeRef: "W" if photo.position.lon < 0 else "E",
        GPS.GPSLongitude: _degrees_minutes_seconds(photo.position.lon),
        GPS.GPSAltitudeRef: bytes((photo.amsl_m < 0,)),
        GPS.GPSAltitude: _thousandths(abs(photo.amsl_m)),
        GPS.GPSTimeStamp: tuple(
            map(_thousandths, (utc.hour, utc.minute, utc.second + utc.microsecond / 1e6))
        ),
        GPS.GPSImgDirectionRef: "T",
        GPS.GPSImgDirection: _thousandths(round(photo.yaw_deg, 3) % 360),
        GPS.GPSMapDatum: "WGS-84",
        GPS.GPSDateStamp: f"{utc:%Y:%m:%d}",
    }


def _thousandths(value: float) -> IFDRational:
    return IFDRational(round(value * 1000), 1000)


def _degrees_minutes_seconds(angle_deg: float) -> tuple[IFDRational, ...]:
    minutes, microseconds = divmod(round(abs(angle_deg) * 3600e6), 60_000_000)
    return IFDRational(minutes // 60, 1), IFDRational(minutes % 60, 1), IFDRational(microseconds, 1_000_000)


def _with_exif(jpeg: bytes, exif: bytes) -> bytes:
    """Put an EXIF segment first, or after a JFIF one, in place of any other. The rest is copied as it is."""
    segments, at = [], len(_START)
    while True:
        lead, marker, length = struct.unpack_from(">BBH", jpeg, at)
        if lead != 0xFF or marker == 0xFF:  # padding between segments
            at += 1
        elif marker == _SCAN:
            break
        else:
            segment = jpeg[at : at + 2 + length]
            at += len(segment)
            if not (marker == _APP1 and segment[4:].startswith(_EXIF)):
                segments.append(segment)
    place = 1 if segments and segments[0][1] == _APP0 else 0
    segments.insert(place, struct.pack(">BBH", 0xFF, _APP1, len(exif) + 2) + exif)
    return b"".join([_START, *segments, jpeg[at:]])
