"""An append-only file of dataclass records that survives a kill or a power cut at any moment.

It is an SQLite database. A record is stored as its class's name and a JSON list of its fields in order, so
a later release may append fields that have defaults. Any other change needs a new format and a migration.
"""

import dataclasses
import json
import sqlite3
import threading
import types
import typing
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from rayscan.common.errors import InputError

Record = TypeVar("Record")


class RecordFile(Generic[Record]):
    """Records of the given `kinds`, each filed under a number. Any thread may use it."""

    def __init__(self, path: Path, kinds: Iterable[type[Record]], version: int, *, write: bool) -> None:
        self._path = path
        self._kinds: dict[str, Any] = {kind.__name__: kind for kind in kinds}
        self._lock = threading.Lock()
        with self._guard():
            address = f"{path.resolve().as_uri()}?mode={'rwc' if write else self._reading_mode()}"
            self._database = sqlite3.connect(address, uri=True, check_same_thread=False)
            try:
                self._check_format(version, write)
            except BaseException:
                self._database.close()
                raise

    def append(self, records: Iterable[Record], key: int = 0) -> None:
        """All of them are on the disk when this returns, or none."""
        rows = [
            (key, type(r).__name__, json.dumps(r, default=_fields, separators=(",", ":"))) for r in records
        ]
        with self._guard(), self._database:
            self._database.executemany("INSERT INTO records (key, kind, body) VALUES (?, ?, ?)", rows)

    def read(self, key: int = 0) -> list[Record]:
        with self._guard():
            rows = self._database.execute("SELECT kind, body FROM records WHERE key = ? ORDER BY id", (key,))
            try:
                return [_builder(self._kinds[kind])(json.loads(body)) for kind, body in rows]
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(f"{self._path}: a record is damaged: {error!r}") from error

    def last_key(self) -> int | None:
        with self._guard():
            row = self._database.execute("SELECT key FROM records ORDER BY id DESC LIMIT 1").fetchone()
        return int(row[0]) if row else None

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _reading_mode(self) -> str:
        """Records that a killed or running writer left in the log need a connection that may write."""
        return "rw" if Path(f"{self._path}-wal").exists() else "ro&immutable=1"

    def _check_format(self, version: int, write: bool) -> None:
        (found,) = self._database.execute("PRAGMA user_version").fetchone()
        if found > version:
            raise InputError(
                f"{self._path}: has format {found}, and this rayscan reads {version}: upgrade it"
            )
        if write:
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("PRAGMA synchronous = FULL")
        if write and not found:
            self._database.executescript(
                "BEGIN; CREATE TABLE records (id INTEGER PRIMARY KEY, key INTEGER, kind TEXT, body TEXT);"
                f"CREATE INDEX by_key ON records (key); PRAGMA user_version = {version:d}; COMMIT"
            )

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.Error as error:
            raise InputError(f"{self._path}: {error}") from error


def _fields(record: Any) -> list[Any]:
    return [getattr(record, field.name) for field in dataclasses.fields(record)]


@cache
def _builder(kind: Any) -> Callable[[Any], Any]:
    """The function that makes a `kind` from its JSON."""
    arguments = typing.get_args(kind)
    if isinstance(kind, types.UnionType):  # only `X | None` occurs
        present = _builder(arguments[0])
        return lambda value: None if value is None else present(value)
    if typing.get_origin(kind) is tuple:  # only `tuple[X, ...]` occurs
        member = _builder(arguments[0])
        return lambda values: tuple(map(member, values))
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        parts = [_builder(hints[field.name]) for field in dataclasses.fields(kind)]
        return lambda values: kind(*(part(value) for part, value in zip(parts, values, strict=False)))
    return typing.cast("Callable[[Any], Any]", kind)
