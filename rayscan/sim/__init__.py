"""Simulated autopilots, radios, cameras and faults around the real station and agents."""
