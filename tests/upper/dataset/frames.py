"""Made-up trigger times, and the card that a camera with a wrong clock would bring home from them."""

import math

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
