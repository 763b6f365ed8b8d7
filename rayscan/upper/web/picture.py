"""A plan as the page draws it. Long runs of positions are flat lists: latitude, longitude, latitude..."""

import json
from collections.abc import Iterable, Mapping

import numpy as np
import shapely

from rayscan.common.sortie import Route, Sortie, Vertex
from rayscan.upper.planning.frame import Floats, Frame
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.summary import UavSummary, summarise
from rayscan.upper.report.svg import colour_of
from rayscan.upper.web.wire import plain

_STRAIGHT_M = 0.1


def picture(plan: Plan) -> bytes:
    frame = Frame(plan.takeoff)
    drawn = {
        "site": plain(plan.site),
        "photos": plan.photo_count,
        "finish_s": plan.finish_s,
        "altitude_m": plan.altitude_m,
        "spacing_m": min(plan.spacing_m),
        "follows_terrain": plan.terrain is not None,
        "notes": plan.notes,
        "uavs": [_uav(plan, share, frame) for share in summarise(plan)],
    }
    return json.dumps(drawn, separators=(",", ":")).encode()


class LiveRoutes:
    """The route that each UAV of a run is flying, or will fly next."""

    def __init__(self, plan: Plan) -> None:
        self.changes, self.picture = 0, b"{}"
        self._frame = Frame(plan.takeoff)
        self._routes: Mapping[int, Route] = {}
        self._drawn: dict[int, list[float]] = {}

    def follow(self, routes: Mapping[int, Route]) -> None:
        if changed := [
            uav for uav in {*routes, *self._routes} if routes.get(uav) is not self._routes.get(uav)
        ]:
            self._drawn |= {uav: _line(routes[uav], self._frame) if uav in routes else [] for uav in changed}
            self._routes, self.picture = routes, json.dumps(self._drawn).encode()
            self.changes += 1


def photo_points(sorties: Iterable[Sortie]) -> list[Vertex]:
    return [vertex for sortie in sorties for vertex in sortie.route if vertex.photo is not None]


def flat(frame: Frame, xy: Floats) -> list[float]:
    return [*np.column_stack(frame.degrees(xy)).round(7).ravel().tolist()]


def _line(route: Route, frame: Frame) -> list[float]:
    line = shapely.LineString(frame.xy([vertex.position for vertex in route]))
    return flat(frame, shapely.get_coordinates(line.simplify(_STRAIGHT_M, preserve_topology=False)))


def _uav(plan: Plan, share: UavSummary, frame: Frame) -> object:
    sorties = [sortie for sortie in plan.sorties if sortie.uav == share.uav]
    points = photo_points(sorties)
    return {
        "uav": share.uav,
        "colour": colour_of(share.uav),
        "pad": plain(sorties[0].pad.position),
        "batteries": share.sorties,
        "time_s": share.flight_s,
        "length_m": share.length_m,
        "return_m": max(sortie.return_alt_m - sortie.pad.alt_m for sortie in sorties),
        "routes": [_line(sortie.route, frame) for sortie in sorties],
        "photo_ids": [vertex.photo for vertex in points],
        "photos": [round(each, 7) for v in points for each in (v.position.lat, v.position.lon)],
    }
