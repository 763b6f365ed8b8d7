"""Vectors east, north and up. They are plain Python, which beats numpy at this size."""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class Vector:
    """Never changed in place. Its level part is a complex number, east + north·j."""

    level: complex = 0j
    up: float = 0.0

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.level + other.level, self.up + other.up)

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.level - other.level, self.up - other.up)

    def __mul__(self, factor: float) -> "Vector":
        return Vector(self.level * factor, self.up * factor)

    def __abs__(self) -> float:
        return math.hypot(abs(self.level), self.up)

    def dot(self, other: "Vector") -> float:
        return (self.level * other.level.conjugate()).real + self.up * other.up


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def shortened(level: complex, longest: float) -> complex:
    return level if abs(level) <= longest else level * (longest / abs(level))


def bearing_deg(level: complex) -> float:
    return math.degrees(math.atan2(level.real, level.imag)) % 360


def towards(bearing: float) -> complex:
    """The unit vector on a bearing in degrees."""
    return complex(math.sin(math.radians(bearing)), math.cos(math.radians(bearing)))
