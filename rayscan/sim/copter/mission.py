"""AUTO and RTL: the modes that fly somewhere by themselves."""

from collections import deque
from collections.abc import Callable

from rayscan.common.geo import LatLon
from rayscan.sim.copter import items
from rayscan.sim.copter.fence import CEILING, Fence
from rayscan.sim.copter.memory import Memory, StoredItem
from rayscan.sim.copter.navigator import Manoeuvre, Navigator
from rayscan.sim.copter.outbox import Outbox
from rayscan.sim.copter.vector import Vector
from rayscan.sim.frames import mavlink

_YAW_REACHED_DEG = 2.0
_PATH_FINDING_S = 2.0


class Mission:
    """The place in the stored mission, and the flying of it.

    The DO items before a navigation item run one by one during it. Any left at its end are dropped.
    """

    def __init__(
        self, memory: Memory, navigator: Navigator, fence: Fence, outbox: Outbox, shoot: Callable[[], None]
    ) -> None:
        self._memory, self._navigator, self._fence, self._outbox = memory, navigator, fence, outbox
        self._shoot = shoot
        self.rewind()

    def rewind(self) -> None:
        self.current = 0
        """The navigation item under way, or 0 before the first."""
        self.cleared_to_take_off = False
        self.complete = False
        self._pending: deque[int] = deque()

    def starts_with_takeoff(self) -> bool:
        index = self._next_navigation(self.current if self._resumable() else 1)
        return index is not None and self._memory.mission[index].command == items.TAKEOFF

    def set_current(self, index: int) -> bool:
        first = max(index, 1)
        if (found := self._next_navigation(first)) is None:
            return False
        self.current, self._pending, self.complete = found, deque(range(first, found)), False
        return True

    def enter(self) -> None:
        """Choose where AUTO goes on."""
        if not self._resumable():
            self.set_current(1)
        else:
            self.set_current(self._pending[0] if self._pending else self.current)

    def fly(self) -> Manoeuvre:
        """It ends on the ground after a landing, and else when the items run out."""
        while 0 < self.current < len(self._memory.mission):
            item, started = self._memory.mission[self.current], None
            if self._pending:
                started = self._start_pending()
            self._announce(self.current)
            for target in self._navigate(item):
                yield target
                started = self._run_pending(started)
            if item.command in (items.LAND, items.RETURN):
                return
            reached = self.current
            more = self.set_current(reached + 1)
            # ArduCopter queues one such report, so a DO item that ends at once takes its place.
            if not (more and self._pending and self._memory.mission[self._pending[0]].command != items.YAW):
                self._outbox.send(mavlink.MAVLink_mission_item_reached_message(reached))
            if not more:
                break
        self.complete = True

    def return_home(self) -> Manoeuvre:
        """Climb, fly straight home, wait, and land."""
        navigator, parameters = self._navigator, self._memory.parameters
        if navigator.landed:
            return
        start, home = navigator.anchor, navigator.home
        height_m = parameters["RTL_ALT"]
        if parameters["RTL_CONE_SLOPE"] >= 0.5:
            height_m = min(height_m, abs(start.level - home.level) * parameters["RTL_CONE_SLOPE"])
        if self._fence.enabled(CEILING):
            height_m = min(height_m, parameters["FENCE_ALT_MAX"] - parameters["FENCE_MARGIN"])
        up_m = max(home.up + height_m, navigator.airframe.position.up)
        yield from navigator.fly_to(Vector(start.level, up_m))
        navigator.face_ahead = parameters["WP_YAW_BEHAVIOR"] in (1, 3)
        yield from self._fly_round(Vector(home.level, up_m))
        yield from navigator.hover(parameters["RTL_LOIT_TIME"] / 1000)
        yield from navigator.land()

    def obey(self, item: StoredItem) -> None:
        """Start a DO item, from the mission or from a command."""
        navigator = self._navigator
        match item.command:
            case items.SPEED if item.params[1] > 0:
                navigator.change_speed(item.params[0], item.params[1])
            case items.YAW:
                angle_deg, _, direction, relative = item.params
                if relative:
                    angle_deg = navigator.airframe.yaw_deg + (angle_deg if direction >= 0 else -angle_deg)
                navigator.airframe.wanted_yaw_deg, navigator.face_ahead = angle_deg % 360, False
            case items.PHOTO:
                self._shoot()

    def _navigate(self, item: StoredItem) -> Manoeuvre:
        navigator = self._navigator
        if item.command == items.TAKEOFF:
            while navigator.landed and not self.cleared_to_take_off:
                yield None
            yield from navigator.take_off(self._place(item, navigator.anchor).up)
        elif item.command == items.RETURN:
            yield from self.return_home()
        elif item.command == items.LAND:
            if (item.x or item.y) and not navigator.landed:
                yield from navigator.fly_to(
                    Vector(self._place(item, navigator.anchor).level, navigator.anchor.up)
                )
            yield from navigator.land()
        else:
            yield from self._waypoint(item)

    def _waypoint(self, item: StoredItem) -> Manoeuvre:
        navigator, hold_s = self._navigator, item.params[0]
        while navigator.landed:
            yield None
        navigator.face_ahead = self._memory.parameters["WP_YAW_BEHAVIOR"] != 0
        point, onward = self._place(item, navigator.anchor), None
        index = self._next_navigation(self.current + 1)
        if hold_s <= 0 and index and self._memory.mission[index].command == items.WAYPOINT:
            onward = self._place(self._memory.mission[index], point)
        yield from self._fly_round(point, onward)
        yield from navigator.hover(max(hold_s, 0))
        self._outbox.say(f"Reached command #{self.current}")

    def _fly_round(self, point: Vector, onward: Vector | None = None) -> Manoeuvre:
        """Fly to `point`, round the fences if object avoidance is on."""
        navigator, fence = self._navigator, self._fence
        corners = fence.way_round(navigator.anchor.level, point.level)
        if corners is None:
            self._outbox.alarm("Dijkstra: could not find path")
            yield from navigator.hover()
            return
        if onward and fence.way_round(point.level, onward.level) != []:
            onward = None
        way = [*(Vector(corner, point.up) for corner in corners), point]
        yield from navigator.hover(_PATH_FINDING_S * fence.stops_at_corners())
        for here, there in zip(way, [*way[1:], onward], strict=True):
            yield from navigator.fly_to(here, None if fence.stops_at_corners() else there)

    def _place(self, item: StoredItem, default: Vector) -> Vector:
        """Zeros stand for the present position and the present height."""
        point = self._navigator.airframe.locate(LatLon(item.x / 1e7, item.y / 1e7), item.z)
        up_m = self._navigator.home.up + item.z if item.frame == items.ABOVE_HOME else point.up
        return Vector(point.level if item.x or item.y else default.level, up_m if item.z else default.up)

    def _start_pending(self) -> StoredItem | None:
        if self._pending[0] >= len(self._memory.mission):
            self._pending.clear()
            return None
        item = self._memory.mission[self._pending[0]]
        self._announce(self._pending[0])
        self.obey(item)
        return item

    def _run_pending(self, started: StoredItem | None) -> StoredItem | None:
        """One step of the DO items. It returns the one that is under way."""
        if started:
            if (
                started.command == items.YAW
                and abs(self._navigator.airframe.yaw_error_deg()) > _YAW_REACHED_DEG
            ):
                return started
            self._outbox.send(mavlink.MAVLink_mission_item_reached_message(self._pending.popleft()))
        return self._start_pending() if self._pending else None

    def _announce(self, index: int) -> None:
        self._outbox.say(f"Mission: {index} {items.NAMES[self._memory.mission[index].command]}")

    def _resumable(self) -> bool:
        restart = self._memory.parameters["MIS_RESTART"] == 1
        return 0 < self.current < len(self._memory.mission) and not self.complete and not restart

    def _next_navigation(self, first: int) -> int | None:
        stored = self._memory.mission
        return next((i for i in range(first, len(stored)) if stored[i].command in items.NAVIGATING), None)
