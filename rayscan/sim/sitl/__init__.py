"""ArduCopter SITL: finding it, downloading it, and running it."""

from rayscan.sim.sitl.binary import OFFICIAL_URL, download_sitl, find_sitl, sitl_version

__all__ = ["OFFICIAL_URL", "download_sitl", "find_sitl", "sitl_version"]
