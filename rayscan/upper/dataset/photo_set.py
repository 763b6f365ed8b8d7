"""A photo set, and the manifest that describes it in its folder."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rayscan.common.errors import InputError
from rayscan.common.files import write_whole
from rayscan.common.geo import LatLon
from rayscan.common.image_requests import IMAGE_NAME
from rayscan.common.text import read_text

FORMAT = 1
MANIFEST = "dataset.json"
IMAGES = "images"

_FEWEST_FOR_A_MODEL = 3

Progress = Callable[[str, float], None]
"""Told the step under way, and the share of it that is done."""


@dataclass(frozen=True, slots=True)
class SetPhoto:
    """A tagged image. The angles are the camera's, and turn it in this order from looking straight down."""

    name: str
    uav: int
    position: LatLon
    amsl_m: float  # on the set's one datum
    yaw_deg: float  # the bearing of the image's top edge
    pitch_deg: float  # towards that bearing: 90 is level
    roll_deg: float
    gps_time_s: float
    original: str = ""  # the name of the file that it was made from
    original_sha256: str = ""


@dataclass(frozen=True, slots=True)
class PhotoSet:
    run: int  # the survey's first run
    takeoff: LatLon
    takeoff_amsl_m: float  # the datum: every height is this plus the height above the take-off point
    altitude_m: float  # as planned, above the ground
    footprint_m: tuple[float, float]  # as planned: along, then across
    photos: tuple[SetPhoto, ...]


def write_manifest(photo_set: PhotoSet, folder: Path) -> None:
    content = {"format": FORMAT, **asdict(photo_set), "run": f"{photo_set.run:016x}"}
    write_whole(folder / MANIFEST, json.dumps(content, indent=1) + "\n")


def read_manifest(folder: Path) -> PhotoSet:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder}: is no photo set, as it has no {MANIFEST}: make one with rayscan dataset")
    text = read_text(path)
    try:
        content = json.loads(text)
        if (version := content["format"]) <= FORMAT:
            return _photo_set(content)
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
        raise InputError(
            f"{path}: is damaged ({error}): run rayscan dataset again, into a new folder"
        ) from error
    raise InputError(f"{path}: has format {version}, and this rayscan reads {FORMAT}: upgrade rayscan")


def read_photo_set(folder: Path) -> PhotoSet:
    """A set that a model can be made from."""
    photo_set = read_manifest(folder)
    if len(photo_set.photos) < _FEWEST_FOR_A_MODEL:
        raise InputError(
            f"{folder}: has {len(photo_set.photos)} images, too few for a model: collect the rest"
        )
    for photo in photo_set.photos:
        if not (folder / IMAGES / photo.name).is_file():
            raise InputError(f"{folder / IMAGES / photo.name}: is missing: run rayscan dataset again")
    return photo_set


def _photo_set(content: Any) -> PhotoSet:
    along_m, across_m = map(_number, content["footprint_m"])
    if min(along_m, across_m, altitude_m := _number(content["altitude_m"])) <= 0:
        raise ValueError("its altitude and footprint must be above 0")
    return PhotoSet(
        int(content["run"], 16),
        _position(content["takeoff"]),
        _number(content["takeoff_amsl_m"]),
        altitude_m,
        (along_m, across_m),
        tuple(map(_photo, content["photos"])),
    )


def _photo(entry: Any) -> SetPhoto:
    if not IMAGE_NAME.fullmatch(entry["name"]):
        raise ValueError(f"{entry['name']!r} is no image's name")
    return SetPhoto(
        name=entry["name"],
        uav=int(entry["uav"]),
        position=_position(entry["position"]),
        amsl_m=_number(entry["amsl_m"]),
        yaw_deg=_number(entry["yaw_deg"]),
        pitch_deg=_number(entry["pitch_deg"]),
        roll_deg=_number(entry["roll_deg"]),
        gps_time_s=_number(entry["gps_time_s"]),
        original=str(entry["original"]),
        original_sha256=str(entry["original_sha256"]),
    )


def _position(entry: Any) -> LatLon:
    return LatLon(_number(entry["lat"]), _number(entry["lon"]))


def _number(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value} is no number")
    return float(value)
