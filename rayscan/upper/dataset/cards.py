"""Finding a survey's images on copied cards: by name, or by time where the camera chose the names."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rayscan.common.image_requests import IMAGE_NAME
from rayscan.upper.dataset.exif import DamagedImageError, Stamp, read_stamp
from rayscan.upper.dataset.matching import match_frames
from rayscan.upper.run import Run, TakenPhoto

_NO_FRAME = "the card has no frame for this trigger"


@dataclass(frozen=True, slots=True)
class Card:
    folder: Path
    uav: int | None = None  # whose camera it is from; images that an agent named need none


@dataclass(slots=True)
class Finds:
    """What the search has turned up so far, by the photos' names."""

    originals: dict[str, list[Path]] = field(default_factory=dict)  # every copy, in case one is damaged
    absent: dict[str, str] = field(default_factory=dict)  # the last word on why a photo has none
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, original: Path) -> None:
        self.originals.setdefault(name, []).append(original)


def search_cards(cards: Sequence[Card], runs: Sequence[Run], finds: Finds) -> None:
    uavs = {photo.uav for run in runs for photo in run.photos}
    frames: dict[int | None, list[Path]] = defaultdict(list)
    for card in cards:
        for path in _jpegs(card.folder):
            if IMAGE_NAME.fullmatch(name := path.name.lower()):
                finds.add(name, path)
            else:
                frames[min(uavs) if len(uavs) == 1 else card.uav].append(path)
    for uav, paths in frames.items():
        if uav is None:
            finds.notes.append(
                f"{len(paths)} files such as {paths[0]} were named by a camera: "
                "to match them by time, say whose card it is, as --card UAV=DIR"
            )
        else:
            _match_by_time(uav, paths, _flights(runs, uav), finds)


def _jpegs(folder: Path) -> Iterator[Path]:
    """Hidden files are passed over: they are a desktop's thumbnails, resource forks and waste basket."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            path = Path(parent, name)
            if not name.startswith(".") and path.suffix.lower() in {".jpg", ".jpeg"} and path.is_file():
                yield path


def _flights(runs: Sequence[Run], uav: int) -> list[list[TakenPhoto]]:
    flights = defaultdict(list)
    for run in runs:
        for photo in sorted(run.photos, key=lambda photo: photo.pose.gps_time_s):
            if photo.uav == uav:
                flights[run.id, photo.flight].append(photo)
    return list(flights.values())


def _match_by_time(uav: int, paths: list[Path], flights: list[list[TakenPhoto]], finds: Finds) -> None:
    stamps = _stamps(paths)
    if undated := len(set(paths)) - len(stamps):
        finds.notes.append(
            f"UAV {uav}: {undated} files were passed over: they are damaged, undated or repeats"
        )
    # Some cameras write a fraction that is always 0, or is no finer than tenths.
    fractions = {stamp.fraction for stamp in stamps.values()}
    fine = len(fractions) > 1 and "" not in fractions
    resolution_s = 10.0 ** -max(len(fraction.rstrip("0")) for fraction in fractions) if fine else 1.0
    times_s = {path: it.second + (float(f"0.{it.fraction}") if fine else 0.0) for path, it in stamps.items()}
    ordered = sorted(times_s, key=times_s.__getitem__)  # the files' own order settles ties
    triggers_s = [[photo.pose.gps_time_s for photo in flight] for flight in flights]
    matches = match_frames(triggers_s, [times_s[path] for path in ordered], resolution_s)
    for flight, match in zip(flights, matches, strict=True):
        for trigger, photo in enumerate(flight):
            if trigger in match.frames:
                finds.add(photo.name, ordered[match.frames[trigger]])
            else:
                finds.absent[photo.name] = match.doubts.get(trigger, _NO_FRAME)
        clock = (
            "" if match.offset_s is None else f"; the camera's clock is {match.offset_s:+.1f} s from GPS time"
        )
        finds.notes.append(
            f"UAV {uav}, flight {flight[0].flight}: {len(match.frames)} of {len(flight)} triggers matched, "
            f"{len(match.doubts)} doubtful{clock}"
        )
    if spare := len(ordered) - sum(len(match.frames) for match in matches):
        finds.notes.append(f"UAV {uav}: {spare} files were matched to no trigger, and are left out")


def _stamps(paths: list[Path]) -> dict[Path, Stamp]:
    """A card that was copied twice counts once."""
    stamps, seen = {}, set()
    for path in paths:
        try:
            stamp = read_stamp(path)
        except DamagedImageError:
            continue
        identity = (path.name.lower(), path.stat().st_size, stamp)
        if stamp and identity not in seen:
            seen.add(identity)
            stamps[path] = stamp
    return stamps
