"""The items that make ArduCopter take a leg's photos by itself.

A gate (CONDITION_DISTANCE) holds the next item back until the waypoint is that near, which ties a photo
to its place. That costs two items a photo, so evenly spaced photos go in runs: one gate starts the
distance trigger, and another stops it half a spacing after the run's last photo. The trigger is never on
in a corner, where it would add and miss photos.
"""

from collections.abc import Sequence
from enum import IntEnum

from rayscan.common.mission import Item

CORNER_M = 2.8
"""A leg can end this far from its waypoint (the 2 m radius, and some lag), which drops its pending items."""

_POLL_S = 0.02  # the trigger looks at the position this often, so it overshoots by half of it on average
_DRIFT_M = 1.0  # the most that the rest of that overshoot may add up to in one run
_EVEN_M = 0.1


class Trigger(IntEnum):
    GATE = 114  # CONDITION_DISTANCE
    DISTANCE = 206  # DO_SET_CAM_TRIGG_DIST


STOP = Item(Trigger.DISTANCE)

SHOT = Item(Trigger.DISTANCE, (0.0, 0.0, 1.0, 0.0))
"""One photo. DO_DIGICAM_CONTROL keeps its flag in the latitude's field, which some uploaders scale."""


def leg_triggers(to_go_m: Sequence[float], speed_mps: float, *, from_corner: bool, lean: bool) -> list[Item]:
    """The items for photos at these falling distances from the leg's end.

    With `from_corner`, the first photo is at the leg's start, and the first item takes it. A `lean` leg
    has fewer items and the same photos, which may be up to half a spacing from their places.
    """
    items = []
    first = 0
    while first < len(to_go_m):
        at_corner = from_corner and first == 0
        count = _run(to_go_m[first:], speed_mps, at_corner, lean)
        if not at_corner:
            items.append(_gate(to_go_m[first]))
        if count == 1:
            items.append(SHOT)
        else:
            last_m = to_go_m[first + count - 1]
            spacing_m = (to_go_m[first] - last_m) / (count - 1)
            start = Item(Trigger.DISTANCE, (round(spacing_m - speed_mps * _POLL_S / 2, 3), 0.0, 1.0, 0.0))
            items += [start, _gate(last_m - spacing_m / 2), STOP]
        first += count
    return items


def _run(to_go_m: Sequence[float], speed_mps: float, at_corner: bool, lean: bool) -> int:
    """How many photos, from the first, one start of the distance trigger is sure to take."""
    if len(to_go_m) < 3:
        return 1
    spacing_m = to_go_m[0] - to_go_m[1]
    # A corner is cut, so a run that starts in one is late by up to that much.
    if at_corner and not (lean and spacing_m / 4 >= CORNER_M):
        return 1
    drift_m = spacing_m / 4 if lean else min(spacing_m / 4, _DRIFT_M)
    most = min(1 + int(drift_m / (speed_mps * _POLL_S / 2)), len(to_go_m))
    count = 1
    for last in range(2, most):
        if abs(to_go_m[last - 1] - to_go_m[last] - spacing_m) > _EVEN_M:
            break
        next_m = to_go_m[last + 1] if last + 1 < len(to_go_m) else 0.0
        if to_go_m[last] - spacing_m / 2 >= max(next_m, CORNER_M):
            count = last + 1
    return count


def _gate(to_go_m: float) -> Item:
    return Item(Trigger.GATE, (round(to_go_m, 2), 0.0, 0.0, 0.0))
