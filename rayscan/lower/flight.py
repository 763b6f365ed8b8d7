"""The state machine of one flight, from the start command to the disarm. It does no I/O.

Commands and failsafes only change the `Intent`. `_steer` then starts whichever task brings the autopilot in
line with it, so a crash, a lost MAVLink link and a failed task all recover by the same path.
"""

import math
from dataclasses import replace
from typing import Any

from rayscan.common.geo import distance_m
from rayscan.common.messages import (
    CANNOT_WAIT,
    HOLD_LAPSES_S,
    Answer,
    Command,
    Ended,
    Notice,
    Phase,
    Photo,
    Rerouted,
    Verb,
    photo_name,
)
from rayscan.common.modes import Mode, mode_name
from rayscan.common.sortie import Vertex
from rayscan.lower.battery import Gauge
from rayscan.lower.cameras.shutter import Exposed, Missed, Shot
from rayscan.lower.rerouting import Navigator
from rayscan.lower.signals import (
    Action,
    Cancel,
    Continue,
    Disarm,
    Done,
    Fly,
    Keep,
    Launch,
    Sensed,
    Switch,
    Task,
)
from rayscan.lower.store import Goal, Intent, Logbook
from rayscan.lower.tracker import Tracker

OVER_PAD_M, _HOVERING_MPS = 3.0, 1.0
_LAUNCH_TAKES_S = 5.0
_TRIES = 3
_CAMERA_WAIT_S = 120.0  # after landing, for each image that is still being saved
_BATTERY_CHECK_S = 2.0
_HOME_MARGIN, _TURN_BACK_S = 1.15, 10.0  # a share of the way home, and the time to stop and load it
_SPARE_S = 20.0  # what a UAV whose battery is low may still spend in holds, to let another pass

_PHASES = {
    Goal.LAUNCH: Phase.LAUNCHING,
    Goal.SURVEY: Phase.FLYING,
    Goal.HOME: Phase.RETURNING,
    Goal.RTL: Phase.RETURNING,
    Goal.LAND: Phase.LANDING,
}


