"""The real dispatcher, agents and link sessions, on a one-second tick, with a hand on every switch."""

import math
import random
from contextlib import suppress
from itertools import combinations

from rayscan.common.errors import InputError
from rayscan.common.link import AgentEnd, StationEnd
from rayscan.common.messages import Command, Photo, Pose, Verb
from rayscan.lower.agent import Agent
from rayscan.lower.cameras.shutter import Exposed, Missed, Shot
from rayscan.lower.signals import AutopilotSilent, Cancel, Done, Keep, Launch, Task
from rayscan.lower.store import logbooks
from rayscan.upper.station.desk import Replan, Send
from rayscan.upper.station.dispatcher import Dispatcher
from rayscan.upper.station.journal import Launched, Opened
from tests.schedules.copter import Copter
from tests.sorties import PLANE, sortie

RUN = 77
KEY = bytes(32)


class Uav:
    def __init__(self, world, uav, pad):
        self.world, self.uav, self.copter = world, uav, Copter(pad)
        self.store, self.launched = [], []
        self.loss = self.misses = 0.0
        self.silent_until = self.deaf_until = self.down_until = 0
        self.dying = False  # the agent is killed part of the way through its next actions
        self.lost = False
        self.boot()

    def boot(self):
        last_run = RUN if self.store else None
        self.agent = Agent(self.uav, lambda run: logbooks(run, self.store), last_run)
        self.end = AgentEnd(self.uav, KEY, self.world.random.randbytes)
        self.task = None

    def kill(self, seconds):
        self.agent = self.task = None
        self.dying = False
        self.down_until = self.world.time_s + seconds

    def step(self):
        self.copter.step()
        if self.agent is None and self.world.time_s >= self.down_until and not self.lost:
            self.boot()
        deaf = self.world.time_s < self.deaf_until
        self.handle(AutopilotSilent() if deaf else self.copter.sensed())
        if self.task and deaf:
            self._finish(Done(("the autopilot does not answer",)))
        elif self.task:
            try:
                next(self.task)
            except StopIteration as end:
                if self.agent:
                    self.handle(self.copter.sensed())
                    self._finish(end.value)

    def handle(self, event):
        if self.agent is None:
            return
        actions = self.agent.handle(event)
        killed = self.dying and len(actions) > 1
        for action in actions[: self.world.random.randrange(len(actions))] if killed else actions:
            if self.agent:
                self._perform(action)
        if killed:
            self.kill(self.world.random.randint(1, 30))

    def _finish(self, done):
        self.task = None
        self.handle(done)

    def _perform(self, action):
        if isinstance(action, Keep):
            self.store.append(action.record)
        elif isinstance(action, Shot):
            pose = Pose(self.copter.sensed().position, self.copter.point[2], 0, 0, 0, 0, 0)
            missed = self.world.random.random() < self.misses
            self.world.later.append((self, Missed(action, "no image") if missed else Exposed(action, pose)))
        elif isinstance(action, Cancel):
            self.task = _cancelled() if self.task else None
        elif isinstance(action, Task):
            assert self.task is None, "two tasks at once"
            self.task = self.copter.run(action)
            if isinstance(action, Launch):
                self.world.check_launch(self, action.order)
        else:
            self.end.send(action)


def _cancelled():
    return Done(("cancelled",))
    yield


