"""One run, from opening its fleet to writing its report. It has its own thread, and needs no page."""

import secrets
import shutil
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.upper.fleet import Fleet
from rayscan.upper.planning.plan import Plan
from rayscan.upper.report import write_report
from rayscan.upper.run import Event
from rayscan.upper.station.history import load_run
from rayscan.upper.station.journal import JOURNAL_FILE
from rayscan.upper.station.snapshot import Snapshot
from rayscan.upper.station.station import Station
from rayscan.upper.web.picture import LiveRoutes
from rayscan.upper.web.swaps import Swaps
from rayscan.upper.web.trails import Trails

_LOOK_S = 0.1


@dataclass(frozen=True, slots=True)
class FleetSource:
    """`open` is given the plan and its run folder, and its context encloses the station's life."""

    open: Callable[[Plan, Path], AbstractContextManager[Fleet]]
    label: str
    rehearsal: bool = False  # its photos are not real, so its runs and real ones must never mix
    size: int | None = None  # None if it has as many UAVs as a plan needs


@dataclass(frozen=True, slots=True)
class Cursor:
    """How much of an operation's lists a page already has."""

    key: str = ""
    events: int = 0
    taken: int = 0
    trail: int = 0


class Operation:
    def __init__(self, plan: Plan, picture: bytes, source: FleetSource, folder: Path) -> None:
        self.key = secrets.token_hex(8)
        self.plan, self.picture, self.folder = plan, picture, folder
        self.stage = "opening"  # then open, closing and closed
        self.problem = ""
        self.alerts_read = 0  # the events before this index
        self.routes = LiveRoutes(plan)
        self._source = source
        self._station: Station | None = None
        self._snapshot: Snapshot | None = None
        self._seen_s = self._opened_s = time.monotonic()
        self._events: list[Event] = []
        self._taken: list[int] = []
        self._trails = Trails()
        self._swaps = Swaps()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, name="operation", daemon=True)
        self._thread.start()

    @property
    def station(self) -> Station:
        if (station := self._station) is None or self._ending.is_set():
            raise InputError("the station is not connected to the fleet")
        return station

    @property
    def airborne(self) -> list[int]:
        """The UAVs that are in the air, or may be at any moment."""
        uavs = station.snapshot().uavs if (station := self._station) else ()
        return [view.uav for view in uavs if view.airborne or view.state == "cleared"]

    def state(self, cursor: Cursor) -> dict[str, object]:
        cursor = cursor if cursor.key == self.key else Cursor()
        return {
            "key": self.key,
            "name": self.folder.name,
            "stage": self.stage,
            "problem": self.problem,
            "snapshot": self._snapshot,
            "age_s": time.monotonic() - self._seen_s,
            "alerts_read": self.alerts_read,
            "open_s": time.monotonic() - self._opened_s,
            "routing": self.routes.changes,
            "swaps": self._swaps.due,
            "events": self._events[cursor.events :],
            "taken": self._taken[cursor.taken :],
            "trail": self._trails.marks[cursor.trail :],
        }

    def launch(self, sorties: Mapping[int, int]) -> None:
        """The word names each UAV's sortie, so that a dialog left open cannot launch a later one."""
        station = self.station
        next_up = {view.uav: view.sortie for view in station.snapshot().uavs}
        if not sorties or any(next_up.get(uav) != number for uav, number in sorties.items()):
            raise InputError("the sorties have changed since you were asked: check them, and launch again")
        station.launch(list(sorties))

    def end(self) -> None:
        """This commands nothing: whatever is in the air flies on."""
        self._ending.set()

    def wait(self) -> None:
        self._thread.join()

    def _run(self) -> None:
        is_new = not self.folder.exists()
        self._attempt(self._fly, "the station stopped. UAVs in the air fly on: resume the run")
        self._station, self.stage = None, "closing"
        if self._snapshot and (self.folder / JOURNAL_FILE).exists():
            self._attempt(
                lambda: self._report(is_new), "the report could not be written. The journal is safe"
            )
        self.stage = "closed"

    def _report(self, is_new: bool) -> None:
        run = load_run(self.folder)
        if is_new and not run.flights and not self.problem:  # it holds only what the fleet's source put there
            shutil.rmtree(self.folder, ignore_errors=True)
        else:
            write_report(run, self.folder)

    def _attempt(self, step: Callable[[], None], failing: str) -> None:
        try:
            step()
        except InputError as error:
            self.problem = self.problem or str(error)
        except Exception as error:
            traceback.print_exc()
            self.problem = self.problem or f"{failing}. The terminal shows the fault in full: {error!r}"

    def _fly(self) -> None:
        with (
            self._source.open(self.plan, self.folder) as fleet,
            closing(Station(self.plan, fleet, self.folder)) as station,
        ):
            self._recall(station)
            self._opened_s = time.monotonic()
            try:
                self._station, self.stage = station, "open"
                while not self._look(station).finished and not self._ending.wait(_LOOK_S):
                    pass
            finally:
                self._station, self.stage = None, "closing"
            last = station.snapshot()
            if last.finished and not last.complete:
                self.problem = "this fleet can fly no more of the run: the report's events say why"

    def _recall(self, station: Station) -> None:
        """What a resumed run did before."""
        run = station.run()
        self.alerts_read = len(run.events)
        for flight in run.flights:
            for fix in flight.track:
                self._trails.extend(flight.sortie.uav, fix.position)
            self._trails.lift(flight.sortie.uav)

    def _look(self, station: Station) -> Snapshot:
        snapshot = station.snapshot()
        self._events += station.events(len(self._events))
        if snapshot.photos_taken != len(self._taken):
            self._taken += sorted(station.taken().difference(self._taken))
        for view in snapshot.uavs:
            if view.airborne and view.position and not view.stale:
                self._trails.extend(view.uav, view.position)
            else:
                self._trails.lift(view.uav)
        self.routes.follow(station.routes())
        self._swaps.watch(snapshot.uavs)
        self._snapshot, self._seen_s = snapshot, time.monotonic()
        return snapshot
