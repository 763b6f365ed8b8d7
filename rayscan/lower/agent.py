"""The agent's state machine: orders, checks and the station's session. It does no I/O."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from rayscan.common.geo import LatLon, TangentPlane, distance_m
from rayscan.common.link import Connected
from rayscan.common.messages import (
    TOO_LATE,
    Answer,
    Checked,
    Command,
    Ended,
    Notice,
    Order,
    Phase,
    Photo,
    Rerouted,
    Sync,
    Telemetry,
    ToAgent,
    Verb,
)
from rayscan.common.modes import Mode, mode_name
from rayscan.lower.cameras.shutter import Exposed, Missed
from rayscan.lower.flight import Flight
from rayscan.lower.signals import Action, AutopilotSilent, Cancel, Done, Load, Sensed
from rayscan.lower.store import Intent, Logbook

ON_PAD_M = 3.0
_RECHECK_S, _VETO_S = 3.0, 30.0
_TELEMETRY_S = 0.5
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")

Event = Connected | ToAgent | Sensed | AutopilotSilent | Done | Exposed | Missed | Notice


@dataclass(slots=True)
class _Waiting:
    """An order that has not been started. It lasts only as long as the session that brought it."""

    order: Order
    loaded: Done | None = None
    told: Checked | None = None
    recheck_s: float = 0.0


class Agent:
    """`recall` gives the stored flights of a run, and `last_run` is the run that it flew last."""

    def __init__(self, uav: int, recall: Callable[[int], list[Logbook]], last_run: int | None) -> None:
        self._uav = uav
        self._recall = recall
        self._out: list[Action] = []
        self._flown: list[Action] = []  # the flight's own actions
        self._run: int | None = None  # the station's, once this session has said
        self._books: dict[int, Logbook] = {}
        self._unknown: list[int] = []
        self._sensed: Sensed | None = None
        self._waiting: _Waiting | None = None
        self._loading: _Waiting | None = None
        self._told: Telemetry | None = None
        unfinished = [book for book in recall(last_run) if not book.ended] if last_run is not None else []
        self._latest = unfinished[-1] if unfinished else None  # the store may lag behind this one
        self._flight = Flight(self._latest, self._flown) if self._latest else None

    @property
    def phase(self) -> Phase:
        if self._sensed is None:
            return Phase.NO_AUTOPILOT
        if self._flight:
            return self._flight.phase
        if self._sensed.armed:
            return Phase.PILOT
        if self._waiting is None:
            return Phase.IDLE
        return Phase.READY if self._waiting.loaded else Phase.CHECKING

    def handle(self, event: Event) -> list[Action]:
        flight = self._flight
        match event:
            case Sensed():
                self._sense(event)
            case AutopilotSilent():
                self._sensed = None
                self._unready("the autopilot does not answer: check its cable, port and baud rate")
            case Connected():
                self._run = None
                self._unknown.clear()
                self._replace_order(None)
            case Sync():
                self._sync(event)
            case Order():
                self._take(event)
            case Command():
                self._obey(event)
            case Done() if self._loading:
                self._loaded(event)
            case Done() if flight:
                flight.done(event)
            case Exposed() | Missed() if flight:
                flight.exposed(event)
            case Notice():
                self._out.append(event)
        if self._flight and self._flight.book.ended:
            self._flight = None
        self._send_telemetry(isinstance(event, AutopilotSilent | Sync))
        # Flight numbers mean something else in another run. Its own station will ask for those records.
        heard = self._latest is not None and self._latest.run == self._run
        flown = (
            action for action in self._flown if heard or not isinstance(action, Photo | Rerouted | Ended)
        )
        actions = [*flown, *self._out]
        self._flown.clear()
        self._out.clear()
        return actions

    def _sense(self, sensed: Sensed) -> None:
        if self._sensed and sensed.clock_s < self._sensed.clock_s:
            self._unready("the autopilot has restarted")
        self._sensed = sensed
        if self._flight:
            self._flight.sense(sensed)
        if not sensed.armed:
            self._out += [Ended(flight, 0, 0.0, "it was never started") for flight in self._unknown]
            self._unknown.clear()
        waiting = self._waiting
        if waiting is None or self._loading:
            return
        if problem := self._ground_problem(waiting.order, sensed):
            self._unready(problem)
        elif waiting.loaded and not sensed.armable:
            self._unready("its pre-arm checks no longer pass")
        elif waiting.loaded and sensed.mode != Mode.GUIDED:  # the pilot's way to stop a launch
            self._unready(f"its mode was changed to {mode_name(sensed.mode)}")
            waiting.recheck_s = sensed.clock_s + _VETO_S
        elif not waiting.loaded and sensed.clock_s >= waiting.recheck_s:
            self._loading = waiting
            self._out.append(Load(waiting.order))

    def _ground_problem(self, order: Order, sensed: Sensed) -> str:
        pad = order.sortie.pad.position
        if order.sortie.uav != self._uav:
            return f"the sortie is for UAV {order.sortie.uav}, and this is UAV {self._uav}"
        if self._flight or sensed.armed:
            return "it is armed already"
        if sensed.position is None:
            return "it is waiting for a GPS position"
        if (off_m := distance_m(sensed.position, pad)) > ON_PAD_M:
            return f"it is {off_m:.0f} m from its pad: move it {_direction(sensed.position, pad)}, to {pad}"
        if sensed.battery_pct is None:
            return "the autopilot reports no battery charge: set up a current monitor and BATT_CAPACITY"
        if sensed.battery_pct < order.battery_pct:
            return (
                f"its battery has {sensed.battery_pct}%, and the sortie needs {order.battery_pct}%: swap it"
            )
        return ""

    def _unready(self, problem: str) -> None:
        if self._waiting:
            self._waiting.loaded, self._waiting.recheck_s = None, 0.0
            self._tell_checked(self._waiting, Checked(self._waiting.order.flight, (problem,)))

    def _loaded(self, done: Done) -> None:
        waiting, self._loading = self._loading, None
        if waiting is None or waiting is not self._waiting or self._sensed is None:
            return
        waiting.loaded = None if done.problems else done
        waiting.recheck_s = self._sensed.clock_s + _RECHECK_S
        self._tell_checked(waiting, Checked(waiting.order.flight, done.problems, done.warnings))

    def _tell_checked(self, waiting: _Waiting, checked: Checked) -> None:
        if checked != waiting.told:
            waiting.told = checked
            self._out.append(checked)

    def _sync(self, sync: Sync) -> None:
        """Send what the station has missed. A flight that is not in the store was never started."""
        self._replace_order(None)
        self._run = sync.run
        books = [*self._recall(sync.run), *filter(None, [self._latest])]
        self._books = {book.order.flight: book for book in books if book.run == sync.run}
        self._unknown = [flight for flight, _ in sync.flights if flight not in self._books]
        for flight, held in sync.flights:
            if book := self._books.get(flight):
                if not book.ended and book is not self._latest:
                    book.add(Ended(flight, len(book.photos), 0.1, "the agent could not store how it ended"))
                self._out += [record for record in (book.rerouted, *book.photos[held:], book.ended) if record]

    def _take(self, order: Order) -> None:
        if order.flight in self._books:
            self._out.append(Checked(order.flight, (f"flight {order.flight} of this run was flown already",)))
        else:
            self._replace_order(_Waiting(order))

    def _replace_order(self, waiting: _Waiting | None) -> None:
        self._waiting = waiting
        if self._loading:
            self._out.append(Cancel())

    def _obey(self, command: Command) -> None:
        sensed, flight = self._sensed, self._flight
        if self._run is None:
            return  # it overtook the Sync, after which the station repeats whatever still matters
        if command.verb is Verb.START and command.flight in self._books:
            refusal = "this flight was started already"
        elif sensed is None:
            refusal = "the autopilot does not answer"
        elif not 0 <= command.expires_s - sensed.clock_s <= 2 * command.verb.lifetime_s:
            refusal = TOO_LATE
        elif command.verb is Verb.START:
            refusal = self._start(command, sensed)
        elif flight and self._flight_number == command.flight:
            refusal = flight.obey(command, sensed)
        else:
            refusal = "it is not flying a sortie of this run"
        if not refusal:
            return
        self._out.append(Answer(command.id, refusal))
        if command.verb is Verb.START and command.flight not in self._books:
            self._replace_order(None)
            self._out.append(Ended(command.flight, 0, 0.0, refusal))

    def _start(self, command: Command, sensed: Sensed) -> str:
        waiting = self._waiting
        if self._run is None or not waiting or not waiting.loaded or waiting.order.flight != command.flight:
            return "it is not ready for this sortie"
        self._waiting = None
        intent = Intent(command.flight, sensed.clock_s, waiting.loaded.reserve_pct)
        self._latest = self._books[command.flight] = Logbook(self._run, waiting.order, intent)
        self._flight = Flight(self._latest, self._flown)
        self._flight.launch(command, sensed)
        return ""

    @property
    def _flight_number(self) -> int:
        flight = self._flight
        return flight.book.order.flight if flight and flight.book.run == self._run else 0

    def _send_telemetry(self, anyway: bool) -> None:
        told, sensed, phase = self._told, self._sensed, self.phase
        if told and told.phase is phase and not anyway:
            elapsed_s = sensed.clock_s - told.clock_s if sensed else 0.0
            if 0 <= elapsed_s < _TELEMETRY_S - 0.02:
                return
        now = sensed or Sensed(0.0, None, 0.0, 0.0, 0.0, 0.0, False, 0, 0, None, False)
        self._told = Telemetry(
            now.clock_s,
            now.position,
            now.alt_m,
            now.east_mps,
            now.north_mps,
            now.up_mps,
            now.battery_pct,
            phase,
            now.mode,
            self._flight_number,
            self._flight.progress_s if self._flight else 0.0,
        )
        self._out.append(self._told)


def _direction(start: LatLon, end: LatLon) -> str:
    bearing_deg = math.degrees(math.atan2(*TangentPlane(start).local(end)))
    return _COMPASS[round(bearing_deg / 45) % 8]
