"""Multi-UAV photo surveys for ArduCopter. The public Python API is in `rayscan.api`."""
