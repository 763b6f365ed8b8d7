"""DroneKit's vehicle, less the habits that an unattended agent cannot afford."""

import os
from contextlib import suppress
from typing import Any

os.environ["MAVLINK20"] = "1"  # pymavlink reads it on import; fences and photo feedback need MAVLink 2

import dronekit
from pymavlink.dialects.v20 import ardupilotmega

mavlink: Any = ardupilotmega

SYSTEM_ID = 255
"""The system whose heartbeat the autopilot's GCS failsafe watches, by default."""


class Vehicle(dronekit.Vehicle):
    """It touches DroneKit's private parts, which is why the dependency is pinned to one major version."""

    def start(self) -> None:
        """Start its threads. Unlike `initialize`, this cannot hang and fetches no parameters."""
        # One PARAM_VALUE would make DroneKit fetch all of them, which fills a 57,600 baud port for a minute.
        del self._message_listeners["PARAM_VALUE"], self._message_listeners["STATUSTEXT"]
        self._master.handle_eof = self._master.handle_disconnect = _hang_up
        self._handler.start()

    @property
    def alive(self) -> bool:
        return self._handler._alive

    def address(self, system: int) -> None:
        self._handler.target_system = system

    def close(self) -> None:
        """DroneKit's own waits for ever on a queue that nothing empties any more."""
        self._handler._alive = False
        self._handler.stop_threads()
        while not self._handler.out_queue.empty():
            self._handler.out_queue.get_nowait()
        with suppress(OSError):
            super().close()


def open_vehicle(address: str, baud: int) -> Vehicle:
    return dronekit.connect(
        address,
        _initialize=False,
        vehicle_class=Vehicle,
        baud=baud,
        source_system=SYSTEM_ID,
        source_component=mavlink.MAV_COMP_ID_ONBOARD_COMPUTER,
    )


def _hang_up() -> None:
    """pymavlink would print and spin on a closed socket. This ends the receive thread instead."""
    raise ConnectionResetError
