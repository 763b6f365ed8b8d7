"""A fleet on one radio channel, in simulated time."""

import itertools
import math
import random
from collections import deque
from dataclasses import replace

from rayscan.common.link import AgentEnd, StationEnd
from rayscan.common.link.turns import AgentTurns, StationTurns
from rayscan.common.messages import Answer, Command
from rayscan.sim.air import Air
from rayscan.sim.noise import Noise
from tests.common.samples import HOLD, PHOTO, TELEMETRY

RATE = 2000


class Field:
    """A station and agents that report at 2 Hz and answer every command. Radio 0 is the station's.

    With `jitter_s`, one transmission in five starts late, by that much on average.
    """

    def __init__(self, uavs, noise=None, latency_s=0.03, *, answer_after_s=0, photo_every_s=0, jitter_s=0):
        self.rng = random.Random(1)
        self.uavs, self.now_s, self._report_s = range(1, uavs + 1), 0.0, 0.0
        self.station = {uav: StationEnd(uav, bytes([uav]) * 32, self.rng.randbytes) for uav in self.uavs}
        self.agents = {uav: AgentEnd(uav, bytes([uav]) * 32, self.rng.randbytes) for uav in self.uavs}
        self.radios = [StationTurns(list(self.station.values()), RATE)]
        self.radios += [AgentTurns(end, RATE) for end in self.agents.values()]
        self.air = Air(uavs + 1, RATE, noise or Noise(), latency_s)
        self.events, self.written = [], bytearray()
        self._answer_after_s, self._photo_every_s, self._jitter_s = answer_after_s, photo_every_s, jitter_s
        self._photo_s = 0.0 if photo_every_s else math.inf
        self._photographers = itertools.cycle(self.agents.values())
        self._answers = deque()

    def run(self, seconds):
        self.events, until_s = [], self.now_s + seconds
        while self.now_s < until_s:
            self._report()
            self._exchange()
            wakes = [until_s, self._report_s, self.air.wake_s, *(radio.wake_s for radio in self.radios)]
            self.now_s = max(self.now_s, min(wakes))
        return self

    def _report(self):
        if self.now_s >= self._report_s:
            self._report_s += 0.5
            for agent in self.agents.values():
                agent.send(TELEMETRY)
        while self.now_s >= self._photo_s:
            self._photo_s += self._photo_every_s / len(self.uavs)
            next(self._photographers).send(PHOTO)

    def _exchange(self):
        for end, data in self.air.arrivals(self.now_s):
            for uav, event in self.radios[end].receive(data, self.now_s):
                self.events.append((end, uav, event))
                if isinstance(event, Command):
                    self._answers.append((self.now_s + self._answer_after_s, uav, Answer(event.id)))
        while self._answers and self._answers[0][0] <= self.now_s:
            _, uav, answer = self._answers.popleft()
            self.agents[uav].send(answer)
        for end, radio in enumerate(self.radios):
            if data := radio.transmit(self.now_s):
                late = self._jitter_s and self.rng.random() < 0.2
                self.written += data
                self.air.write(end, data, self.now_s + (late and self.rng.expovariate(1 / self._jitter_s)))

    def heard(self, kind, uav, end=0):
        return [event for *where, event in self.events if where == [end, uav] and isinstance(event, kind)]

    def hold_all(self):
        """The answer that each UAV owes."""
        command = replace(HOLD, id=self.rng.getrandbits(16))
        for uav in self.uavs:
            self.station[uav].send(command)
        return Answer(command.id)

    def hold_is_answered_within(self, seconds, uavs):
        answer = self.hold_all()
        self.run(seconds)
        return all(answer in self.heard(Answer, uav) for uav in uavs)
