"""Made-up trigger times, and the card that a camera with a wrong clock would bring home from them."""

import io
import math
import random
from datetime import UTC, datetime

from PIL import Image
from PIL.ExifTags import IFD, Base

NOON_S = 1_790_000_000.0


def survey_triggers(rng, photos, *, start_s=NOON_S, interval_s=1.75, leg=20):
    """Legs of one length, flown at an even pace, with the same turn between them: the hardest case."""
    turn_s = rng.uniform(3, 8)
    return [
        start_s + photo * interval_s + photo // leg * turn_s + rng.gauss(0, 0.02) for photo in range(photos)
    ]


def card_of(rng, flights, offsets_s, *, missing=0.03, extra=0.0, resolution_s=1.0, drift=3e-5):
    """The frames' stamps in order, each with its (flight, trigger), or None for a frame with no trigger."""
    frames = []
    for flight, (triggers, offset_s) in enumerate(zip(flights, offsets_s, strict=True)):
        lost = set(rng.sample(range(len(triggers)), round(missing * len(triggers))))
        exposures = [
            (time_s + rng.uniform(0.05, 0.15), (flight, trigger))
            for trigger, time_s in enumerate(triggers)
            if trigger not in lost
        ]
        exposures += [
            (rng.uniform(triggers[0] - 120, triggers[-1] + 60), None)
            for _ in range(round(extra * len(triggers)))
        ]
        frames += [(time_s + offset_s + drift * (time_s - NOON_S), truth) for time_s, truth in exposures]
    frames.sort(key=lambda frame: frame[0])
    return [(math.floor(time_s / resolution_s) * resolution_s, truth) for time_s, truth in frames]


def tally(matches, card):
    """How many frames went to their own trigger, and how many to another."""
    verdicts = [
        card[frame][1] == (flight, trigger)
        for flight, match in enumerate(matches)
        for trigger, frame in match.frames.items()
    ]
    return verdicts.count(True), verdicts.count(False)


def camera_jpeg(time_s=None, *, subseconds=False, label="", exif=None):
    """A small photo, stamped by the camera's clock."""
    exif = exif or Image.Exif()
    exif[Base.ImageDescription] = label
    if time_s is not None:
        taken = datetime.fromtimestamp(time_s, UTC)
        fraction = f"{taken:%f}"[:2] if subseconds else "00"
        exif[IFD.Exif] = {
            Base.DateTimeOriginal: f"{taken:%Y:%m:%d %H:%M:%S}",
            Base.SubsecTimeOriginal: fraction,
        }
    jpeg = io.BytesIO()
    Image.frombytes("L", (48, 32), random.Random(label).randbytes(48 * 32)).save(jpeg, "JPEG", exif=exif)
    return jpeg.getvalue()


def write_card(folder, stamps_s, labels, **options):
    """The file numbers roll over from 9999, into a new folder, as a camera's do."""
    for number, (stamp_s, label) in enumerate(zip(stamps_s, labels, strict=True), 9990):
        path = folder / "DCIM" / f"{100 + number // 9999}MSDCF" / f"DSC{number % 9999 + 1:05d}.JPG"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(camera_jpeg(stamp_s, label=label, **options))


def label_of(path):
    with Image.open(path) as image:
        return image.getexif()[Base.ImageDescription]
