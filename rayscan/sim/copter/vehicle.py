"""The copter's state: its mode, whether it is armed, and one step of its flight."""

from rayscan.common.geo import LatLon
from rayscan.sim.autopilot import FLIGHT_CURRENT_A, Truth, World
from rayscan.sim.copter.airframe import STEP_S, Airframe
from rayscan.sim.copter.fence import Fence
from rayscan.sim.copter.memory import Memory
from rayscan.sim.copter.mission import Mission
from rayscan.sim.copter.navigator import Manoeuvre, Navigator
from rayscan.sim.copter.outbox import Outbox

GPS_FIX_S = 8.0
POSITION_S = 15.0
"""Seconds after power-on until it has a fix, and until it trusts its position."""
BATTERY_V = 12.6

_CRASH_S = 2.0


class Vehicle:
    def __init__(self, memory: Memory, start: Truth, world: World, outbox: Outbox) -> None:
        self.parameters, self._memory, self._outbox = memory.parameters, memory, outbox
        self.airframe = Airframe(start, world)
        self.navigator = Navigator(self.airframe, self.parameters)
        self.fence = Fence(memory, self.navigator)
        self.mission = Mission(memory, self.navigator, self.fence, outbox, self.shoot)
        self.has_camera = bool(self.parameters["CAM1_TYPE"])  # these two take a reboot
        self.has_gimbal = bool(self.parameters["MNT1_TYPE"])
        self.boot_s = 0.0
        self.mode = "STABILIZE"
        self.armed = False
        self.images = 0
        self.used_mah = 0.0
        self.drain = 1.0
        self._idle_s = self._grounded_s = 0.0
        self._flight = self.navigator.hover()

    @property
    def airborne(self) -> bool:
        return self.armed and not self.navigator.landed

    @property
    def current_a(self) -> float:
        return FLIGHT_CURRENT_A * self.drain * self.airborne

    @property
    def battery_pct(self) -> float:
        return max(100 - 100 * self.used_mah / max(self.parameters["BATT_CAPACITY"], 1), 0.0)

    def home(self) -> tuple[LatLon, float]:
        """Where it last armed, and that place's height above sea level."""
        home, airframe = self.navigator.home, self.airframe
        return airframe.latlon(home), airframe.amsl_m - airframe.position.up + home.up

    def step(self) -> None:
        self.boot_s += STEP_S
        target = next(self._flight, None)
        self.airframe.step(target if self.armed else None)
        self.used_mah += self.current_a * STEP_S / 3.6
        waiting = self.armed and self.navigator.landed and not self.navigator.taking_off
        self._idle_s = self._idle_s + STEP_S if waiting else 0.0
        stuck = self.airborne and self.airframe.on_ground and not self.navigator.landing
        self._grounded_s = self._grounded_s + STEP_S if stuck else 0.0
        if self._grounded_s > _CRASH_S:
            self._outbox.alarm("Crash: Disarming")
            self.disarm()
        elif self._idle_s > self.parameters["DISARM_DELAY"] > 0:
            self.disarm()

    def set_mode(self, mode: str, *, pause_s: float = 0.0) -> bool:
        """Disarmed, it takes any mode. LAND hovers for `pause_s` first."""
        if mode == self.mode:
            return True
        if self.armed and (refusal := self._refusal(mode)):
            self._outbox.warn(f"Mode change to {mode} failed: {refusal}")
            return False
        self.mode = mode
        self.navigator.reset()
        if mode == "AUTO":
            self.mission.enter()
        self._flight = self._fly(pause_s)
        return True

    def jump_to(self, index: int) -> bool:
        """Make a mission item the current one. In AUTO it goes there at once."""
        if not self.mission.set_current(index):
            return False
        if self.mode == "AUTO":
            limits = self.navigator.limits
            self.navigator.reset()
            self.navigator.limits = limits
            self._flight = self._fly()
        return True

    def arm(self) -> None:
        self.armed = True
        self.navigator.home = self.airframe.position
        self.navigator.reset()
        self._outbox.say("Arming motors")

    def disarm(self) -> None:
        if not self.armed:
            return
        self.armed, self.navigator.landed = False, True
        self._outbox.say("Disarming motors")
        self.navigator.reset()
        self.mission.rewind()
        if self.mode == "AUTO":
            self.mission.enter()
        self._flight = self._fly()

    def shoot(self) -> None:
        self.images += self.has_camera

    def _refusal(self, mode: str) -> str | None:
        if mode not in ("STABILIZE", "LAND") and self.boot_s < POSITION_S:
            return "requires position"
        if mode == "AUTO" and len(self._memory.mission) < 2:
            return "init failed"
        if mode == "AUTO" and self.navigator.landed and not self.mission.starts_with_takeoff():
            self._outbox.alarm("Auto: Missing Takeoff Cmd")
            return "init failed"
        return None

    def _fly(self, pause_s: float = 0.0) -> Manoeuvre:
        navigator = self.navigator
        match self.mode:
            case "STABILIZE":
                return  # with no radio the throttle is closed
            case "AUTO":
                yield from self.mission.fly()
            case "RTL":
                yield from self.mission.return_home()
            case "LAND":
                navigator.landing = True
                yield from navigator.hover(pause_s)
                yield from navigator.land()
            case _:
                yield from navigator.brake(hard=self.mode != "GUIDED")
        if navigator.landed and self.mode in ("AUTO", "RTL", "LAND"):
            self.disarm()
        yield from navigator.hover()
