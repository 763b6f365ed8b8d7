"""A copter reduced to what the agent's tasks do to it, so that a whole survey runs in milliseconds."""

import math

from rayscan.common.mission import build_mission
from rayscan.common.modes import Mode
from rayscan.lower.signals import Continue, Disarm, Done, Fly, Launch, Load, Sensed, Switch
from tests.sorties import PLANE

_GROUND_IDLE_S = 10


class Copter:
    def __init__(self, pad):
        self.pad = PLANE.local(pad)
        self.point = (*self.pad, 0.0)
        self.rejects_missions = False
        self.boot()

    def boot(self):
        self.clock_s, self.battery_pct, self.drain_pct = 5.0, 100.0, 0.12
        self.mode, self.armed, self.started, self.idle_s = Mode.STABILIZE, False, False, 0
        self.items, self.item = [], 0
        self.velocity = (0.0, 0.0, 0.0)

    @property
    def airborne(self):
        return self.point[2] > 0.5

    def sensed(self):
        position = PLANE.latlon(*self.point[:2])
        state = (self.armed, self.mode, self.item, int(self.battery_pct), True)
        return Sensed(self.clock_s, position, self.point[2], *self.velocity, *state)

    def run(self, task):
        """Yields between a task's steps, where a crash or a cancellation can cut it short."""
        match task:
            case Load(order):
                self.items, self.item = build_mission(order.sortie.route), 1
                self.mode = self.mode if self.armed else Mode.GUIDED
            case Launch(_, latest_s):
                if self.clock_s > latest_s:
                    return Done(("too late",))
                if self.mode != Mode.GUIDED:
                    return Done(("the mode was changed",))
                self.armed, self.idle_s = True, 0
                yield
                if self.mode != Mode.GUIDED or not self.armed:
                    return Done(("the mode was changed",))
                self.mode, self.started = Mode.AUTO, True
            case Disarm():
                if self.airborne:
                    return Done(("it is flying",))
                self.armed = False
            case Switch(mode, ours):
                if self.mode not in ours:
                    return Done(("the mode was changed",))
                self.mode = mode
                yield
            case Fly() if self.rejects_missions:
                return Done(("the autopilot rejected the mission",))
            case Fly(route):
                self.items, self.item = build_mission(route, airborne=True), 1
                yield
                return (yield from self.run(Continue(route[1])))
            case Continue():
                if self.mode not in (Mode.BRAKE, Mode.AUTO):
                    return Done(("the mode was changed",))
                self.mode = Mode.AUTO
        return Done(reserve_pct=13)

    def step(self):
        """One second."""
        self.clock_s += 1
        before = self.point
        if self.armed:
            self.battery_pct = max(self.battery_pct - self.drain_pct, 0)
            if self.battery_pct < 3:
                self.mode = Mode.LAND
            self._fly()
            self.idle_s = 0 if self.airborne else self.idle_s + 1
            if self.idle_s > _GROUND_IDLE_S or (before[2] > 0 and self.point[2] == 0):
                self.armed = self.started = False
        self.velocity = tuple(b - a for a, b in zip(before, self.point, strict=True))

    def _fly(self):
        if self.mode == Mode.AUTO and self.started:
            while self.items[self.item].position is None:
                self.item += 1
            item = self.items[self.item]
            if self._go((*PLANE.local(item.position), item.alt_m)) and self.item < len(self.items) - 1:
                self.item += 1
        elif self.mode == Mode.LAND:
            self._go((*self.point[:2], 0.0))
        elif self.mode == Mode.RTL:
            self._go((*self.pad, self.point[2] if math.dist(self.pad, self.point[:2]) > 0.1 else 0.0))

    def _go(self, goal):
        rise_m = goal[2] - self.point[2]
        descent_mps = 1.5 if self.point[2] > 10 else 0.5
        needs_s = max(math.dist(goal[:2], self.point[:2]) / 5, rise_m / 2.5, -rise_m / descent_mps)
        share = 1 / max(needs_s, 1)
        moved = tuple(a + share * (b - a) for a, b in zip(self.point, goal, strict=True))
        self.point = goal if share == 1 else moved
        return share == 1
