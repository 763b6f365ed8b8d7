"""What the journal's records add up to: the flights, and which photos they have taken."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from rayscan.common.messages import Ended, Photo, Rerouted
from rayscan.common.sortie import Route, Sortie
from rayscan.upper.planning.plan import Plan
from rayscan.upper.run import Event, Fix
from rayscan.upper.station.journal import Launched, Opened, Record, Rehearsed, Released, Seen


@dataclass(slots=True)
class Flight:
    number: int
    sortie: Sortie
    launched_s: float
    route: Route  # the sortie's, until the agent leaves it
    photos: list[Photo] = field(default_factory=list)
    track: list[Fix] = field(default_factory=list)
    ended: Ended | None = None
    released: bool = False

    @property
    def aloft(self) -> bool:
        """It may be in the air, and so it holds its airspace and its photos."""
        return self.ended is None and not self.released

    @property
    def flew(self) -> bool:
        return self.ended is None or self.ended.flown_s > 0


class Ledger:
    def __init__(self, plan: Plan, records: Iterable[Record]) -> None:
        self.plan = plan
        self.planned = frozenset(photo for sortie in plan.sorties for photo in sortie.photos)
        self.run = 0
        self.time_s = 0.0
        self.flights: dict[int, Flight] = {}
        self.aloft: dict[int, Flight] = {}  # by UAV
        self.taken: set[int] = set()
        self.misses: Counter[int] = Counter()  # how often a photo was left out of a sortie flown to its end
        self.events: list[Event] = []
        self.rehearsed: Rehearsed | None = None
        for record in records:
            self.add(record)

    @property
    def complete(self) -> bool:
        return self.planned <= self.taken

    def add(self, record: Record) -> None:
        match record:
            case Opened():
                self.run = record.run
            case Rehearsed():
                self.rehearsed = record
            case Event():
                self.events.append(record)
                self.time_s = max(self.time_s, record.time_s)
            case Launched(number, time_s, sortie):
                self.flights[number] = self.aloft[sortie.uav] = Flight(number, sortie, time_s, sortie.route)
                self.time_s = max(self.time_s, time_s)
            case _:
                self._add_to(self.flights[record.flight], record)

    def _add_to(self, flight: Flight, record: Seen | Released | Photo | Rerouted | Ended) -> None:
        match record:
            case Seen():
                flight.track.append(record.fix)
                self.time_s = max(self.time_s, record.fix.time_s)
            case Photo():
                flight.photos.append(record)
                self.taken.add(record.photo)
            case Rerouted():
                flight.route = record.route
            case Released():
                flight.released = record.released
            case Ended():
                flight.ended = record
                if not record.reason:
                    self.misses.update(set(flight.sortie.photos) - self.taken)
        if flight.aloft:
            self.aloft[flight.sortie.uav] = flight
        elif self.aloft.get(flight.sortie.uav) is flight:
            del self.aloft[flight.sortie.uav]
