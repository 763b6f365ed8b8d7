"""A process for heavy work, which can be stopped at once and cannot starve or crash a flight's station."""

import importlib
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar, cast

from rayscan.common.errors import InputError

T = TypeVar("T")
Progress = Callable[[str, float], None]

_POLL_S = 0.05


class CancelledError(Exception):
    """The job was stopped on request."""


class Worker:
    """One call at a time. The process stays between calls, with its imports and compiled code warm."""

    def __init__(self, warm: str) -> None:
        """`warm` is a module to import ahead of the first call."""
        self._warm = warm
        self._lock = threading.Lock()
        self._spawn()

    def call(
        self, function: Callable[..., T], *arguments: object, progress: Progress, cancel: threading.Event
    ) -> T:
        """`function(*arguments, progress)`. It must be importable, and its arguments and result picklable."""
        with self._lock:
            if cancel.is_set():
                raise CancelledError
            if not self._process.is_alive():
                self._end()
                self._spawn()
            try:
                self._pipe.send((function, arguments))
                return cast("T", self._await(progress, cancel))
            except (EOFError, OSError) as error:
                self._end()
                raise InputError("the planner's process died, perhaps short of memory; try again") from error

    def close(self) -> None:
        self._process.kill()
        with self._lock:
            self._end()

    def _await(self, progress: Progress, cancel: threading.Event) -> Any:
        while not cancel.is_set():
            if self._pipe.poll(_POLL_S):
                kind, value = self._pipe.recv()
                if kind == "result":
                    return value
                if kind == "problem":
                    raise InputError(value)
                progress(*value)
        self._end()
        self._spawn()
        raise CancelledError

    def _spawn(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit the links' threads and locks
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_work, args=(theirs, self._warm), name="planner", daemon=True)
        self._process.start()
        theirs.close()

    def _end(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()


def _work(pipe: Connection, warm: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server to judge
    if hasattr(os, "nice"):
        os.nice(10)
    importlib.import_module(warm)

    with suppress(EOFError, OSError):  # the server has gone
        while True:
            function, arguments = pipe.recv()
            try:
                answer = "result", function(*arguments, lambda *told: pipe.send(("progress", told)))
            except InputError as error:
                answer = "problem", str(error)
            except BrokenPipeError:
                return
            except Exception as error:
                traceback.print_exc()
                answer = "problem", f"a fault in rayscan, which its terminal shows in full: {error!r}"
            pipe.send(answer)
