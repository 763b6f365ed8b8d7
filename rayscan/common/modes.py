"""ArduCopter's flight modes."""

from enum import IntEnum


class Mode(IntEnum):
    STABILIZE = 0
    ACRO = 1
    ALT_HOLD = 2
    AUTO = 3
    GUIDED = 4
    LOITER = 5
    RTL = 6
    CIRCLE = 7
    LAND = 9
    POSHOLD = 16
    BRAKE = 17
    SMART_RTL = 21


def mode_name(number: int) -> str:
    try:
        return Mode(number).name
    except ValueError:
        return f"mode {number}"
