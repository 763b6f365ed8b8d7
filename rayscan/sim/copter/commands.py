"""What the copter does about each MAV_CMD, and what it answers."""

import math

from rayscan.sim.autopilot import MODES, mode_name
from rayscan.sim.copter import items
from rayscan.sim.copter.memory import Memory, StoredItem
from rayscan.sim.copter.outbox import Outbox
from rayscan.sim.copter.safety import Safety
from rayscan.sim.copter.telemetry import Telemetry
from rayscan.sim.copter.vehicle import Vehicle
from rayscan.sim.frames import Message, mavlink

_ACCEPTED: int = mavlink.MAV_RESULT_ACCEPTED
_NOT_NOW: int = mavlink.MAV_RESULT_TEMPORARILY_REJECTED
_DENIED: int = mavlink.MAV_RESULT_DENIED
_UNSUPPORTED: int = mavlink.MAV_RESULT_UNSUPPORTED
_FAILED: int = mavlink.MAV_RESULT_FAILED
_FORCE = (2989, 21196)  # COMPONENT_ARM_DISARM's magic numbers


class Commands:
    def __init__(
        self, memory: Memory, vehicle: Vehicle, safety: Safety, telemetry: Telemetry, outbox: Outbox
    ):
        self._memory, self._vehicle, self._safety = memory, vehicle, safety
        self._telemetry, self._outbox = telemetry, outbox

    def run(self, message: Message) -> int:
        """Carry out a COMMAND_LONG or COMMAND_INT, and return its MAV_RESULT."""
        first, second, third, fourth = (
            value if math.isfinite(value) else 0.0
            for value in (message.param1, message.param2, message.param3, message.param4)
        )
        match message.command:
            case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
                return self._set_interval(first, second)
            case mavlink.MAV_CMD_REQUEST_MESSAGE:
                return self._request(first)
            case mavlink.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES:
                return self._request(mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
            case mavlink.MAV_CMD_GET_HOME_POSITION:
                return self._request(mavlink.MAVLINK_MSG_ID_HOME_POSITION)
            case mavlink.MAV_CMD_RUN_PREARM_CHECKS:
                return self._check()
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                return self._arm(first, forced=second in _FORCE)
            case mavlink.MAV_CMD_DO_SET_MODE:
                return self.set_mode(int(first), int(second))
            case items.LAND | items.RETURN:
                return _result(self._vehicle.set_mode("LAND" if message.command == items.LAND else "RTL"))
            case mavlink.MAV_CMD_MISSION_START:
                return _DENIED if first or second else self._start()
            case mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
                return self.set_current(int(first))
            case items.SPEED | items.YAW | items.GIMBAL | items.PHOTO:
                shoot = message.param5 if message.get_type() == "COMMAND_LONG" else message.x
                return self._do(
                    StoredItem(message.command, params=(first, second, third, fourth)), shoot == 1
                )
        return _UNSUPPORTED

    def set_mode(self, flags: int, number: int) -> int:
        if not flags & mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED:
            return _DENIED
        if mode_name(number) not in MODES:
            self._outbox.warn(f"No such mode {number}")
            return _FAILED
        return _result(self._vehicle.set_mode(mode_name(number)))

    def set_current(self, index: int) -> int:
        if not 0 <= index < len(self._memory.mission):
            return _DENIED
        if not self._vehicle.jump_to(index):
            return _FAILED
        self._telemetry.send("MISSION_CURRENT")
        return _ACCEPTED

    def _set_interval(self, message_id: float, interval_us: float) -> int:
        if (name := self._telemetry.name(message_id)) is None:
            return _DENIED
        self._telemetry.set_interval(name, interval_us / 1e6)
        return _ACCEPTED

    def _request(self, message_id: float) -> int:
        if (name := self._telemetry.name(message_id)) is None:
            return _FAILED
        self._telemetry.send(name)
        return _ACCEPTED

    def _check(self) -> int:
        if self._vehicle.armed:
            return _NOT_NOW
        self._safety.report("PreArm")
        return _ACCEPTED

    def _arm(self, wanted: float, *, forced: bool) -> int:
        vehicle = self._vehicle
        if wanted not in (0, 1):
            return _UNSUPPORTED
        if wanted and not vehicle.armed and (forced or self._safety.report("Arm")):
            vehicle.arm()
            self._telemetry.send("HOME_POSITION")
        elif not wanted and (forced or not vehicle.airborne):
            vehicle.disarm()
        return _result(vehicle.armed == bool(wanted))

    def _start(self) -> int:
        vehicle = self._vehicle
        if not vehicle.set_mode("AUTO"):
            return _FAILED
        vehicle.mission.cleared_to_take_off = vehicle.armed
        return _ACCEPTED

    def _do(self, item: StoredItem, shoot: bool) -> int:
        vehicle, (first, second, _, fourth) = self._vehicle, item.params
        possible = {
            items.SPEED: second > 0 and vehicle.mode in ("AUTO", "GUIDED", "RTL"),
            items.YAW: 0 <= first <= 360 and fourth in (0, 1),
            items.GIMBAL: vehicle.has_gimbal,
            items.PHOTO: True,
        }[item.command]
        ignored = {items.PHOTO: not shoot, items.YAW: vehicle.mode in ("BRAKE", "LOITER", "STABILIZE")}
        if possible and not ignored.get(item.command):
            vehicle.mission.obey(item)
        return _result(possible)


def _result(done: bool) -> int:
    return _ACCEPTED if done else _FAILED
