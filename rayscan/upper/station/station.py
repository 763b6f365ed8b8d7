"""The threads, links and files around the dispatcher."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue

from rayscan.common.errors import InputError
from rayscan.common.link import Event as LinkEvent
from rayscan.common.link import open_station_link
from rayscan.common.messages import Answer, Command, Ended, Verb
from rayscan.common.sortie import Route
from rayscan.upper.fleet import Fleet
from rayscan.upper.planning.plan import Plan
from rayscan.upper.run import Event, Run
from rayscan.upper.station.desk import Replan, Send
from rayscan.upper.station.dispatcher import Dispatcher
from rayscan.upper.station.folder import open_run, remove_unflown
from rayscan.upper.station.history import run_of
from rayscan.upper.station.journal import Record
from rayscan.upper.station.snapshot import Snapshot, snapshot
from rayscan.upper.station.status import write_status

_IDLE_S = 0.05
_FLUSH_S = 0.2  # all but launches can wait: the agents keep their own records, and send them again


class Station:
    """Flies `plan`, or resumes its run in `folder`. Any thread may call it; `close` commands nothing.

    The operator's methods raise `InputError` when they cannot be obeyed.
    """

    def __init__(self, plan: Plan, fleet: Fleet, folder: Path) -> None:
        members = [member for member in fleet.members if member.uav in plan.uavs]
        if absent := sorted(set(plan.uavs) - {member.uav for member in members}):
            raise InputError(f"the plan needs UAV {absent[0]}, which is not in the fleet file")
        check_flyable(plan)
        self.plan, self.folder = plan, folder
        self._lock = threading.RLock()
        self._heard: SimpleQueue[tuple[int, LinkEvent] | None] = SimpleQueue()
        self._unwritten: list[Record] = []
        self._flushed_s = 0.0
        self._journal_failed = False
        self._failure: BaseException | None = None
        self._closing = threading.Event()
        existed = frozenset(path.name for path in folder.iterdir()) if folder.is_dir() else None
        with ExitStack() as stack:
            unflown = stack.enter_context(ExitStack())
            self._journal = open_run(folder, plan, stack)
            self._dispatcher = Dispatcher(plan, self._journal.read())
            unflown.callback(self._remove_if_unflown, existed)
            link = open_station_link(members, lambda uav, event: self._heard.put((uav, event)))
            self._link = stack.enter_context(closing(link))
            self._stack = stack.pop_all()
        self._thread = threading.Thread(target=self._run, name="station", daemon=True)
        self._thread.start()

    def snapshot(self) -> Snapshot:
        """Raises what stopped the dispatcher, if anything did, so that a dead station never looks alive."""
        if self._failure:
            raise self._failure
        with self._lock:
            return snapshot(self._dispatcher)

    def events(self, since: int = 0) -> list[Event]:
        """The run's events, from that index on."""
        with self._lock:
            return self._dispatcher.desk.ledger.events[since:]

    def taken(self) -> frozenset[int]:
        with self._lock:
            return frozenset(self._dispatcher.desk.ledger.taken)

    def routes(self) -> dict[int, Route]:
        """What each UAV is flying, or else would fly next."""
        with self._lock:
            desk = self._dispatcher.desk
            waiting = {uav: craft.queue[0].route for uav, craft in desk.crafts.items() if craft.queue}
            return waiting | {uav: flight.route for uav, flight in desk.ledger.aloft.items()}

    def run(self) -> Run:
        """The run so far. It takes time on a large one."""
        with self._lock:
            return run_of(self._dispatcher.desk.ledger)

    def launch(self, uavs: list[int] | None = None) -> None:
        """The operator's word, for these UAVs or for all of `Snapshot.awaiting_launch`."""
        with self._operating() as dispatcher:
            dispatcher.launch(uavs)

    def command(self, verb: Verb, uav: int | None = None) -> None:
        if verb is Verb.START:
            raise InputError("a UAV is started with `launch`")
        with self._operating() as dispatcher:
            dispatcher.command(verb, uav)

    def declare_down(self, uav: int) -> None:
        with self._operating() as dispatcher:
            dispatcher.declare_down(uav)

    def close(self) -> None:
        """The UAVs fly on. A run in which nothing was launched leaves no folder behind."""
        self._closing.set()
        self._thread.join()
        with self._stack, self._lock:
            self._flush()
            write_status(self.folder, None)

    def _remove_if_unflown(self, existed: frozenset[str] | None) -> None:
        if not self._dispatcher.desk.ledger.flights:
            remove_unflown(self.folder, existed)

    @contextmanager
    def _operating(self) -> Iterator[Dispatcher]:
        with self._lock:
            yield self._dispatcher
        self._heard.put(None)

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                batch = []
                with suppress(Empty):
                    batch.append(self._heard.get(timeout=_IDLE_S))
                    batch += [self._heard.get_nowait() for _ in range(self._heard.qsize())]
                with self._lock:
                    for uav, event in filter(None, batch):
                        self._dispatcher.hear(uav, event, time.monotonic())
                    self._step()
        except BaseException as error:
            self._failure = error

    def _step(self) -> None:
        for action in self._dispatcher.step(time.monotonic()):
            if isinstance(action, Send):
                self._send(action)
            elif isinstance(action, Replan):
                threading.Thread(target=self._replan, args=(action,), name="replan", daemon=True).start()
            else:
                self._unwritten.append(action)
        if time.monotonic() - self._flushed_s > _FLUSH_S:
            self._flush()
            write_status(self.folder, snapshot(self._dispatcher))

    def _send(self, send: Send) -> None:
        message = send.message
        if isinstance(message, Command) and message.verb is Verb.START and not self._flush():
            refusal = "a launch that is not in the journal could be made twice"
            for event in (Answer(message.id, refusal), Ended(message.flight, 0, 0.0, refusal)):
                self._heard.put((send.uav, event))
        else:
            self._link.send(send.uav, message)

    def _flush(self) -> bool:
        """A full disk must not end the supervision of UAVs in the air: the records wait in memory."""
        self._flushed_s = time.monotonic()
        try:
            if self._unwritten:
                self._journal.append(self._unwritten)
        except InputError as error:
            if not self._journal_failed:
                self._dispatcher.desk.say(0, f"the journal cannot be written: {error}", alert=True)
            self._journal_failed = True
        else:
            self._unwritten.clear()
            self._journal_failed = False
        return not self._journal_failed

    def _replan(self, job: Replan) -> None:
        from rayscan.upper.planning.replan import replan  # compiling and importing it takes seconds

        try:
            sorties, problem = replan(self.plan, job.photos, job.uavs, job.under_way, job.now_s), ""
        except Exception as error:  # a planner's fault must not end the supervision either
            sorties, problem = (), str(error) or repr(error)
        with self._operating() as dispatcher:
            dispatcher.replanned(sorties, problem)


def check_flyable(plan: Plan) -> None:
    if len(plan.uavs) > 1 and not plan.separation_m:
        raise InputError(
            "the plan has no separation, which is for benchmarks: plan it again without --separation 0"
        )
