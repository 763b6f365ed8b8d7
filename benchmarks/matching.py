"""Matching cards to trigger records by time: how many frames are placed, and how many wrongly.

python -m benchmarks.matching [--cards N]
"""

import argparse
import random
import tempfile
from pathlib import Path

from rayscan.upper.dataset.build import build_photo_set
from rayscan.upper.dataset.cards import Card
from rayscan.upper.dataset.matching import match_frames
from tests.sim.scene.surveys import flown, grid_plan
from tests.upper.dataset.frames import NOON_S, card_of, label_of, survey_triggers, tally, write_card

SEVEN_HOURS_S = 7 * 3600

CASES = {
    "3% missing": {},
    "3% missing, stamps in hundredths": {"resolution_s": 0.01},
    "3% missing, 3% extra": {"extra": 0.03},
    "3% missing, 3% extra, stamps in hundredths": {"extra": 0.03, "resolution_s": 0.01},
    "15% missing": {"missing": 0.15},
    "3% missing, a photo each second": {"interval_s": 1.0},
    "3% missing, a photo each 0.7 s": {"interval_s": 0.7},
    "3% missing, five flights": {"flights": 5},
    "3% missing, one flight, clock drifts 9 s a day": {"drift": 1e-4},
}


def row(name, files, right, wrong):
    print(f"| {name} | {files:,} | {right / files:.1%} | {wrong} |", flush=True)


def real_files(seed):
    """JPEGs on a card, through to the tagged images of the photo set."""
    rng = random.Random(seed)
    run = flown(grid_plan(20, 26, uavs=1), skip=range(515, 520))
    card = card_of(rng, [[photo.pose.gps_time_s for photo in run.photos]], [SEVEN_HOURS_S + rng.random()])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        labels = [run.photos[trigger].name for _, (_, trigger) in card]
        write_card(folder / "card", [stamp_s for stamp_s, _ in card], labels)
        build_photo_set({folder / "run": run}, folder / "set", cards=[Card(folder / "card")])
        verdicts = [label_of(image) == image.name for image in (folder / "set/images").iterdir()]
    return len(card), verdicts.count(True), verdicts.count(False)


def stamps_alone(seed, *, flights=1, interval_s=1.75, resolution_s=1.0, **faults):
    rng = random.Random(seed)
    pace = {"interval_s": interval_s, "leg": rng.randint(8, 40)}
    triggers = [
        survey_triggers(rng, 515 // flights, start_s=NOON_S + flight * rng.uniform(1490, 1510), **pace)
        for flight in range(flights)
    ]
    offsets_s = [SEVEN_HOURS_S + rng.random()] * flights
    card = card_of(rng, triggers, offsets_s, resolution_s=resolution_s, **faults)
    matches = match_frames(triggers, [stamp_s for stamp_s, _ in card], resolution_s)
    return sum(truth is not None for _, truth in card), *tally(matches, card)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cards", type=int, default=8, help="for each case")
    seeds = range(parser.parse_args().cards)
    print("| Card | Survey frames | Placed | Wrongly placed |\n" + "|---" * 4 + "|")
    row("3% missing, as JPEG files", *map(sum, zip(*map(real_files, seeds[:3]), strict=True)))
    for name, case in CASES.items():
        row(name, *map(sum, zip(*(stamps_alone(seed, **case) for seed in seeds), strict=True)))


if __name__ == "__main__":
    main()
