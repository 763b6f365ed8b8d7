"""The operator's side of `rayscan fly`: the table, the typed commands and Ctrl-C."""

import signal
import time
from contextlib import ExitStack

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from rayscan.common.errors import InputError
from rayscan.common.messages import Verb
from rayscan.common.text import printable
from rayscan.upper.station.snapshot import Snapshot
from rayscan.upper.station.station import Station
from rayscan.upper.terminal.keyboard import Keyboard
from rayscan.upper.terminal.table import event_line, fleet_table

_HELP = "Type hold, resume, return or land, with a UAV's number or for all; launch [N]; down N; leave."
_MENU = "Interrupted. Type h to hold all, r to return all, l to leave them flying, or Enter to go on."
_SHORT = {"h": "hold", "r": "return", "l": "leave"}
_VERBS = {verb.name.lower(): verb for verb in Verb if verb is not Verb.START}
_CHECKS_S = 180.0  # what a script waits for a GPS fix and the pre-arm checks
_REFRESH_S = 0.1
_LOG_EVERY_S = 60.0


class Operator:
    def __init__(self, station: Station, *, yes: bool, timeout_s: float) -> None:
        self._station = station
        self._yes = yes
        self._answer_by_s = time.monotonic() + timeout_s
        self._timeout_s = timeout_s
        self._console = Console(highlight=False)
        self._events = len(station.events())
        self._said: set[str] = set()
        self._interrupted = self._in_menu = False
        self._leaving = ""
        self._linked_s: float | None = None
        self._logged_s = 0.0

    def run(self) -> str:
        """Supervise until the run is finished, or return why it was left unfinished."""
        with ExitStack() as stack:
            keyboard = Keyboard(stack)
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, self._interrupt))
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, self._terminate))
            live = Live(console=self._console, auto_refresh=False, transient=True)
            if self._console.is_terminal:
                stack.enter_context(live)
            while True:
                snapshot = self._station.snapshot()
                self._show(snapshot, live, keyboard)
                if snapshot.finished or self._leaving:
                    return self._leaving
                self._mind_start(snapshot, keyboard)
                self._mind_launches(snapshot, keyboard)
                self._mind_interrupt(snapshot, keyboard)
                if (line := keyboard.line(_REFRESH_S)) is not None:
                    self._obey(line.lower().split())

    def _interrupt(self, *_: object) -> None:
        self._interrupted = True

    def _terminate(self, *_: object) -> None:
        self._leaving = "the station was stopped"

    def _show(self, snapshot: Snapshot, live: Live, keyboard: Keyboard) -> None:
        for event in self._station.events(self._events):
            self._events += 1
            self._console.print(event_line(event), soft_wrap=True)
        for view in snapshot.uavs:
            for warning in view.warnings:
                self._say_once(f"UAV {view.uav}: note: {warning}")
        if self._console.is_terminal:
            prompt = _MENU if self._in_menu else _launch_prompt(snapshot) or _HELP
            footer = [Text(prompt, "bold"), Text(f"> {keyboard.typed}")] if keyboard.interactive else []
            live.update(Group(Text(), fleet_table(snapshot), *footer), refresh=True)
        elif snapshot.time_s - self._logged_s >= _LOG_EVERY_S:
            self._logged_s = snapshot.time_s
            self._console.print(fleet_table(snapshot))

    def _mind_start(self, snapshot: Snapshot, keyboard: Keyboard) -> None:
        if snapshot.begun:
            return
        unheard = [view for view in snapshot.uavs if view.state == "no link" and view.link_age_s is None]
        if unheard and time.monotonic() > self._answer_by_s:
            view = unheard[0]
            raise InputError(f"UAV {view.uav} did not answer in {self._timeout_s:g} s: {view.detail}")
        if unheard or self._linked_s is None:
            self._linked_s = snapshot.time_s
        unready = [
            view for view in snapshot.uavs if view.sorties_waiting and view.state not in ("ready", "cleared")
        ]
        if unready and not keyboard.interactive and snapshot.time_s - self._linked_s > _CHECKS_S:
            self._leaving = f"UAV {unready[0].uav} is not ready: {unready[0].detail or unready[0].state}"

    def _mind_launches(self, snapshot: Snapshot, keyboard: Keyboard) -> None:
        """`--yes` never covers a UAV's next sortie: someone may have their hands on it."""
        fresh = [v.uav for v in snapshot.uavs if v.uav in snapshot.awaiting_launch and not v.has_flown]
        if self._yes and fresh:
            self._obey(["launch", *map(str, fresh)])
            return
        waiting = [v for v in snapshot.uavs if v.sorties_waiting and not v.airborne and v.state != "cleared"]
        for view in waiting:
            if view.has_flown:
                self._say_once(
                    f"UAV {view.uav}: swap its battery for sortie {view.sortie}, then type: launch {view.uav}"
                )
        busy = any(view.airborne or view.state == "cleared" for view in snapshot.uavs)
        unaided = any(self._yes and not view.has_flown for view in waiting)
        if (
            keyboard.closed
            and waiting
            and not busy
            and not unaided
            and (snapshot.begun or snapshot.awaiting_launch)
        ):
            self._leaving = (
                "the next launch needs the operator's word: run this again with --yes, or on a terminal"
            )

    def _mind_interrupt(self, snapshot: Snapshot, keyboard: Keyboard) -> None:
        if self._interrupted:
            self._interrupted = False
            self._in_menu = any(view.airborne or view.state == "cleared" for view in snapshot.uavs)
            if not self._in_menu:
                self._leaving = "interrupted"
            elif not self._console.is_terminal:
                self._console.print(_MENU, soft_wrap=True)
        if self._in_menu and keyboard.closed:
            self._leaving = "interrupted"

    def _obey(self, words: list[str]) -> None:
        in_menu, self._in_menu = self._in_menu, False
        if not words:
            return
        word = _SHORT.get(words[0], words[0]) if in_menu else words[0]
        try:
            if not all(number.isdecimal() and len(number) < 4 for number in words[1:]):
                raise InputError(_HELP)
            self._command(word, [int(number) for number in words[1:]])
        except InputError as error:
            self._console.print(Text(printable(str(error)), "bold red"), soft_wrap=True)

    def _command(self, word: str, uavs: list[int]) -> None:
        if word == "launch":
            self._station.launch(uavs or None)
        elif word == "leave":
            self._leaving = "left by the operator"
        elif word == "down" and uavs:
            for uav in uavs:
                self._station.declare_down(uav)
        elif word in _VERBS:
            self._yes &= word == "resume"  # an operator who stops the fleet has withdrawn the standing word
            if not uavs:
                self._station.command(_VERBS[word])
            for uav in uavs:
                self._station.command(_VERBS[word], uav)
        else:
            raise InputError(_HELP)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._console.print(Text(printable(text)), soft_wrap=True)


def _launch_prompt(snapshot: Snapshot) -> str:
    uavs = ", ".join(map(str, snapshot.awaiting_launch))
    return f"Ready: UAV {uavs}. When everyone is clear of the pads, type launch." if uavs else ""
