"""The airfield's thread, which keeps every autopilot on one clock, and what other threads may ask of it."""

import math
import queue
import select
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Self

from rayscan.common.errors import InputError
from rayscan.sim.airfield.margins import Margins
from rayscan.sim.airfield.port import Port
from rayscan.sim.airfield.stand import Stand
from rayscan.sim.autopilot import MODES, Autopilot, AutopilotError, Pad, Truth, World, survey_parameters
from rayscan.sim.copter import Copter, Memory
from rayscan.sim.sitl.autopilot import Sitl

_SPREAD_S = 0.045  # an autopilot further ahead of the slowest waits for it
_CATCH_UP_WALL_S = 0.05  # time lost beyond this is not made up
_POLL_WALL_S = 0.01
_STALL_WALL_S = 60.0


class Airfield:
    """One autopilot on each pad: SITL if `sitl` names its binary, else the built-in copter.

    `parameters` change every autopilot's defaults, and `firmware` is what the built-in copter passes for.
    Time waits without limit for the UAVs in `lockstep` to have a client, and for its answer to each PING.
    Any thread may call any method. The measurements can still be read after it has closed.
    """

    def __init__(
        self,
        pads: Sequence[Pad],
        *,
        sitl: Path | None,
        speedup: float,
        folder: Path,
        world: World = World(),  # noqa: B008 (it is frozen)
        parameters: Mapping[str, float] | None = None,
        firmware: str = "4.6",
        lockstep: Collection[int] = (),
    ) -> None:
        if not 0 < speedup < math.inf:
            raise InputError(f"a speed-up of {speedup:g} is impossible: give a number above 0")
        if not pads or len({pad.uav for pad in pads}) != len(pads):
            raise InputError("an airfield needs one pad for each UAV, and at least one")
        self._pads, self._sitl, self._speedup, self._folder, self._world = pads, sitl, speedup, folder, world
        self._parameters, self._firmware = {**survey_parameters(world), **(parameters or {})}, firmware
        self._lockstep = lockstep
        self.epoch_s = float(round(time.time()))
        """The UTC time at which `time_s` was 0. The logs are stamped with their sum."""
        self.time_s = 0.0
        """Simulated seconds, which every autopilot that is switched on has reached."""
        self._stands: dict[int, Stand] = {}
        self._margins = Margins(pads, world)
        self._errands: queue.SimpleQueue[tuple[Callable[[], None], Future[None]]] = queue.SimpleQueue()
        self._failure: BaseException | None = None
        self._closing = False
        self._resources = ExitStack()
        self._thread = threading.Thread(target=self._run, name="airfield", daemon=True)

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            scratch = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="rayscan-sitl-")))
            for pad in self._pads:
                self._stands[pad.uav] = self._open_stand(pad, scratch / str(pad.uav), resources)
            self._thread.start()
            resources.callback(self._stop)
            self._do(self._power_on)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def endpoint(self, uav: int) -> str:
        """The connection string of a UAV's autopilot. It never changes."""
        return self._stands[uav].port.endpoint

    def truth(self, uav: int) -> Truth:
        return self._stands[uav].truth

    def launches(self, uav: int) -> int:
        """How many times it has armed."""
        return self._stands[uav].launches

    def exposures(self, uav: int) -> list[Truth]:
        """Its true pose at each trigger that gave an image."""
        return list(self._stands[uav].exposures)

    @property
    def min_separation_m(self) -> float | None:
        """The least distance between two airborne UAVs so far."""
        return self._margins.separation_m

    @property
    def min_ground_clearance_m(self) -> float | None:
        """The least height above the ground so far, away from a UAV's own pad and out of LAND mode."""
        return self._margins.ground_clearance_m

    def check(self) -> None:
        """Raise AutopilotError if an autopilot has died, which ends the simulation."""
        if self._failure:
            raise self._failure

    def cut_link(self, uav: int, seconds: float) -> None:
        """Silence its MAVLink both ways for that much simulated time."""
        self._do(partial(self._stands[uav].cut_link, seconds))

    def drop_triggers(self, uav: int, share: float, seed: int = 0) -> None:
        """From now on, that share of its triggers gives no image and no CAMERA_FEEDBACK."""
        self._do(partial(self._stands[uav].drop_triggers, share, seed))

    def set_mode(self, uav: int, name: str) -> None:
        """Change its mode as a pilot would."""
        if name not in MODES:
            raise InputError(f"no flight mode is called {name}: choose from {', '.join(MODES)}")
        self._tell(uav, lambda autopilot: autopilot.set_mode(name))

    def drain_battery(self, uav: int, factor: float) -> None:
        """From now on, this battery drains that much faster than a sound one."""
        self._tell(uav, lambda autopilot: autopilot.drain_battery(factor))

    def swap_battery(self, uav: int) -> None:
        """Reboot it where it stands, with its stored parameters and a full battery."""
        self._do(partial(self._reboot, uav))

    def power_off(self, uav: int) -> None:
        """Switch it off. Its port stays open and silent."""
        self._do(self._stands[uav].power_off)

    def _tell(self, uav: int, order: Callable[[Autopilot], None]) -> None:
        stand = self._stands[uav]
        self._do(lambda: order(stand.autopilot) if stand.autopilot else None)

    def _do(self, errand: Callable[[], None]) -> None:
        """Run `errand` on the airfield's thread, and wait for it."""
        done: Future[None] = Future()
        self._errands.put((errand, done))
        while not wait([done], _POLL_WALL_S).done:
            if not self._thread.is_alive():
                self.check()
                raise AutopilotError("the airfield is closed")
        done.result()

    def _open_stand(self, pad: Pad, scratch: Path, resources: ExitStack) -> Stand:
        path = self._folder / f"uav-{pad.uav}.tlog"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            tlog = resources.enter_context(path.open("ab"))
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error
        port = resources.enter_context(closing(Port(lockstep=pad.uav in self._lockstep)))
        return Stand(pad, port, self._booter(pad, scratch), tlog, self.epoch_s)

    def _booter(self, pad: Pad, scratch: Path) -> Callable[[Truth], Autopilot]:
        sitl = self._sitl
        if sitl is None:
            memory = Memory(self._firmware, self._parameters)
            return lambda start: Copter(memory, pad=pad, start=start, world=self._world, epoch_s=self.epoch_s)
        return lambda start: Sitl(
            sitl,
            scratch,
            pad=pad,
            start=start,
            world=self._world,
            parameters=self._parameters,
            speedup=self._speedup,
            epoch_s=self.epoch_s,
        )

    def _power_on(self) -> None:
        for stand in self._stands.values():
            stand.power_on(stand.truth)

    def _reboot(self, uav: int) -> None:
        stand = self._stands[uav]
        last = stand.truth
        if last.airborne:
            raise AutopilotError(f"UAV {uav} is in the air, so its battery cannot be swapped")
        stand.power_off()
        time_s = max(last.time_s, self.time_s)
        stand.power_on(Truth(time_s, last.position, last.amsl_m, last.alt_m, yaw_deg=last.yaw_deg))

    def _stop(self) -> None:
        self._closing = True
        self._thread.join()

    def _run(self) -> None:
        pace = Pace(self._speedup, math.inf if self._lockstep else _STALL_WALL_S)
        try:
            while not self._closing:
                self._run_errands()
                self._turn(pace.due_s(self.time_s))
        except Exception as error:
            self._failure = error
        finally:
            for stand in self._stands.values():
                stand.power_off()

    def _run_errands(self) -> None:
        while not self._errands.empty():
            errand, done = self._errands.get()
            try:
                done.set_result(errand())
            except Exception as error:
                done.set_exception(error)

    def _turn(self, due_s: float) -> None:
        """Serve the clients, and advance each autopilot that neither the clock nor its client holds."""
        free: dict[int, Autopilot] = {}
        wait_wall_s = _POLL_WALL_S
        for uav, stand in self._stands.items():
            now_s, autopilot = stand.truth.time_s, stand.autopilot
            if (
                not autopilot
                or now_s > self.time_s + _SPREAD_S
                or now_s + autopilot.reach_s > stand.port.limit_s()
            ):
                continue
            if now_s > due_s:
                wait_wall_s = min(wait_wall_s, (now_s - due_s) / self._speedup)
            else:
                free[uav] = autopilot
        sources = {uav: autopilot.waits_on() for uav, autopilot in free.items()}
        clients = {client: stand for stand in self._stands.values() for client in stand.port.sockets()}
        watched: list[socket.socket | int] = [*clients, *(fd for fd in sources.values() if fd is not None)]
        ready = select.select(watched, [], [], 0 if None in sources.values() else wait_wall_s)[0]
        for client in ready:
            if isinstance(client, socket.socket):
                clients[client].listen(client)
        for uav, autopilot in free.items():
            if sources[uav] is None or sources[uav] in ready:
                try:
                    self._margins.record(uav, self._stands[uav].advance(autopilot))
                except AutopilotError as error:
                    raise AutopilotError(f"UAV {uav}: {error}") from error
        running = (stand.truth.time_s for stand in self._stands.values() if stand.autopilot)
        self.time_s = min(running, default=max(due_s, self.time_s))
        self._margins.measure_until(self.time_s)


class Pace:
    """The simulated time that the wall clock allows."""

    def __init__(self, speedup: float, stall_wall_s: float) -> None:
        self._speedup, self._stall_wall_s = speedup, stall_wall_s
        self._due_s = self._time_s = 0.0
        self._wall_s = self._moved_wall_s = time.monotonic()

    def due_s(self, time_s: float) -> float:
        now_wall_s = time.monotonic()
        passed_wall_s, self._wall_s = now_wall_s - self._wall_s, now_wall_s
        if time_s != self._time_s or time_s > self._due_s or passed_wall_s > 1:  # we may have been suspended
            self._time_s, self._moved_wall_s = time_s, now_wall_s
        elif now_wall_s - self._moved_wall_s > self._stall_wall_s:
            raise AutopilotError(f"an autopilot's clock has stood still for {self._stall_wall_s:.0f} s")
        self._due_s = min(
            self._due_s + passed_wall_s * self._speedup, time_s + _CATCH_UP_WALL_S * self._speedup
        )
        return self._due_s
