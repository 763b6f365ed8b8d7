"""The simulated camera, as an agent sees it: a plug-in that asks the simulation's studio for its photos.

It runs in the agent's process, so it stays as light as a real camera's driver.
"""

import socket
import struct
from collections.abc import Mapping
from functools import partial

from rayscan.lower.cameras.device import CameraError, Exposure, Opener, check_settings, number_setting

HOST = "127.0.0.1"
EXPOSE, DEVELOP = 1, 2
REQUEST = struct.Struct(">BI")
"""EXPOSE with a UAV's number, or DEVELOP with a frame's. The answer to DEVELOP is a JPEG's size and bytes."""

EXPOSED = struct.Struct(">Id")
"""The frame's number, and its instant on the monotonic clock, which all processes share."""

SIZE = struct.Struct(">I")

_TIMEOUT_S = 30.0


def driver(table: Mapping[str, object]) -> Opener:
    check_settings(table, "port", "uav")
    port, uav = number_setting(table, "port", 0, 1, 65535), number_setting(table, "uav", 0, 1, 65535)
    return partial(SimulatedCamera, int(port), int(uav))


class SimulatedCamera:
    """Its line for exposures stays open, since in a sped-up simulation every millisecond is ground flown."""

    def __init__(self, port: int, uav: int) -> None:
        self._port, self._uav = port, uav
        self._line = _connect(port)

    def expose(self) -> Exposure:
        self._line.sendall(REQUEST.pack(EXPOSE, self._uav))
        frame, monotonic_s = EXPOSED.unpack(_receive(self._line, EXPOSED.size))
        return Exposure(monotonic_s, partial(self._develop, frame))

    def _develop(self, frame: int) -> bytes:
        with _connect(self._port) as line:
            line.sendall(REQUEST.pack(DEVELOP, frame))
            return _receive(line, *SIZE.unpack(_receive(line, SIZE.size)))

    def close(self) -> None:
        self._line.close()


def _connect(port: int) -> socket.socket:
    try:
        return socket.create_connection((HOST, port), _TIMEOUT_S)
    except OSError as error:
        raise CameraError(
            "the simulated camera works only while rayscan-sim runs: choose another kind"
        ) from error


def _receive(line: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size:
        if not (chunk := line.recv(size - len(data))):
            raise CameraError("the simulation has stopped")
        data += chunk
    return data
