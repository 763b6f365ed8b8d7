"""The built-in copter: ArduCopter's behaviour over MAVLink, for machines without SITL. It does no I/O."""

from rayscan.sim.copter.endpoint import Copter
from rayscan.sim.copter.memory import Memory

__all__ = ["Copter", "Memory"]
