"""Reading a run folder back."""

from contextlib import closing
from itertools import combinations
from pathlib import Path

import numpy as np

from rayscan.common.geo import TangentPlane, distance_m
from rayscan.common.messages import photo_name
from rayscan.upper.formats.plan_file import read_plan
from rayscan.upper.run import FlownSortie, Run, TakenPhoto
from rayscan.upper.station.journal import PLAN_FILE, open_journal
from rayscan.upper.station.ledger import Flight, Ledger

_AIRBORNE_M = 0.5
_GAP_S = 3.0  # no position is made up across a longer silence


def load_run(folder: Path) -> Run:
    with closing(open_journal(folder, write=False)) as journal:
        records = journal.read()
    return run_of(Ledger(read_plan(folder / PLAN_FILE), records))


def run_of(ledger: Ledger) -> Run:
    flights = [flight for flight in ledger.flights.values() if flight.flew]
    rehearsed = ledger.rehearsed
    true_m = rehearsed.min_separation_m if rehearsed else None
    return Run(
        id=ledger.run,
        plan=ledger.plan,
        autopilot=rehearsed.autopilot if rehearsed else "vehicle",
        flights=tuple(map(_flown, flights)),
        photos=tuple(photo for flight in flights for photo in _photos(ledger.run, flight)),
        events=tuple(ledger.events),
        min_separation_m=true_m if true_m is not None else _min_separation_m(flights),
    )


def _flown(flight: Flight) -> FlownSortie:
    ended = flight.ended
    reason = ended.reason if ended else "its end was never heard"
    return FlownSortie(
        flight.number, flight.sortie, tuple(flight.track), ended.flown_s if ended else None, reason
    )


def _photos(run: int, flight: Flight) -> list[TakenPhoto]:
    uav = flight.sortie.uav
    points = {vertex.photo: vertex for vertex in flight.sortie.route}
    return [
        TakenPhoto(
            photo_name(run, uav, flight.number, taken.photo),
            uav,
            flight.number,
            taken.photo,
            taken.pose,
            points[taken.photo].pitch_deg,
            distance_m(taken.pose.position, points[taken.photo].position),
        )
        for taken in flight.photos
    ]


def _min_separation_m(flights: list[Flight]) -> float | None:
    """The least distance between two airborne UAVs, by their telemetry."""
    if not flights:
        return None
    plane = TangentPlane(flights[0].sortie.pad.position)
    tracks = []
    for flight in flights:
        fixes = [fix for fix in flight.track if fix.alt_m - flight.sortie.pad.alt_m > _AIRBORNE_M]
        if len(fixes) > 1:
            rows = [(fix.time_s, *plane.local(fix.position), fix.alt_m) for fix in fixes]
            tracks.append((flight.sortie.uav, np.array(sorted(rows))))
    least = []
    for (uav, a), (other, b) in combinations(tracks, 2):
        after = np.searchsorted(b[:, 0], a[:, 0]).clip(1, len(b) - 1)
        known = (
            (b[after - 1, 0] <= a[:, 0]) & (a[:, 0] <= b[after, 0]) & (b[after, 0] - b[after - 1, 0] < _GAP_S)
        )
        if uav != other and known.any():
            there = np.column_stack([np.interp(a[known, 0], b[:, 0], b[:, axis]) for axis in (1, 2, 3)])
            least.append(float(np.linalg.norm(a[known, 1:] - there, axis=1).min()))
    return min(least, default=None)
