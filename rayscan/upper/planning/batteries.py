"""Keeping each sortie within one battery and one mission."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from rayscan.common.errors import InputError
from rayscan.upper.planning.flight import landing_s, steady_s, takeoff_s
from rayscan.upper.planning.frame import Floats, norms
from rayscan.upper.planning.job import Job, Tour
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.track import fits, track_of

_SUSPECTS = 12
_SURELY = 0.5  # of a battery: a rough time under this needs no closer look


def transit_s(job: Job, pad: Floats, photos: Photos) -> Floats:
    """Seconds of endurance between the height above a pad and each photo, at a steady speed."""
    legs = photos.xyz - pad - [0, 0, job.rules.altitude_m]
    stretch = job.airspace.lengths_m(pad, photos.xy) / norms(legs).clip(1e-6)
    legs[:, :2] *= stretch[:, None]
    return steady_s(job.rules, legs)


def need_s(job: Job, photos: Photos, pad: Floats) -> tuple[float, int]:
    """The battery that a flight to the hardest photo and back takes, and that photo's row."""
    suspects = np.argsort(-transit_s(job, pad, photos), kind="stable")[:_SUSPECTS]
    return max((track_of(job, photos, Tour(0, pad, row)).battery_s, int(row[0])) for row in suspects[:, None])


def check_reach(job: Job, photos: Photos, pads: Floats) -> None:
    """Every UAV must be able to take every photo, since any of them may have to stand in for another."""
    rules = job.rules
    if not rules.endurance_s:
        return
    outer = np.unique(pads[np.r_[pads.argmin(axis=0), pads.argmax(axis=0)]], axis=0)
    upright_s = takeoff_s(rules.altitude_m) + landing_s(rules.altitude_m)
    if upright_s + 2 * transit_s(job, outer[0], photos).max() > _SURELY * rules.endurance_s:
        battery_s, row = max(need_s(job, photos, pad) for pad in outer)
        if battery_s > rules.endurance_s:
            raise out_of_reach(job, photos, row, battery_s)


def out_of_reach(job: Job, photos: Photos, row: int, battery_s: float) -> InputError:
    return InputError(
        f"the photo at {job.frame.position(photos.xy[row])}, {norms(photos.xy[row]):,.0f} m from the "
        f"take-off point, is beyond a battery of {job.rules.endurance_s / 60:g} min; take off nearer, "
        f"or give --endurance {math.ceil(battery_s / 6 + 0.5) / 10:g} or more"
    )


def split_to_fit(job: Job, photos: Photos, tour: Tour) -> list[Tour]:
    """The tour as the fewest sorties that fit, in the same order."""
    if fits(job, track_of(job, photos, tour)):
        return [tour]

    def overflows(count: int) -> bool:
        return not fits(job, track_of(job, photos, replace(rest, order=rest.order[:count])))

    sorties, rest = [], replace(tour, closed=False)
    while len(rest.order):
        reach = 1
        while reach < len(rest.order) and not overflows(reach):
            reach *= 4
        count = bisect_left(range(1, min(reach, len(rest.order)) + 1), True, key=overflows)
        if not count:
            raise _alone_too_much(job, photos, replace(rest, order=rest.order[:1]))
        sorties.append(replace(rest, order=rest.order[:count]))
        rest = replace(rest, order=rest.order[count:])
    return sorties


def _alone_too_much(job: Job, photos: Photos, tour: Tour) -> InputError:
    track = track_of(job, photos, tour)
    if 0 < job.rules.endurance_s < track.battery_s:
        return out_of_reach(job, photos, tour.order[0], track.battery_s)
    return InputError(
        f"the way to the photo at {job.frame.position(photos.xy[tour.order[0]])} needs {track.items} mission "
        f"items, and --max-items is {job.rules.max_items}; raise it, or take off nearer"
    )