class Flight:
    """Its actions are appended to `out`. Made from a stored logbook, it picks up the flight under way."""

    def __init__(self, book: Logbook, out: list[Action]) -> None:
        self.book = book
        self._out = out
        self._navigator = Navigator(book.order)
        self._tracker = self._new_tracker()
        self._gauge = Gauge()
        self._sensed: Sensed | None = None
        self._task: Task | None = None
        self._cancelled = False
        self._failures = 0
        self._unanswered: list[int] = []
        self._shots: set[Shot] = set()
        self._told: set[str] = set()
        # These four are the last instants of each, on the autopilot's clock.
        self._armed_s: float | None = None
        self._held_s: float | None = None
        self._piloted_s = 0.0
        self._camera_s = 0.0
        self._battery_due_s = 0.0
        self._battery_low = False
        self._spare_s = _SPARE_S

    @property
    def phase(self) -> Phase:
        if self._intent.yielded:
            return Phase.PILOT
        return Phase.HOLDING if self._intent.held else _PHASES[self._intent.goal]

    @property
    def progress_s(self) -> float:
        return self._tracker.progress_s

    @property
    def _intent(self) -> Intent:
        return self.book.intent

    def launch(self, command: Command, sensed: Sensed) -> None:
        self._sensed = sensed
        self._out.append(Keep(self.book.run, self.book.order))
        self._intend(modes=(Mode.GUIDED, Mode.AUTO))
        self._unanswered.append(command.id)
        self._start(Launch(self.book.order, command.expires_s + _LAUNCH_TAKES_S))

    def sense(self, sensed: Sensed) -> None:
        before, self._sensed = self._sensed, sensed
        if isinstance(self._task, Launch):
            return
        if not sensed.armed or sensed.clock_s < self._intent.launched_s:
            self._land(sensed)
            return
        self._armed_s = sensed.clock_s
        if before is None or sensed.mode != before.mode:
            self._piloted_s = sensed.clock_s
        if not self._intent.yielded and sensed.mode not in self._intent.modes:
            self._yield(f"the mode was changed to {mode_name(sensed.mode)}, by the pilot or a failsafe")
        if self._intent.yielded:
            return
        if self._intent.loaded:
            self._follow(sensed)
        self._mind_battery(sensed)
        self._mind_hold(sensed, sensed.clock_s - before.clock_s if before else 0.0)
        self._steer(sensed)

    def obey(self, command: Command, sensed: Sensed) -> str:
        """Take a command, and answer it once the autopilot has obeyed. Returns why not, if it is refused."""
        if self._intent.goal is Goal.LAUNCH and self._task is None:
            return "it is not flying"
        if self._intent.yielded:
            if sensed.battery_alarm:  # a failsafe acts only once, so overriding it would leave none
                return "its battery failsafe has acted: only its pilot can take over"
            if command.verb is not Verb.RESUME:
                return "the pilot has control: resume first"
            if command.expires_s - command.verb.lifetime_s < self._piloted_s - 0.1:
                return "the pilot changed the mode after this command was given"
            self._intend(yielded=False, held=False, modes=(sensed.mode,))
        elif command.verb is Verb.HOLD:
            if self._cannot_wait(sensed):
                return CANNOT_WAIT
            self._held_s = sensed.clock_s
            self._intend(held=True)
        elif command.verb is Verb.RESUME:
            self._intend(held=False)
        elif command.verb is Verb.RETURN:
            self._go_home(sensed, "it was told to return")
        else:
            self._aim(Goal.LAND, "it was told to land")
        self._unanswered.append(command.id)
        self._failures = 0
        self._steer(sensed)
        return ""

    def done(self, done: Done) -> None:
        task, cancelled, self._task, self._cancelled = self._task, self._cancelled, None, False
        if cancelled:
            return
        problem = "; ".join(done.problems)
        if problem:
            self._fail(task, problem)
            return
        if not (isinstance(task, Switch) and task.mode is Mode.BRAKE):  # which comes before each new try
            self._failures = 0
        match task:
            case Launch() if self._intent.goal is Goal.LAUNCH:
                self._intend(goal=Goal.SURVEY, modes=(Mode.AUTO,))
            case Launch() | Continue() | Fly():
                self._intend(modes=(Mode.AUTO,), loaded=self._intent.loaded or isinstance(task, Fly))
            case Switch(mode):
                self._intend(modes=(mode,))

    def exposed(self, outcome: Exposed | Missed) -> None:
        if outcome.shot not in self._shots:
            return
        self._shots.remove(outcome.shot)
        self._camera_s = self._sensed.clock_s if self._sensed else 0.0
        if isinstance(outcome, Missed):
            self._tell(f"a photo was missed: {outcome.reason}")
            return
        pose = replace(outcome.pose, alt_m=outcome.pose.alt_m + self.book.order.sortie.pad.alt_m)
        self._report(Photo(self._intent.flight, len(self.book.photos), outcome.shot.photo, pose))

    def _hovers_over_pad(self, sensed: Sensed) -> bool:
        """LAND would put it on its pad. One that is only passing would slide on, perhaps to another's."""
        if sensed.position is None or math.hypot(sensed.east_mps, sensed.north_mps) > _HOVERING_MPS:
            return False
        return distance_m(sensed.position, self.book.order.sortie.pad.position) < OVER_PAD_M

    def _cannot_wait(self, sensed: Sensed) -> bool:
        return sensed.battery_alarm or self._spare_s <= 0

    def _follow(self, sensed: Sensed) -> None:
        photo = self._tracker.follow(sensed)
        if photo is not None and self._intent.goal is Goal.SURVEY:
            flight = self._intent.flight
            shot = Shot(flight, photo, photo_name(self.book.run, self.book.order.sortie.uav, flight, photo))
            self._shots.add(shot)
            self._out.append(shot)

    def _mind_battery(self, sensed: Sensed) -> None:
        """Turn back once, while the charge still covers the way home."""
        self._gauge.read(sensed.clock_s, sensed.battery_pct)
        if self._battery_low or sensed.clock_s < self._battery_due_s or sensed.position is None:
            return
        self._battery_due_s = sensed.clock_s + _BATTERY_CHECK_S
        lasts_s = 0.0 if sensed.battery_alarm else self._gauge.seconds_to(self._intent.reserve_pct)
        left_s = lasts_s - _TURN_BACK_S
        rest_s = self._tracker.remaining_s
        outbound = self._intent.goal is Goal.SURVEY or self._intent.held
        if not outbound or left_s > rest_s * _HOME_MARGIN:
            return
        home_s = self._navigator.way_home(self._here(sensed))[-1].time_s
        if left_s > home_s * _HOME_MARGIN:
            return
        self._battery_low = True
        if rest_s <= home_s + _TURN_BACK_S and self._intent.loaded:
            self._tell(f"the battery is down to {sensed.battery_pct}%: its route is the quickest way home")
            self._intend(held=False)
        else:
            self._tell(f"the battery is down to {sensed.battery_pct}%: returning")
            self._go_home(sensed, "its battery ran low")

    def _mind_hold(self, sensed: Sensed, elapsed_s: float) -> None:
        if self._intent.held and self._battery_low:
            self._spare_s -= elapsed_s
            if self._cannot_wait(sensed):
                self._tell(f"{CANNOT_WAIT}: it goes on home")
                self._intend(held=False)
        if self._held_s is None:
            self._held_s = sensed.clock_s
        if self._intent.held and sensed.clock_s - self._held_s > HOLD_LAPSES_S:
            self._tell("the station has not renewed its hold: returning")
            self._go_home(sensed, "the station fell silent during a hold")

    def _go_home(self, sensed: Sensed, reason: str) -> None:
        if self._hovers_over_pad(sensed):
            self._aim(Goal.LAND, reason)
        elif self._intent.goal is Goal.HOME:
            self._intend(held=False)
        else:
            self._aim(Goal.HOME, reason)

    def _aim(self, goal: Goal, reason: str) -> None:
        self._intend(goal=goal, held=False, loaded=False, reason=self._intent.reason or reason)
        if isinstance(self._task, Fly | Continue):
            self._cancel()

    def _yield(self, why: str) -> None:
        self._cancel()
        # The pilot may leave it anywhere, so an order to land where it was no longer holds.
        goal = Goal.HOME if self._intent.goal in (Goal.LAND, Goal.RTL) else self._intent.goal
        passed = max(self._intent.passed, self._tracker.passed)
        self._intend(goal=goal, yielded=True, loaded=False, passed=passed)
        self._out.append(Notice(f"{why}: the agent commands nothing until told to resume", alert=True))
        self._answer(why)

    def _steer(self, sensed: Sensed) -> None:
        intent = self._intent
        if self._task is not None:
            if intent.held and isinstance(self._task, Fly | Continue):
                self._cancel()
            elif intent.held and sensed.mode == Mode.BRAKE:
                self._answer("")  # the operator should not have to wait until it has stopped
            return
        if intent.goal is Goal.LAUNCH:  # a crash or a lost link hid how the launch went
            if sensed.mode != Mode.AUTO:
                self._start(Disarm())
                return
            intent = self._intend(goal=Goal.SURVEY, modes=(Mode.AUTO,))
        if intent.goal is Goal.HOME and not intent.loaded and self._hovers_over_pad(sensed):
            intent = self._intend(goal=Goal.LAND)
        wanted = {Goal.LAND: Mode.LAND, Goal.RTL: Mode.RTL}.get(intent.goal, Mode.AUTO)
        stopped = intent.modes == (Mode.BRAKE,)
        if intent.held or (wanted is Mode.AUTO and not intent.loaded and not stopped):
            wanted = Mode.BRAKE
        if intent.modes == (wanted,):
            self._answer("")
            return
        self._intend(modes=tuple({*intent.modes, wanted}))
        if wanted is not Mode.AUTO:
            self._start(Switch(wanted, self._intent.modes))
        elif intent.loaded:
            self._start(Continue(self.book.route[self._tracker.bound]))
        else:
            self._reroute(sensed)

    def _reroute(self, sensed: Sensed) -> None:
        rest = self.book.route[max(self._intent.passed, 1) :]
        if self._intent.goal is Goal.HOME or all(vertex.photo is None for vertex in rest[1:]):
            route = self._navigator.way_home(self._here(sensed))
        else:
            route = self._navigator.way_back(self._here(sensed), rest)
        self._intend(passed=0)
        self._report(Rerouted(self._intent.flight, route))
        self._tracker = self._new_tracker()
        self._start(Fly(route))

    def _fail(self, task: Task | None, problem: str) -> None:
        self._failures += 1
        self._tell(problem)
        if isinstance(task, Launch):
            self._intend(reason=problem)
            self._answer(problem)
        elif self._failures >= _TRIES:
            self._failures = 0
            if isinstance(task, Fly | Continue) and self._intent.goal is Goal.HOME:
                self._tell("the autopilot will not take the route home: using its own RTL")
                self._intend(goal=Goal.RTL)
                return
            self._answer(problem)
            if isinstance(task, Fly | Continue):
                self._tell("the autopilot will not go on with the sortie: returning")
                self._aim(Goal.HOME, problem)

    def _land(self, sensed: Sensed) -> None:
        self._cancel()
        self._answer("it is not flying")
        waited_s = sensed.clock_s - max(self._armed_s or 0.0, self._camera_s)
        if self._task is not None or (self._shots and 0 <= waited_s < _CAMERA_WAIT_S):
            return
        intent = self._intent
        flown_s = max((self._armed_s or 0.0) - intent.launched_s, 0.1)
        if intent.goal is Goal.LAUNCH and intent.reason:
            flown_s = 0.0
        if intent.reason or (self._tracker.landing and not intent.yielded):
            reason = intent.reason
        else:
            reason = (
                "the pilot or a failsafe had control" if intent.yielded else "the agent missed its landing"
            )
        self._report(Ended(intent.flight, len(self.book.photos), flown_s, reason))

    def _here(self, sensed: Sensed) -> Vertex:
        """The present position, with the settings of the present leg."""
        leg = self.book.route[self._tracker.bound]
        alt_m = sensed.alt_m + self.book.order.sortie.pad.alt_m
        speed_mps = max(leg.speed_mps, self.book.order.return_mps)
        return replace(
            leg, position=sensed.position or leg.position, alt_m=alt_m, speed_mps=speed_mps, photo=None
        )

    def _new_tracker(self) -> Tracker:
        return Tracker(
            self.book.route,
            airborne=self.book.rerouted is not None,
            tolerance_m=self.book.order.tolerance_m,
            taken={photo.photo for photo in self.book.photos},
        )

    def _intend(self, **changes: Any) -> Intent:
        intent = replace(self._intent, **changes)
        if intent != self._intent:
            self.book.add(intent)
            self._out.append(Keep(self.book.run, intent))
        return intent

    def _report(self, record: Photo | Rerouted | Ended) -> None:
        self.book.add(record)
        self._out += [Keep(self.book.run, record), record]

    def _start(self, task: Task) -> None:
        self._task = task
        self._out.append(task)

    def _cancel(self) -> None:
        if self._task is not None and not self._cancelled:
            self._cancelled = True
            self._out.append(Cancel())

    def _answer(self, refusal: str) -> None:
        self._out += [Answer(command, refusal) for command in self._unanswered]
        self._unanswered.clear()

    def _tell(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._out.append(Notice(text, alert=True))
