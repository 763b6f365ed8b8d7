"""What every link's thread has: its ends under a lock, a way to hand events up, and a way to stop."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from rayscan.common.link.ends import End
from rayscan.common.link.events import Event
from rayscan.common.messages import Message

Deliver = Callable[[int, Event], object]

log = logging.getLogger("rayscan.link")


class Shell(ABC):
    def __init__(self, ends: Iterable[End], deliver: Deliver) -> None:
        self.ends = {end.uav: end for end in ends}
        self._deliver = deliver
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def send(self, uav: int, message: Message) -> None:
        with self._lock:
            self.ends[uav].send(message)
        self._wake()

    def close(self) -> None:
        self._closing.set()
        self._wake()
        if self._thread.is_alive() and threading.current_thread() is not self._thread:
            self._thread.join()

    def _hand_up(self, events: Iterable[tuple[int, Event]]) -> None:
        for uav, event in events:
            try:
                self._deliver(uav, event)
            except Exception:
                # The link must outlive a fault above it: a later command may bring the UAV home.
                log.exception("UAV %d: a %s was not handled", uav, type(event).__name__)

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                self._step()
        finally:
            self._release()

    @abstractmethod
    def _step(self) -> None:
        """Wait a short while for frames, and deal with them."""

    @abstractmethod
    def _wake(self) -> None:
        """There may be something new to transmit. Any thread may call this."""

    @abstractmethod
    def _release(self) -> None: ...
