"""The run's journal: all that a station needs to resume, and all that the report shows."""

from dataclasses import dataclass
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.common.messages import Ended, Photo, Rerouted
from rayscan.common.records import RecordFile
from rayscan.common.sortie import Sortie
from rayscan.upper.run import Event, Fix

FORMAT = 1
JOURNAL_FILE, PLAN_FILE = "journal.db", "plan.geojson"


@dataclass(frozen=True, slots=True)
class Opened:
    run: int


@dataclass(frozen=True, slots=True)
class Launched:
    """Written before the start command is sent. Whether the UAV obeyed, only its agent can say."""

    flight: int
    time_s: float
    sortie: Sortie


@dataclass(frozen=True, slots=True)
class Seen:
    flight: int
    fix: Fix


@dataclass(frozen=True, slots=True)
class Released:
    """A silent flight's airspace is given up, or taken back because it was heard again."""

    flight: int
    released: bool


@dataclass(frozen=True, slots=True)
class Rehearsed:
    """The run was not flown by real vehicles. Whoever ran it says by what, and how close they truly came."""

    autopilot: str
    min_separation_m: float | None


Record = Opened | Launched | Seen | Released | Rehearsed | Photo | Rerouted | Ended | Event
_KINDS = (Opened, Launched, Seen, Released, Rehearsed, Photo, Rerouted, Ended, Event)


def open_journal(folder: Path, *, write: bool) -> RecordFile[Record]:
    path = folder / JOURNAL_FILE
    if not write and not path.is_file():
        raise InputError(f"{folder}: is not a run folder: it has no {JOURNAL_FILE}")
    return RecordFile(path, _KINDS, FORMAT, write=write)
