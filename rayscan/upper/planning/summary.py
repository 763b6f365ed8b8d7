"""A plan in figures: each UAV's share of it, and what it saves against a zigzag."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from rayscan.common.sortie import NADIR_DEG, Sortie
from rayscan.upper.planning import flight
from rayscan.upper.planning.frame import Floats, Frame, axes, norms
from rayscan.upper.planning.plan import Plan


@dataclass(frozen=True, slots=True)
class UavSummary:
    """Summed over one UAV's sorties. Lengths are horizontal, and divided as in the paper's Table 3."""

    uav: int
    sorties: int
    photos: int
    forward_m: float  # from the pad to the first photo
    inner_m: float
    backward_m: float
    flight_s: float  # from take-off to landing
    finish_s: float  # its last landing, since the survey began

    @property
    def length_m(self) -> float:
        return self.forward_m + self.inner_m + self.backward_m


def summarise(plan: Plan) -> tuple[UavSummary, ...]:
    """One row for each UAV, in order."""
    frame = Frame(plan.takeoff)
    rows = []
    for uav in plan.uavs:
        own = [sortie for sortie in plan.sorties if sortie.uav == uav]
        forward_m, inner_m, backward_m = np.sum(
            [_parts_m(plan, each, frame) for each in own], axis=0
        ).tolist()
        rows.append(
            UavSummary(
                uav=uav,
                sorties=len(own),
                photos=sum(len(sortie.photos) for sortie in own),
                forward_m=forward_m,
                inner_m=inner_m,
                backward_m=backward_m,
                flight_s=sum(sortie.duration_s for sortie in own),
                finish_s=max(sortie.route[-1].time_s for sortie in own),
            )
        )
    return tuple(rows)


def _parts_m(plan: Plan, sortie: Sortie, frame: Frame) -> Floats:
    xy = frame.xy([vertex.position for vertex in sortie.route])
    along_m = np.r_[0, np.cumsum(norms(np.diff(xy, axis=0)))]
    first, last = inner_span(plan, sortie, xy)
    parts_m: Floats = np.diff(along_m[[0, first, last, -1]])
    return parts_m


def inner_span(plan: Plan, sortie: Sortie, xy: Floats) -> tuple[int, int]:
    """The vertices at which the inner path begins and ends. `xy` has a row for each vertex."""
    shots = [index for index, vertex in enumerate(sortie.route) if vertex.photo is not None] or [0]
    first, last = shots[0], shots[-1]
    if plan.method == "paper":  # its inner path is a loop, left at the cell where it was entered
        last += int((norms(xy[last:] - xy[first]) < 0.2).argmax())
    return first, last


def zigzag_saving(plan: Plan) -> float | None:
    """The share of level flight time saved against the best plain zigzag with the same photos and sorties.

    None where a plain zigzag could not do the job: around zones, over terrain, or with oblique photos.
    """
    shots = [vertex for sortie in plan.sorties for vertex in sortie.route if vertex.photo is not None]
    hindered = plan.site.no_fly or plan.site.boundary or plan.terrain
    if hindered or len(shots) < len(plan.sorties) or any(shot.pitch_deg != NADIR_DEG for shot in shots):
        return None
    frame, turn = Frame(plan.takeoff), axes(plan.grid_deg)
    planned_s = sum(_cruise_s(plan, frame.xy([v.position for v in each.route])) for each in plan.sorties)
    photos = frame.xy([shot.position for shot in shots]) @ turn.T
    zigzag_s = min(
        _zigzag_s(
            plan, photos[:, ::swap] * (sense, 1), turn[::swap] * [[sense], [1]], plan.spacing_m[::swap][1]
        )
        for swap, sense in product((1, -1), repeat=2)
    )
    return 1 - planned_s / zigzag_s if zigzag_s > 1 else None


def _zigzag_s(plan: Plan, photos: Floats, turn: Floats, pitch_m: float) -> float:
    """Equal strips of lines along the first axis. A photo between two lines is taken from the nearer."""
    phase = np.angle(np.exp(2j * np.pi * photos[:, 1] / pitch_m).sum()) / (2 * np.pi)
    line = np.round(photos[:, 1] / pitch_m - phase)
    xy = np.column_stack([photos[:, 0], (line + phase) * pitch_m]) @ turn
    total_s = 0.0
    for strip in np.array_split(np.lexsort((photos[:, 0], line)), len(plan.sorties)):
        rank = np.unique(line[strip], return_inverse=True)[1]
        onward = np.where(rank % 2, -1, 1) * photos[strip, 0]
        orders = (strip[np.lexsort((sense * onward, rank))] for sense in (1, -1))
        total_s += min(_cruise_s(plan, np.vstack([(0, 0), xy[order], (0, 0)])) for order in orders)
    return total_s


def _cruise_s(plan: Plan, xy: Floats) -> float:
    xy = xy[np.r_[True, norms(np.diff(xy, axis=0)) > 0.01]]
    if len(xy) < 2:
        return 0.0
    xyz = np.column_stack([xy, np.zeros(len(xy))])
    speeds_mps = flight.ground_speeds_mps(plan, np.diff(xyz, axis=0, prepend=xyz[:1]))
    return float(flight.times_s(xyz, speeds_mps, flight.bends(xyz))[-1])
