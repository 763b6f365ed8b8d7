"""The threads, clocks and devices around the agent's state machine.

The main loop only waits for events, so neither the disk, the camera nor the autopilot can delay a trigger.
"""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from queue import Empty, SimpleQueue

from rayscan.common.errors import InputError
from rayscan.common.link import Refused, open_agent_link
from rayscan.common.messages import Message, Notice, Pose, Telemetry, ToStation
from rayscan.lower.agent import Agent, Event
from rayscan.lower.autopilot.connection import Connection, Ping
from rayscan.lower.autopilot.dialogue import Dialogue
from rayscan.lower.autopilot.tasks import Tasks
from rayscan.lower.cameras.autopilot import AutopilotShutter
from rayscan.lower.cameras.onboard import open_onboard_camera
from rayscan.lower.cameras.shutter import Shot, Shutter
from rayscan.lower.config import AgentConfig
from rayscan.lower.images import serve_images
from rayscan.lower.signals import Action, Cancel, Done, Keep, Launch, Sensed, Task
from rayscan.lower.store import logbooks, open_store
from rayscan.lower.watchdog import Watchdog

_log = logging.getLogger(__name__)


class Shell:
    def __init__(self, config: AgentConfig, stack: ExitStack) -> None:
        self._events: SimpleQueue[Event | Message | Refused | Ping | Pose | BaseException] = SimpleQueue()
        post = self._events.put
        self._store = stack.enter_context(closing(open_store(config.store)))
        self._store_error = ""
        self._agent = Agent(
            config.uav, lambda run: logbooks(run, self._store.read(run)), self._store.last_key()
        )
        self._connection = stack.enter_context(Connection(config.autopilot, config.autopilot_baud, post))
        self._shutter: Shutter
        if by_autopilot := config.camera["kind"] == "autopilot":
            self._shutter = AutopilotShutter(self._connection.trigger_camera, post)
        else:
            self._shutter = open_onboard_camera(
                config.camera, config.store / "images", self._connection, post
            )
        stack.callback(self._shutter.close)
        self._tasks = Tasks(self._shutter.problems, triggers_camera=by_autopilot)
        self._link = stack.enter_context(
            closing(open_agent_link(config.uav, config.key, config.address, post))
        )
        stack.enter_context(serve_images(config))
        self._pilot = stack.enter_context(ThreadPoolExecutor(1, "tasks"))
        self._clerk = stack.enter_context(ThreadPoolExecutor(1, "clerk"))  # stores, and only then acts
        self._cancelled = threading.Event()
        stack.callback(lambda: self._cancelled.set())

    def run(self, stop: threading.Event) -> None:
        watchdog = Watchdog()
        watchdog.ready()
        while not stop.is_set():
            watchdog.alive()
            try:
                self._handle(self._events.get(timeout=0.5))
            except Empty:
                continue

    def _handle(self, event: Event | Message | Refused | Ping | Pose | BaseException) -> None:
        if isinstance(self._shutter, AutopilotShutter):
            if isinstance(event, Pose):
                self._shutter.feedback(event)
            elif isinstance(event, Sensed):
                self._shutter.tick(event.clock_s)
        if isinstance(event, BaseException):
            raise event  # a restart picks the flight up again; a half-dead agent would not
        if isinstance(event, Ping):
            self._connection.answer(event)
        elif isinstance(event, Refused):
            _log.warning("%s", event.reason)
        elif isinstance(event, Event):
            for action in self._agent.handle(event):
                self._perform(action)

    def _perform(self, action: Action) -> None:
        if isinstance(action, Shot):
            self._shutter.trigger(action)
        elif isinstance(action, Telemetry):
            self._link.send(action)
        elif isinstance(action, Cancel):
            self._cancelled.set()
        elif isinstance(action, Keep):
            self._later(self._clerk, lambda: self._keep(action))
        elif isinstance(action, Task):
            cancelled = self._cancelled = threading.Event()
            self._later(self._clerk, lambda: self._later(self._pilot, lambda: self._run(action, cancelled)))
        else:
            self._later(self._clerk, lambda: self._send(action))

    def _later(self, worker: ThreadPoolExecutor, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self._events.put(error)

        worker.submit(guarded)

    def _keep(self, keep: Keep) -> None:
        """A failing card must not stop a flight under way. It does stop the next launch."""
        try:
            self._store.append([keep.record], keep.run)
        except InputError as error:
            if not self._store_error:
                self._send(Notice(f"the agent cannot store its records: {error}", alert=True))
            self._store_error = (
                f"the agent's store has failed: free or replace the card, and restart it: {error}"
            )

    def _send(self, message: ToStation) -> None:
        if isinstance(message, Notice):
            _log.warning("%s", message.text)
        self._link.send(message)

    def _run(self, task: Task, cancelled: threading.Event) -> None:
        if isinstance(task, Launch) and self._store_error:
            done = Done((self._store_error,))
        else:
            done = self._tasks.run(task, Dialogue(self._connection, cancelled))
        _log.info("%s: %s", type(task).__name__, "; ".join(done.problems) or "done")
        self._events.put(done)
