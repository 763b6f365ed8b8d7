"""A sortie's heights along its route: the ground, the plan, the flight and the photos."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rayscan.common.geo import distance_m
from rayscan.common.messages import Pose
from rayscan.upper.planning.frame import Floats
from rayscan.upper.planning.terrain import Ground
from rayscan.upper.report import svg
from rayscan.upper.report.entries import Entry
from rayscan.upper.report.map import silences
from rayscan.upper.run import Fix

WIDTH, HEIGHT = 480, 130  # of the plotting area

_STEP_M = 2.0
_ON_ROUTE_M = 10.0
_AT_PAD_M = 5.0
_MAX_FIXES = 600


@dataclass(frozen=True, slots=True)
class Profile:
    """Path data and ticks within the plotting area, whose origin is at its top left."""

    ground: str
    planned: str
    flown: str
    photos: str
    distance_ticks: list[tuple[float, str]]
    height_ticks: list[tuple[float, str]]
    photo_heights_m: tuple[float, float] | None  # the lowest and highest above the ground
    lowest_m: float | None  # of the flown track above the ground, away from the pad


def draw_profile(entry: Entry, ground: Ground) -> Profile:
    sortie, photos, track = entry.sortie, entry.photos, entry.flown.track if entry.flown else ()
    route = ground.frame.xy([vertex.position for vertex in sortie.route])
    along_m = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(route, axis=0).T))])
    length_m = max(float(along_m[-1]), 1.0)
    stations_m = np.linspace(0, length_m, math.ceil(length_m / _STEP_M) + 1)
    stations = np.column_stack([np.interp(stations_m, along_m, axis) for axis in route.T])

    terrain = np.column_stack([stations_m, ground.known_m(stations)])
    terrain = terrain[np.isfinite(terrain[:, 1])]
    planned = np.column_stack([along_m, [vertex.alt_m for vertex in sortie.route]])
    flown = _flown(track, ground, stations, stations_m)
    along_of = {vertex.photo: at_m for vertex, at_m in zip(sortie.route, along_m, strict=True)}
    taken = np.reshape([(along_of[p.photo], p.pose.alt_m) for p in photos if p.photo in along_of], (-1, 2))

    photos_m = _above_ground_m([photo.pose for photo in photos], ground)
    away = [fix for fix in track if distance_m(fix.position, sortie.pad.position) > _AT_PAD_M]

    heights_m = np.vstack([terrain, planned, taken, *flown])[:, 1]
    margin_m = 0.08 * float(np.ptp(heights_m)) + 1
    low_m, high_m = float(heights_m.min()) - margin_m, float(heights_m.max()) + margin_m
    scale, origin = np.array([WIDTH / length_m, -HEIGHT / (high_m - low_m)]), np.array([0, high_m])
    floor = np.array([[length_m, low_m], [0, low_m]])
    return Profile(
        ground=svg.lines([(np.vstack([terrain, floor]) - origin) * scale]),
        planned=svg.lines([(planned - origin) * scale]),
        flown=svg.lines((part - origin) * scale for part in flown),
        photos=svg.dots((taken - origin) * scale),
        distance_ticks=[(round(at * scale[0], 1), f"{at:,g}") for at in _ticks(0, length_m)],
        height_ticks=[(round((at - high_m) * scale[1], 1), f"{at:,g}") for at in _ticks(low_m, high_m)],
        photo_heights_m=(min(photos_m), max(photos_m)) if photos_m else None,
        lowest_m=min(_above_ground_m(away, ground), default=None),
    )


def _flown(track: Sequence[Fix], ground: Ground, stations: Floats, stations_m: Floats) -> list[Floats]:
    """Stretches of (distance along the route, height), broken where the UAV was silent or off its route.

    Each fix is matched to the route, because the track's own length falls behind at every corner.
    """
    route = stations[:, 0] + 1j * stations[:, 1]
    stride = len(track) // _MAX_FIXES + 1
    stretches: list[list[tuple[float, float]]] = []
    at = 0
    for heard in np.split(np.arange(len(track)), silences(track)):
        stretches.append([])
        fixes = [track[index] for index in (*heard[:-1:stride], *heard[-1:])]
        for fix, (east, north) in zip(
            fixes, ground.frame.xy([fix.position for fix in fixes]).tolist(), strict=True
        ):
            here = complex(east, north)
            ahead = int(2 * abs(here - route[at]) / _STEP_M) + 5
            off_m = np.abs(route[at : at + ahead] - here)
            if off_m.min() > _ON_ROUTE_M / 2:
                off_m = np.abs(route[at:] - here)
            if off_m.min() > _ON_ROUTE_M:
                stretches.append([])
                continue
            step = int(off_m.argmin())
            if step >= ahead:  # a short cut, as on an early return: the route between was not flown
                stretches.append([])
            at += step
            stretches[-1].append((stations_m[at], fix.alt_m))
    return [np.array(stretch) for stretch in stretches if stretch]


def _above_ground_m(places: Sequence[Pose | Fix], ground: Ground) -> list[float]:
    """For those that have a known ground."""
    below_m = ground.known_m(ground.frame.xy([place.position for place in places]))
    above_m = np.array([place.alt_m for place in places]) - below_m
    return list(map(float, above_m[np.isfinite(above_m)]))


def _ticks(low: float, high: float) -> list[float]:
    """Up to six round numbers."""
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if (high - low) / (unit * factor) < 6)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
