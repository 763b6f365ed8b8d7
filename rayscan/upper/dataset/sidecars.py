"""The files beside the images that other programs read."""

from collections.abc import Sequence
from pathlib import Path

from rayscan.common.files import write_whole
from rayscan.upper.dataset.gaps import Gap
from rayscan.upper.dataset.photo_set import PhotoSet
from rayscan.upper.formats.sheet import csv_text, text_cell

GEO = "geo.txt"
PRIORS = "colmap-positions.txt"
GAPS = "gaps.csv"
GAP_PLAN = "gaps.geojson"


def write_sidecars(photo_set: PhotoSet, gaps: Sequence[Gap], folder: Path) -> None:
    write_whole(folder / GEO, geo_text(photo_set))
    write_whole(folder / PRIORS, _priors_text(photo_set))
    write_whole(folder / GAPS, _gaps_text(gaps))


def geo_text(photo_set: PhotoSet) -> str:
    """OpenDroneMap's image geolocation file, which has longitude first."""
    return "EPSG:4326\n" + "".join(
        f"{photo.name} {photo.position.lon:.8f} {photo.position.lat:.8f} {photo.amsl_m:.3f} "
        f"{photo.yaw_deg:.2f} {photo.pitch_deg:.2f} {photo.roll_deg:.2f}\n"
        for photo in photo_set.photos
    )


def _priors_text(photo_set: PhotoSet) -> str:
    """What COLMAP's model_aligner takes as --ref_images_path, with latitude first."""
    return "".join(
        f"{photo.name} {photo.position.lat:.8f} {photo.position.lon:.8f} {photo.amsl_m:.3f}\n"
        for photo in photo_set.photos
    )


def _gaps_text(gaps: Sequence[Gap]) -> str:
    rows = (
        (gap.photo, f"{gap.position.lat:.7f}", f"{gap.position.lon:.7f}", text_cell(gap.reason))
        for gap in gaps
    )
    return csv_text(("photo", "lat", "lon", "reason"), rows)
