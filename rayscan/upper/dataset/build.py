"""Making a photo set from a survey's runs. Done again, it adds what has turned up since."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from statistics import median

from rayscan.common.errors import InputError
from rayscan.common.files import write_whole
from rayscan.common.geo import distance_m
from rayscan.common.sortie import NADIR_DEG
from rayscan.upper.dataset.cards import Card, Finds, search_cards
from rayscan.upper.dataset.collect import download_all, original_path
from rayscan.upper.dataset.exif import DamagedImageError, geotag
from rayscan.upper.dataset.gaps import Gap, find_gaps
from rayscan.upper.dataset.photo_set import (
    IMAGES,
    MANIFEST,
    PhotoSet,
    Progress,
    SetPhoto,
    read_manifest,
    write_manifest,
)
from rayscan.upper.dataset.sidecars import GAP_PLAN, GAPS, GEO, PRIORS, write_sidecars
from rayscan.upper.fleet import Fleet
from rayscan.upper.run import Run, TakenPhoto

_NOT_COLLECTED = "its image was not found: give --fleet to fetch it from the agent, or its --card"
_SAME_TAKEOFF_M = 1.0


@dataclass(frozen=True, slots=True)
class Outcome:
    photo_set: PhotoSet
    gaps: Sequence[Gap]
    notes: Sequence[str]


def build_photo_set(
    runs: Mapping[Path, Run],
    folder: Path,
    *,
    cards: Sequence[Card] = (),
    fleet: Fleet | None = None,
    gimbal: bool = True,
    progress: Progress = lambda step, share: None,
) -> Outcome:
    """`runs` are by their folders: the survey first, then any that flew its gaps."""
    survey = list(runs.values())
    empty = _empty_set(runs)
    _check_cards(cards, folder, {photo.uav for run in survey for photo in run.photos})
    earlier = _earlier_photos(folder, empty, runs)
    finds = _find_originals(runs, cards, fleet, earlier, progress)
    if not (folder / MANIFEST).exists():
        write_manifest(empty, folder)  # marks the folder as ours, should the work be cut short
    taken = [photo for run in survey for photo in run.photos]
    photos = []
    for done, photo in enumerate(taken):
        progress("Tagging", done / len(taken))
        record = _record(photo, empty.takeoff_amsl_m, gimbal)
        if tagged := _tag(record, folder / IMAGES / photo.name, earlier.get(photo.name), finds):
            photos.append(tagged)
    photo_set = replace(empty, photos=tuple(photos))
    gaps = find_gaps(
        survey, {photo.name for photo in photos}, defaultdict(lambda: _NOT_COLLECTED, finds.absent)
    )
    write_sidecars(photo_set, gaps, folder)
    write_manifest(photo_set, folder)
    return Outcome(photo_set, gaps, finds.notes)


def _empty_set(runs: Mapping[Path, Run]) -> PhotoSet:
    first, *_ = survey = list(runs.values())
    for folder, run in runs.items():
        if distance_m(run.plan.takeoff, first.plan.takeoff) > _SAME_TAKEOFF_M:
            raise InputError(
                f"{folder}: has another take-off point than the first run: give it a set of its own"
            )
    if len({run.id for run in survey}) < len(survey):
        raise InputError("two of the folders hold the same run: give each run once")
    return PhotoSet(
        first.id, first.plan.takeoff, _datum_m(survey), first.plan.altitude_m, first.plan.footprint_m, ()
    )


def _datum_m(runs: Sequence[Run]) -> float:
    """The take-off point above sea level. Each flight's GPS puts it metres from another's, so they vote."""
    votes_m = defaultdict(list)
    for run in runs:
        for photo in run.photos:
            votes_m[run.id, photo.flight].append(photo.pose.amsl_m - photo.pose.alt_m)
    return round(median(map(median, votes_m.values())), 3) if votes_m else 0.0


def _check_cards(cards: Sequence[Card], folder: Path, uavs: set[int]) -> None:
    for card in cards:
        if card.uav is not None and card.uav not in uavs:
            raise InputError(f"{card.folder}: is given as UAV {card.uav}'s card, but that UAV took no photos")
        if not card.folder.is_dir():
            raise InputError(f"{card.folder}: is not a folder: give the folder that the card was copied to")
        here, there = folder.resolve(), card.folder.resolve()
        if here.is_relative_to(there) or there.is_relative_to(here / IMAGES):
            raise InputError(
                f"{folder}: overlaps the card {card.folder}, which is never changed: choose another -o"
            )


def _earlier_photos(folder: Path, empty: PhotoSet, runs: Mapping[Path, Run]) -> dict[str, SetPhoto]:
    """What the folder holds already. It is refused if writing there could spoil anything else."""
    if not (folder / MANIFEST).exists():
        for name in (IMAGES, GEO, PRIORS, GAPS, GAP_PLAN):
            if (folder / name).exists():
                raise InputError(f"{folder}: is no photo set, yet has its own {name}: choose another -o")
        return {}
    earlier = read_manifest(folder)
    if earlier.run != empty.run:
        raise InputError(
            f"{folder}: holds another survey's photos: give that run first, or choose another -o"
        )
    names = {photo.name for run in runs.values() for photo in run.photos}
    if any(photo.name not in names for photo in earlier.photos):
        raise InputError(
            f"{folder}: holds photos of a run that was not given: give every run, or choose another -o"
        )
    return {photo.name: photo for photo in earlier.photos if (folder / IMAGES / photo.name).is_file()}


def _find_originals(
    runs: Mapping[Path, Run],
    cards: Sequence[Card],
    fleet: Fleet | None,
    earlier: Mapping[str, SetPhoto],
    progress: Progress,
) -> Finds:
    finds = Finds()
    taken = [(folder, photo) for folder, run in runs.items() for photo in run.photos]
    for folder, photo in taken:
        if (path := original_path(folder, photo)).is_file():
            finds.add(photo.name, path)
    if cards:
        progress("Reading cards", 0.0)
        search_cards(cards, list(runs.values()), finds)
    settled = {*finds.originals, *finds.absent, *earlier}
    wanted = [(folder, photo) for folder, photo in taken if photo.name not in settled]
    if fleet and wanted:
        fetched = count(1)
        download_all(wanted, fleet, finds, lambda: progress("Fetching", next(fetched) / len(wanted)))
    return finds


def _record(photo: TakenPhoto, datum_m: float, gimbal: bool) -> SetPhoto:
    pose = photo.pose
    pitch_deg, roll_deg = (
        (photo.camera_pitch_deg - NADIR_DEG, 0.0) if gimbal else (pose.pitch_deg, pose.roll_deg)
    )
    amsl_m = round(datum_m + pose.alt_m, 3)
    return SetPhoto(
        photo.name, photo.uav, pose.position, amsl_m, pose.yaw_deg % 360, pitch_deg, roll_deg, pose.gps_time_s
    )


def _tag(record: SetPhoto, target: Path, earlier: SetPhoto | None, finds: Finds) -> SetPhoto | None:
    """Write the tagged image from the first sound original, or failing that from its own earlier self."""
    for source in [*finds.originals.get(record.name, []), *([target] if earlier else [])]:
        try:
            jpeg = source.read_bytes()
            if earlier and source == target:
                photo = replace(record, original=earlier.original, original_sha256=earlier.original_sha256)
            else:
                photo = replace(
                    record, original=source.name, original_sha256=hashlib.sha256(jpeg).hexdigest()
                )
            if photo != earlier:
                write_whole(target, geotag(jpeg, photo))
        except (OSError, DamagedImageError) as error:
            finds.absent[record.name] = "its image is damaged, or cannot be read"
            finds.notes.append(f"{source}: cannot be used: {getattr(error, 'strerror', None) or error}")
        else:
            return photo
    return None