class World:
    def __init__(self, plan, seed=0):
        self.plan, self.random, self.time_s = plan, random.Random(seed), 0
        self.uavs = {s.uav: Uav(self, s.uav, s.pad.position) for s in plan.sorties}
        self.journal, self.later = [Opened(RUN)], []
        self.words = dict.fromkeys(self.uavs, 0)
        self.operator_present = True
        self.least_m = math.inf
        self.dying, self.down_until = False, 0
        self.boot()

    def boot(self):
        self.dispatcher = Dispatcher(self.plan, self.journal)
        self.ends = {uav: StationEnd(uav, KEY, self.random.randbytes) for uav in self.uavs}
        self.unwritten, self.replans = [], []

    def kill(self, seconds):
        self.dispatcher, self.dying, self.down_until = None, False, self.time_s + seconds

    @property
    def photos(self):
        return [record for record in (*self.journal, *self.unwritten) if isinstance(record, Photo)]

    @property
    def finished(self):
        return self.dispatcher is not None and self.dispatcher.work.finished

    def run(self, until, within_s=3000):
        for _ in range(within_s):
            if until():
                return
            self.step()
        raise AssertionError(f"not reached by {self.time_s} s")

    def wait(self, seconds):
        for _ in range(seconds):
            self.step()

    def tell(self, verb, uav=None):
        if self.dispatcher:
            with suppress(InputError):
                self.dispatcher.command(verb, uav)

    def step(self):
        self.time_s += 1
        if self.dispatcher is None and self.time_s >= self.down_until:
            self.boot()
        later, self.later = self.later, []
        for uav, event in later:
            uav.handle(event)
        for uav in self.uavs.values():
            uav.step()
            self._carry_down(uav)
        if self.dispatcher:
            self._operate()
            self._dispatch()
        for uav in self.uavs.values():
            self._carry_up(uav)
        flying = [uav.copter.point for uav in self.uavs.values() if uav.copter.airborne]
        self.least_m = min([self.least_m, *(math.dist(a, b) for a, b in combinations(flying, 2))])

    def check_launch(self, uav, order):
        assert order.flight not in uav.launched, "a flight was launched twice"
        assert Launched in {type(r) for r in self.journal if getattr(r, "flight", 0) == order.flight}
        uav.launched.append(order.flight)
        assert len(uav.launched) <= self.words[uav.uav], "a launch without the operator's word"

    def _check_start(self, uav):
        """Against the truth: every UAV in the air holds its airspace, and no photo is given out twice."""
        aloft = self.dispatcher.desk.ledger.aloft
        for other in self.uavs.values():
            if other.copter.airborne:
                assert other.uav != uav, "a start command for a UAV in the air"
                assert other.uav in aloft, "the airspace of a UAV in the air was released"
        photos = [photo for flight in aloft.values() for photo in flight.sortie.photos]
        assert len(photos) == len(set(photos)), "a photo is in two flights at once"

    def _copies(self, uav, frame):
        if self.time_s < uav.silent_until or self.random.random() < uav.loss:
            return []
        return [frame, frame] if self.random.random() < uav.loss / 3 else [frame]

    def _carry_down(self, uav):
        while uav.agent and (frame := uav.end.next_frame(self.time_s)):
            for copy in self._copies(uav, frame) if self.dispatcher else ():
                for event in self.ends[uav.uav].receive(copy, self.time_s):
                    self.dispatcher.hear(uav.uav, event, self.time_s)

    def _carry_up(self, uav):
        while self.dispatcher and (frame := self.ends[uav.uav].next_frame(self.time_s)):
            for copy in self._copies(uav, frame):
                for event in uav.end.receive(copy, self.time_s) if uav.agent else ():
                    uav.handle(event)

    def _operate(self):
        """Swaps a used battery, carries a UAV that landed out back to its pad, and gives the word."""
        desk = self.dispatcher.desk
        for uav in self.uavs.values():
            copter = uav.copter
            used = copter.battery_pct < 90 or math.dist(copter.pad, copter.point[:2]) > 2
            if used and not copter.armed and not uav.lost and self.random.random() < 0.2:
                copter.point = (*copter.pad, 0.0)
                copter.boot()
                uav.kill(3)
        if self.operator_present and (waiting := self.dispatcher.launching.waiting()):
            self.dispatcher.launch(waiting)
            for uav in waiting:
                self.words[uav] += desk.crafts[uav].cleared

    def _dispatch(self):
        for job in self.replans:
            self.dispatcher.replanned(self._replan(job))
        self.replans.clear()
        actions = self.dispatcher.step(self.time_s)
        killed = self.dying and len(actions) > 1
        for action in actions[: self.random.randrange(len(actions))] if killed else actions:
            if isinstance(action, Send):
                if isinstance(action.message, Command) and action.message.verb is Verb.START:
                    self._flush()
                    self._check_start(action.uav)
                self.ends[action.uav].send(action.message)
                self._carry_up(self.uavs[action.uav])
            elif isinstance(action, Replan):
                self.replans.append(action)
            else:
                self.unwritten.append(action)
        if killed:
            self.unwritten.clear()
            self.kill(self.random.randint(1, 40))
        elif self.time_s % 3 == 0:
            self._flush()

    def _flush(self):
        self.journal += self.unwritten
        self.unwritten.clear()

    def _replan(self, job):
        """Takes no care over separation, so that the station's own check has work to do."""
        vertices = [v for s in self.plan.sorties for v in s.route if v.photo in job.photos]
        points = [(*PLANE.local(vertex.position), vertex.photo) for vertex in vertices]
        uav = self.random.choice(job.uavs)
        return (sortie(uav, self.uavs[uav].copter.pad, points, alt_m=vertices[0].alt_m, speed_mps=5),)
