"""Which mission items the copter takes, and how it stores them."""

import math

from rayscan.sim.copter.memory import StoredItem
from rayscan.sim.frames import Message, mavlink

WAYPOINT = mavlink.MAV_CMD_NAV_WAYPOINT
TAKEOFF = mavlink.MAV_CMD_NAV_TAKEOFF
LAND = mavlink.MAV_CMD_NAV_LAND
RETURN = mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH
YAW = mavlink.MAV_CMD_CONDITION_YAW
SPEED = mavlink.MAV_CMD_DO_CHANGE_SPEED
PHOTO = mavlink.MAV_CMD_DO_DIGICAM_CONTROL
GIMBAL = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW
KEEP_IN = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
KEEP_OUT = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION

NAMES = {
    WAYPOINT: "WP",
    TAKEOFF: "Takeoff",
    LAND: "Land",
    RETURN: "RTL",
    YAW: "CondYaw",
    SPEED: "ChangeSpeed",
    PHOTO: "DigiCamCtrl",
    GIMBAL: "GimbalPitchYaw",
}
PLACED = {WAYPOINT, TAKEOFF, LAND}
NAVIGATING = {*PLACED, RETURN}

ABOVE_SEA, ABOVE_HOME = mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
_FRAMES = {
    ABOVE_SEA: ABOVE_SEA,
    mavlink.MAV_FRAME_GLOBAL_INT: ABOVE_SEA,
    mavlink.MAV_FRAME_MISSION: ABOVE_SEA,
    ABOVE_HOME: ABOVE_HOME,
    mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT: ABOVE_HOME,
}
_HIGHEST_M = 83_000


class Rejected(Exception):
    """An upload ends with this MAV_MISSION_RESULT, and perhaps an explanation."""

    def __init__(self, result: int, text: str = "") -> None:
        self.result, self.text = result, text


def mission_item(message: Message) -> StoredItem:
    """What is kept of an item: less than was sent, so it reads back as ArduCopter's does."""
    command, params = message.command, (message.param1, message.param2, message.param3, message.param4)
    for index, value in enumerate(params):
        if not math.isfinite(value) and not (index == 3 and command in PLACED and math.isnan(value)):
            raise Rejected(mavlink.MAV_MISSION_INVALID_PARAM1 + index)
    if command not in NAMES:
        raise Rejected(mavlink.MAV_MISSION_UNSUPPORTED)
    if command == GIMBAL:
        params = (math.trunc(params[0]), math.trunc(params[1]), math.trunc(params[2]), math.trunc(params[3]))
    if command not in PLACED:
        return StoredItem(command, ABOVE_SEA, params)
    x, y = _coordinates(message)
    if not abs(message.z) < _HIGHEST_M:
        raise Rejected(mavlink.MAV_MISSION_INVALID_PARAM7)
    if message.frame not in _FRAMES:
        raise Rejected(mavlink.MAV_MISSION_UNSUPPORTED_FRAME)
    params = (math.trunc(params[0]), 0, 0, command == LAND)
    return StoredItem(command, _FRAMES[message.frame], params, x, y, math.trunc(message.z * 100 + 1e-3) / 100)


def fence_item(message: Message) -> StoredItem:
    if message.command not in (KEEP_IN, KEEP_OUT) or message.frame not in _FRAMES:
        raise Rejected(mavlink.MAV_MISSION_UNSUPPORTED)
    if not 0 <= message.param1 <= 255:
        raise Rejected(mavlink.MAV_MISSION_INVALID_PARAM1)
    return StoredItem(message.command, ABOVE_SEA, (int(message.param1), 0, 0, 0), *_coordinates(message))


def _coordinates(message: Message) -> tuple[int, int]:
    scale = 1e7 if message.get_type() == "MISSION_ITEM" else 1
    if not abs(message.x * scale) <= 90e7:
        raise Rejected(mavlink.MAV_MISSION_INVALID_PARAM5_X)
    if not abs(message.y * scale) <= 180e7:
        raise Rejected(mavlink.MAV_MISSION_INVALID_PARAM6_Y)
    return round(message.x * scale), round(message.y * scale)
