"""A pilot with no Pi: pymavlink loads an exported file, uploads it as it is, and starts it."""

import json
import math
from dataclasses import dataclass
from itertools import pairwise

from pymavlink import mavwp

from rayscan.common.geo import distance_m
from rayscan.sim.airfield import Airfield, Pad, World
from tests.sim.autopilots.client import ACCEPTED, FENCE, Client


@dataclass(frozen=True)
class Row:
    frame: int
    command: int
    params: tuple  # all seven


def load(path):
    """The mission with home first, and the fence."""
    if path.suffix == ".waypoints":
        loader = mavwp.MAVWPLoader()
        items = [loader.wp(seq) for seq in range(loader.load(str(path)))]
        return [
            Row(w.frame, w.command, (w.param1, w.param2, w.param3, w.param4, w.x, w.y, w.z)) for w in items
        ], []
    plan = json.loads(path.read_text())
    rows = [Row(0, 16, (0, 0, 0, 0, *plan["mission"]["plannedHomePosition"]))]
    rows += [Row(item["frame"], item["command"], tuple(item["params"])) for item in plan["mission"]["items"]]
    fence = [
        Row(0, 5001 if each["inclusion"] else 5002, (len(each["polygon"]), 0, 0, 0, *corner, 0))
        for each in plan["geoFence"]["polygons"]
        for corner in each["polygon"]
    ]
    return rows, fence


class Pilot(Client):
    def send_item(self, seq, item, kind=0):
        *params, lat, lon, alt_m = item.params
        place = round(lat * 1e7), round(lon * 1e7), alt_m
        self.mav.mission_item_int_send(1, 1, seq, item.frame, item.command, 0, 1, *params, *place, kind)


@dataclass(frozen=True)
class Outcome:
    """Each photo, by the simulator's truth, is paired with the planned one in the same place in the order."""

    items: int
    photos: int
    errors_m: list
    widest_gap: float  # between neighbouring photos, as a multiple of their planned distance
    heading_error_deg: float
    pitch_error_deg: float
    flown_s: float
    landing_error_m: float


def fly(plan, sortie, path, sitl, folder):
    """With the parameters that the pilot's notes ask for."""
    rows, fence = load(path)
    parameters = {"WP_YAW_BEHAVIOR": 0, "CAM_AUTO_ONLY": 1, "FENCE_TYPE": 4, "FENCE_ENABLE": bool(fence)}
    parameters["MNT1_TYPE"] = 7  # a gimbal that steadies itself, so it reports its pitch from the horizon
    pad = sortie.pad.position
    pads = [Pad(1, pad, plan.terrain.height_m(pad) if plan.terrain else 0.0)]
    world = World(plan.wind_mps, plan.wind_from_deg)
    with Airfield(pads, sitl=sitl, speedup=1000, folder=folder, world=world, parameters=parameters) as field:
        pilot = Pilot(field.endpoint(1))
        try:
            pilot.until(lambda: pilot.time_s > 5)
            assert not fence or pilot.upload(fence, FENCE) == ACCEPTED
            pilot.wait_ready()
            pilot.stream("GIMBAL_DEVICE_ATTITUDE_STATUS", 5)
            pilot.launch(rows)
            start_s = pilot.time_s
            pilot.sleep(5)
            pilot.wait_disarmed(2 * sortie.duration_s)
        finally:
            pilot.close()
        taken, landed = field.exposures(1), field.truth(1)
    pairs = list(zip(taken, (vertex for vertex in sortie.route if vertex.photo is not None), strict=False))
    gaps = [
        distance_m(a.position, b.position) / max(distance_m(p.position, q.position), min(plan.spacing_m))
        for (a, p), (b, q) in pairwise(pairs)
    ]
    return Outcome(
        items=len(rows),
        photos=len(taken),
        errors_m=[distance_m(truth.position, vertex.position) for truth, vertex in pairs],
        widest_gap=max(gaps, default=0),
        heading_error_deg=max(abs((t.yaw_deg - v.heading_deg + 180) % 360 - 180) for t, v in pairs),
        pitch_error_deg=max(
            abs(deg - v.pitch_deg) for deg, (_, v) in zip(_pitches_deg(pilot.log), pairs, strict=False)
        ),
        flown_s=pilot.time_s - start_s,
        landing_error_m=distance_m(landed.position, pad),
    )


def _pitches_deg(log):
    """The gimbal's latest report before each photo."""
    for _, message in log:
        if message.get_type() == "GIMBAL_DEVICE_ATTITUDE_STATUS":
            w, x, y, z = message.q
            pitch_deg = math.degrees(math.asin(max(-1, min(1, 2 * (w * y - z * x)))))
        elif message.get_type() == "CAMERA_FEEDBACK":
            yield pitch_deg
