"""A mission flown from take-off to landing, reduced to what two autopilots can be compared by."""

from dataclasses import dataclass

import shapely

from rayscan.common.geo import LatLon
from tests.sim.autopilots.client import PLANE


@dataclass(frozen=True)
class Flight:
    phases_s: tuple[float, float, float]  # the climb, the legs, and the landing until it disarms
    track: shapely.LineString


def local(position):
    """Metres east and north of HOME, and above home, from a GLOBAL_POSITION_INT."""
    return *PLANE.local(LatLon(position.lat / 1e7, position.lon / 1e7)), position.relative_alt / 1000


def fly(client, items):
    client.stream("GLOBAL_POSITION_INT", 10)
    client.stream("HEARTBEAT", 5)
    client.stream("MISSION_CURRENT", 10)
    client.launch(items)
    client.log.clear()
    times_s = [client.time_s]
    for seq in (2, len(items) - 1):
        client.wait("MISSION_CURRENT", lambda current, seq=seq: current.seq >= seq, 400)
        times_s.append(client.time_s)
    client.wait_disarmed()
    start_s, climbed_s, back_s = times_s
    track = shapely.LineString([local(position) for position in client.heard("GLOBAL_POSITION_INT")])
    return Flight((climbed_s - start_s, back_s - climbed_s, client.time_s - back_s), track)


def track_gap_m(a, b):
    """The furthest that either ground track strays from the other."""
    return shapely.hausdorff_distance(a.track, b.track)
