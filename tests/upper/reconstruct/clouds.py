"""A model's point cloud, read as another program would and held against the scene that was photographed."""

import re

import numpy as np
from pyproj import Transformer

from rayscan.common.geo import LatLon


def height_errors_m(ply, landscape, takeoff_amsl_m):
    """How far each point lies above the ground or the roof at its place."""
    header, body = ply.read_bytes().split(b"end_header\n", 1)
    points = np.frombuffer(body, [("xyz", "<f8", 3), ("rgb", "u1", 3)])["xyz"]
    assert f"element vertex {len(points)}\n" in header.decode()
    crs = re.search(r"EPSG:\d+", header.decode())[0]
    lats, lons = Transformer.from_crs(crs, 4326).transform(points[:, 0], points[:, 1])
    local_m = [landscape.plane.local(LatLon(lat, lon)) for lat, lon in zip(lats, lons, strict=True)]
    return points[:, 2] - takeoff_amsl_m - landscape.height_at(*np.transpose(local_m))
