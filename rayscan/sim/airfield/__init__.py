"""A fleet of simulated autopilots on one clock, each behind a loopback port."""

from rayscan.sim.airfield.field import Airfield
from rayscan.sim.autopilot import AutopilotError, Pad, Truth, World

__all__ = ["Airfield", "AutopilotError", "Pad", "Truth", "World"]
