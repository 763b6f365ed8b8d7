"""photos.csv and summary.json."""

import json
from collections import Counter
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from statistics import fmean

from rayscan.upper.formats.sheet import csv_text, text_cell
from rayscan.upper.run import Run, TakenPhoto

SUMMARY_FORMAT = 1

_COLUMNS = (
    *("name", "uav", "lat", "lon", "alt_m", "photo", "sortie", "flight", "amsl_m"),
    *("roll_deg", "pitch_deg", "yaw_deg", "camera_pitch_deg", "gps_time", "error_m"),
)


@dataclass(frozen=True, slots=True)
class FlightSummary:
    uav: int
    sortie: int
    flight: int
    planned_s: float
    flown_s: float | None  # None until its end is heard
    photos_planned: int
    photos_taken: int
    reason: str  # why it ended early; empty if it did not


@dataclass(frozen=True, slots=True)
class Summary:
    """The fields are summary.json's keys."""

    format: int
    autopilot: str
    complete: bool  # no planned id is missing
    photos_planned: int
    photos_taken: int  # the rows of photos.csv, repeats included
    photos_repeated: int
    mean_error_m: float | None
    worst_error_m: float | None
    min_separation_m: float | None
    sorties: tuple[FlightSummary, ...]
    missing: tuple[int, ...]


def summarise(run: Run) -> Summary:
    taken_on = Counter(photo.flight for photo in run.photos)
    errors_m = [photo.error_m for photo in run.photos]
    missing = tuple(sorted(run.missing))
    return Summary(
        format=SUMMARY_FORMAT,
        autopilot=run.autopilot,
        complete=not missing,
        photos_planned=len({photo for sortie in run.plan.sorties for photo in sortie.photos}),
        photos_taken=len(run.photos),
        photos_repeated=len(run.photos) - len({photo.photo for photo in run.photos}),
        mean_error_m=round(fmean(errors_m), 2) if errors_m else None,
        worst_error_m=_rounded(max(errors_m, default=None), 2),
        min_separation_m=_rounded(run.min_separation_m, 2),
        sorties=tuple(
            FlightSummary(
                uav=flown.sortie.uav,
                sortie=flown.sortie.number,
                flight=flown.flight,
                planned_s=round(flown.sortie.duration_s, 1),
                flown_s=_rounded(flown.flown_s, 1),
                photos_planned=len(flown.sortie.photos),
                photos_taken=taken_on[flown.flight],
                reason=flown.reason,
            )
            for flown in run.flights
        ),
        missing=missing,
    )


def summary_json(summary: Summary) -> str:
    return json.dumps(asdict(summary), indent=2) + "\n"


def photos_csv(run: Run) -> str:
    sortie_of = {flown.flight: flown.sortie.number for flown in run.flights}
    return csv_text(_COLUMNS, (_row(photo, sortie_of[photo.flight]) for photo in run.photos))


def gps_time(photo: TakenPhoto) -> datetime | None:
    """None when the autopilot had no time from its GPS."""
    return datetime.fromtimestamp(photo.pose.gps_time_s, UTC) if 0 < photo.pose.gps_time_s < 2**33 else None


def _row(photo: TakenPhoto, sortie: int) -> tuple[object, ...]:
    pose, time = photo.pose, gps_time(photo)
    return (
        text_cell(photo.name),
        photo.uav,
        f"{pose.position.lat:.7f}",
        f"{pose.position.lon:.7f}",
        f"{pose.alt_m:.2f}",
        photo.photo,
        sortie,
        photo.flight,
        f"{pose.amsl_m:.2f}",
        *(f"{angle:.1f}" for angle in (pose.roll_deg, pose.pitch_deg, pose.yaw_deg, photo.camera_pitch_deg)),
        time.isoformat(timespec="milliseconds").replace("+00:00", "Z") if time else "",
        f"{photo.error_m:.2f}",
    )


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
