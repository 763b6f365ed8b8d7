"""Small plans laid out by hand, and runs that flew them."""

import random
from dataclasses import replace

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.common.messages import Pose, photo_name
from rayscan.common.sortie import NADIR_DEG, Sortie, Vertex
from rayscan.sim.scene.renderer import View
from rayscan.upper.dataset.collect import original_path
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.site import Shape, Site
from rayscan.upper.run import Run, TakenPhoto

TAKEOFF = LatLon(-33.9, -70.7)
PLANE = TangentPlane(TAKEOFF)
TAKEOFF_AMSL_M = 520.0
NOON_S = 1_790_000_000.0


def grid_plan(legs=4, photos_per_leg=4, *, uavs=2, spacing_m=14.0, oblique=False):
    """North-south legs at 70 m, shared out among the UAVs. Obliques look east from a leg of their own."""
    views = [
        (leg * uavs // legs + 1, leg * spacing_m, 30 + step * spacing_m, 0.0, NADIR_DEG)
        for leg in range(legs)
        for step in range(photos_per_leg)[:: -1 if leg % 2 else 1]
    ]
    if oblique:
        views += [(1, -20.0, 30 + step * spacing_m, 90.0, -60.0) for step in range(photos_per_leg)]
    sorties = tuple(_sortie(uav, views) for uav in range(1, uavs + 1))
    east_m, north_m = legs * spacing_m, 30 + photos_per_leg * spacing_m
    outline = tuple(
        PLANE.latlon(*corner) for corner in ((0, 30), (east_m, 30), (east_m, north_m), (0, north_m))
    )
    site = Site((Shape(outline),), TAKEOFF)
    return Plan(site, sorties, 8.0, (spacing_m, spacing_m), (70.0, 93.3), 0.0, 10.0)


def _sortie(uav, views):
    pad = Vertex(PLANE.latlon(12.0 * (uav - 1), 0), 0.0, 0.0, 8.0, 0.0)
    route = [pad, replace(pad, alt_m=70.0, time_s=34.0)]
    for photo, (owner, east_m, north_m, heading_deg, pitch_deg) in enumerate(views):
        if owner == uav:
            position = PLANE.latlon(east_m, north_m)
            turning = abs(PLANE.local(route[-1].position)[0] - east_m) > 1
            time_s = route[-1].time_s + (4.1 + 0.9 * uav if turning else 1.75)
            route.append(Vertex(position, 70.0, time_s, 8.0, heading_deg, pitch_deg, photo))
    home_s = route[-1].time_s + 15
    return Sortie(
        uav, 1, (*route, replace(pad, alt_m=70.0, time_s=home_s), replace(pad, time_s=home_s + 64)), 75.0
    )


def flown(plan, *, run=0xABCDEF, skip=(), gps_errors_m=None, start_s=NOON_S):
    """Every photo but those in `skip` is taken on its point, with the airframe leaning."""
    photos = []
    for sortie in plan.sorties:
        for vertex in sortie.route:
            if vertex.photo is not None and vertex.photo not in skip:
                amsl_m = TAKEOFF_AMSL_M + vertex.alt_m + (gps_errors_m or {}).get(sortie.uav, 0.0)
                pose = Pose(
                    vertex.position,
                    vertex.alt_m,
                    amsl_m,
                    3.0,
                    -9.0,
                    vertex.heading_deg,
                    start_s + vertex.time_s,
                )
                name = photo_name(run, sortie.uav, sortie.uav, vertex.photo)
                photos.append(
                    TakenPhoto(name, sortie.uav, sortie.uav, vertex.photo, pose, vertex.pitch_deg, 0.0)
                )
    return Run(run, plan, "vehicle", (), tuple(photos), (), None)


def store_image(folder, photo, jpeg):
    path = original_path(folder, photo)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(jpeg)
    return path


def render_run(run, renderer, folder):
    """The camera is a little off the pose in its record, as a real one is."""
    rng = random.Random(1)
    for photo in run.photos:
        east_m, north_m = (metres + rng.gauss(0, 0.2) for metres in PLANE.local(photo.pose.position))
        alt_m, yaw_deg = photo.pose.alt_m + rng.gauss(0, 0.1), photo.pose.yaw_deg + rng.gauss(0, 1)
        view = View(PLANE.latlon(east_m, north_m), alt_m, yaw_deg, photo.camera_pitch_deg - NADIR_DEG)
        store_image(folder, photo, renderer.photograph(view))
