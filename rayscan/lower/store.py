"""The agent's memory of its flights, across crashes and battery swaps."""

from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.common.messages import Ended, Order, Photo, Rerouted
from rayscan.common.records import RecordFile
from rayscan.common.sortie import Route

FORMAT = 1


class Goal(IntEnum):
    LAUNCH = 0
    SURVEY = 1
    HOME = 2
    LAND = 3
    RTL = 4  # the last resort, when the autopilot will not take the route home


@dataclass(frozen=True, slots=True)
class Intent:
    """What the agent means to do in a flight. It is stored before the autopilot hears of it."""

    flight: int
    launched_s: float  # on the autopilot's clock
    reserve_pct: float
    goal: Goal = Goal.LAUNCH
    modes: tuple[int, ...] = ()  # that the agent asked for. Any other is the pilot's or a failsafe's.
    loaded: bool = True  # the autopilot's mission is the flight's route, and the copter is on it
    held: bool = False
    yielded: bool = False
    passed: int = 0  # the last vertex of the route that it is known to have reached
    reason: str = ""  # why the sortie was cut short


Record = Order | Intent | Rerouted | Photo | Ended


@dataclass(slots=True)
class Logbook:
    """All that is stored of one flight."""

    run: int
    order: Order
    intent: Intent
    rerouted: Rerouted | None = None
    photos: list[Photo] = field(default_factory=list)
    ended: Ended | None = None

    @property
    def route(self) -> Route:
        return self.rerouted.route if self.rerouted else self.order.sortie.route

    def add(self, record: Intent | Rerouted | Photo | Ended) -> None:
        match record:
            case Intent():
                self.intent = record
            case Rerouted():
                self.rerouted = record
            case Photo():
                self.photos.append(record)
            case Ended():
                self.ended = record


def logbooks(run: int, records: list[Record]) -> list[Logbook]:
    """A run's flights, in the order of their launch."""
    books: dict[int, Logbook] = {}
    for record in records:
        if isinstance(record, Order):
            books[record.flight] = Logbook(run, record, Intent(record.flight, 0.0, 0.0))
        elif record.flight in books:
            books[record.flight].add(record)
    return list(books.values())


def open_store(folder: Path) -> RecordFile[Record]:
    """The records of every run, each filed under its run's id."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the store cannot be made: {error.strerror}") from error
    return RecordFile(folder / "flights.db", (Order, Intent, Rerouted, Photo, Ended), FORMAT, write=True)
