"""One UAV's place on the airfield: its autopilot, its port, its log and its faults."""

import math
import random
import socket
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

from rayscan.sim.airfield.port import Port
from rayscan.sim.autopilot import Autopilot, Pad, Truth
from rayscan.sim.frames import decode, mavlink, message_id


class Stand:
    """The port and the log last the whole run; the autopilot is made anew at each power-on."""

    def __init__(
        self, pad: Pad, port: Port, boot: Callable[[Truth], Autopilot], tlog: BinaryIO, epoch_s: float
    ) -> None:
        self.port = port
        self.truth = Truth(0.0, pad.position, pad.amsl_m)
        self.autopilot: Autopilot | None = None
        self.launches = 0
        self.exposures: list[Truth] = []
        self._boot, self._tlog, self._epoch_s = boot, tlog, epoch_s
        self._boots = 0
        self._cut_until_s = -math.inf
        self._drop_share, self._drop_seed = 0.0, 0

    def power_on(self, start: Truth) -> None:
        self.truth = start
        self._boots += 1
        self.autopilot = self._boot(start)

    def power_off(self) -> None:
        if self.autopilot:
            self.autopilot.power_off()
        self.autopilot = None
        self.truth = replace(self.truth, armed=False, airborne=False)

    def cut_link(self, seconds: float) -> None:
        self._cut_until_s = self.truth.time_s + seconds

    def drop_triggers(self, share: float, seed: int) -> None:
        self._drop_share, self._drop_seed = share, seed

    def listen(self, ready: socket.socket) -> None:
        """Pass what the client sent to the autopilot."""
        frames = self.port.read(ready)
        if frames and self.autopilot and self._linked():
            self.autopilot.receive(b"".join(frames))

    def advance(self, autopilot: Autopilot) -> list[Truth]:
        """Let the autopilot's time pass, and pass on what it said."""
        progress = autopilot.advance()
        for truth in progress.truths:
            self.launches += truth.armed and not self.truth.armed
            self.truth = truth
        self.exposures += [truth for image, truth in progress.exposures if not self._dropped(image)]
        frames = [frame for frame in progress.frames if not self._is_dropped(frame)]
        if frames:
            stamp = round((self._epoch_s + self.truth.time_s) * 1e6).to_bytes(8, "big")
            self._tlog.write(stamp + stamp.join(frames))
        if self._linked():
            self.port.write(b"".join(frames), self.truth.time_s)
        return progress.truths

    def _linked(self) -> bool:
        return self.truth.time_s >= self._cut_until_s

    def _is_dropped(self, frame: bytes) -> bool:
        if not self._drop_share or message_id(frame) != mavlink.MAVLINK_MSG_ID_CAMERA_FEEDBACK:
            return False
        feedback = decode(frame)
        return feedback is not None and self._dropped(feedback.img_idx)

    def _dropped(self, image: int) -> bool:
        """The same answer for an exposure and for its CAMERA_FEEDBACK, whichever comes first."""
        return random.Random(f"{self._drop_seed} {self._boots} {image}").random() < self._drop_share
