"""From a tour to the path that is flown: around the zones, over the terrain, and timed."""

from dataclasses import dataclass

import numpy as np

from rayscan.common.sortie import CLIMB_MPS, DESCENT_MPS, Route, Vertex
from rayscan.upper.planning import flight
from rayscan.upper.planning.frame import Floats, Frame, Ints, norms
from rayscan.upper.planning.heights import follow_terrain
from rayscan.upper.planning.job import Job, Tour
from rayscan.upper.planning.photos import Photos

AIM_S = 6.0
"""For the heading and the gimbal to turn and settle before a photo."""

AIM_ROOM_M = 8.0
"""A shorter leg cannot be flown slowly enough for that, so the UAV bobs up or down instead."""

NO_PHOTO = -1

_HOLD_M = 3.0  # flown after a photo before the camera is turned
_BOB_M = 5.0
_FIXED_ITEMS = 5  # home, landing, and the first speed, pitch and heading


@dataclass(frozen=True, slots=True)
class Track:
    """A sortie as arrays, with a row for each vertex from the pad back to it. Times count from its launch."""

    rows: Floats  # east, north, height and time
    settings: Floats  # speed, heading and pitch on the arriving leg
    photo: Ints  # a row of the photos, or NO_PHOTO
    battery_s: float
    items: int

    @property
    def duration_s(self) -> float:
        return float(self.rows[-1, 3])

    def route(self, frame: Frame, start_s: float, ids: Ints) -> Route:
        """`ids` has the id of each photo, in the order flown."""
        remaining = iter(ids.tolist())
        return tuple(
            map(
                Vertex,
                frame.positions(self.rows[:, :2]),
                (self.rows[:, 2].round(2) + 0.0).tolist(),
                (self.rows[:, 3] + start_s).round(2).tolist(),
                *self.settings.T.tolist(),
                [None if row == NO_PHOTO else next(remaining) for row in self.photo.tolist()],
            )
        )


def fits(job: Job, track: Track) -> bool:
    rules = job.rules
    return not (0 < rules.endurance_s < track.battery_s or 0 < rules.max_items < track.items)


def track_of(job: Job, photos: Photos, tour: Tour, lift_m: float = 0.0) -> Track:
    """The way to the first photo and from the last is flown `lift_m` above the others."""
    taken, pad = photos[tour.order], tour.pad[None]
    again = taken.xy[: int(tour.closed and len(taken) > 1)]
    xy, stops = job.airspace.path(np.vstack([pad[:, :2], taken.xy, again, pad[:, :2]]))
    at = stops[1 : len(taken) + 1]
    if job.ground.is_level:
        xyz, at = _level(job, xy, at, taken, tour.pad[2] + job.rules.altitude_m + lift_m)
    else:
        xyz, at = follow_terrain(job, xy, at, taken, lift_m)
    photo = np.full(len(xyz), NO_PHOTO)
    photo[at] = tour.order
    look = taken.look[at.searchsorted(np.arange(len(xyz))).clip(max=len(at) - 1)]
    xyz, look, photo = _with_aiming(job, *_without_repeats(xyz, look, photo))
    return _timed(job, tour.pad, xyz, look, photo)


def _level(job: Job, xy: Floats, at: Ints, taken: Photos, transit_m: float) -> tuple[Floats, Ints]:
    """Over level ground. A transit keeps its own height until it must slope to or from the photos'."""
    along_m = np.r_[0, np.cumsum(norms(np.diff(xy, axis=0)) + 1e-6)]
    knots_m, heights_m = along_m[at], taken.xyz[:, 2]
    seconds = abs(transit_m - heights_m[[0, -1]]) / [DESCENT_MPS, CLIMB_MPS]
    # Half the top speed: a slope that is soon over matters more here than the second that it costs.
    out_m, back_m = seconds * job.rules.speed_mps / 2
    tops_m = np.array([max(knots_m[0] - out_m, 0), min(knots_m[-1] + back_m, along_m[-1])])
    added_m = tops_m[(seconds > 0) & (abs(tops_m[:, None] - along_m).min(axis=1) > 1)]
    every_m = np.union1d(along_m, added_m)
    z = np.interp(every_m, np.r_[tops_m[0], knots_m, tops_m[1]], np.r_[transit_m, heights_m, transit_m])
    at = every_m.searchsorted(knots_m)
    z[at] = heights_m
    return np.column_stack([*(np.interp(every_m, along_m, each) for each in xy.T), z]), at


def _without_repeats(xyz: Floats, look: Floats, photo: Ints) -> tuple[Floats, Floats, Ints]:
    """A photo straight above the pad would otherwise end a leg of no length."""
    same = np.linalg.norm(np.diff(xyz, axis=0), axis=1) < 0.01
    keep = (photo != NO_PHOTO) | ~(np.r_[False, same] | np.r_[same & (photo[1:] != NO_PHOTO), False])
    keep[[0, -1]] = True
    return xyz[keep], look[keep], photo[keep]


def _with_aiming(job: Job, xyz: Floats, look: Floats, photo: Ints) -> tuple[Floats, Floats, Ints]:
    """The autopilot starts a leg's items as it rounds the corner, so the old aim is held a little longer."""
    turning = np.flatnonzero(np.diff(look, axis=0).any(axis=1))
    legs = xyz[turning + 1] - xyz[turning]
    length_m = norms(legs)[:, None]
    has_headroom = (
        not 0 < job.rules.ceiling_m < job.rules.altitude_m * (1 + job.rules.height_tolerance) + _BOB_M
    )
    bob = [0, 0, _BOB_M if has_headroom else -_BOB_M]
    held = xyz[turning] + np.where(length_m < AIM_ROOM_M, bob, legs * _HOLD_M / length_m.clip(1e-9))
    return (
        np.insert(xyz, turning + 1, held, axis=0),
        np.insert(look, turning + 1, look[turning], axis=0),
        np.insert(photo, turning + 1, NO_PHOTO),
    )


def _timed(job: Job, pad: Floats, xyz: Floats, look: Floats, photo: Ints) -> Track:
    rules = job.rules
    legs = np.diff(xyz, axis=0)
    is_bend = flight.bends(xyz)
    # One speed for each straight line, or a rounded position could put a waypoint in the middle of it.
    corners = np.flatnonzero(is_bend)
    speeds_mps = np.repeat(flight.ground_speeds_mps(rules, np.diff(xyz[corners], axis=0)), np.diff(corners))
    aiming = np.diff(look, axis=0).any(axis=1)
    speeds_mps[aiming] = np.minimum(speeds_mps, (norms(legs) / AIM_S).round(1).clip(0.5))[aiming]
    settings = np.column_stack([np.r_[speeds_mps[0], speeds_mps], look])
    changes = np.diff(settings, axis=0) != 0
    is_waypoint = is_bend | np.r_[changes.any(axis=1), False]
    aloft_s = flight.times_s(xyz, settings[:, 0], is_waypoint)
    up_s, down_s = flight.takeoff_s(xyz[0, 2] - pad[2]), flight.landing_s(xyz[-1, 2] - pad[2])
    times_s = np.r_[0, up_s + aloft_s, up_s + aloft_s[-1] + down_s]
    return Track(
        rows=np.column_stack([np.vstack([pad, xyz, pad]), times_s]),
        settings=np.vstack([settings[0], settings, settings[-1]]),
        photo=np.r_[NO_PHOTO, photo, NO_PHOTO],
        battery_s=up_s + down_s + float(np.diff(aloft_s) @ flight.drain(rules, legs, speeds_mps)),
        items=_FIXED_ITEMS + int(is_waypoint.sum() + changes.sum()),
    )
