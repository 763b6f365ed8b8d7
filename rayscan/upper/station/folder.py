"""Opening a run folder: for a new run, or to resume the one that it holds."""

import secrets
import sqlite3
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.common.files import write_whole
from rayscan.common.records import RecordFile
from rayscan.upper.formats.plan_file import plan_from_text, plan_to_text, read_plan
from rayscan.upper.planning.plan import Plan
from rayscan.upper.station.journal import JOURNAL_FILE, PLAN_FILE, Opened, Record, open_journal

_LOCK_FILE = ".lock"


def open_run(folder: Path, plan: Plan, stack: ExitStack) -> RecordFile[Record]:
    """The folder's journal, for this process alone until `stack` closes."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the run folder cannot be made: {error.strerror}") from error
    stack.enter_context(closing(_lock(folder)))
    stored, text = folder / PLAN_FILE, plan_to_text(plan)
    if not stored.exists():
        if (folder / JOURNAL_FILE).exists():
            raise InputError(
                f"{folder}: has a journal but no {PLAN_FILE}: put its plan back, or use another folder"
            )
        write_whole(stored, text)
    elif read_plan(stored).sorties != plan_from_text(text, "the plan").sorties:
        raise InputError(
            f"{folder}: holds the run of another plan: choose another folder, or fly its {PLAN_FILE}"
        )
    journal = stack.enter_context(closing(open_journal(folder, write=True)))
    if journal.last_key() is None:
        journal.append([Opened(secrets.randbits(63))])
    return journal


def remove_unflown(folder: Path, existed: frozenset[str] | None) -> None:
    """Take away what `open_run` added to a folder that held the files `existed`, or did not exist."""
    for name in {PLAN_FILE, JOURNAL_FILE, _LOCK_FILE} - (existed or frozenset()):
        (folder / name).unlink(missing_ok=True)
    if existed is None:
        with suppress(OSError):
            folder.rmdir()


def _lock(folder: Path) -> sqlite3.Connection:
    """SQLite's file lock works on every system, and ends with its process however that ends."""
    try:
        lock = sqlite3.connect(folder / _LOCK_FILE, timeout=0, check_same_thread=False)
    except sqlite3.Error as error:
        raise InputError(f"{folder}: cannot be written: {error}") from error
    try:
        lock.execute("PRAGMA journal_mode = MEMORY")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        raise InputError(f"{folder}: another station is flying this run") from error
    return lock
