"""The simulation's side of the simulated cameras: it fixes a pose at each trigger, and renders it later."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from socketserver import StreamRequestHandler, ThreadingTCPServer
from typing import Protocol

from scipy.spatial import KDTree

from rayscan.common.geo import LatLon
from rayscan.common.sortie import NADIR_DEG
from rayscan.sim.autopilot import Truth
from rayscan.sim.scene.camera import EXPOSE, EXPOSED, HOST, REQUEST, SIZE
from rayscan.sim.scene.renderer import LONG_SIDE_PX, Renderer, View
from rayscan.upper.planning.plan import Plan

_HEADING_WEIGHT_M = 20.0
_BACKLOG = 24  # frames that may wait to be rendered: an agent misses photos from 32 on


class Truths(Protocol):
    def truth(self, uav: int) -> Truth: ...


@contextmanager
def rendered_cameras(
    plan: Plan, airfield: Truths, *, long_side_px: int = LONG_SIDE_PX
) -> Iterator[dict[int, dict[str, object]]]:
    """Give every UAV a camera that sees the landscape under the plan. It yields their [camera] tables."""
    with _Studio(plan, airfield, Renderer(plan, long_side_px)) as studio:
        threading.Thread(target=studio.serve_forever, args=(0.1,), name="studio", daemon=True).start()
        try:
            port = studio.server_address[1]
            yield {uav: {"kind": "simulated", "port": port, "uav": uav} for uav in plan.uavs}
        finally:
            studio.shutdown()


def fastest_speedup(plan: Plan) -> float:
    """The speed-up at which this computer's rendering still keeps up with the plan's photos."""
    photos = max(len(sortie.photos) for sortie in plan.sorties)
    if photos <= _BACKLOG:
        return math.inf
    renderer, view = Renderer(plan), View(plan.takeoff, plan.altitude_m, 0.0)
    renderer.photograph(view)  # compile before timing
    began_s = time.monotonic()
    for _ in plan.uavs[:3]:
        renderer.photograph(view)
    round_s = (time.monotonic() - began_s) * len(plan.uavs) / len(plan.uavs[:3])
    flown_s = photos * plan.spacing_m[0] / plan.speed_mps
    return max(flown_s / ((photos - _BACKLOG) * round_s), 1.0)


class _Studio(ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, plan: Plan, airfield: Truths, renderer: Renderer) -> None:
        self._airfield, self._renderer = airfield, renderer
        self._pad_alt_m = {sortie.uav: sortie.pad.alt_m for sortie in plan.sorties}
        self._points = [
            vertex for sortie in plan.sorties for vertex in sortie.route if vertex.photo is not None
        ]
        self._nearest = KDTree([self._bearing_point(it.position, it.heading_deg) for it in self._points])
        self._frames: dict[int, tuple[int, Truth]] = {}
        self._numbers = count()
        first = self._points[0]
        renderer.photograph(View(first.position, first.alt_m, 0.0))  # compile before flight
        super().__init__((HOST, 0), _Line)

    def expose(self, uav: int) -> bytes:
        frame = next(self._numbers)
        self._frames[frame] = uav, self._airfield.truth(uav)
        return EXPOSED.pack(frame, time.monotonic())

    def develop(self, frame: int) -> bytes:
        """The autopilots do not model a gimbal, so its pitch is that of the planned photo nearest in pose."""
        uav, truth = self._frames.pop(frame)
        planned = self._points[self._nearest.query(self._bearing_point(truth.position, truth.yaw_deg))[1]]
        alt_m = truth.alt_m + self._pad_alt_m[uav]
        jpeg = self._renderer.photograph(
            View(truth.position, alt_m, truth.yaw_deg, planned.pitch_deg - NADIR_DEG)
        )
        return SIZE.pack(len(jpeg)) + jpeg

    def _bearing_point(self, position: LatLon, heading_deg: float) -> tuple[float, ...]:
        heading = math.radians(heading_deg)
        turn_m = _HEADING_WEIGHT_M * math.sin(heading), _HEADING_WEIGHT_M * math.cos(heading)
        return *self._renderer.landscape.plane.local(position), *turn_m


class _Line(StreamRequestHandler):
    server: _Studio
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(OSError, KeyError):  # an agent was killed, or asked for what does not exist
            while len(request := self.rfile.read(REQUEST.size)) == REQUEST.size:
                verb, number = REQUEST.unpack(request)
                self.wfile.write(
                    self.server.expose(number) if verb == EXPOSE else self.server.develop(number)
                )
