"""The folder that holds the page's runs, one in each subfolder."""

import json
import re
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import count
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.upper.formats.plan_file import read_plan
from rayscan.upper.station.journal import JOURNAL_FILE, PLAN_FILE, open_journal
from rayscan.upper.station.ledger import Ledger

RUN_FILES = ("report.html", "photos.csv", "summary.json", PLAN_FILE)


@dataclass(frozen=True, slots=True)
class RunEntry:
    name: str
    changed_s: float
    planned: int = 0
    missing: int = 0
    aloft: tuple[int, ...] = ()  # the UAVs that were in the air when its station stopped
    rehearsal: bool = False
    reported: bool = False  # it has a report, which tells all that its journal holds
    problem: str = ""  # why it cannot be read


class Runs:
    def __init__(self, root: Path) -> None:
        if root.exists() and not root.is_dir():
            raise InputError(f"{root}: is a file; give a folder for the runs")
        if (root / JOURNAL_FILE).exists():
            raise InputError(f"{root}: is one run; give the folder that holds it")
        self.root = root

    def entries(self, but: Path | None = None) -> list[RunEntry]:
        """The runs in which something was launched, the latest first."""
        found = (_entry(folder) for folder in self._folders() if folder != but)
        return sorted(filter(None, found), key=lambda each: -each.changed_s)

    def folder(self, name: str) -> Path:
        """A name is looked up, and never joined to a path."""
        for folder in self._folders():
            if folder.name == name:
                return folder
        raise InputError(f"{self.root}: has no such run; reload the page")

    def new_folder(self, site_name: str) -> Path:
        stem = f"{datetime.now():%Y-%m-%d-%H%M}-{slug(site_name)}"
        names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        return next(self.root / name for name in names if not (self.root / name).exists())

    def _folders(self) -> list[Path]:
        return [journal.parent for journal in self.root.glob(f"*/{JOURNAL_FILE}")]


def slug(name: str) -> str:
    """A name that any file system takes."""
    return re.sub(r"[\W_]+", "-", name.lower())[:40].strip("-") or "survey"


def _entry(folder: Path) -> RunEntry | None:
    """The summary is quick to read, and enough once every flight has ended."""
    changed_s = max(_changed_s(folder / name) for name in (JOURNAL_FILE, f"{JOURNAL_FILE}-wal"))
    reported = _changed_s(folder / "report.html") >= changed_s - 2  # FAT keeps times to two seconds
    with suppress(OSError, ValueError, LookupError, TypeError):
        summary = json.loads((folder / "summary.json").read_bytes())
        if reported and all(sortie["flown_s"] is not None for sortie in summary["sorties"]):
            planned, missing = int(summary["photos_planned"]), len(summary["missing"])
            rehearsal = summary["autopilot"] != "vehicle"
            return RunEntry(folder.name, changed_s, planned, missing, rehearsal=rehearsal, reported=True)
    return _from_journal(folder, changed_s, reported)


@lru_cache(maxsize=1024)
def _from_journal(folder: Path, changed_s: float, reported: bool) -> RunEntry | None:
    try:
        with closing(open_journal(folder, write=False)) as journal:
            ledger = Ledger(read_plan(folder / PLAN_FILE), journal.read())
    except InputError as error:
        return RunEntry(folder.name, changed_s, reported=reported, problem=str(error))
    if not ledger.flights:
        return None
    planned, missing = len(ledger.planned), len(ledger.planned - ledger.taken)
    aloft, rehearsal = tuple(sorted(ledger.aloft)), ledger.rehearsed is not None
    return RunEntry(folder.name, changed_s, planned, missing, aloft, rehearsal, reported)


def _changed_s(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0
